/* Choosing the form of the multiscale model, one part after another, by its scores on hidden runs and, unless that
 * costs too much, one step ahead. It fits its own normals, so of a
 * transform it needs only the curve. */
#include "analysis/compare/candidates.h"
#include "analysis/compare/choose.h"
#include <string.h>

/* A change must lower the loss by this share. */
static const double LEAST_GAIN = 0.003;

enum { CURVE, CYCLE, FLOOR, VARIANCE, COUPLING, PARTS, MOST_OPTIONS = 4 };

/* By part, its options as settings, with NULL after the last. The first is taken unless another is better. */
typedef const char *option_table[PARTS][MOST_OPTIONS + 1];

static const char *const AT_ZERO = "multiscale.floor=0";

static const char *harmonics_text(fc_pool *pool, double period, fc_index wanted)
{
    return fc_format(pool, "multiscale.harmonics=%lld",
                     (long long)fc_min(wanted, (fc_index)ceil(period / 2) - 1));
}

/* The cycle is the one that is given, or else the year, or else the day. */
static bool list_cycles(fc_pool *pool, const fc_params *params, const fc_calendar *calendar,
                        const char **options)
{
    const double given = fc_params_real(params, "transform.period"), day = fc_steps_a_day(calendar);
    const double period = isnan(given) ? fc_calendar_year(calendar) : given;
    const bool repeats =
        period > 2 && (double)calendar->count >= 1.5 * (isnan(given) ? fc_steps_a_year(calendar) : given);
    if (repeats)
        *options++ = harmonics_text(pool, period, 2);
    *options++ = "multiscale.harmonics=0";
    if (repeats)
        *options++ = harmonics_text(pool, period, 5);
    if (isnan(given) && day > 2 && !fc_params_given(params, "transform.steps"))
        *options = fc_format(pool, "%s; transform.period=%.0f", harmonics_text(pool, day, 3), day);
    return repeats;
}

/* A floor at zero suits values that are often there, under a transform that leaves zero where it is. */
static void list_options(fc_pool *pool, const fc_params *params, const fc_network *whole,
                         const fc_network *part, bool regional, option_table options)
{
    const bool is_open = !fc_params_given(params, "transform.steps");
    const double shift = is_open ? fc_shift_for_log(pool->ctx, whole, part) : NAN;
    options[CURVE][0] = "transform.steps=none";
    if (shift > 0) {
        options[CURVE][1] = "transform.steps=sqrt";
        options[CURVE][2] =
            fc_format(pool, "multiscale.floor=none; transform.steps=log; transform.shift=%g", shift);
    }
    const bool has_cycle = list_cycles(pool, params, &part->calendar, options[CYCLE]);
    options[FLOOR][0] = "";
    if (is_open && fc_stops_at_zero(pool->ctx, &whole->values, false)) {
        options[FLOOR][0] = AT_ZERO;
        options[FLOOR][1] = "";
    }
    options[VARIANCE][0] = "";
    options[VARIANCE][1] = "multiscale.adapt=yes";
    options[VARIANCE][2] = has_cycle ? "multiscale.seasonal_spread=yes" : NULL;
    options[COUPLING][0] = "";
    options[COUPLING][1] =
        regional ? NULL : "multiscale.coupled=yes"; /* which takes four times as long to fit */
}

/* Of two settings of one key, the first counts. */
static const char *join(fc_pool *pool, fc_index count, const char *const *chosen)
{
    const char *text = "";
    for (fc_index k = 0; k < count; k++)
        if (*chosen[k])
            text = fc_format(pool, "%s%s%s", text, *text ? "; " : "", chosen[k]);
    return text;
}

static bool has_settings(fc_index count, const fc_method *methods, const char *settings)
{
    for (fc_index j = 0; j < count; j++)
        if (strcmp(methods[j].settings, settings) == 0)
            return true;
    return false;
}

fc_refinement fc_screen_refinements(fc_pool *pool, const fc_params *params, const fc_network *whole,
                                    const fc_network *part, const fc_split_rules *rules)
{
    FC_POOL(scratch, pool->ctx);
    const bool regional = fc_is_regional(params, whole);
    fc_split_rules quick = *rules;
    quick.lead_count = regional ? 0 : fc_min(1, rules->lead_count);
    quick.folds = 0;
    const fc_splits splits = fc_splits_create(scratch, part, &quick);
    option_table options = {{NULL}};
    list_options(scratch, params, whole, part, regional, options);
    const char *chosen[PARTS], *reasons = "";
    for (int k = 0; k < PARTS; k++)
        chosen[k] = options[k][0];

    fc_method methods[PARTS * MOST_OPTIONS];
    const char *tried[PARTS * MOST_OPTIONS];
    fc_index count = 0;
    double least = INFINITY;
    for (int k = 0; k < PARTS; k++) {
        const fc_index first = count;
        for (const char *const *option = options[k]; *option; option++) {
            chosen[k] = tried[count] = *option;
            methods[count] = fc_method_create(scratch, params, "multiscale", join(scratch, PARTS, chosen));
            count += !has_settings(count, methods, methods[count].settings);
        }
        chosen[k] = options[k][0];
        fc_run_trials(scratch, &splits, count - first, methods + first);
        for (fc_index j = first; j < count; j++) {
            const double loss = fc_screening_loss(&splits, &methods[j]);
            reasons = fc_format(pool, "%s%s", reasons, fc_screening_line(scratch, loss, &methods[j]));
            if (loss < least * (1 - LEAST_GAIN)) {
                least = loss;
                chosen[k] = tried[j];
            }
        }
    }
    return (fc_refinement){
        join(pool, PARTS, chosen), join(pool, 1, chosen + CYCLE),
        join(pool, PARTS - VARIANCE, chosen + VARIANCE),
        fc_format(pool, "; Forms of multiscale, by the geometric mean of RMSE and CRPS:\n%s;\n", reasons)};
}
