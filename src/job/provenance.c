/* What a result records of the run that made it. */
#include "base/log.h"
#include "job/job.h"
#include "linalg/dense.h"
#include "optimize/minimize.h"
#include <gsl/gsl_version.h>
#include <string.h>

void fc_write_transcript(const fc_context *ctx, fc_output *out)
{
    fc_output_text(out, "/", "summary", ctx->process->summary ? ctx->process->summary : "");
    fc_output_text(out, "/", "warnings", ctx->process->warnings ? ctx->process->warnings : "");
}

static const char *library_versions(fc_pool *pool)
{
    char mpi[MPI_MAX_LIBRARY_VERSION_STRING];
    int length;
    MPI_Get_library_version(mpi, &length);
    mpi[strcspn(mpi, ",\n")] = '\0';
    return fc_format(pool, "%s; %s; %s; GSL %s; %s", mpi, fc_hdf5_version(pool), fc_blas_version(), gsl_version,
                     fc_minimize_version(pool));
}

/* Predicting and writing alternate, so the time to predict is what is left after the fit, less the time spent
 * writing. */
static void write_timings(const fc_context *ctx, const fc_timings *timings, fc_output *out)
{
    const double now = fc_clock();
    const double read = timings->read_end - timings->start;
    const double fit = timings->fit_end - timings->read_end;
    const double write = fc_output_seconds(out);
    const double predict = now - timings->fit_end - write;
    fc_output_real(out, "/timing", "read", read);
    fc_output_real(out, "/timing", "fit", fit);
    fc_output_real(out, "/timing", "predict", predict);
    fc_output_real(out, "/timing", "write", write);
    fc_output_real(out, "/timing", "total", now - timings->start);
    fc_output_count(out, "/timing", "ranks", ctx->size);
    fc_output_real(out, "/timing", "peak_bytes_per_rank", fc_max_one(ctx, fc_peak_memory()));
    fc_output_real(out, "/timing", "peak_bytes", fc_sum_one(ctx, fc_peak_memory()));
    fc_note(ctx, "read %.2f s, fit %.2f s, predict %.2f s, write %.2f s on %d rank%s", read, fit, predict,
            write, ctx->size, ctx->size == 1 ? "" : "s");
}

void fc_job_write_provenance(const fc_job *job, fc_output *out, fc_pool *pool)
{
    const char *other_models = fc_other_models(pool, job->model);
    fc_output_text(out, "/", "parameter_file",
                   fc_params_format(pool, &job->params, FC_PRINT_VALUES, other_models));
    fc_write_transcript(pool->ctx, out);
    fc_output_text(out, "/", "libraries", library_versions(pool));
    write_timings(pool->ctx, &job->timings, out);
}
