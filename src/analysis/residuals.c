/* If the model is right, the standardised one-step residuals have mean 0, sd 1 and no autocorrelation. */
#include "analysis/scores.h"

enum { COUNT, SUM, SQUARES, PAIRS, PRODUCTS, SUMS };

fc_residuals fc_residuals_create(fc_pool *pool, fc_index sites)
{
    double *sums = fc_doubles(pool, SUMS * sites);
    return (fc_residuals){sites, sums, sums + sites, sums + 2 * sites, sums + 3 * sites, sums + 4 * sites};
}

void fc_residuals_add(fc_pool *pool, const fc_residuals *residuals, const fc_estimates *estimates,
                      const fc_panel *transformed)
{
    assert(estimates->request.given == FC_GIVEN_EARLIER && transformed->sites == residuals->sites);
    const fc_prediction *p = &estimates->prediction;
    const fc_index first = estimates->request.places.first;
    fc_panel u = fc_estimates_match(pool, estimates, transformed, first), before = fc_panel_like(pool, &u);
    const fc_index width = u.columns.count;
    for (fc_index row = 0, at = 0; row < u.rows.count; row++)
        for (fc_index j = 0; j < width; j++, at++)
            u.values[at] = (u.values[at] - p->mean.values[at]) /
                           sqrt(p->signal_variance.values[at] + p->noise_variance[u.columns.first + j]);
    fc_panel_fetch(pool->ctx, &u, -1, 0, &before);
    for (fc_index row = 0, at = 0; row < u.rows.count; row++)
        for (fc_index site = first + u.columns.first; site < first + fc_range_end(u.columns); site++, at++) {
            const double value = u.values[at], product = value * before.values[at];
            if (isnan(value))
                continue;
            residuals->count[site]++;
            residuals->sum[site] += value;
            residuals->squares[site] += value * value;
            if (isnan(product))
                continue;
            residuals->pairs[site]++;
            residuals->products[site] += product;
        }
}

/* Mean, sd and lag-one autocorrelation from the five sums, which lie `stride` apart. */
static void summarise(const double *sums, fc_index stride, double figures[3])
{
    const double count = sums[COUNT * stride];
    const double mean = sums[SUM * stride] / count;
    const double variance = sums[SQUARES * stride] / count - mean * mean;
    figures[0] = mean;
    figures[1] = figures[2] = NAN;
    if (count > 1) {
        figures[1] = sqrt(variance);
        figures[2] = (sums[PRODUCTS * stride] / sums[PAIRS * stride] - mean * mean) / variance;
    }
}

void fc_residuals_write(const fc_residuals *residuals, fc_output *out, fc_pool *pool)
{
    const char *const names[] = {"residual_mean", "residual_sd", "residual_autocorrelation"};
    const char *const meanings[] = {"mean of the standardised one-step residuals", "their standard deviation",
                                    "their autocorrelation at one step"};
    const fc_index n = residuals->sites;
    double totals[SUMS] = {0}, overall[3], *by_site = fc_doubles(pool, 3 * n);
    fc_sum(pool->ctx, SUMS * n, residuals->count);
    for (fc_index i = 0; i < n; i++) {
        summarise(residuals->count + i, n, overall);
        for (fc_index k = 0; k < 3; k++)
            by_site[k * n + i] = overall[k];
        for (fc_index k = 0; k < SUMS; k++)
            totals[k] += residuals->count[k * n + i];
    }
    summarise(totals, 1, overall);
    for (fc_index k = 0; k < 3; k++) {
        fc_output_scalar(out, fc_format(pool, "/diagnostics/%s", names[k]), overall[k], meanings[k]);
        fc_output_array(out, fc_format(pool, "/diagnostics/site_%s", names[k]), "site", by_site + k * n,
                        meanings[k]);
    }
}
