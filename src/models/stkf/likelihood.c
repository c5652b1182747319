#include "models/stkf/likelihood.h"
#include "linalg/dense.h"

fc_stkf_likelihood *fc_stkf_likelihood_create(fc_pool *pool, const fc_stkf *model, const fc_data *data)
{
    const fc_index n = model->points.count, T = data->times.count;
    const bool small = fc_stkf_is_small(model->settings, n, T);
    fc_stkf_likelihood *l = FC_NEW(pool, fc_stkf_likelihood, 1);
    l->ctx = pool->ctx;
    l->groups = fc_stkf_groups(model->settings, n, T, pool->ctx->size);
    fc_context *group = fc_split(pool, (int)(pool->ctx->rank % l->groups));
    group->quiet = true;
    fc_pool *own = fc_pool_within(pool);
    own->ctx = l->group = group;
    l->model = model;
    l->observations = model->value_count;
    const fc_panel *values = data->values;
    if (l->groups > 1) {
        fc_panel *copy = FC_NEW(own, fc_panel, 1);
        *copy = fc_panel_by_sites(own, values->times, n);
        fc_panel_fetch(pool->ctx, values, 0, 0, copy);
        values = copy;
    }
    l->record = fc_stkf_record(own, model, values, data->times);
    /* The cache holds the present point, and one side of each difference; for a small record, both sides. */
    l->cache_size = 1;
    for (int j = FC_RANGE; j < FC_COVARIOGRAM_SIZE; j++)
        if (model->settings->covariogram.estimated[j])
            l->cache_size += 1 + small;
    assert(l->cache_size <= FC_COUNT(l->cache));
    for (fc_index k = 0; k < l->cache_size; k++)
        l->cache[k].pool = fc_pool_within(own);
    return l;
}

/* The cache's entry for a correlation. If there is none, it replaces the one that was used least recently. */
static const fc_stkf_cache_entry *look_up(fc_stkf_likelihood *l, const fc_covariogram *covariogram)
{
    fc_stkf_cache_entry *oldest = l->cache;
    for (fc_stkf_cache_entry *c = l->cache; c < l->cache + l->cache_size; c++) {
        bool same = c->space;
        for (int j = 0; j < FC_STKF_CORRELATION_SIZE; j++)
            same &= c->correlation[j] == covariogram->value[FC_RANGE + j];
        if (same) {
            c->used = ++l->clock;
            return c;
        }
        if (c->used < oldest->used)
            oldest = c;
    }
    const fc_geometry geometry = fc_stkf_geometry(l->model, covariogram);
    fc_pool_release(oldest->pool);
    fc_copy(FC_STKF_CORRELATION_SIZE, covariogram->value + FC_RANGE, oldest->correlation);
    oldest->space = fc_space_create(oldest->pool, &geometry);
    oldest->field = fc_separable_create(oldest->pool, l->record, oldest->space);
    oldest->used = ++l->clock;
    return oldest;
}

double fc_stkf_loglik_in_group(fc_stkf_likelihood *l, const fc_stkf_parameters *parameters)
{
    fc_separable *field = look_up(l, &parameters->covariogram)->field;
    const fc_separable_parameters law = fc_stkf_law(parameters);
    const double loglik = fc_separable_loglik(field, &law);
    l->operations = fc_separable_operations(field) * l->group->size;
    return loglik;
}

double fc_stkf_loglik(fc_stkf_likelihood *likelihood, const fc_stkf_parameters *parameters)
{
    double loglik = fc_stkf_loglik_in_group(likelihood, parameters);
    fc_broadcast(likelihood->ctx, 0, 1, &loglik);
    return loglik;
}

const double *fc_stkf_eigenvalues(fc_stkf_likelihood *likelihood, const fc_covariogram *covariogram)
{
    return fc_space_eigenvalues(look_up(likelihood, covariogram)->space);
}
