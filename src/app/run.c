/* fieldcast run: read, transform, fit, predict, score, write. */

#include "analysis/products.h"
#include "analysis/synthetic.h"
#include "app/commands.h"
#include "base/log.h"
#include "linalg/dense.h"
#include "linalg/minimize.h"
#include <gsl/gsl_version.h>

#include <string.h>

/* What it takes to run the same again, and what this run said. */
static void write_provenance(const fc_job *job, fc_output *out, fc_pool *pool)
{
    char mpi[MPI_MAX_LIBRARY_VERSION_STRING];
    int length;
    fc_output_text(out, "/", "parameter_file",
                   fc_params_format(pool, &job->params, FC_PRINT_VALUES, fc_other_models(pool, job->model)));
    fc_job_write_transcript(pool->ctx, out);
    MPI_Get_library_version(mpi, &length);
    fc_output_text(out, "/", "libraries",
                   fc_format(pool, "%.*s; %s; %s; GSL %s; %s", (int)strcspn(mpi, ",\n"), mpi,
                             fc_hdf5_version(pool), fc_blas_version(), gsl_version, fc_minimize_version(pool)));
}

static void write_timing(const fc_context *ctx, const double marks[3], fc_output *out)
{
    const double now = fc_clock(), write = fc_output_seconds(out);
    const double seconds[] = {marks[1] - marks[0], marks[2] - marks[1], now - marks[2] - write, write,
                              now - marks[0]};
    const char *const names[] = {"read", "fit", "predict", "write", "total"};
    for (fc_index i = 0; i < FC_COUNT(names); i++)
        fc_output_real(out, "/timing", names[i], seconds[i]);
    fc_output_count(out, "/timing", "ranks", ctx->size);
    fc_output_real(out, "/timing", "peak_bytes_per_rank", fc_max_one(ctx, fc_peak_memory()));
    fc_output_real(out, "/timing", "peak_bytes", fc_sum_one(ctx, fc_peak_memory()));
    fc_note(ctx, "read %.2f s, fit %.2f s, predict %.2f s, write %.2f s on %d rank%s", seconds[0], seconds[1],
            seconds[2], seconds[3], ctx->size, ctx->size == 1 ? "" : "s");
}

/* All three create the output, and set the mark at which the fit ended. */
static fc_status run_network(fc_pool *pool, const fc_job *job, const char *path, fc_output **out,
                             double marks[3])
{
    fc_trained *trained = FC_NEW(pool, fc_trained, 1);
    FC_TRY(fc_train(pool, &job->plan, &job->network, trained));
    marks[2] = fc_clock();
    FC_TRY(fc_output_create(pool, path, out));
    FC_TRY(fc_network_write(&job->network, *out, pool, false));
    fc_write_skewness(trained, *out, pool);
    fc_trained_describe(pool->ctx, trained);
    fc_trained_write(trained, *out, pool);
    FC_TRY(fc_write_predictions(pool, trained, *out));
    FC_TRY(fc_write_leave_out(pool, trained, *out));
    return fc_write_simulation(pool, trained, *out);
}

static fc_status update_network(fc_pool *pool, const fc_job *job, const fc_update *update, const char *path,
                                fc_output **out, double marks[3])
{
    fc_trained *trained = FC_NEW(pool, fc_trained, 1);
    fc_flags flags;
    FC_TRY(fc_train_resume(pool, &job->plan, &job->network, update->earlier, trained));
    marks[2] = fc_clock();
    FC_TRY(fc_flags_create(pool, trained, update, &flags));
    FC_TRY(fc_output_create(pool, path, out));
    FC_TRY(fc_network_write(&job->network, *out, pool, false));
    fc_trained_describe(pool->ctx, trained);
    fc_trained_write(trained, *out, pool);
    FC_TRY(fc_write_predictions(pool, trained, *out));
    return fc_write_flags(pool->ctx, trained, &flags, *out);
}

static fc_status run_wells(fc_pool *pool, const fc_job *job, const char *path, fc_output **out, double marks[3])
{
    FC_TRY(fc_output_create(pool, path, out));
    FC_TRY(fc_wells_run(pool, &job->wells, *out, &marks[2]));
    marks[2] += marks[1];
    return FC_OK;
}

fc_status fc_job_run(fc_pool *pool, fc_job *job, const fc_update *update, double start)
{
    double marks[3] = {start, fc_clock()};
    FC_TRY(fc_job_check_space(pool, job));
    FC_TRY(fc_job_choose(pool, job));
    FC_TRY(fc_job_check_memory(pool, job));

    const char *path = fc_params_text(&job->params, "output.file");
    fc_output *out;
    FC_TRY(update ? update_network(pool, job, update, path, &out, marks)
                  : (job->model->by_wells ? run_wells : run_network)(pool, job, path, &out, marks));
    fc_job_write_choice(job, out, pool);
    write_provenance(job, out, pool);
    write_timing(pool->ctx, marks, out);
    FC_TRY(fc_output_commit(out));
    fc_note(pool->ctx, "wrote %s", path);
    return FC_OK;
}

fc_status fc_command_run(fc_pool *pool, const fc_arguments *arguments)
{
    const double start = fc_clock();
    fc_job *job = FC_NEW(pool, fc_job, 1);
    fc_keeper *keeper;
    FC_TRY(fc_job_open(pool, arguments, job));
    FC_TRY(
        fc_keeper_start(pool, arguments, &job->params, fc_params_text(&job->params, "output.file"), &keeper));
    FC_TRY(fc_job_read(pool, job));
    return fc_keeper_finish(keeper, fc_job_run(pool, job, NULL, start));
}
