#include "statespace/autoregression.h"
#include <math.h>

/* The sample autocovariances of a record with gaps need not belong to any process. So the first partial
 * autocorrelation is clipped to this size. If a later one reaches it, that one and all after it are set to
 * zero. */
static const double LARGEST_PARTIAL = 0.999;

/* A step of the Durbin-Levinson recursion. For the next partial autocorrelation φ, a_j ← a_j - φ a_(p+1-j) and
 * a_(p+1) = φ. */
static fc_ar extend(const fc_ar *ar, double partial)
{
    assert(ar->order < FC_MOST_ORDER);
    fc_ar longer = {ar->order + 1};
    for (fc_index j = 0; j < ar->order; j++)
        longer.a[j] = ar->a[j] - partial * ar->a[ar->order - 1 - j];
    longer.a[ar->order] = partial;
    return longer;
}

fc_ar fc_ar_of_partials(fc_index order, const double *partials)
{
    fc_ar ar = {0};
    while (ar.order < order)
        ar = extend(&ar, partials[ar.order]);
    return ar;
}

/* The Durbin-Levinson recursion, run backward. */
bool fc_ar_partials(const fc_ar *ar, double *partials)
{
    assert(ar->order >= 0 && ar->order <= FC_MOST_ORDER);
    fc_ar shorter = *ar;
    bool stationary = true;
    for (fc_index k = ar->order - 1; k >= 0; k--) {
        const double partial = shorter.a[k];
        partials[k] = partial;
        const fc_ar longer = shorter;
        stationary &= fabs(partial) < 1;
        for (fc_index j = 0; j < k; j++)
            shorter.a[j] = (longer.a[j] + partial * longer.a[k - 1 - j]) / (1 - partial * partial);
    }
    return stationary;
}

fc_ar fc_ar_yule_walker(fc_index order, const double *autocovariance)
{
    fc_ar ar = {0};
    bool admissible = true;
    for (double variance = autocovariance[0]; ar.order < order;) {
        double rest = autocovariance[ar.order + 1];
        for (fc_index j = 0; j < ar.order; j++)
            rest -= ar.a[j] * autocovariance[ar.order - j];
        admissible = ar.order == 0 || (admissible && fabs(rest) < LARGEST_PARTIAL * variance);
        double partial = 0;
        if (admissible)
            partial = fmax(-LARGEST_PARTIAL, fmin(LARGEST_PARTIAL, rest / variance));
        variance *= 1 - partial * partial;
        ar = extend(&ar, partial);
    }
    return ar;
}

fc_ar fc_ar_truncated(const fc_ar *ar, fc_index known, double *variance)
{
    double partials[FC_MOST_ORDER] = {0};
    fc_ar_partials(ar, partials);
    *variance = 1;
    for (fc_index k = known; k < ar->order; k++)
        *variance /= 1 - partials[k] * partials[k];
    if (known >= ar->order)
        return *ar;
    return fc_ar_of_partials(known, partials);
}

double fc_ar_variance(const fc_ar *ar)
{
    double variance;
    fc_ar_truncated(ar, 0, &variance);
    return variance;
}

/* γ(k) = Σ_j b_j γ(k - j), where b are the coefficients of the best prediction from k values. */
void fc_ar_autocovariance(const fc_ar *ar, double *autocovariance)
{
    autocovariance[0] = fc_ar_variance(ar);
    for (fc_index k = 1; k <= ar->order; k++) {
        double unused;
        const fc_ar shorter = fc_ar_truncated(ar, k, &unused);
        autocovariance[k] = 0;
        for (fc_index j = 0; j < k; j++)
            autocovariance[k] += shorter.a[j] * autocovariance[k - 1 - j];
    }
}

double fc_ar_spectrum(const fc_ar *ar, double frequency)
{
    double real = 1, imaginary = 0;
    for (fc_index j = 0; j < ar->order; j++) {
        real -= ar->a[j] * cos((double)(j + 1) * frequency);
        imaginary += ar->a[j] * sin((double)(j + 1) * frequency);
    }
    return 1 / (real * real + imaginary * imaginary);
}

fc_index fc_ar_reach(const fc_ar *ar, double tolerance, fc_index most)
{
    double recent[FC_MOST_ORDER + 1] = {1};
    fc_index reach = 0;
    for (fc_index lag = 1; lag <= fc_min(most, reach + ar->order); lag++) {
        double response = 0;
        for (fc_index j = ar->order - 1; j >= 0; j--) {
            response += ar->a[j] * recent[j];
            recent[j + 1] = recent[j];
        }
        recent[0] = response;
        if (fabs(response) > tolerance)
            reach = lag;
    }
    return reach;
}
