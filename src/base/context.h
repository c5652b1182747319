/* The explicit context of every call: a group of ranks, and the state of this process. */
#ifndef FC_BASE_CONTEXT_H
#define FC_BASE_CONTEXT_H

#include "base/status.h"
#include <mpi.h>

enum { FC_MESSAGE_SIZE = 2048, FC_PATH_SIZE = 4352 };

typedef struct {
    char message[FC_MESSAGE_SIZE]; /* of the latest failure on this rank */
    char partial[FC_PATH_SIZE];    /* an unfinished file, removed if the program fails or is stopped */
    bool uses_mpi;
    MPI_Comm rescue; /* all ranks; carries nothing but the agreement to stop */
    int rank, size;
    int threads;                   /* cores that this rank has to itself */
    double memory;                 /* bytes that it has to itself */
    double started, last_progress; /* on fc_clock */
    struct fc_journal *journal;    /* or NULL */
    char *summary, *warnings;      /* all that this rank has said and warned of, or NULL */
} fc_process;

typedef struct {
    MPI_Comm comm;
    int rank, size;
    bool quiet; /* no progress and no warnings: for trial fits and folds */
    fc_process *process;
} fc_context;

/* Fills `process` and returns the context of all ranks. Without `uses_mpi` the context is one rank that must
 * not communicate. */
fc_context fc_context_start(fc_process *process, bool uses_mpi);

/* Ends the program's use of MPI and returns its exit status. Every rank calls it, whenever it gets there. Of
 * the ranks that failed, the lowest prints its message. If the others do not arrive soon after a failure,
 * because they wait for the failed rank, they are aborted. */
int fc_context_finish(fc_process *process, fc_status status);

/* Records a message on this rank. Not collective. */
void fc_record_failure(const fc_context *ctx, const char *format, ...) FC_PRINTF(2, 3);

/* Records a message and yields `status`, for `return FC_FAIL(...)`. */
#define FC_FAIL(ctx, status, ...) (fc_record_failure(ctx, __VA_ARGS__), (status))

/* Ends the program at once, for what no caller can mend: exhausted memory or a broken invariant. */
_Noreturn void fc_fatal(const fc_context *ctx, const char *format, ...) FC_PRINTF(2, 3);

/* Collective. Gives every rank the status and message of the lowest rank that failed. */
fc_status fc_agree(const fc_context *ctx, fc_status status);

#endif
