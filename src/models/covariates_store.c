/* Covariates in a result. */
#include "models/covariates.h"
#include "models/stored.h"

static const char *group_of(fc_pool *pool, fc_index source)
{
    return fc_format(pool, "/parameters/covariates_%lld", (long long)source + 1);
}

void fc_covariates_write(const fc_covariates *covariates, fc_output *out, fc_pool *pool)
{
    for (fc_index k = 0; k < covariates->source_count; k++) {
        const fc_covariate_source *s = &covariates->sources[k];
        fc_sites_write(&s->network.sites, out, pool, group_of(pool, k), "site", false);
        fc_transform_write(&s->transform, out, pool, group_of(pool, k));
    }
    if (covariates->count == 0)
        return;
    fc_output_counter(out, "/parameters/covariate", covariates->count, 0);
    fc_output_counter(out, "/parameters/shock", covariates->shock_count, 0);
    fc_put_parameter(out, pool, "covariate_mean", "covariate", covariates->mean, NULL, "of its AR(1)");
    fc_put_parameter(out, pool, "covariate_memory", "covariate", covariates->ar, NULL, "its AR(1) coefficient");
    fc_put_parameter(out, pool, "covariate_shocks", "shock,covariate", covariates->shocks, NULL,
                     "a root of the covariance of the AR(1) innovations");
}

fc_status fc_covariates_load(const fc_input *in, fc_covariates *covariates)
{
    fc_pool *pool = fc_pool_alone(in->pool);
    const fc_index files = covariates->source_count;
    const bool has_more = fc_input_has(in, group_of(pool, files));
    const bool has_fewer = files > 0 && !fc_input_has(in, group_of(pool, files - 1));
    if (has_more || has_fewer)
        return FC_FAIL(pool->ctx, FC_BAD_INPUT, "%s: was fitted with another number of files in %s", in->path,
                       covariates->keys->files);
    for (fc_index k = 0; k < covariates->source_count; k++) {
        fc_covariate_source *s = &covariates->sources[k];
        const fc_sites *sites = &s->network.sites;
        fc_sites stored = {0};
        FC_TRY(
            fc_input_labels(in, fc_format(pool, "%s/site", group_of(pool, k)), &stored.count, &stored.names));
        const fc_local *order = fc_sites_match(pool, &stored, sites->count, sites->names);
        for (fc_index j = 0; j < sites->count; j++)
            if (order[j] != j || stored.count != sites->count)
                return FC_FAIL(pool->ctx, FC_BAD_INPUT,
                               "%s: file %lld of %s must have the series that it had then, in "
                               "the same order",
                               in->path, (long long)k + 1, covariates->keys->files);
        FC_TRY(fc_transform_load(in, group_of(pool, k), stored.count, sites->count, order, &s->transform));
        FC_TRY(fc_transform_check(pool->ctx, &s->transform, &s->network));
    }
    fc_covariates *c = covariates;
    const fc_stored from = {in};
    if (c->count == 0)
        return FC_OK;
    FC_TRY(fc_stored_length(&from, "shock", &c->shock_count));
    FC_TRY(fc_stored_get(&from, "covariate_mean", c->count, &c->mean, NULL));
    FC_TRY(fc_stored_get(&from, "covariate_memory", c->count, &c->ar, NULL));
    FC_TRY(fc_stored_get(&from, "covariate_shocks", c->shock_count * c->count, &c->shocks, NULL));
    fc_covariates_tabulate(pool, c);
    return FC_OK;
}
