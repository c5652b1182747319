/* Reading the covariates' files, lining them up with the record, and fitting their transforms. */
#include "models/covariates_settings.h"
#include "readers/network.h"
#include <math.h>
#include <string.h>

static fc_status read_network(fc_pool *pool, const fc_params *params, const fc_covariate_keys *keys,
                              const fc_covariate_file *file, const fc_season *season, fc_network *network)
{
    fc_params own;
    FC_TRY(fc_covariate_file_params(pool, params, keys, file, season, &own));
    const fc_status status = fc_network_read(pool, &own, network);
    const char *message = pool->ctx->process->message;
    if (status != FC_OK && strstr(message, "data.variable"))
        return FC_FAIL(pool->ctx, status, "%s (for covariates, %s)", message, keys->variables);
    return status;
}

/* A pool in which each rank reads files on its own, and only rank 0 prints notes and warnings. */
static fc_pool *reading_pool(fc_pool *pool)
{
    fc_pool *alone = fc_pool_alone(pool);
    fc_context *ctx = FC_NEW(pool, fc_context, 1);
    *ctx = *alone->ctx;
    ctx->quiet = pool->ctx->quiet || pool->ctx->rank > 0;
    fc_pool *inner = fc_pool_within(pool);
    inner->ctx = ctx;
    return inner;
}

/* The first series of a file that has no value at the record's time t, or -1 if all have one. */
static fc_index first_gap(const fc_covariate_source *source, const fc_calendar *calendar, fc_index t)
{
    const fc_calendar *own = &source->network.calendar;
    const fc_index row = source->shift + t;
    if (row >= own->count || fc_calendar_position(own, row) != fc_calendar_position(calendar, t))
        return 0;
    for (fc_index j = 0; j < source->columns.count; j++)
        if (isnan(fc_panel_row(&source->network.values, row)[j]))
            return j;
    return -1;
}

/* Sets source->shift, and lowers `known` to the number of leading times at which all the file's series have
 * values. Fails if those are fewer than `needed`. */
static fc_status align_with_record(fc_pool *pool, const char *path, const fc_calendar *calendar,
                                   fc_index needed, fc_covariate_source *source, fc_index *known)
{
    const fc_calendar *own = &source->network.calendar;
    const char *step = fc_calendar_step_text(pool, calendar), *own_step = fc_calendar_step_text(pool, own);
    if (strcmp(step, own_step) != 0)
        return FC_FAIL(pool->ctx, FC_BAD_INPUT,
                       "%s: the covariates have a time step of %s, and the data one of %s", path, own_step,
                       step);
    while (source->shift < own->count &&
           fc_calendar_position(own, source->shift) < fc_calendar_position(calendar, 0))
        source->shift++;
    fc_index t = 0;
    while (t < *known && first_gap(source, calendar, t) < 0)
        t++;
    *known = t;
    if (t >= needed)
        return FC_OK;
    return FC_FAIL(pool->ctx, FC_BAD_INPUT,
                   "%s: the covariates do not cover the dates: %s has no value at %s. The file runs from %s to "
                   "%s, and %s to %s is needed",
                   path, source->network.sites.names[first_gap(source, calendar, t)],
                   fc_calendar_label(pool, calendar, t), fc_calendar_label(pool, own, 0),
                   fc_calendar_label(pool, own, own->count - 1), fc_calendar_label(pool, calendar, 0),
                   fc_calendar_label(pool, calendar, needed - 1));
}

/* Replaces a coefficient that could not be estimated by a neutral one: 1 for a scale, and else 0. So a series
 * that is constant in a season is left unscaled there. */
static void leave_unscaled(const void *self, const fc_context *ctx, const fc_transform *transform,
                           fc_index coefficient)
{
    (void)ctx;
    for (fc_index i = 0; i < ((const fc_sites *)self)->count; i++) {
        double *value = &transform->sites.value[i * transform->width + coefficient];
        if (isnan(*value))
            *value = fc_transform_is_scale(transform, coefficient);
    }
}

static fc_status fit_transform(fc_pool *pool, const fc_params *params, const char *key, const char *path,
                               fc_range times, fc_covariate_source *s)
{
    const fc_range window = {s->shift + times.first, times.count};
    FC_TRY(fc_transform_configure(pool, params, key, &s->network.calendar, &s->transform));
    s->transform.pooled = false; /* the model's weights take up any error of a covariate's transform */
    if (fc_transform_check(pool->ctx, &s->transform, &s->network) != FC_OK ||
        fc_transform_fit(pool, &s->transform, &s->network, window, leave_unscaled, &s->network.sites) != FC_OK)
        return FC_FAIL(pool->ctx, FC_BAD_INPUT, "%s: %s", path, pool->ctx->process->message);
    const double *variance = fc_panel_moments(pool, &s->network.values, window).variance;
    for (fc_index j = 0; j < s->columns.count; j++)
        if (!(variance[j] > 0))
            return FC_FAIL(pool->ctx, FC_BAD_INPUT, "%s: the covariate %s is constant in the fit window", path,
                           s->network.sites.names[j]);
    return FC_OK;
}

fc_status fc_covariates_read(fc_pool *pool, const fc_params *params, const fc_covariate_keys *keys,
                             const fc_scope *scope, fc_covariates *covariates)
{
    fc_covariates *c = covariates;
    fc_pool *reading = reading_pool(pool);
    pool = fc_pool_alone(pool);
    fc_covariate_settings settings;
    FC_TRY(fc_covariate_settings_read(pool, params, keys, &settings));
    *c = (fc_covariates){.keys = keys,
                         .source_count = settings.file_count,
                         .sources = FC_NEW(pool, fc_covariate_source, settings.file_count),
                         .fit_times = scope->fit_times,
                         .known = FC_MAX_TIMES,
                         .lead_in = FC_MOST_LAGS};
    fc_index needed = scope->calendar->count;
    if (settings.future == FC_FUTURE_SUPPLIED)
        needed += scope->horizon;
    if (settings.future == FC_FUTURE_FORECAST)
        c->known = scope->calendar->count;

    for (fc_index k = 0; k < c->source_count; k++) {
        const fc_covariate_file *file = &settings.files[k];
        fc_covariate_source *s = &c->sources[k];
        FC_TRY(read_network(reading, params, keys, file, &scope->calendar->season, &s->network));
        s->columns = (fc_range){c->count, s->network.sites.count};
        c->count += s->columns.count;
        FC_TRY(align_with_record(pool, file->path, scope->calendar, needed, s, &c->known));
        if (!scope->loads)
            FC_TRY(fit_transform(pool, params, keys->steps, file->path, scope->fit_times, s));
    }
    if (c->count > 0 && !scope->loads)
        fc_covariates_tabulate(pool, c);
    return FC_OK;
}
