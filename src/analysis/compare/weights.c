#include "analysis/compare/weights.h"
#include "linalg/factor.h"
#include <gsl/gsl_cdf.h>
#include <gsl/gsl_statistics_double.h>
#include <math.h>

/* The diagonal of G is raised by this share, which draws members that are nearly alike toward equal weights. */
static const double RIDGE = 0.01;

/* A spread comes from at least so many values, and lies within this factor of 1. */
static const fc_index FEWEST_VALUES = 20;
static const double WIDEST_SPREAD = 10;

static fc_product product_of(const fc_holdout *h)
{
    if (h->kind == FC_BY_GAPS)
        return FC_SMOOTH;
    if (h->kind == FC_BY_SITES)
        return FC_MAP;
    return h->lead == 1 ? FC_ONESTEP : FC_FORECAST;
}

/* Sets G, which is count × count and starts as zeros, to the mean of e eᵀ over the product's held-out values,
 * where e holds the members' errors. Returns false if there are no such values. */
static bool error_products(const fc_splits *splits, fc_product product, fc_index count,
                           const fc_method *const *members, double *G)
{
    double values = 0, errors[FC_MOST_MEMBERS] = {0};
    for (fc_index k = 0; k < splits->count; k++) {
        if (product_of(&splits->holdouts[k]) != product)
            continue;
        for (fc_index c = 0; c < splits->holdouts[k].count; c++) {
            for (fc_index j = 0; j < count; j++)
                errors[j] = members[j]->predictions[k][c].mean - splits->holdouts[k].cells[c].value;
            for (fc_index at = 0; at < count * count; at++)
                G[at] += errors[at / count] * errors[at % count];
            values++;
        }
    }
    fc_scale(count * count, 1 / fmax(1, values), G);
    return values > 0;
}

/* The best weights if only the members whose bits are in `set` have any: w = G⁻¹ 1 / (1ᵀ G⁻¹ 1) among these.
 * Returns false if their G is singular, or a weight is negative. */
static bool solve_within(const fc_context *ctx, fc_index count, const double *G, unsigned set, double *weights)
{
    double A[FC_MOST_MEMBERS * FC_MOST_MEMBERS], total = 0;
    bool in_set[FC_MOST_MEMBERS] = {false};
    for (fc_index a = 0; a < count; a++)
        in_set[a] = set >> a & 1;
    for (fc_index a = 0; a < count; a++)
        for (fc_index b = 0; b < count; b++)
            if (in_set[a] && in_set[b])
                A[a * count + b] = G[a * count + b] * (1 + RIDGE * (a == b));
            else
                A[a * count + b] = a == b;
    if (!fc_invert_positive(ctx, count, A, NULL))
        return false;
    for (fc_index a = 0; a < count; a++) {
        weights[a] = 0;
        if (!in_set[a])
            continue;
        for (fc_index b = 0; b < count; b++)
            weights[a] += A[a * count + b];
        total += weights[a];
        if (weights[a] < 0)
            return false;
    }
    fc_scale(count, 1 / total, weights);
    return true;
}

fc_stacking fc_stack(const fc_context *ctx, const fc_splits *splits, fc_product product, fc_index count,
                     const fc_method *const *members)
{
    assert(count >= 1 && count <= FC_MOST_MEMBERS);
    double G[FC_MOST_MEMBERS * FC_MOST_MEMBERS] = {0}, weights[FC_MOST_MEMBERS], work[FC_MOST_MEMBERS];
    fc_stacking best = {{1}, NAN};
    if (!error_products(splits, product, count, members, G))
        return best;
    best.error = sqrt(G[0]); /* of the first member alone; every other subset is tried below */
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

double fc_calibrate_spread(const fc_context *ctx, const fc_splits *splits, fc_product product, fc_index count,
                           const fc_method *const *members, const double *weights, double level)
{
    FC_POOL(scratch, ctx);
    const double quantile = gsl_cdf_ugaussian_Pinv((1 + level) / 2);
    double *needed = NULL; /* by value: the spread that just covers it */
    fc_index values = 0;
    for (fc_index k = 0; k < splits->count; k++) {
        if (product_of(&splits->holdouts[k]) != product)
            continue;
        for (fc_index c = 0; c < splits->holdouts[k].count; c++) {
            double error = 0, variance = 0, added = 0;
            for (fc_index j = 0; j < count; j++) {
                const fc_held_prediction *g = &members[j]->predictions[k][c];
                error += weights[j] * g->error;
                variance += weights[j] * g->variance;
                added += weights[j] * g->added;
            }
            if (variance > 0 && isfinite(error))
                FC_APPEND(scratch, needed, values, sqrt(fmax(0, pow(error / quantile, 2) - added) / variance));
        }
    }
    if (values < FEWEST_VALUES)
        return 1;
    const fc_index rank = fc_min(values, (fc_index)ceil(level * (double)(values + 1))) - 1;
    const bool is_ahead = product == FC_ONESTEP || product == FC_FORECAST;
    const double least = is_ahead && splits->rules.test_times.count < FEWEST_VALUES ? 1 : 1 / WIDEST_SPREAD;
    return fmin(WIDEST_SPREAD, fmax(least, gsl_stats_select(needed, 1, (size_t)values, (size_t)rank)));
}
