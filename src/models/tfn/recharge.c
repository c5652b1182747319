/* Recharge from the weather. It is linear, rain + factor × evaporation, or it passes through the interception
 * and the root zone of Collenteur et al. (2021). Either may follow a degree-day snow model. */
#include "linalg/dense.h"
#include "models/tfn/well.h"
#include <math.h>

/* A dual number for forward differentiation: entry 0 is a value, and entry k its derivative by parameter k. A
 * product of two is written out by the product rule. Amounts of water are in mm. */
typedef double dual __attribute__((vector_size(FC_TFN_RECHARGE_SLOTS * sizeof(double))));

static const double INTERCEPTION = 2;  /* mm that the leaves hold */
static const double UNSTRESSED = 0.25; /* the share of the capacity above which plants meet the whole demand */
static const double SLEET_DEGREES = 2; /* the range of temperature over which rain turns into snow */
static const double SPIN_UP = 365;     /* days that run twice, to fill the stores */
static const double MEAN_OVER = 3653;  /* days whose mean recharge stands for the time before the record */

#define LESSER(a, b) ((a)[0] < (b)[0] ? (a) : (b))

typedef struct {
    dual snow, leaves, roots;
} stores;

static const dual ONE = {1}, ZERO = {0};

/* Runs the stores through the steps from `first` to before `end`. The loop is one function, so that each
 * variant that FC_VECTORISED compiles keeps the dual numbers in registers. */
FC_VECTORISED static void run_stores(const fc_tfn_well *well, const fc_tfn_fit *fit, fc_index first,
                                     fc_index end, stores *s, double *const *series)
{
    const double *p = fit->values, step = fc_tfn_step(well);
    const double unit = well->millimetres * step; /* turns an input's rate into mm a step */
    const double capacity = p[FC_TFN_CAPACITY], exponent = p[FC_TFN_EXPONENT];
    const double log_conductivity = log(p[FC_TFN_CONDUCTIVITY] * step);
    const int recharge = fit->choices[FC_TFN_RECHARGE];
    dual snow = s->snow, leaves = s->leaves, roots = s->roots;
    dual seed[FC_TFN_RECHARGE_SLOTS] = {{0}}; /* seed[k] has the derivative 1 by parameter k, and no value */
    for (int k = 1; k < FC_TFN_RECHARGE_SLOTS; k++)
        seed[k][k] = 1;
    const dual full = capacity * ONE + seed[FC_TFN_CAPACITY];
    const dual factor = p[FC_TFN_FACTOR] * ONE + seed[FC_TFN_FACTOR];
    for (fc_index j = first; j < end; j++) {
        const double rain = well->inputs[FC_TFN_RAIN].values[j] * unit;
        dual water = rain * ONE;
        dual demand = -well->inputs[FC_TFN_EVAPORATION].values[j] * unit * factor;
        if (fit->choices[FC_TFN_SNOW]) {
            /* With w the degrees above snow_temperature, the share ½ - w / 2 falls as snow, and melt_rate × w
             * melts. */
            const double temperature = well->inputs[FC_TFN_TEMPERATURE].values[j];
            const dual warmth =
                (temperature - p[FC_TFN_SNOW_TEMPERATURE]) * ONE - seed[FC_TFN_SNOW_TEMPERATURE];
            dual share = 0.5 * ONE - warmth * (1 / SLEET_DEGREES);
            if (share[0] > 1)
                share = ONE;
            else if (share[0] < 0)
                share = ZERO;
            const dual fall = rain * share;
            dual most_melt = ZERO;
            if (warmth[0] > 0)
                most_melt = step * (p[FC_TFN_MELT_RATE] * warmth + warmth[0] * seed[FC_TFN_MELT_RATE]);
            snow += fall;
            const dual melt = LESSER(most_melt, snow);
            snow -= melt;
            water += melt - fall;
        }
        dual result = water - demand;
        if (recharge != FC_TFN_LINEAR) {
            /* Water evaporates from the leaves first, and what they cannot hold reaches the roots. */
            leaves += water;
            const dual evaporated = LESSER(demand, leaves);
            const dual held = LESSER(leaves - evaporated, INTERCEPTION * ONE);
            roots += leaves - evaporated - held;
            leaves = held;
            demand -= evaporated;

            /* Plants transpire demand × min(1, roots / (UNSTRESSED × capacity)). */
            const double wet = roots[0] / (UNSTRESSED * capacity);
            dual wanted = demand;
            if (!(wet >= 1))
                wanted =
                    wet * demand + demand[0] / (UNSTRESSED * capacity) * (roots - roots[0] / capacity * full);
            const dual transpired = LESSER(wanted, roots);
            roots -= transpired;

            /* The flow Q = conductivity × (roots / capacity)^exponent drains Q / (1 + dQ/d roots). That
             * linearly implicit step is stable and smooth at any conductivity. */
            result = ZERO;
            if (roots[0] > 1e-9) {
                const double log_saturation = log(roots[0] / capacity);
                const double flow = exp(log_conductivity + exponent * log_saturation);
                const double stiffness = exponent * flow / roots[0];
                const double drained = flow / (1 + stiffness), damped = stiffness / (1 + stiffness);
                const dual d_log_roots = (roots - roots[0] * ONE) * (1 / roots[0]);
                const dual d_log_flow = seed[FC_TFN_CONDUCTIVITY] * (1 / p[FC_TFN_CONDUCTIVITY]) +
                                        log_saturation * seed[FC_TFN_EXPONENT] + exponent * d_log_roots -
                                        exponent / capacity * seed[FC_TFN_CAPACITY];
                const dual d_log_stiffness = d_log_flow + seed[FC_TFN_EXPONENT] * (1 / exponent) - d_log_roots;
                result = drained * (ONE + d_log_flow - damped * d_log_stiffness);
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

static void linear_recharge(const fc_tfn_well *well, double factor, fc_index count, double *const *series,
                            double *means)
{
    const fc_resampled *rain = &well->inputs[FC_TFN_RAIN], *evaporation = &well->inputs[FC_TFN_EVAPORATION];
    fc_copy(count, rain->values, series[0]);
    means[0] = rain->mean;
    if (!evaporation->values)
        return;
    fc_axpy(count, factor, evaporation->values, series[0]);
    if (series[FC_TFN_FACTOR])
        fc_copy(count, evaporation->values, series[FC_TFN_FACTOR]);
    means[0] += factor * evaporation->mean;
    means[FC_TFN_FACTOR] = evaporation->mean;
}

void fc_tfn_recharge(const fc_tfn_well *well, const fc_tfn_fit *fit, fc_index count, double *const *series,
                     double *means)
{
    assert(series[0] && well->inputs[FC_TFN_RAIN].values);
    if (fit->choices[FC_TFN_RECHARGE] == FC_TFN_LINEAR && !fit->choices[FC_TFN_SNOW]) {
        linear_recharge(well, fit->values[FC_TFN_FACTOR], count, series, means);
        return;
    }

    /* The stores start where the weather is known, with the root zone half full. */
    fc_range known = well->inputs[FC_TFN_RAIN].known;
    const fc_range with_temperature = fc_range_overlap(known, well->inputs[FC_TFN_TEMPERATURE].known);
    if (fit->choices[FC_TFN_SNOW] && with_temperature.count > 0)
        known = with_temperature;
    const fc_index spin_up = fc_min(known.count, (fc_index)(SPIN_UP / fc_tfn_step(well)));
    const fc_range averaged = {known.first, fc_min(known.count, (fc_index)ceil(MEAN_OVER / fc_tfn_step(well)))};
    stores s = {.roots = {fit->values[FC_TFN_CAPACITY] / 2}};
    s.roots[FC_TFN_CAPACITY] = 0.5;
    run_stores(well, fit, known.first, known.first + spin_up, &s, series);
    run_stores(well, fit, known.first, fc_max(count, fc_range_end(averaged)), &s, series);
    for (int k = 0; k < FC_TFN_RECHARGE_SLOTS; k++) {
        if (!series[k])
            continue;
        double sum = 0;
        for (fc_index j = averaged.first; j < fc_range_end(averaged); j++)
            sum += series[k][j];
        means[k] = sum / (double)averaged.count;
        fc_fill(known.first, means[k], series[k]);
    }
}

/* E = R / λ × max(0, T + 5) / 100, with λ = 2.45 MJ/kg, and R the extraterrestrial radiation of FAO 56 in MJ/m²
 * a day. */
double fc_tfn_oudin(double latitude, fc_stamp stamp, double temperature)
{
    const double season = 2 * FC_PI * ((double)stamp / FC_DAY + 1) / 365.2425;
    const double phi = latitude * FC_PI / 180;
    const double declination = 0.409 * sin(season - 1.39);
    const double sunset = acos(fmax(-1, fmin(1, -tan(phi) * tan(declination))));
    const double radiation = 37.586 * (1 + 0.033 * cos(season)) *
                             (sunset * sin(phi) * sin(declination) + cos(phi) * cos(declination) * sin(sunset));
    return radiation / 2.45 * fmax(0, temperature + 5) / 100;
}
