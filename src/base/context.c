#include "base/context.h"
#include "base/log.h"
#include "base/stop.h"
#include <sched.h>

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <unistd.h>

static const double PATIENCE = 5.0; /* seconds that a failed rank waits for the others */

static bool started_by_launcher(void)
{
    const char *const marks[] = {"OMPI_COMM_WORLD_SIZE", "PMIX_RANK", "PMI_RANK", "SLURM_PROCID"};
    for (fc_index i = 0; i < FC_COUNT(marks); i++)
        if (getenv(marks[i]))
            return true;
    return false;
}

/* The cores of this rank's affinity mask, but no more than an equal share of those that its node's ranks have
 * between them. */
static int own_cores(MPI_Comm node, int neighbours)
{
#ifdef __linux__
    cpu_set_t mine, all;
    CPU_ZERO(&mine);
    sched_getaffinity(0, sizeof mine, &mine);
    MPI_Allreduce(&mine, &all, (int)sizeof all, MPI_BYTE, MPI_BOR, node);
    const fc_index cores = fc_min(CPU_COUNT(&mine), CPU_COUNT(&all) / neighbours);
#else
    const fc_index cores = sysconf(_SC_NPROCESSORS_ONLN) / neighbours;
#endif
    return (int)fc_max(cores, 1);
}

/* An equal share of the node's memory or its container's, within the process's own limit. */
static double own_memory(int neighbours)
{
    const char *const limits[] = {"/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"};
    double bytes = (double)sysconf(_SC_PHYS_PAGES) * (double)sysconf(_SC_PAGESIZE);
    for (fc_index i = 0; i < FC_COUNT(limits); i++) {
        FILE *file = fopen(limits[i], "r");
        double limit;
        if (file && fscanf(file, "%lf", &limit) == 1 && limit < bytes)
            bytes = limit;
        if (file)
            fclose(file);
    }
    struct rlimit space;
    const bool limited = getrlimit(RLIMIT_AS, &space) == 0 && (double)space.rlim_cur < bytes / neighbours;
    return limited ? (double)space.rlim_cur : bytes / neighbours;
}

fc_context fc_context_start(fc_process *process, bool uses_mpi)
{
    *process = (fc_process){.uses_mpi = uses_mpi, .size = 1, .threads = 1, .started = fc_clock(), fc_clock()};
    if (uses_mpi) {
        if (!started_by_launcher()) { /* a lone process needs no daemon and no network probing */
            setenv("OMPI_MCA_ess_singleton_isolated", "1", 0);
            setenv("OMPI_MCA_orte_create_session_dirs", "0",
                   0); /* runs side by side would race for their folder */
            setenv("OMPI_MCA_pml", "ob1", 0);
            setenv("OMPI_MCA_btl", "self", 0);
        }
        MPI_Init(NULL, NULL);
        MPI_Comm_dup(MPI_COMM_WORLD, &process->rescue);
        MPI_Comm_rank(MPI_COMM_WORLD, &process->rank);
        MPI_Comm_size(MPI_COMM_WORLD, &process->size);
        MPI_Comm node;
        int neighbours = 1;
        MPI_Comm_split_type(MPI_COMM_WORLD, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &node);
        MPI_Comm_size(node, &neighbours);
        process->threads = own_cores(node, neighbours);
        process->memory = own_memory(neighbours);
        MPI_Comm_free(&node);
        fc_watch_signals(process);
    }
    return (fc_context){.comm = uses_mpi ? MPI_COMM_WORLD : MPI_COMM_NULL,
                        .rank = process->rank,
                        .size = process->size,
                        .process = process};
}

static void report_failure(const fc_process *process)
{
    if (process->partial[0])
        unlink(process->partial);
    fprintf(stderr, "fieldcast: error: %s\n", process->message);
}

static bool completes_within(MPI_Request *request, double seconds)
{
    const double deadline = fc_clock() + seconds;
    int done = 0;
    while (MPI_Test(request, &done, MPI_STATUS_IGNORE) == MPI_SUCCESS && !done && fc_clock() < deadline)
        usleep(500);
    return done;
}

/* Some ranks are stuck. Each failed rank tells those above it, so that the lowest alone speaks. */
static void abort_all(const fc_process *process, fc_status status)
{
    for (int rank = process->rank + 1; rank < process->size; rank++)
        MPI_Send(NULL, 0, MPI_BYTE, rank, 0, process->rescue);
    MPI_Request from_below;
    MPI_Irecv(NULL, 0, MPI_BYTE, MPI_ANY_SOURCE, 0, process->rescue, &from_below);
    if (completes_within(&from_below, 1.0))
        sleep(2 * (unsigned)PATIENCE);
    report_failure(process);
    MPI_Abort(MPI_COMM_WORLD, (int)status);
}

int fc_context_finish(fc_process *process, fc_status status)
{
    free(process->summary);
    free(process->warnings);
    process->summary = process->warnings = NULL;
    int first[2] = {status == FC_OK ? process->size : process->rank, (int)status};
    if (process->uses_mpi) {
        MPI_Request request;
        MPI_Iallreduce(MPI_IN_PLACE, first, 1, MPI_2INT, MPI_MINLOC, process->rescue, &request);
        if (status != FC_OK && !completes_within(&request, PATIENCE))
            abort_all(process, status);
        MPI_Wait(&request, MPI_STATUS_IGNORE);
    }
    if (first[0] == process->rank)
        report_failure(process);
    if (process->uses_mpi)
        MPI_Finalize();
    return first[1];
}

void fc_record_failure(const fc_context *ctx, const char *format, ...)
{
    char message[FC_MESSAGE_SIZE]; /* the arguments may quote the previous message */
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    memcpy(ctx->process->message, message, sizeof message);
}

void fc_fatal(const fc_context *ctx, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(ctx->process->message, FC_MESSAGE_SIZE, format, arguments);
    va_end(arguments);
    exit(fc_context_finish(ctx->process, FC_FAILED));
}

fc_status fc_agree(const fc_context *ctx, fc_status status)
{
    if (ctx->size == 1)
        return status;
    int first[2] = {status == FC_OK ? ctx->size : ctx->rank, (int)status};
    MPI_Allreduce(MPI_IN_PLACE, first, 1, MPI_2INT, MPI_MINLOC, ctx->comm);
    if (first[0] < ctx->size)
        MPI_Bcast(ctx->process->message, FC_MESSAGE_SIZE, MPI_CHAR, first[0], ctx->comm);
    return status != FC_OK && first[1] == FC_OK ? status : (fc_status)first[1];
}
