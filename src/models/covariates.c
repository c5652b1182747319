/* The table of the covariates' transformed values, and their forecasts. */
#include "models/covariates.h"
#include "linalg/dense.h"
#include "models/state.h"
#include <math.h>

/* Fits an AR(1) to each series over the T times of the fit window, by Yule-Walker. With d(t) = z(t) - mean,
 *
 *     memory = Σ d(t) d(t-1) / Σ d(t)²,        shock(t) = (d(t) - memory d(t-1)) / √(T - 1). */
static void fit_autoregressions(fc_pool *pool, fc_covariates *c)
{
    const fc_index nz = c->count, T = c->fit_times.count;
    const double *z = c->values + (c->lead_in + c->fit_times.first) * nz;
    c->mean = fc_doubles(pool, nz);
    c->sd = fc_doubles(pool, nz);
    c->ar = fc_doubles(pool, nz);
    c->shock_count = T - 1;
    c->shocks = fc_doubles(pool, c->shock_count * nz);
    for (fc_index t = 0; t < T; t++)
        fc_axpy(nz, 1 / (double)T, z + t * nz, c->mean);
    for (fc_index j = 0; j < nz; j++) {
        double squares = 0, products = 0;
        for (fc_index t = 0; t < T; t++) {
            squares += pow(z[t * nz + j] - c->mean[j], 2);
            if (t > 0)
                products += (z[t * nz + j] - c->mean[j]) * (z[(t - 1) * nz + j] - c->mean[j]);
        }
        c->sd[j] = sqrt(squares / (double)T);
        c->ar[j] = squares > 0 ? products / squares : 0;
        for (fc_index t = 1; t < T; t++)
            c->shocks[(t - 1) * nz + j] =
                (z[t * nz + j] - c->mean[j] - c->ar[j] * (z[(t - 1) * nz + j] - c->mean[j])) /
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
        if (isnan(c->values[at]))
            c->values[at] = c->mean[at % c->count];
}

void fc_covariates_at(const fc_covariates *covariates, fc_index t, fc_index order, double *z)
{
    const fc_covariates *c = covariates;
    for (fc_index lag = 0; c->count > 0 && lag <= order; lag++, z += c->count) {
        const fc_index latest = fc_min(t - lag, c->known - 1), ahead = t - lag - latest;
        fc_copy(c->count, c->values + (c->lead_in + latest) * c->count, z);
        for (fc_index j = 0; ahead > 0 && j < c->count; j++)
            z[j] = c->mean[j] + pow(c->ar[j], (double)ahead) * (z[j] - c->mean[j]);
    }
}

double *fc_covariates_past(fc_pool *pool, const fc_covariates *covariates, fc_range times)
{
    const fc_covariates *c = covariates;
    if (c->count == 0)
        return NULL;
    assert(times.first >= 0 && fc_range_end(times) <= c->known);
    return fc_clone(pool, (c->lead_in + times.count) * c->count, c->values + times.first * c->count);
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
    assert(next <= c->known);
    const fc_index before = (c->lead_in + times) * c->count, after = (c->known - next) * c->count;
    c->known += times - next;
    c->values = fc_doubles(pool, before + after);
    fc_copy(before, past, c->values);
    fc_copy(after, covariates->values + (c->lead_in + next) * c->count, c->values + before);
    return c;
}
