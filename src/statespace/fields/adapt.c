/* Variances that follow the record. The filter sets them from what it has seen so far, so it stays causal, and the smoother takes
 * them as they were set.
 *
 * Storms and calm spells scale the innovations of all sites together, by a factor that persists for some steps: the volatility.
 * And a site near its floor, as one with little snow, varies less, and tells less of its neighbours. */
#include "linalg/factor.h"
#include "statespace/fields/private.h"
#include <math.h>

/* The share of a departure of the volatility from 1 that lasts into the next step. */
static const double PERSISTENCE = 0.8;

/* The weight of the expected volatility against a step's errors, in values. */
static const double PRIOR_WEIGHT = 3;

/* The volatility is revised until it moves by less than this factor, or so many times. */
static const double SETTLED = 1.5;
enum { MOST_REVISIONS = 3 };

/* The factor of the innovations' standard deviation at the floor itself. */
static const double CALM = 0.15;

double fc_field_expected_volatility(double latest)
{
    return 1 + PERSISTENCE * (latest - 1);
}

double fc_field_calm(double height, double reach)
{
    const double above = fmax(0, height);
    return CALM + (1 - CALM) * above / (above + reach);
}

void fc_field_calm_sites(const fc_field_filter *filter, const double *mean, const fc_field_step *step)
{
    const fc_index n = filter->fields->sites;
    for (fc_index i = 0; i < n; i++) {
        double height = -filter->record->floors[step->time * n + i];
        for (fc_index k = 1; k < filter->fields->count; k++)
            if (filter->entry_of[k * n + i] >= 0)
                height += mean[filter->entry_of[k * n + i]];
        step->scales[i] *= fc_field_calm(height, filter->record->reach[i]);
    }
}

static bool invert(const fc_context *ctx, const fc_field_work *work, const fc_field_step *step, double *logdet)
{
    const fc_index m = step->count;
    fc_copy(m * m, work->past, step->precision);
    fc_axpy(m * m, step->volatility, work->fresh, step->precision);
    if (!fc_invert_positive(ctx, m, step->precision, logdet))
        return false;
    fc_gemv('N', m, m, 1, step->precision, m, work->errors, 0, step->weighted);
    return true;
}

/* A step toward the volatility's mode under a prior of weight ν around the `expected` one. With e = F⁻¹ v and Q the covariance of
 * the innovations at a volatility of 1,
 *
 *     volatility ← (ν expected + volatility² eᵀ Q e) / (ν + volatility tr(F⁻¹ Q)). */
static double revised_volatility(const fc_field_work *work, const fc_field_step *step, double expected)
{
    const fc_index m = step->count;
    double squares = 0;
    for (fc_index a = 0; a < m; a++)
        squares += step->weighted[a] * fc_dot(m, work->fresh + a * m, step->weighted);
    const double freedom = step->volatility * fc_dot(m * m, step->precision, work->fresh);
    return (PRIOR_WEIGHT * expected + pow(step->volatility, 2) * squares) / (PRIOR_WEIGHT + freedom);
}

bool fc_field_weigh_errors(const fc_field_filter *filter, const fc_field_work *work, fc_field_step *step,
                           double *logdet)
{
    const fc_context *ctx = filter->pool->ctx;
    const double expected = step->volatility;
    *logdet = 0;
    if (step->count == 0)
        return true;
    if (!invert(ctx, work, step, logdet))
        return false;
    for (int revision = 0; filter->fields->adaptive && revision < MOST_REVISIONS; revision++) {
        const double growth = revised_volatility(work, step, expected) / step->volatility;
        step->volatility *= growth;
        if (!invert(ctx, work, step, logdet))
            return false;
        if (growth < SETTLED && growth > 1 / SETTLED)
            break;
    }
    return true;
}
