#include "models/covariates.h"
#include "base/names.h"
#include "linalg/dense.h"
#include "models/state.h"
#include "readers/network.h"
#include "readers/reading.h"
#include <math.h>
#include <string.h>

static fc_status read_network(fc_pool *pool, const fc_params *params, const fc_covariate_keys *keys,
                              const fc_season *season, const char *const source[3], fc_network *network)
{
    fc_params own = {.pool = pool};
    fc_params_declare(&own, fc_network_keys);
    FC_TRY(fc_params_assign(&own, "data.file", source[0], keys->files, ""));
    FC_TRY(fc_params_assign(&own, "data.sites", source[1] ? source[1] : "", keys->sites, ""));
    FC_TRY(fc_params_assign(&own, "data.variable", source[2], keys->variables, ""));
    FC_TRY(fc_params_assign(&own, "data.season", season->days > 0 ? fc_season_text(pool, season) : "none",
                            keys->files, ""));
    const bool stepped = fc_params_changed(params, "data.resample") ||
                         fc_word_index("rows", fc_params_text(params, "data.step")) == 0;
    for (const fc_key *key = fc_network_keys; key->name; key++)
        if (fc_params_changed(params, key->name) &&
            fc_word_index(stepped ? FC_READING_KEYS "|data.step|data.resample" : FC_READING_KEYS, key->name) >=
                0)
            FC_TRY(fc_params_assign(&own, key->name, fc_params_text(params, key->name), keys->files, ""));
    const fc_status status = fc_network_read(pool, &own, network);
    const char *message = pool->ctx->process->message;
    return status != FC_OK && strstr(message, "data.variable")
               ? FC_FAIL(pool->ctx, status, "%s (for covariates, %s)", message, keys->variables)
               : status;
}

/* Every rank reads the files alone, and the first tells what it finds in them. */
static fc_pool *alone_but_heard(fc_pool *pool)
{
    fc_pool *alone = fc_pool_alone(pool);
    fc_context *ctx = FC_NEW(pool, fc_context, 1);
    *ctx = *alone->ctx;
    ctx->quiet = pool->ctx->quiet || pool->ctx->rank > 0;
    fc_pool *inner = fc_pool_within(pool);
    inner->ctx = ctx;
    return inner;
}

/* The first series that lacks the record's time t, or -1. */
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

/* Lowers `known` to where the source ends. */
static fc_status check_cover(fc_pool *pool, const char *path, const fc_calendar *calendar, fc_index needed,
                             fc_covariate_source *source, fc_index *known)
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

static void fit_autoregressions(fc_pool *pool, fc_covariates *c)
{
    const fc_index nz = c->count, T = c->fit_times.count;
    const double *z = c->values + (c->lead_in + c->fit_times.first) * nz;
    c->mean = fc_doubles(pool, nz);
    c->spread = fc_doubles(pool, nz);
    c->memory = fc_doubles(pool, nz);
    c->shock_count = T - 1;
    c->shocks = fc_doubles(pool, c->shock_count * nz);
    for (fc_index t = 0; t < T; t++)
        fc_axpy(nz, 1 / (double)T, z + t * nz, c->mean);
    for (fc_index j = 0; j < nz; j++) {
        double squares = 0, products = 0;
        for (fc_index t = 0; t < T; t++) {
            squares += pow(z[t * nz + j] - c->mean[j], 2);
            products += t > 0 ? (z[t * nz + j] - c->mean[j]) * (z[(t - 1) * nz + j] - c->mean[j]) : 0;
        }
        c->spread[j] = sqrt(squares / (double)T);
        c->memory[j] = squares > 0 ? products / squares : 0;
        for (fc_index t = 1; t < T; t++)
            c->shocks[(t - 1) * nz + j] =
                (z[t * nz + j] - c->mean[j] - c->memory[j] * (z[(t - 1) * nz + j] - c->mean[j])) /
                sqrt((double)(T - 1));
    }
}

void fc_covariates_tabulate(fc_pool *pool, fc_covariates *c)
{
    FC_POOL(scratch, pool->ctx);
    c->values = fc_filled(pool, (c->lead_in + c->known) * c->count, NAN);
    for (const fc_covariate_source *s = c->sources; s < c->sources + c->source_count; s++) {
        const fc_index before = fc_min(s->shift, c->lead_in);
        const fc_range rows = {s->shift - before, before + c->known};
        const fc_panel z = fc_transform_apply(scratch, &s->transform, &s->network, rows);
        fc_copy_block(rows.count, s->columns.count, fc_panel_row(&z, rows.first), s->columns.count,
                      c->values + (c->lead_in - before) * c->count + s->columns.first, c->count);
    }
    if (!c->mean)
        fit_autoregressions(pool, c);
    for (fc_index at = 0; at < c->lead_in * c->count; at++)
        c->values[at] = isnan(c->values[at]) ? c->mean[at % c->count] : c->values[at];
}

/* A constant series, or one that is constant in a season, is left unscaled. */
static void leave_unscaled(const void *self, const fc_context *ctx, const fc_transform *transform,
                           fc_index coefficient)
{
    (void)ctx;
    for (fc_index i = 0; i < ((const fc_sites *)self)->count; i++) {
        double *value = &transform->sites.value[i * transform->width + coefficient];
        *value = isnan(*value) ? fc_transform_is_scale(transform, coefficient) : *value;
    }
}

static fc_status fit_transform(fc_pool *pool, const fc_params *params, const char *key, const char *path,
                               fc_range times, fc_covariate_source *s)
{
    const fc_range window = {s->shift + times.first, times.count};
    FC_TRY(fc_transform_configure(pool, params, key, &s->network.calendar, &s->transform));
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
    fc_pool *files = alone_but_heard(pool);
    pool = fc_pool_alone(pool);
    const char **paths, **site_files;
    const fc_index T = scope->calendar->count, site_count = fc_params_paths(params, keys->sites, &site_files);
    const int future = fc_params_choice(params, keys->future);
    *c = (fc_covariates){keys, fc_params_paths(params, keys->files, &paths), .fit_times = scope->fit_times,
                         .known = future == 2 ? T : FC_MAX_TIMES, .lead_in = FC_MOST_LAGS};
    if (site_count > 1 && site_count != c->source_count)
        return FC_REJECT(params, keys->sites, "needs one file, or one for each of %s", keys->files);
    char **variables;
    const char *listed = fc_params_text(params, keys->variables);
    const fc_index named = fc_split_list(pool, listed ? listed : "", ",", &variables);
    if (named > 0 && named != c->source_count)
        return FC_REJECT(params, keys->variables, "needs one name for each of %s", keys->files);
    c->sources = FC_NEW(pool, fc_covariate_source, c->source_count);
    for (fc_index k = 0; k < c->source_count; k++) {
        fc_covariate_source *s = &c->sources[k];
        const char *sites = site_count > 0         ? site_files[k % site_count]
                            : fc_is_hdf5(paths[k]) ? NULL
                                                   : fc_params_text(params, "data.sites");
        FC_TRY(read_network(files, params, keys, &scope->calendar->season,
                            (const char *const[]){paths[k], sites, named ? variables[k] : ""}, &s->network));
        s->columns = (fc_range){c->count, s->network.sites.count};
        c->count += s->columns.count;
        FC_TRY(
            check_cover(pool, paths[k], scope->calendar, T + (future == 1 ? scope->horizon : 0), s, &c->known));
        if (!scope->loads)
            FC_TRY(fit_transform(pool, params, keys->steps, paths[k], scope->fit_times, s));
    }
    if (c->count > 0 && !scope->loads)
        fc_covariates_tabulate(pool, c);
    return FC_OK;
}

void fc_covariates_at(const fc_covariates *covariates, fc_index t, fc_index order, double *z)
{
    const fc_covariates *c = covariates;
    for (fc_index lag = 0; c->count > 0 && lag <= order; lag++, z += c->count) {
        const fc_index latest = fc_min(t - lag, c->known - 1), ahead = t - lag - latest;
        fc_copy(c->count, c->values + (c->lead_in + latest) * c->count, z);
        for (fc_index j = 0; ahead > 0 && j < c->count; j++)
            z[j] = c->mean[j] + pow(c->memory[j], (double)ahead) * (z[j] - c->mean[j]);
    }
}

double *fc_covariates_past(fc_pool *pool, const fc_covariates *covariates, fc_range times)
{
    const fc_covariates *c = covariates;
    return c->count > 0
               ? fc_clone(pool, (c->lead_in + times.count) * c->count, c->values + times.first * c->count)
               : NULL;
}

void fc_covariates_put_past(const fc_covariates *covariates, fc_index times, const double *past, fc_output *out,
                            fc_pool *pool)
{
    fc_state_put(out, pool, "covariates", covariates->lead_in + times, covariates->count, past,
                 "transformed, at the last times before the window");
}

fc_status fc_covariates_get_past(const fc_input *in, const fc_covariates *covariates, fc_index times,
                                 double **past)
{
    return fc_state_get(in, "covariates", (covariates->lead_in + times) * covariates->count, past);
}

fc_covariates *fc_covariates_resume(fc_pool *pool, const fc_covariates *covariates, fc_index times,
                                    const double *past, fc_index next)
{
    fc_covariates *c = FC_NEW(pool, fc_covariates, 1);
    *c = *covariates;
    if (c->count == 0)
        return c;
    const fc_index before = (c->lead_in + times) * c->count, after = (c->known - next) * c->count;
    c->known += times - next;
    c->values = fc_doubles(pool, before + after);
    fc_copy(before, past, c->values);
    fc_copy(after, covariates->values + (c->lead_in + next) * c->count, c->values + before);
    return c;
}
