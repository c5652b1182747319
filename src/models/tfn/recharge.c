/* Recharge: linear, or through the interception and root zone of Collenteur et al. (2021), either after degree-day snow. Every
 * amount is a vector of its value and its derivatives, by the parameter of each further entry. */
#include "linalg/dense.h"
#include "models/tfn/well.h"
#include <math.h>

typedef double amount __attribute__((vector_size(FC_TFN_RECHARGE_SLOTS * sizeof(double))));

static const double INTERCEPTION = 2;  /* mm */
static const double UNSTRESSED = 0.25; /* of the capacity: above this, plants meet the whole demand */
static const double SLEET_DEGREES = 2; /* over which rain turns into snow */
static const double SPIN_UP = 365, MEAN_OVER = 3653; /* days */

#define LESSER(a, b) ((a)[0] < (b)[0] ? (a) : (b))

typedef struct {
    amount snow, leaves, roots;
} stores;

static const amount ONE = {1}, ZERO = {0};

/* Runs the stores through some steps. Drainage is linearly implicit, which keeps it stable and smooth at any conductivity. */
FC_VECTORISED static void run(const fc_tfn_well *well, const fc_tfn_fit *fit, fc_index first, fc_index end,
                              stores *s, double *const *series)
{
    const double *p = fit->values, step = fc_tfn_step(well), unit = well->millimetres * step,
                 capacity = p[FC_TFN_CAPACITY], exponent = p[FC_TFN_EXPONENT],
                 log_conductivity = log(p[FC_TFN_CONDUCTIVITY] * step);
    const int recharge = fit->choices[FC_TFN_RECHARGE];
    amount seed[FC_TFN_RECHARGE_SLOTS] = {{0}}, snow = s->snow, leaves = s->leaves, roots = s->roots;
    for (int k = 1; k < FC_TFN_RECHARGE_SLOTS; k++)
        seed[k][k] = 1;
    const amount full = capacity * ONE + seed[FC_TFN_CAPACITY],
                 factor = p[FC_TFN_FACTOR] * ONE + seed[FC_TFN_FACTOR];
    for (fc_index j = first; j < end; j++) {
        const double rain = well->inputs[FC_TFN_RAIN].values[j] * unit;
        amount water = rain * ONE, demand = -well->inputs[FC_TFN_EVAPORATION].values[j] * unit * factor;
        if (fit->choices[FC_TFN_SNOW]) {
            const amount warmth =
                             (well->inputs[FC_TFN_TEMPERATURE].values[j] - p[FC_TFN_SNOW_TEMPERATURE]) * ONE -
                             seed[FC_TFN_SNOW_TEMPERATURE],
                         share = 0.5 * ONE - warmth * (1 / SLEET_DEGREES),
                         fall = rain * (share[0] > 1   ? ONE
                                        : share[0] < 0 ? ZERO
                                                       : share),
                         most = warmth[0] > 0
                                    ? step * (p[FC_TFN_MELT_RATE] * warmth + warmth[0] * seed[FC_TFN_MELT_RATE])
                                    : ZERO;
            snow += fall;
            const amount melt = LESSER(most, snow);
            snow -= melt;
            water += melt - fall;
        }
        amount result = water - demand;
        if (recharge != FC_TFN_LINEAR) {
            leaves += water;
            const amount dried = LESSER(demand, leaves), held = LESSER(leaves - dried, INTERCEPTION * ONE);
            roots += leaves - dried - held;
            leaves = held;
            demand -= dried;
            const double wet = roots[0] / (UNSTRESSED * capacity);
            const amount wanted = wet >= 1 ? demand
                                           : wet * demand + demand[0] / (UNSTRESSED * capacity) *
                                                                (roots - roots[0] / capacity * full),
                         transpired = LESSER(wanted, roots);
            roots -= transpired;
            result = ZERO;
            if (roots[0] > 1e-9) {
                const double log_wet = log(roots[0] / capacity),
                             flow = exp(log_conductivity + exponent * log_wet),
                             stiffness = exponent * flow / roots[0], drained = flow / (1 + stiffness),
                             damped = stiffness / (1 + stiffness);
                const amount by_roots = (roots - roots[0] * ONE) * (1 / roots[0]),
                             by_flow = seed[FC_TFN_CONDUCTIVITY] * (1 / p[FC_TFN_CONDUCTIVITY]) +
                                       log_wet * seed[FC_TFN_EXPONENT] + exponent * by_roots -
                                       exponent / capacity * seed[FC_TFN_CAPACITY];
                result = drained * (ONE + by_flow -
                                    damped * (by_flow + seed[FC_TFN_EXPONENT] * (1 / exponent) - by_roots));
            }
            roots = LESSER(roots - result, full); /* the rest runs off */
            if (recharge == FC_TFN_ROOT_ZONE_UPTAKE)
                result -= p[FC_TFN_UPTAKE] * (demand - transpired) +
                          (demand[0] - transpired[0]) * seed[FC_TFN_UPTAKE];
        }
        result *= 1 / unit;
        for (int k = 0; k < FC_TFN_RECHARGE_SLOTS; k++)
            if (series[k])
                series[k][j] = result[k];
    }
    *s = (stores){snow, leaves, roots};
}

static void linear(const fc_tfn_well *well, double factor, fc_index count, double *const *series, double *means)
{
    const fc_resampled *rain = &well->inputs[FC_TFN_RAIN], *evaporation = &well->inputs[FC_TFN_EVAPORATION];
    fc_copy(count, rain->values, series[0]);
    means[0] = rain->mean;
    if (!evaporation->values)
        return;
    fc_axpy(count, factor, evaporation->values, series[0]);
    fc_copy(series[FC_TFN_FACTOR] ? count : 0, evaporation->values, series[FC_TFN_FACTOR]);
    means[0] += factor * evaporation->mean;
    means[FC_TFN_FACTOR] = evaporation->mean;
}

void fc_tfn_recharge(const fc_tfn_well *well, const fc_tfn_fit *fit, fc_index count, double *const *series,
                     double *means)
{
    if (fit->choices[FC_TFN_RECHARGE] == FC_TFN_LINEAR && !fit->choices[FC_TFN_SNOW]) {
        linear(well, fit->values[FC_TFN_FACTOR], count, series, means);
        return;
    }
    fc_range known = well->inputs[FC_TFN_RAIN].known;
    const fc_range both = fc_range_overlap(known, well->inputs[FC_TFN_TEMPERATURE].known);
    known = fit->choices[FC_TFN_SNOW] && both.count > 0 ? both : known;
    const fc_range averaged = {known.first, fc_min(known.count, (fc_index)ceil(MEAN_OVER / fc_tfn_step(well)))};
    stores s = {.roots = {fit->values[FC_TFN_CAPACITY] / 2}};
    s.roots[FC_TFN_CAPACITY] = 0.5;
    run(well, fit, known.first, known.first + fc_min(known.count, (fc_index)(SPIN_UP / fc_tfn_step(well))), &s,
        series);
    run(well, fit, known.first, fc_max(count, fc_range_end(averaged)), &s, series);
    for (int k = 0; k < FC_TFN_RECHARGE_SLOTS; k++) {
        double sum = 0;
        for (fc_index j = averaged.first; series[k] && j < fc_range_end(averaged); j++)
            sum += series[k][j];
        means[k] = sum / (double)averaged.count;
        fc_fill(series[k] ? known.first : 0, means[k], series[k]);
    }
}

/* Oudin et al. (2005), with the radiation above the atmosphere as in FAO 56. */
double fc_tfn_oudin(double latitude, fc_stamp stamp, double temperature)
{
    const double season = 2 * FC_PI * ((double)stamp / FC_DAY + 1) / 365.2425, phi = latitude * FC_PI / 180,
                 declination = 0.409 * sin(season - 1.39),
                 sunset = acos(fmax(-1, fmin(1, -tan(phi) * tan(declination)))),
                 radiation = 37.586 * (1 + 0.033 * cos(season)) *
                             (sunset * sin(phi) * sin(declination) + cos(phi) * cos(declination) * sin(sunset));
    return radiation / 2.45 * fmax(0, temperature + 5) / 100;
}
