/* What a run has worked out so far, so that a later run can pass over it. A restarted run takes the same course from the beginning,
 * and each costly stage first looks for its outcome. Stages are named by their order within a task, and tasks by their number, so
 * names do not depend on the number of ranks.
 *
 * Nothing here communicates, but all ranks of a context must make the same calls. Without a journal nothing is kept or found. */
#ifndef FC_BASE_JOURNAL_H
#define FC_BASE_JOURNAL_H

#include "base/memory.h"

/* Below 2⁵³, so that a double holds it. */
typedef uint64_t fc_stage_id;

typedef struct {
    fc_index count;
    double *values;
} fc_piece;

typedef struct {
    fc_stage_id stage;
    fc_piece outcome;
} fc_journal_entry;

typedef struct fc_journal {
    fc_pool *pool;
    fc_stage_id task;
    uint64_t stages; /* begun in it */

    fc_index earlier_count, count;
    fc_journal_entry *earlier; /* of earlier runs, on every rank, by rising stage and none twice */
    fc_journal_entry *entries; /* this rank's of this run */
    fc_pool *newest;           /* owns the last of those */
    fc_index found, unfit;

    void (*changed)(void *keeper);
    void *keeper;
} fc_journal;

/* Scrambles two numbers into one. */
uint64_t fc_hash(uint64_t a, uint64_t b);

/* The next stage of the task in hand; and one of the parts of a stage, which ranks may share out. */
fc_stage_id fc_stage_next(const fc_context *ctx);
fc_stage_id fc_stage_part(fc_stage_id stage, fc_index part);

/* Makes a stage the task in hand, until the pool is released. */
void fc_stage_enter(fc_pool *pool, fc_stage_id stage);

/* What an earlier run kept of a stage; no values if nothing. */
fc_piece fc_journal_find(const fc_context *ctx, fc_stage_id stage);

/* Says that what was found does not fit this run. Nothing later in the task is then found either. */
void fc_journal_reject(const fc_context *ctx);

/* The context's first rank keeps the pieces, end to end. They replace what it last kept if that was of the same stage. */
void fc_journal_keep(const fc_context *ctx, fc_stage_id stage, fc_index count, const fc_piece *pieces);

/* One value of a costly function: `if (!fc_recall(&memo)) { compute the outcome; fc_remember(&memo); }`. It is a stage of its own, and is
 * recalled only for the same argument, to rounding. */
typedef struct {
    const fc_context *ctx;
    fc_stage_id stage;
    double mark;
    fc_piece outcome;
} fc_memo;

fc_memo fc_memo_create(const fc_context *ctx, fc_index size, const double *argument, fc_piece outcome);
bool fc_recall(const fc_memo *memo);
void fc_remember(const fc_memo *memo);

#endif
