/* The lower bound of a quantity such as rain or snow. Its value is a Gaussian that is cut off at the bound, so
 * a prediction has the mean and standard deviation of that censored distribution. */
#include "transform/private.h"
#include <math.h>

/* Zero is taken as the bound if no value is below it, and more than this share of them are zero. */
static const double ZERO_SHARE = 1e-3;

/* A cut that lies so many standard deviations below the mean has no effect in double precision. */
static const double REMOTE = 9;

bool fc_stops_at_zero(const fc_context *ctx, const fc_panel *values, bool has_curve)
{
    enum { VALUES, ZEROS, NEGATIVE, COUNTS };
    double counts[COUNTS] = {0};
    for (fc_index at = 0; at < fc_panel_size(values); at++) {
        counts[VALUES] += !isnan(values->values[at]);
        counts[ZEROS] += values->values[at] == 0;
        counts[NEGATIVE] += values->values[at] < 0;
    }
    fc_sum(ctx, COUNTS, counts);
    return counts[NEGATIVE] == 0 && (has_curve || counts[ZEROS] > ZERO_SHARE * counts[VALUES]);
}

static double upper_tail(double x)
{
    return erfc(x / sqrt(2)) / 2;
}

/* E[Y] and E[Y²] for Y = g⁻¹(max(Z, cut)), where Z is Gaussian. With x = (cut - mean) / sd, the logarithm gives
 *
 *     E[Y^k] = exp(k cut) Φ(x) + exp(k mean + k² sd² / 2) Φ(k sd - x).
 *
 * The other curves need the partial moments M_k = E[Z^k; Z > cut], which follow from
 *
 *     M_k = mean M_(k-1) + (k - 1) sd² M_(k-2) + sd cut^(k-1) φ(x). */
static void censored_moments(fc_step curve, double mean, double sd, double cut, double moments[2])
{
    const double x = (cut - mean) / sd, on_cut = upper_tail(-x);
    if (curve == FC_STEP_LOG) {
        for (int k = 1; k <= 2; k++)
            moments[k - 1] =
                exp(k * cut) * on_cut + exp(k * mean + k * k * sd * sd / 2) * upper_tail(x - k * sd);
        return;
    }
    double partial[5] = {upper_tail(x)}, power[5] = {1};
    const double density = exp(-x * x / 2) / sqrt(2 * FC_PI);
    for (int k = 1; k <= 4; k++) {
        partial[k] = mean * partial[k - 1] + sd * power[k - 1] * density;
        if (k > 1)
            partial[k] += (k - 1) * sd * sd * partial[k - 2];
        power[k] = power[k - 1] * cut;
    }
    for (int k = 1; k <= 2; k++) {
        const int degree = curve == FC_STEP_SQRT ? 2 * k : k;
        moments[k - 1] = power[degree] * on_cut + partial[degree];
    }
}

/* The bound on the scale of the curve; -infinity where the curve's own inverse never goes below it. */
static double cut_of(const fc_transform *transform)
{
    const double bound = transform->lower + transform->shift;
    switch (transform->curve) {
    case FC_STEP_LOG:
        return bound > 0 ? log(bound) : -INFINITY;
    case FC_STEP_SQRT:
        return sqrt(fmax(0, bound));
    case FC_STEP_BOXCOX: /* its moments are left as they are */
        return -INFINITY;
    default:
        return bound;
    }
}

fc_summary fc_transform_censor(const fc_transform *transform, double mean, double sd, fc_summary s)
{
    const double cut = cut_of(transform);
    if (sd > 0 && mean - cut < REMOTE * sd) {
        /* Without a curve, moments about the cut lose no digits to a bound far from zero. */
        const double origin = transform->curve == FC_STEP_NONE ? cut : 0, signal_share = s.signal_sd / s.sd;
        double moments[2];
        censored_moments(transform->curve, mean - origin, sd, cut - origin, moments);
        s.mean = origin + moments[0] - transform->shift;
        s.sd = sqrt(fmax(0, moments[1] - moments[0] * moments[0]));
        s.signal_sd = signal_share * s.sd;
    }
    double *const cut_off[] = {&s.mean, &s.lower, &s.upper};
    for (fc_index k = 0; k < FC_COUNT(cut_off); k++)
        if (*cut_off[k] < transform->lower)
            *cut_off[k] = transform->lower;
    return s;
}
