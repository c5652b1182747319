/* Scores at places that the model did not see. With refitting, a fold is a network of its own and the left-out sites
 * are its map, so nothing of theirs but position and covariates is known. Folds are shared out among groups of ranks. */
#include "analysis/products.h"
#include "analysis/scores.h"
#include "base/log.h"
#include "linalg/dense.h"
#include <stdlib.h>
#include <string.h>

/* Each group holds a copy of the record, so it gets a rank for every so many values. */
static const fc_index VALUES_A_RANK = 1 << 23;

typedef struct {
    const fc_trained *whole;
    fc_panel measured, transformed; /* the group's copies, by times */
    const fc_index *fold_of;
    const fc_tally *tally;
} study;

typedef struct {
    const study *study;
    const fc_local *sites; /* of the request's places, or NULL if these are the stations */
    const fc_panel *measured;
} scorer;

static int by_name(const void *a, const void *b)
{
    return strcmp(**(const char *const *const *)a, **(const char *const *const *)b);
}

/* Sites are dealt out in the order of their names, so that the order of the file does not matter. */
static fc_index *deal(fc_pool *pool, const fc_sites *sites, fc_index folds)
{
    const char ***sorted = FC_NEW(pool, const char **, sites->count);
    fc_index *fold_of = FC_NEW(pool, fc_index, sites->count);
    for (fc_index i = 0; i < sites->count; i++)
        sorted[i] = &sites->names[i];
    qsort((void *)sorted, (size_t)sites->count, sizeof *sorted, by_name);
    for (fc_index i = 0; i < sites->count; i++)
        fold_of[sorted[i] - sites->names] = i % folds;
    return fold_of;
}

/* Some columns of a panel by times, as a panel by sites. */
static fc_panel take_columns(fc_pool *pool, const fc_panel *from, fc_index count, const fc_local *which)
{
    FC_POOL(scratch, pool->ctx);
    const fc_panel rows = fc_panel_by_times(scratch, from->times, count);
    for (fc_index row = 0; row < rows.rows.count; row++)
        for (fc_index j = 0; j < count; j++)
            rows.values[row * count + j] = from->values[row * from->sites + which[j]];
    fc_panel taken = fc_panel_by_sites(pool, from->times, count);
    fc_panel_fetch(pool->ctx, &rows, 0, 0, &taken);
    return taken;
}

static fc_status score_slab(void *self, fc_pool *pool, const fc_estimates *estimates)
{
    const scorer *s = self;
    const fc_panel measured = fc_estimates_match(pool, estimates, s->measured, estimates->request.places.first);
    fc_tally_add(s->study->tally, estimates, &measured, s->study->whole->plan->score_times, s->sites);
    return FC_OK;
}

static fc_status predict(fc_pool *pool, const fc_trained *trained, const fc_panel *values,
                         const fc_sites *targets, scorer s)
{
    const fc_range times = trained->plan->score_times;
    const fc_request request = {
        FC_GIVEN_ALL,    targets, fc_range_all(s.measured->sites), times.count, fc_times_of(pool, times),
        .left_out = true};
    fc_predictor predictor;
    FC_TRY(fc_predictor_create(pool, trained, values, values->times, &predictor));
    return fc_predictor_stream(&predictor, &request, 1, score_slab, &s);
}

/* A fold's stations, kept and left out, with the plan for them. */
typedef struct {
    fc_local *numbers[2];
    fc_sites sites[2];
    fc_plan plan;
} division;

static fc_status divide(fc_pool *pool, const fc_plan *whole, const fc_index *fold_of, fc_index fold,
                        division *d)
{
    const fc_sites *stations = whole->scope.stations;
    for (int out = 0; out < 2; out++) {
        fc_index count = 0;
        d->numbers[out] = FC_NEW(pool, fc_local, stations->count);
        for (fc_local i = 0; i < stations->count; i++)
            if ((fold_of[i] == fold) == out)
                d->numbers[out][count++] = i;
        d->sites[out] = fc_sites_take(pool, stations, count, d->numbers[out]);
    }
    d->plan = *whole;
    d->plan.fit.errors = FC_ERRORS_NONE;
    d->plan.scope.stations = &d->sites[0];
    d->plan.scope.targets = &d->sites[1];
    d->plan.scope.draws_map = false;
    d->plan.map.places = NULL;
    return whole->model->configure(pool, whole->params, &d->plan.scope, &d->plan.settings);
}

static fc_status blame_fold(const fc_context *ctx, fc_index fold, fc_status status)
{
    return status == FC_OK ? FC_OK
                           : FC_FAIL(ctx, status, "with the sites of fold %lld left out: %s",
                                     (long long)fold + 1, ctx->process->message);
}

fc_status fc_leave_out_check(const fc_context *ctx, const fc_plan *plan)
{
    FC_POOL(scratch, ctx);
    const fc_index *fold_of = deal(scratch, plan->scope.stations, fc_max(1, plan->folds));
    const fc_context *alone = fc_pool_alone(scratch)->ctx;
    fc_status status = FC_OK;
    for (fc_index fold = ctx->rank; plan->refit && status == FC_OK && fold < plan->folds; fold += ctx->size) {
        FC_POOL(pool, alone);
        division d;
        status = blame_fold(ctx, fold, divide(pool, plan, fold_of, fold, &d));
    }
    return fc_agree(ctx, status);
}

static fc_status refit_fold(fc_pool *pool, const study *s, fc_index fold)
{
    division d;
    fc_trained trained;
    FC_TRY(divide(pool, s->whole->plan, s->fold_of, fold, &d));
    const fc_panel measured = take_columns(pool, &s->measured, d.sites[1].count, d.numbers[1]);
    fc_network rest = *s->whole->network;
    rest.sites = d.sites[0];
    rest.values = take_columns(pool, &s->measured, d.sites[0].count, d.numbers[0]);
    FC_TRY(fc_train(pool, &d.plan, &rest, &trained));
    return predict(pool, &trained, &trained.values, &d.sites[1], (scorer){s, d.numbers[1], &measured});
}

static fc_status hide_fold(fc_pool *pool, const study *s, fc_index fold)
{
    const fc_panel values = fc_panel_clone(pool, &s->transformed),
                   measured = fc_panel_clone(pool, &s->measured);
    for (fc_index at = 0; at < fc_panel_size(&values); at++)
        (s->fold_of[at % values.sites] == fold ? values : measured).values[at] = NAN;
    fc_panel by_sites = fc_panel_by_sites(pool, values.times, values.sites);
    fc_panel_fetch(pool->ctx, &values, 0, 0, &by_sites);
    return predict(pool, s->whole, &by_sites, NULL, (scorer){s, NULL, &measured});
}

static fc_status run_folds(const fc_context *ctx, const fc_context *group, const study *s, fc_index first,
                           fc_index stride)
{
    const fc_plan *plan = s->whole->plan;
    for (fc_index fold = first; fold < plan->folds; fold += stride) {
        FC_POOL(pool, group);
        fc_progress(ctx, "leaving out sites: fold %lld of %lld", (long long)fold + 1, (long long)plan->folds);
        FC_TRY(blame_fold(ctx, fold, plan->refit ? refit_fold(pool, s, fold) : hide_fold(pool, s, fold)));
    }
    return FC_OK;
}

/* As many groups as can each hold a whole fit, beside what is left of the main one. */
static fc_index group_count(const fc_context *ctx, const fc_trained *trained)
{
    const fc_plan *plan = trained->plan;
    const fc_index values = trained->values.sites * trained->values.times;
    const double at_hand = -fc_max_one(ctx, fc_peak_memory() / 2 - ctx->process->memory);
    fc_index groups = fc_max(1, fc_min(plan->folds, ctx->size / (1 + values / VALUES_A_RANK)));
    while (groups > 1 && fc_plan_memory(plan, trained->network, (int)(ctx->size / groups)) > at_hand)
        groups--;
    return groups;
}

static fc_status run_groups(const fc_context *ctx, const fc_trained *trained, const fc_tally *tally)
{
    FC_POOL(scratch, ctx);
    const fc_plan *plan = trained->plan;
    const fc_index n = trained->values.sites, T = trained->values.times;
    const fc_index groups = group_count(ctx, trained), own = ctx->rank % groups;
    fc_context *group = fc_split(scratch, (int)own);
    group->quiet = true;
    FC_POOL(copies, group);
    study s = {trained, fc_panel_by_times(copies, T, n), fc_panel_by_times(copies, plan->refit ? 0 : T, n),
               deal(scratch, &trained->network->sites, plan->folds), tally};
    fc_panel_fetch(ctx, &trained->network->values, 0, 0, &s.measured);
    fc_panel_fetch(ctx, &trained->values, 0, 0, &s.transformed);
    return fc_agree(ctx, run_folds(ctx, group, &s, own, groups));
}

/* Some models leave out each single site of their fit at once. */
static fc_status run(const fc_context *ctx, const fc_trained *trained, const fc_tally *tally)
{
    const fc_plan *plan = trained->plan;
    if (!plan->refit && plan->folds == trained->values.sites && plan->model->leaves_out) {
        FC_POOL(scratch, ctx);
        const fc_request request = {FC_GIVEN_OTHERS, NULL, fc_range_all(plan->folds), plan->score_times.count,
                                    fc_times_of(scratch, plan->score_times)};
        fc_predictor predictor;
        FC_TRY(fc_predictor_create(scratch, trained, &trained->values, trained->values.times, &predictor));
        if (plan->model->leaves_out(predictor.posterior))
            return fc_predictor_stream(
                &predictor, &request, 1, score_slab,
                &(scorer){&(study){trained, .tally = tally}, NULL, &trained->network->values});
    }
    return run_groups(ctx, trained, tally);
}

fc_status fc_write_leave_out(fc_pool *pool, const fc_trained *trained, fc_output *out)
{
    const fc_context *ctx = pool->ctx;
    const fc_plan *plan = trained->plan;
    if (plan->folds == 0)
        return FC_OK;
    FC_POOL(scratch, ctx);
    fc_tally tally = fc_tally_create(scratch, trained->values.sites, true);
    fc_tally_track_times(scratch, &tally, trained->values.times);
    FC_TRY(run(ctx, trained, &tally));
    fc_tally_finish(ctx, &tally);
    fc_say(ctx, "  left out     %s (%lld folds of sites, %s)",
           fc_tally_write(&tally, "leave_out", out, scratch), (long long)plan->folds,
           plan->refit ? "each fitted anew" : "parameters kept");
    fc_say(ctx, "               %s", fc_tally_write_crv(&tally, "leave_out", out, scratch));
    fc_output_count(out, "/scores/leave_out", "folds", plan->folds);
    fc_output_count(out, "/scores/leave_out", "refit", plan->refit);
    return FC_OK;
}
