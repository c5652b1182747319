/* The keys of [transform], and their reading together with data.lower and data.upper. */
#include "base/names.h"
#include "io/text.h"
#include "transform/private.h"
#include <math.h>

const fc_key fc_transform_keys[] = {
    {"transform.steps", FC_KEY_TEXT, "none",
     .help = "Steps in order, separated by commas: log, sqrt or boxcox first, then any of center, standardize, "
             "harmonic, seasonal, detrend, and year_effect last."},
    {"transform.shift", FC_KEY_REAL, "0", -INFINITY, INFINITY,
     .help = "Added to the values before log, sqrt or boxcox, for records with zeros."},
    {"transform.lambda", FC_KEY_REAL, "likelihood", -5, 5, "likelihood|skewness",
     "The power of boxcox, or how each site's is chosen: the most likely, or the one that leaves no skewness."},
    {"transform.harmonics", FC_KEY_INTEGER, "2", 1, 100, .help = "Cosine and sine pairs in the harmonic step."},
    {"transform.period", FC_KEY_REAL, "year", 2, 1e9, "year",
     "The period of harmonic and seasonal, in time steps."},
    {"transform.estimates", FC_KEY_CHOICE, "pooled", .words = "pooled|plain",
     .help = "Let a site with gaps borrow from the others, and count the coefficients' errors; or take each "
             "site's own estimates as exact."},
    {"transform.thin_seasons", FC_KEY_CHOICE, "refuse", .words = "refuse|borrow",
     .help = "Where a site has fewer than two values in a season: stop, or krige that season from the other "
             "sites."},
    {"transform.new_years", FC_KEY_CHOICE, "zero", .words = "zero|own",
     .help = "The year effect of a year outside the fit window: none, or that of its own values, which are "
             "then not held out."},
    {0}};

/* The seasons of the seasonal step: one for each step of the period, but twelve months for a whole year of
 * steps shorter than five days. */
static fc_index count_seasons(const fc_calendar *calendar, const fc_transform *t)
{
    if (t->by_date && calendar->season.days > 0)
        return calendar->season.slots;
    if (t->by_date && t->period > 74)
        return 12;
    return (fc_index)fmax(1, t->period);
}

/* Sets the period, and the number of harmonics or seasons. */
static fc_status set_cycle(const fc_params *params, const fc_calendar *calendar, fc_transform *t)
{
    const double given = fc_params_real(params, "transform.period");
    t->by_date = isnan(given);
    t->period = t->by_date ? fc_calendar_year(calendar) : given;
    if (isnan(t->period))
        return FC_REJECT(params, "transform.period", "the record has no dates, so give the period in steps");
    if (calendar->season.days > 0 && fc_transform_has_stage(t, FC_STEP_SEASONAL))
        FC_TRY(fc_params_refuse(params, "transform.period",
                                "a record without data.season, whose steps are the cycle"));
    if (fc_transform_has_stage(t, FC_STEP_HARMONIC)) {
        t->harmonics = fc_params_integer(params, "transform.harmonics");
        if (t->period <= 2 * (double)t->harmonics)
            return FC_REJECT(params, "transform.harmonics", "a period of %g steps allows at most %.0f",
                             t->period, fmax(0, ceil(t->period / 2) - 1));
    }
    if (!fc_transform_has_stage(t, FC_STEP_SEASONAL))
        return FC_OK;
    t->seasons = count_seasons(calendar, t);
    if (!t->by_date &&
        (t->period != floor(t->period) || (t->seasons > calendar->count && !calendar->continues)))
        return FC_REJECT(params, "transform.period",
                         "the seasonal step needs a whole number of steps, no more than the record has");
    return FC_OK;
}

/* Leaves only the stages with coefficients, and lists them as the transform's text. */
static void drop_curve_and_years(fc_pool *pool, fc_transform *transform)
{
    transform->stage_count -= fc_transform_has_years(transform);
    transform->curve = FC_STEP_NONE;
    transform->text = "none";
    for (fc_index s = 0; s < transform->stage_count; s++) {
        const char *step = fc_word_at(pool, FC_STEPS, (int)transform->stages[s].step);
        transform->text = s == 0 ? step : fc_format(pool, "%s, %s", transform->text, step);
    }
}

/* The columns of the sites file that any model is told to use, as a list. */
static const char *model_covariates(fc_pool *pool, const fc_params *params)
{
    const char *const keys[] = {"kriging.covariates", "kkf.covariates"}, **lists = NULL;
    fc_index count = 0;
    for (fc_index k = 0; k < FC_COUNT(keys); k++)
        if (fc_params_text(params, keys[k]))
            FC_APPEND(pool, lists, count, fc_params_text(params, keys[k]));
    return fc_join(pool, count, lists, ",");
}

fc_status fc_transform_configure(fc_pool *pool, const fc_params *params, const char *key,
                                 const fc_calendar *calendar, fc_transform *transform)
{
    const bool same = fc_word_index("same", fc_params_text(params, key)) == 0;
    const char *steps_key = same ? "transform.steps" : key;
    if (fc_transform_parse(pool, fc_params_text(params, steps_key), transform) != FC_OK)
        return FC_REJECT(params, key, "%s", pool->ctx->process->message);
    if (fc_transform_has_years(transform) && !calendar->dated)
        return FC_REJECT(params, key, "year_effect needs a record with dates");
    if (same)
        drop_curve_and_years(pool, transform);
    if (transform->curve != FC_STEP_NONE)
        transform->shift = fc_params_real(params, "transform.shift");
    transform->lambda = fc_params_real(params, "transform.lambda");
    transform->by_skewness = fc_params_choice(params, "transform.lambda") == 1;
    transform->borrow_seasons = fc_params_choice(params, "transform.thin_seasons") == 1;
    transform->covariates = model_covariates(pool, params);
    if (fc_transform_has_stage(transform, FC_STEP_HARMONIC) ||
        fc_transform_has_stage(transform, FC_STEP_SEASONAL))
        FC_TRY(set_cycle(params, calendar, transform));
    fc_transform_lay_out(transform);
    transform->pooled = transform->width > 0 && fc_params_choice(params, "transform.estimates") == 0;
    return FC_OK;
}

/* Overwrites one bound, unless its key is `auto`. */
static void read_bound(const fc_params *params, const char *key, bool *has_bound, double *bound)
{
    if (fc_word_index("auto", fc_params_text(params, key)) == 0)
        return;
    *bound = fc_params_real(params, key);
    *has_bound = !isnan(*bound);
}

fc_status fc_bounds_configure(const fc_params *params, fc_bounds *bounds)
{
    const double earlier = bounds->lower;
    read_bound(params, "data.lower", &bounds->has_lower, &bounds->lower);
    read_bound(params, "data.upper", &bounds->has_upper, &bounds->upper);
    if (bounds->lower != earlier) /* a pile belongs to the bound that it was fitted for */
        bounds->power = 0;
    if (bounds->has_lower && bounds->has_upper && bounds->upper <= bounds->lower)
        return FC_REJECT(params, "data.upper", "must be above the lower bound, which is %g", bounds->lower);
    return FC_OK;
}

fc_status fc_bounds_check_value(const fc_params *params, double value, const char *site, const char *time)
{
    const bool is_low = value < fc_params_real(params, "data.lower");
    if (!is_low && !(value > fc_params_real(params, "data.upper")))
        return FC_OK;
    return FC_REJECT(params, is_low ? "data.lower" : "data.upper",
                     "%s has %g for site %s at %s. List it in data.missing, or move the bound",
                     fc_params_text(params, "data.file"), value, site, time);
}

static fc_status check_own_values(const fc_context *ctx, const fc_params *params, const fc_network *network,
                                  const fc_bounds *bounds)
{
    const fc_panel *x = &network->values;
    for (fc_index i = 0; i < x->columns.count; i++)
        for (fc_index t = 0; t < x->times; t++) {
            const double value = fc_panel_row(x, t)[i];
            if (isnan(value) || fc_bounds_clip(bounds, value) == value)
                continue;
            FC_POOL(scratch, ctx);
            FC_TRY(fc_bounds_check_value(params, value, network->sites.names[x->columns.first + i],
                                         fc_calendar_label(scratch, &network->calendar, t)));
        }
    return FC_OK;
}

fc_status fc_transform_set_bounds(const fc_context *ctx, const fc_params *params, const fc_network *network,
                                  fc_transform *transform)
{
    FC_TRY(fc_bounds_configure(params, &transform->bounds));
    if (!fc_is_bounded(&transform->bounds))
        return FC_OK;
    return fc_agree(ctx, check_own_values(ctx, params, network, &transform->bounds));
}
