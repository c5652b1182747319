#include "optimize/em_state.h"
#include "base/log.h"
#include "linalg/dense.h"
#include <math.h>

/* The log-likelihood at a point that was kept must come out the same to this much an observation. */
static const double SAME_LOGLIK = 1e-7;

/* Pairs of more values than this are kept only so often that it takes a fiftieth of the time. */
static const double FEW_VALUES = 1e5, RARITY = 50;

enum { PHASE, BEGAN, LONGEST, AT_BEST, PAIRS, LOGLIK, PASSES, REASON, LENGTH, NUMBERS };
enum { HEAD, POINT, MEMORY, HISTORY, TRACE, PIECES };

/* At the top only theta is of any more use. The history is laid out, but has no values yet. */
static fc_index lay_out(fc_em_state *c, double *numbers, fc_piece *pieces)
{
    const bool top = numbers[PHASE] == FC_AT_MAXIMUM;
    const fc_index size = c->problem->size, pairs = top ? 0 : fc_min(FC_LBFGS_PAIRS, (fc_index)numbers[PAIRS]);
    fc_index total = 0;
    pieces[HEAD] = (fc_piece){NUMBERS, numbers};
    pieces[POINT] = (fc_piece){top ? size : 3 * size, c->best.theta};
    pieces[MEMORY] = c->problem->memory;
    pieces[HISTORY] = (fc_piece){pairs * (1 + 2 * size)};
    pieces[TRACE] = (fc_piece){(fc_index)numbers[LENGTH], c->report->trace};
    for (int k = 0; k < PIECES; k++)
        total += pieces[k].count;
    return total;
}

void fc_em_state_save(fc_em_state *c)
{
    FC_POOL(scratch, c->ctx);
    const fc_em_report *r = c->report;
    const double start = fc_clock();
    double numbers[NUMBERS] = {
        c->phase,       (double)c->began,  c->longest, c->at_best,       (double)c->pairs.count,
        c->best.loglik, (double)r->passes, r->reason,  (double)r->length};
    fc_piece pieces[PIECES];
    lay_out(c, numbers, pieces);
    if (!c->ctx->process->journal ||
        ((double)pieces[HISTORY].count > FEW_VALUES && !fc_all(c->ctx, start >= c->next_keep)))
        return;
    if (pieces[HISTORY].count > 0)
        pieces[HISTORY] = fc_lbfgs_gather(scratch, &c->pairs);
    fc_journal_keep(c->ctx, c->stage, PIECES, pieces);
    c->next_keep = start + RARITY * (fc_clock() - start);
}

/* Returns where the history starts. */
static const double *restore(const fc_piece *pieces, const double *next)
{
    for (int k = POINT; k < HISTORY; next += pieces[k++].count)
        fc_copy(pieces[k].count, next, pieces[k].values);
    return next;
}

/* An evaluation may change the point and the model's memory, so these are restored again after it. */
bool fc_em_state_restore(fc_em_state *c)
{
    const fc_piece kept = fc_journal_find(c->ctx, c->stage);
    const double *numbers = kept.values;
    fc_em_report *r = c->report;
    fc_piece pieces[PIECES];
    if (!numbers)
        return false;
    bool fits = kept.count > NUMBERS && lay_out(c, kept.values, pieces) == kept.count &&
                pieces[TRACE].count >= r->length;
    if (fits) {
        restore(pieces, numbers + NUMBERS);
        fc_em_evaluate(c->ctx, c->problem, &c->best, r);
        fits = fabs(c->best.loglik - numbers[LOGLIK]) <= SAME_LOGLIK * c->problem->observations;
    }
    if (!fits) {
        fc_journal_reject(c->ctx);
        return false;
    }
    const double *history = restore(pieces, numbers + NUMBERS), *trace = history + pieces[HISTORY].count;
    fc_lbfgs_restore(&c->pairs, pieces[HISTORY].count > 0 ? (fc_index)numbers[PAIRS] : 0, history);
    while (r->length < pieces[TRACE].count)
        fc_em_record(c->ctx, r, trace[r->length]);
    c->phase = (int)numbers[PHASE];
    c->began = (fc_index)numbers[BEGAN];
    c->longest = numbers[LONGEST];
    c->at_best = numbers[AT_BEST] != 0;
    c->best.loglik = numbers[LOGLIK];
    r->passes = (fc_index)numbers[PASSES];
    r->reason = (fc_stop_reason)numbers[REASON];
    return true;
}
