/* Each rank fits its own tiles. Of a fit, only the file that its model writes is kept. The checkpoint and the
 * result hold that file, and the model is read back from it, so a fresh fit and a loaded one are the same. */
#include "base/log.h"
#include "linalg/dense.h"
#include "models/tiles/fitted.h"
#include <stdio.h>
#include <string.h>

enum { MOST_WARNINGS = 10, CAUSE_DOUBLES = 48 };

/* A tile's cost is the number of its values, plus this times the number of its cells, gaps included. */
static const double CELL_COST = 0.3;

/* How a tile's fit went. The checkpoint stores this struct as doubles, followed by the model's file. */
typedef struct {
    double fell_back, loglik, parameters, passes, unconverged, bytes;
    union {
        char text[CAUSE_DOUBLES * sizeof(double)]; /* why the member failed */
        double doubles[CAUSE_DOUBLES];
    } cause;
} outcome;

enum { OUTCOME_DOUBLES = sizeof(outcome) / sizeof(double) };

static double *estimate_costs(fc_pool *pool, const fc_tiling *tiling, const fc_data *data)
{
    FC_POOL(scratch, pool->ctx);
    const double *counts = fc_panel_moments(scratch, data->values, data->times).count;
    double *costs = fc_doubles(pool, tiling->count);
    for (fc_index at = 0; at < tiling->count * tiling->size; at++)
        if (tiling->stations[at] >= 0)
            costs[at / tiling->size] += counts[tiling->stations[at]] + CELL_COST * (double)data->times.count;
    return costs;
}

/* Fits the member, or the fallback if o->fell_back is set. Fills in `o`, and puts tile->file into `pool`. */
static fc_status try_model(fc_pool *pool, const fc_gathered *gathered, const fc_fit_options *options,
                           fc_tile *tile, outcome *o)
{
    FC_POOL(scratch, pool->ctx);
    fc_pool *alone = fc_pool_alone(scratch);
    fc_fit_report report = {.em = {.pool = alone}};
    const fc_data data = fc_tile_data(alone, gathered, tile);
    void *settings, *fitted;
    FC_TRY(fc_tile_configure(alone, gathered->model->settings, o->fell_back > 0, false, tile, &settings));
    FC_TRY(tile->model->fit(alone, settings, &data, options, &report, &fitted));
    if (!isfinite(report.loglik))
        return FC_FAIL(pool->ctx, FC_FAILED, "its likelihood is not finite");
    fc_output *out = fc_tile_output(alone, tile);
    tile->model->save(fitted, out, alone);
    FC_TRY(fc_output_to_bytes(pool, out, &tile->file));
    o->loglik = report.loglik;
    o->parameters = (double)report.parameters;
    o->passes = (double)report.em.passes;
    o->unconverged = report.em.reason != FC_CONVERGED;
    o->bytes = (double)tile->file.size;
    return FC_OK;
}

/* Fits the member, and the fallback if that fails. A whole tile is one stage of the checkpoint, so checkpoints
 * are off while its model runs. */
static fc_status fit_tile(fc_pool *pool, const fc_gathered *gathered, const fc_fit_options *options,
                          fc_tile *tile, outcome *o)
{
    fc_process *process = pool->ctx->process;
    fc_journal *journal = process->journal;
    process->journal = NULL;
    fc_status status = try_model(pool, gathered, options, tile, o);
    if (status != FC_OK) {
        snprintf(o->cause.text, sizeof o->cause.text, "%.*s", (int)sizeof o->cause.text - 1, process->message);
        o->fell_back = 1;
        status = try_model(pool, gathered, options, tile, o);
    }
    process->journal = journal;
    return status;
}

static fc_index doubles_for(double bytes)
{
    return (fc_index)ceil(bytes / sizeof(double));
}

static bool restore_tile(const fc_context *alone, fc_stage_id stage, fc_tile *tile, outcome *o)
{
    const fc_piece kept = fc_journal_find(alone, stage);
    if (kept.count < OUTCOME_DOUBLES)
        return false;
    const outcome *found = (const outcome *)kept.values;
    if (!(found->bytes > 0) || kept.count != OUTCOME_DOUBLES + doubles_for(found->bytes))
        return false;
    *o = *found;
    tile->file = (fc_bytes){(fc_index)o->bytes, (const char *)(kept.values + OUTCOME_DOUBLES)};
    return true;
}

static void checkpoint_tile(const fc_context *alone, fc_stage_id stage, const fc_tile *tile, outcome *o)
{
    FC_POOL(scratch, alone);
    const fc_piece file = {doubles_for(o->bytes), fc_doubles(scratch, doubles_for(o->bytes))};
    memcpy(file.values, tile->file.at, (size_t)tile->file.size);
    fc_journal_keep(alone, stage, 2, (fc_piece[]){{OUTCOME_DOUBLES, &o->fell_back}, file});
}

/* Fits each own tile, or restores it from the checkpoint. `outcomes` is by tile number. */
static fc_status fit_own_tiles(fc_pool *pool, const fc_gathered *gathered, const fc_fit_options *options,
                               outcome *outcomes)
{
    FC_POOL(scratch, pool->ctx);
    const fc_context *alone = fc_pool_alone(scratch)->ctx;
    const fc_tiles *model = gathered->model;
    const fc_stage_id tiles = fc_stage_next(pool->ctx);
    for (fc_index own = 0; own < model->own_count; own++) {
        fc_tile *tile = &model->own[own];
        outcome *o = &outcomes[tile->number];
        const fc_stage_id stage = fc_stage_part(tiles, tile->number);
        fc_progress(pool->ctx, "fitting %lld tiles: %lld%% done", (long long)model->tiling.count,
                    (long long)(100 * own / model->own_count));
        if (!restore_tile(alone, stage, tile, o)) {
            FC_TRY(fc_tile_blame(alone, model, tile, fit_tile(pool, gathered, options, tile, o)));
            checkpoint_tile(alone, stage, tile, o);
        }
        model->fell_back[tile->number] = o->fell_back;
        FC_TRY(fc_tile_load(pool, model, "the fit", tile->stations.count, NULL, tile));
    }
    return FC_OK;
}

/* Warns of the tiles that fell back, and fails if all did. */
static fc_status warn_of_fallbacks(const fc_context *ctx, const fc_tiles *model, outcome *outcomes)
{
    FC_POOL(scratch, ctx);
    const char *member = model->settings->member->name;
    const fc_index count = model->tiling.count;
    const int *rank_of = fc_assign_tiles(scratch, count, model->costs, ctx->size);
    fc_index fallbacks = 0, warnings = 0;
    for (fc_index number = 0; number < count; number++)
        fallbacks += model->fell_back[number] > 0;
    for (fc_index number = 0; number < count && warnings < MOST_WARNINGS; number++) {
        if (model->fell_back[number] == 0)
            continue;
        const char *name = fc_tile_name(scratch, model, number), *cause = outcomes[number].cause.text;
        fc_broadcast(ctx, rank_of[number], CAUSE_DOUBLES, outcomes[number].cause.doubles);
        if (fallbacks == count)
            return FC_FAIL(ctx, FC_BAD_INPUT, "%s fails in every tile; in %s: %s", member, name, cause);
        fc_warn(ctx, "%s falls back to kriging each time on its own, since %s cannot be fitted there: %s", name,
                member, cause);
        warnings++;
    }
    if (fallbacks > warnings)
        fc_warn(ctx, "so do %lld more tiles, which /parameters/fell_back marks",
                (long long)(fallbacks - warnings));
    return FC_OK;
}

static void add_up(const fc_context *ctx, const fc_tiles *model, const outcome *outcomes, fc_fit_report *report)
{
    enum { LOGLIK, PARAMETERS, PASSES, UNCONVERGED, SUMS };
    double sums[SUMS] = {0};
    for (const fc_tile *tile = model->own; tile < model->own + model->own_count; tile++) {
        const outcome *o = &outcomes[tile->number];
        const double share = fc_tile_share_of_loglik(&model->tiling, tile->number);
        sums[LOGLIK] += share * o->loglik;
        sums[PARAMETERS] += round(share * o->parameters);
        sums[PASSES] += o->passes;
        sums[UNCONVERGED] += o->unconverged;
    }
    fc_sum(ctx, SUMS, sums);
    report->loglik = sums[LOGLIK];
    report->parameters = (fc_index)sums[PARAMETERS];
    report->em.passes = (fc_index)ceil(sums[PASSES] / (double)model->tiling.count);
    report->errors = FC_ERRORS_NONE;
    fc_em_record(ctx, &report->em, report->loglik);
    if (sums[UNCONVERGED] > 0)
        fc_warn(ctx, "the fit of %s ended before it converged in %.0f of %lld tiles (fit.max_iterations)",
                model->settings->member->name, sums[UNCONVERGED], (long long)model->tiling.count);
}

static void find_mapped(const fc_context *ctx, const fc_tiles *model)
{
    const fc_tiling *tiling = &model->tiling;
    for (const fc_tile *tile = model->own; tile < model->own + model->own_count; tile++)
        for (fc_index j = 0; j < tile->stations.count; j++) {
            const fc_local station = tiling->stations[tile->number * tiling->size + j];
            if (tiling->core_of[station] == tile->number)
                model->mapped[station] = fc_model_maps_from(tile->model, tile->fitted, j);
        }
    fc_sum(ctx, model->stations->count, model->mapped);
}

fc_status fc_tiles_fit(fc_pool *pool, const void *settings, const fc_data *data, const fc_fit_options *options,
                       fc_fit_report *report, void **fitted)
{
    const fc_context *ctx = pool->ctx;
    FC_POOL(scratch, ctx);
    const fc_tiles_settings *s = settings;
    const fc_index size = fc_tiles_size(s, data->gap_share);
    fc_tiles *model = *fitted = FC_NEW(pool, fc_tiles, 1);
    *model = (fc_tiles){s, data->sites, fc_tiling_create(pool, data, size)};
    model->costs = estimate_costs(pool, &model->tiling, data);
    model->fell_back = fc_doubles(pool, model->tiling.count);
    model->mapped = fc_doubles(pool, data->sites->count);
    fc_tiles_set_own(pool, model);

    const fc_gathered gathered = fc_tiles_gather(scratch, model, data, NULL);
    const fc_fit_options without_errors = {options->controls, FC_ERRORS_NONE};
    outcome *outcomes = FC_NEW(scratch, outcome, model->tiling.count);
    fc_blas_single_thread();
    FC_TRY(fc_agree(ctx, fit_own_tiles(pool, &gathered, &without_errors, outcomes)));
    fc_sum(ctx, model->tiling.count, model->fell_back);
    FC_TRY(warn_of_fallbacks(ctx, model, outcomes));
    add_up(ctx, model, outcomes, report);
    find_mapped(ctx, model);
    return FC_OK;
}
