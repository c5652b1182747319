#include "analysis/folds.h"
#include "models/tiles/tiles.h"
#include <stdlib.h>
#include <string.h>

/* Each team holds a copy of the record, so it gets a rank for every so many values. */
static const fc_index VALUES_A_RANK = 1 << 23;

fc_team fc_team_create(fc_pool *pool, const fc_network *network, fc_index tasks, fc_index plan_count,
                       const fc_plan *const *plans)
{
    const fc_context *ctx = pool->ctx;
    const fc_panel *values = &network->values;
    /* The least that any rank has free, if it still holds half of its peak so far. */
    const double at_hand = -fc_max_one(ctx, fc_peak_memory() / 2 - ctx->process->memory);
    const fc_index smallest_team = 1 + values->sites * values->times / VALUES_A_RANK;
    fc_index count = fc_max(1, fc_min(tasks, ctx->size / smallest_team));
    for (fc_index k = 0; k < plan_count; k++)
        while (count > 1 && fc_plan_memory(plans[k], network, (int)(ctx->size / count)) > at_hand)
            count--;
    fc_context *group = fc_split(pool, (int)(ctx->rank % count));
    group->quiet = true;
    fc_team team = {fc_pool_within(pool), ctx->rank % count, count};
    team.pool->ctx = group;
    team.record = fc_panel_by_times(team.pool, values->times, values->sites);
    fc_panel_fetch(ctx, values, 0, 0, &team.record);
    return team;
}

static int by_name(const void *a, const void *b)
{
    return strcmp(**(const char *const *const *)a, **(const char *const *const *)b);
}

fc_index *fc_deal_folds(fc_pool *pool, const fc_sites *sites, fc_index folds)
{
    assert(folds >= 1);
    const char ***sorted = FC_NEW(pool, const char **, sites->count);
    fc_index *fold_of = FC_NEW(pool, fc_index, sites->count);
    for (fc_index i = 0; i < sites->count; i++)
        sorted[i] = &sites->names[i];
    qsort((void *)sorted, (size_t)sites->count, sizeof *sorted, by_name);
    for (fc_index i = 0; i < sites->count; i++)
        fold_of[sorted[i] - sites->names] = i % folds;
    return fold_of;
}

fc_fold fc_fold_create(fc_pool *pool, const fc_sites *stations, const fc_index *fold_of, fc_index fold)
{
    fc_fold f;
    for (int side = FC_KEPT; side <= FC_LEFT_OUT; side++) {
        fc_index count = 0;
        f.numbers[side] = FC_NEW(pool, fc_local, stations->count);
        for (fc_local i = 0; i < stations->count; i++)
            if ((fold_of[i] == fold) == side)
                f.numbers[side][count++] = i;
        f.sites[side] = fc_sites_take(pool, stations, count, f.numbers[side]);
    }
    return f;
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

fc_network fc_fold_network(fc_pool *pool, const fc_fold *fold, int side, const fc_network *whole,
                           const fc_panel *record)
{
    assert(side == FC_KEPT || side == FC_LEFT_OUT);
    assert(record->sites == whole->sites.count);
    fc_network part = *whole;
    part.sites = fold->sites[side];
    part.values = take_columns(pool, record, part.sites.count, fold->numbers[side]);
    return part;
}

fc_status fc_plan_for_fold(fc_pool *pool, const fc_fold *fold, fc_plan *plan)
{
    plan->fit.errors = FC_ERRORS_NONE;
    plan->scope.stations = &fold->sites[FC_KEPT];
    plan->scope.targets = &fold->sites[FC_LEFT_OUT];
    plan->scope.draws_map = false;
    plan->map.places = NULL;
    return fc_configure_with_tiles(pool, plan->params, &plan->scope, &plan->model, &plan->settings);
}
