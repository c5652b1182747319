/* Selecting and checking sites. */
#include "series/sites.h"
#include "base/names.h"
#include <math.h>
#include <strings.h>

static const double *take_values(fc_pool *pool, const double *values, fc_index count, const fc_local *which)
{
    if (!values)
        return NULL;
    double *taken = fc_doubles(pool, count);
    for (fc_index i = 0; i < count; i++)
        taken[i] = which[i] < 0 ? NAN : values[which[i]];
    return taken;
}

fc_sites fc_sites_take(fc_pool *pool, const fc_sites *sites, fc_index count, const fc_local *which)
{
    fc_sites taken = *sites;
    taken.count = count;
    taken.names = sites->names ? FC_NEW(pool, const char *, count) : NULL;
    for (fc_index i = 0; sites->names && i < count; i++)
        taken.names[i] = which[i] < 0 ? "" : sites->names[which[i]];
    taken.x = take_values(pool, sites->x, count, which);
    taken.y = take_values(pool, sites->y, count, which);
    taken.covariates = FC_NEW(pool, fc_covariate, sites->covariate_count);
    for (fc_index c = 0; c < sites->covariate_count; c++) {
        taken.covariates[c] = sites->covariates[c];
        taken.covariates[c].values = take_values(pool, sites->covariates[c].values, count, which);
    }
    return taken;
}

fc_sites fc_sites_part(fc_pool *pool, const fc_sites *sites, fc_range range)
{
    fc_local *which = FC_NEW(pool, fc_local, range.count);
    for (fc_index i = 0; i < range.count; i++)
        which[i] = (fc_local)(range.first + i);
    return fc_sites_take(pool, sites, range.count, which);
}

fc_local *fc_sites_match(fc_pool *pool, const fc_sites *sites, fc_index count, const char *const *names)
{
    FC_POOL(scratch, pool->ctx);
    const fc_names table = fc_names_of(scratch, sites->count, sites->names);
    fc_local *where = FC_NEW(pool, fc_local, count);
    const fc_names wanted = fc_names_of(scratch, count, names);
    for (fc_index i = 0; i < count; i++) {
        where[i] = (fc_local)fc_names_find(&table, names[i]);
        if (where[i] >= 0)
            continue;
        int matches = 0;
        for (fc_local j = 0; j < sites->count; j++)
            if (strcasecmp(sites->names[j], names[i]) == 0)
                where[i] = matches++ == 0 && fc_names_find(&wanted, sites->names[j]) < 0 ? j : -1;
    }
    return where;
}

fc_status fc_sites_need_positions(const fc_context *ctx, const fc_sites *sites)
{
    if (!sites->x)
        return FC_FAIL(ctx, FC_BAD_INPUT,
                       "%s: gives no positions, and the model needs them. Name a file with site,lon,lat or "
                       "site,x,y in data.sites",
                       sites->source);
    for (fc_index i = 0; i < sites->count; i++)
        if (!isfinite(sites->x[i]) || !isfinite(sites->y[i]))
            return FC_FAIL(ctx, FC_BAD_INPUT,
                           "%s: site %s has no position. Add one, or leave the site out (data.drop_sites)",
                           sites->source, sites->names[i]);
    return FC_OK;
}

fc_status fc_sites_covariate(const fc_context *ctx, const fc_sites *sites, const char *name,
                             const double **values)
{
    for (const fc_covariate *c = sites->covariates; c && c < sites->covariates + sites->covariate_count; c++) {
        if (strcasecmp(c->name, name) != 0)
            continue;
        if (c->problem)
            return FC_FAIL(ctx, FC_BAD_INPUT, "%s", c->problem);
        for (fc_index i = 0; i < sites->count; i++)
            if (!isfinite(c->values[i]))
                return FC_FAIL(ctx, FC_BAD_INPUT, "%s: site %s has no %s", sites->source, sites->names[i],
                               name);
        *values = c->values;
        return FC_OK;
    }
    return FC_FAIL(ctx, FC_BAD_INPUT, "%s: has no covariate %s%s", sites->source, name,
                   sites->names ? "" : ". List the places in a file with that column instead");
}

fc_status fc_sites_need_same_kind(const fc_context *ctx, const fc_sites *sites, const fc_sites *stations)
{
    FC_TRY(fc_sites_need_positions(ctx, sites));
    if (sites->geographic != stations->geographic)
        return FC_FAIL(ctx, FC_BAD_INPUT, "%s: gives %s, but the stations have %s", sites->source,
                       sites->geographic ? "lon,lat" : "x,y", sites->geographic ? "x,y" : "lon,lat");
    return FC_OK;
}
