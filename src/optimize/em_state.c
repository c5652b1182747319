#include "optimize/em_state.h"
#include "base/log.h"
#include "linalg/dense.h"
#include <math.h>

/* A restored point must give its saved log-likelihood again, to within this much per observation. */
static const double SAME_LOGLIK = 1e-7;

/* If the quasi-Newton pairs have more than FEW_VALUES values, the time from one save to the next is at least
 * SAVE_INTERVAL times what a save takes. */
static const double FEW_VALUES = 1e5, SAVE_INTERVAL = 50;

/* The entries of a checkpoint's header, and the pieces of a checkpoint, each in their stored order. */
enum { PHASE, PHASE_START, MAX_STEP, AT_BEST, PAIRS, LOGLIK, PASSES, REASON, LENGTH, HEADER_SIZE };
enum { HEADER, POINT, MEMORY, HISTORY, TRACE, PIECES };

/* Sets the sizes and places of the pieces from the header, and returns their total size. HISTORY, the
 * quasi-Newton pairs, gets only its size. A finished run needs no pairs, and of its point only θ. */
static fc_index lay_out(fc_em_state *state, double *header, fc_piece *pieces)
{
    const fc_index size = state->problem->size;
    fc_index point_size = size, pairs = 0;
    if (header[PHASE] != FC_AT_MAXIMUM) {
        point_size = 3 * size;
        pairs = fc_min(FC_LBFGS_PAIRS, (fc_index)header[PAIRS]);
    }
    fc_index total = 0;
    pieces[HEADER] = (fc_piece){HEADER_SIZE, header};
    pieces[POINT] = (fc_piece){point_size, state->best.theta};
    pieces[MEMORY] = state->problem->memory;
    pieces[HISTORY] = (fc_piece){pairs * (1 + 2 * size)};
    pieces[TRACE] = (fc_piece){(fc_index)header[LENGTH], state->report->trace};
    for (int k = 0; k < PIECES; k++)
        total += pieces[k].count;
    return total;
}

void fc_em_state_save(fc_em_state *state)
{
    FC_POOL(scratch, state->ctx);
    const fc_em_report *report = state->report;
    const double start = fc_clock();
    double header[HEADER_SIZE] = {
        [PHASE] = state->phase,
        [PHASE_START] = (double)state->phase_start,
        [MAX_STEP] = state->max_step,
        [AT_BEST] = state->at_best,
        [PAIRS] = (double)state->pairs.count,
        [LOGLIK] = state->best.loglik,
        [PASSES] = (double)report->passes,
        [REASON] = report->reason,
        [LENGTH] = (double)report->length,
    };
    fc_piece pieces[PIECES];
    lay_out(state, header, pieces);
    if (!state->ctx->process->journal)
        return;
    if ((double)pieces[HISTORY].count > FEW_VALUES && !fc_all(state->ctx, start >= state->next_save))
        return;
    if (pieces[HISTORY].count > 0)
        pieces[HISTORY] = fc_lbfgs_gather(scratch, &state->pairs);
    fc_journal_keep(state->ctx, state->stage, PIECES, pieces);
    state->next_save = start + SAVE_INTERVAL * (fc_clock() - start);
}

/* Copies the point and the model's memory from the saved values at `next`. Returns where the history starts. */
static const double *restore_point(const fc_piece *pieces, const double *next)
{
    for (int k = POINT; k < HISTORY; next += pieces[k++].count)
        fc_copy(pieces[k].count, next, pieces[k].values);
    return next;
}

/* An evaluation may change the point and the model's memory, so these are restored again after it. */
bool fc_em_state_restore(fc_em_state *state)
{
    const fc_piece saved = fc_journal_find(state->ctx, state->stage);
    const double *header = saved.values;
    fc_em_report *report = state->report;
    fc_piece pieces[PIECES];
    if (!header)
        return false;
    bool fits = saved.count > HEADER_SIZE && lay_out(state, saved.values, pieces) == saved.count &&
                pieces[TRACE].count >= report->length;
    if (fits) {
        restore_point(pieces, header + HEADER_SIZE);
        fc_em_evaluate(state->ctx, state->problem, &state->best, report);
        fits = fabs(state->best.loglik - header[LOGLIK]) <= SAME_LOGLIK * state->problem->observations;
    }
    if (!fits) {
        fc_journal_reject(state->ctx);
        return false;
    }
    const double *history = restore_point(pieces, header + HEADER_SIZE),
                 *trace = history + pieces[HISTORY].count;
    const fc_index pair_count = pieces[HISTORY].count > 0 ? (fc_index)header[PAIRS] : 0;
    fc_lbfgs_restore(&state->pairs, pair_count, history);
    while (report->length < pieces[TRACE].count)
        fc_em_record(state->ctx, report, trace[report->length]);
    state->phase = (int)header[PHASE];
    state->phase_start = (fc_index)header[PHASE_START];
    state->max_step = header[MAX_STEP];
    state->at_best = header[AT_BEST] != 0;
    state->best.loglik = header[LOGLIK];
    report->passes = (fc_index)header[PASSES];
    report->reason = (fc_stop_reason)header[REASON];
    return true;
}
