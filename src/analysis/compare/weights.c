#include "analysis/compare/choose.h"
#include "linalg/factor.h"
#include <gsl/gsl_cdf.h>
#include <gsl/gsl_statistics_double.h>

/* Each member's squared error is raised by this share, which draws members that are nearly alike toward equal weights. */
static const double RIDGE = 0.01;

/* A spread comes from at least so many values, and lies within this factor of 1. */
static const fc_index FEWEST_VALUES = 20;
static const double WIDEST_SPREAD = 10;

static bool serves(const fc_holdout *h, fc_product product)
{
    return product == (h->kind == FC_BY_GAPS    ? FC_SMOOTH
                       : h->kind == FC_BY_SITES ? FC_MAP
                       : h->lead == 1           ? FC_ONESTEP
                                                : FC_FORECAST);
}

/* The mean products of the members' errors. False without any. */
static bool error_products(const fc_splits *splits, fc_product product, fc_index count,
                           const fc_method *const *members, double *G)
{
    double values = 0, errors[FC_MOST_MEMBERS] = {0};
    for (fc_index k = 0; k < splits->count; k++)
        for (fc_index c = 0; serves(&splits->holdouts[k], product) && c < splits->holdouts[k].count; c++) {
            for (fc_index j = 0; j < count; j++)
                errors[j] = members[j]->guesses[k][c].mean - splits->holdouts[k].cells[c].value;
            for (fc_index at = 0; at < count * count; at++)
                G[at] += errors[at / count] * errors[at % count];
            values++;
        }
    fc_scale(count * count, 1 / fmax(1, values), G);
    return values > 0;
}

/* Among the members in a set of bits, the weights are G⁻¹ 1 over its sum. */
static bool solve_within(const fc_context *ctx, fc_index count, const double *G, unsigned set, double *weights)
{
    double A[FC_MOST_MEMBERS * FC_MOST_MEMBERS], total = 0;
    for (fc_index a = 0; a < count; a++)
        for (fc_index b = 0; b < count; b++)
            A[a * count + b] = set >> a & set >> b & 1 ? G[a * count + b] * (1 + RIDGE * (a == b)) : a == b;
    if (!fc_invert_positive(ctx, count, A, NULL))
        return false;
    for (fc_index a = 0; a < count; a++) {
        weights[a] = 0;
        for (fc_index b = 0; set >> a & 1 && b < count; b++)
            weights[a] += A[a * count + b];
        total += weights[a];
        if (weights[a] < 0)
            return false;
    }
    fc_scale(count, 1 / total, weights);
    return true;
}

fc_mixture fc_mix(const fc_context *ctx, const fc_splits *splits, fc_product product, fc_index count,
                  const fc_method *const *members)
{
    double G[FC_MOST_MEMBERS * FC_MOST_MEMBERS] = {0}, weights[FC_MOST_MEMBERS], work[FC_MOST_MEMBERS];
    fc_mixture best = {{1}, NAN};
    if (!error_products(splits, product, count, members, G))
        return best;
    best.error = sqrt(G[0]);
    for (unsigned set = 2; set < 1U << count; set++) {
        if (!solve_within(ctx, count, G, set, weights))
            continue;
        fc_gemv('N', count, count, 1, G, count, weights, 0, work);
        const double error = sqrt(fmax(0, fc_dot(count, weights, work)));
        if (error < best.error) {
            best.error = error;
            fc_copy(count, weights, best.weights);
        }
    }
    return best;
}

double fc_calibrate(const fc_context *ctx, const fc_splits *splits, fc_product product, fc_index count,
                    const fc_method *const *members, const double *weights, double level)
{
    FC_POOL(scratch, ctx);
    const double quantile = gsl_cdf_ugaussian_Pinv((1 + level) / 2);
    double *needed = NULL; /* by value: the spread that just covers it */
    fc_index values = 0;
    for (fc_index k = 0; k < splits->count; k++)
        for (fc_index c = 0; serves(&splits->holdouts[k], product) && c < splits->holdouts[k].count; c++) {
            double error = 0, variance = 0, added = 0;
            for (fc_index j = 0; j < count; j++) {
                const fc_guess *g = &members[j]->guesses[k][c];
                error += weights[j] * g->error;
                variance += weights[j] * g->variance;
                added += weights[j] * g->added;
            }
            if (variance > 0 && isfinite(error))
                FC_APPEND(scratch, needed, values, sqrt(fmax(0, pow(error / quantile, 2) - added) / variance));
        }
    if (values < FEWEST_VALUES)
        return 1;
    const fc_index rank = fc_min(values, (fc_index)ceil(level * (double)(values + 1))) - 1;
    return fmin(WIDEST_SPREAD,
                fmax(1 / WIDEST_SPREAD, gsl_stats_select(needed, 1, (size_t)values, (size_t)rank)));
}
