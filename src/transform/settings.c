/* The form of a transform: its keys, its coefficients, and its place in a result. */
#include "base/names.h"
#include "linalg/dense.h"
#include "transform/transform.h"
#include <math.h>
#include <string.h>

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
    {"transform.thin_seasons", FC_KEY_CHOICE, "refuse", .words = "refuse|borrow",
     .help = "Where a site has fewer than two values in a season: stop, or krige that season from the other "
             "sites."},
    {"transform.new_years", FC_KEY_CHOICE, "zero", .words = "zero|own",
     .help = "The year effect of a year outside the fit window: none, or that of its own values, which are "
             "then not held out."},
    {0}};

/* Sets the curve and the stages' steps. A failure's message names no file. */
static fc_status parse_steps(fc_pool *pool, const char *text, fc_transform *transform)
{
    char **words;
    const fc_index count = fc_split_list(pool, text, ", ", &words);
    *transform = (fc_transform){.text = text, .curve = FC_STEP_NONE};
    for (fc_index i = 0; i < count; i++) {
        const int step = fc_word_index(FC_STEPS, words[i]);
        if (step < 0)
            return FC_FAIL(pool->ctx, FC_BAD_INPUT, "'%s' is no step; expected %s", words[i],
                           fc_key_describe(pool, &(fc_key){.type = FC_KEY_CHOICE, .words = FC_STEPS}));
        if (step <= FC_STEP_BOXCOX && i > 0)
            return FC_FAIL(pool->ctx, FC_BAD_INPUT, "%s needs positive values, so it must be the first step",
                           words[i]);
        if (step == FC_STEP_YEAR_EFFECT && i < count - 1)
            return FC_FAIL(pool->ctx, FC_BAD_INPUT, "year_effect must be the last step");
        if (step <= FC_STEP_BOXCOX)
            transform->curve = (fc_step)step;
        else if (step != FC_STEP_NONE)
            FC_APPEND(pool, transform->stages, transform->stage_count, ((fc_stage){(fc_step)step}));
    }
    return FC_OK;
}

bool fc_steps_have_cycle(const char *steps)
{
    return strcasestr(steps, "harmonic") || strcasestr(steps, "seasonal");
}

static bool has_stage(const fc_transform *transform, fc_step step)
{
    for (fc_index s = 0; s < transform->stage_count; s++)
        if (transform->stages[s].step == step)
            return true;
    return false;
}

static void lay_out(fc_transform *t)
{
    t->width = t->curve == FC_STEP_BOXCOX ? 2 : 0;
    for (fc_index s = 0; s < t->stage_count; s++) {
        const fc_step step = t->stages[s].step;
        const fc_index levels = step == FC_STEP_HARMONIC ? 1 + 2 * t->harmonics
                                : step == FC_STEP_SEASONAL
                                    ? t->seasons
                                    : (step != FC_STEP_YEAR_EFFECT) + (step == FC_STEP_DETREND);
        t->stages[s].level = (fc_range){t->width, levels};
        t->stages[s].scale =
            (fc_range){t->width + levels, step == FC_STEP_SEASONAL ? t->seasons : step == FC_STEP_STANDARDIZE};
        t->width = fc_range_end(t->stages[s].scale);
    }
}

/* A year has a season a step, but a whole one has twelve months where the steps are shorter than five days. */
static fc_status set_cycle(const fc_params *params, const fc_calendar *calendar, fc_transform *t)
{
    const double given = fc_params_real(params, "transform.period");
    t->by_date = isnan(given);
    t->period = t->by_date ? fc_calendar_year(calendar) : given;
    if (isnan(t->period))
        return FC_REJECT(params, "transform.period", "the record has no dates, so give the period in steps");
    if (calendar->season.days > 0 && has_stage(t, FC_STEP_SEASONAL))
        FC_TRY(fc_params_refuse(params, "transform.period",
                                "a record without data.season, whose steps are the cycle"));
    if (has_stage(t, FC_STEP_HARMONIC)) {
        t->harmonics = fc_params_integer(params, "transform.harmonics");
        if (t->period <= 2 * (double)t->harmonics)
            return FC_REJECT(params, "transform.harmonics", "a period of %g steps allows at most %.0f",
                             t->period, fmax(0, ceil(t->period / 2) - 1));
    }
    if (!has_stage(t, FC_STEP_SEASONAL))
        return FC_OK;
    t->seasons = t->by_date && calendar->season.days > 0 ? calendar->season.slots
                 : t->by_date && t->period > 74          ? 12
                                                         : (fc_index)fmax(1, t->period);
    if (!t->by_date &&
        (t->period != floor(t->period) || (t->seasons > calendar->count && !calendar->continues)))
        return FC_REJECT(params, "transform.period",
                         "the seasonal step needs a whole number of steps, no more than the record has");
    return FC_OK;
}

fc_status fc_transform_configure(fc_pool *pool, const fc_params *params, const char *key,
                                 const fc_calendar *calendar, fc_transform *transform)
{
    const bool same = fc_word_index("same", fc_params_text(params, key)) == 0;
    if (parse_steps(pool, fc_params_text(params, same ? "transform.steps" : key), transform) != FC_OK)
        return FC_REJECT(params, key, "%s", pool->ctx->process->message);
    if (fc_transform_has_years(transform) && !calendar->dated)
        return FC_REJECT(params, key, "year_effect needs a record with dates");
    if (same) {
        transform->stage_count -= fc_transform_has_years(transform);
        transform->curve = FC_STEP_NONE;
        transform->text = "none";
        for (fc_index s = 0; s < transform->stage_count; s++)
            transform->text = fc_format(pool, "%s%s%s", s ? transform->text : "", s ? ", " : "",
                                        fc_word_at(pool, FC_STEPS, (int)transform->stages[s].step));
    }
    transform->shift = transform->curve == FC_STEP_NONE ? 0 : fc_params_real(params, "transform.shift");
    transform->lambda = fc_params_real(params, "transform.lambda");
    transform->by_skewness = fc_params_choice(params, "transform.lambda") == 1;
    transform->borrow_seasons = fc_params_choice(params, "transform.thin_seasons") == 1;
    if (has_stage(transform, FC_STEP_HARMONIC) || has_stage(transform, FC_STEP_SEASONAL))
        FC_TRY(set_cycle(params, calendar, transform));
    lay_out(transform);
    return FC_OK;
}

bool fc_transform_is_scale(const fc_transform *transform, fc_index coefficient)
{
    bool is_scale = transform->curve == FC_STEP_BOXCOX && coefficient == 1;
    for (fc_index s = 0; s < transform->stage_count; s++)
        is_scale |= fc_range_holds(transform->stages[s].scale, coefficient);
    return is_scale;
}

static const char **coefficient_names(fc_pool *pool, const fc_transform *t)
{
    const char **names = FC_NEW(pool, const char *, t->width + 2);
    names[0] = "boxcox lambda";
    names[1] = "boxcox reference";
    for (const fc_stage *stage = t->stages; stage && stage < t->stages + t->stage_count; stage++) {
        const char *step = fc_word_at(pool, FC_STEPS, (int)stage->step);
        for (long long j = 0; j < stage->level.count + stage->scale.count; j++) {
            const char *part = j >= stage->level.count ? "scale" : "level";
            names[stage->level.first + j] =
                stage->step == FC_STEP_SEASONAL ? fc_format(pool, "%s %s %lld", step, part, j % t->seasons + 1)
                : stage->step == FC_STEP_HARMONIC && j > 0
                    ? fc_format(pool, "%s %s %lld", step, j % 2 ? "cos" : "sin", (j + 1) / 2)
                    : fc_format(pool, "%s %s", step, stage->step == FC_STEP_DETREND && j > 0 ? "slope" : part);
        }
    }
    return names;
}

void fc_transform_write(const fc_transform *transform, fc_output *out, fc_pool *pool, const char *group)
{
    fc_output_text(out, group, "steps", transform->text);
    fc_output_real(out, group, "shift", transform->shift);
    if (transform->bounded)
        fc_output_real(out, group, "lower", transform->lower);
    fc_output_real(out, group, "period", transform->period);
    fc_output_real(out, group, "origin", transform->origin);
    fc_output_count(out, group, "harmonics", transform->harmonics);
    fc_output_count(out, group, "seasons", transform->seasons);
    fc_output_count(out, group, "by_date", transform->by_date);
    if (fc_transform_has_years(transform))
        fc_year_effects_write(&transform->years, out, pool, group);
    if (transform->width == 0)
        return;
    fc_output_labels(out, fc_format(pool, "%s/coefficient", group), transform->width,
                     coefficient_names(pool, transform));
    fc_output_array(out, fc_format(pool, "%s/coefficients", group), "site,coefficient", transform->sites.value,
                    "of each step in turn");
    fc_output_array(out, fc_format(pool, "%s/coefficient_variance", group), "site,coefficient",
                    transform->sites.variance, "of a coefficient that was interpolated from other sites");
}

fc_status fc_transform_load(const fc_input *in, const char *group, fc_index stored_sites, fc_index count,
                            const fc_local *order, fc_transform *transform)
{
    const char *steps = fc_input_text(in, group, "steps");
    const double harmonics = fc_input_real(in, group, "harmonics"),
                 seasons = fc_input_real(in, group, "seasons");
    if (!steps || parse_steps(in->pool, steps, transform) != FC_OK || !(harmonics >= 0 && harmonics <= 100) ||
        !(seasons >= has_stage(transform, FC_STEP_SEASONAL) && seasons <= 1e9))
        return FC_FAIL(in->pool->ctx, FC_BAD_INPUT, "%s: %s is missing or damaged", in->path, group);
    transform->shift = fc_input_real(in, group, "shift");
    transform->lower = fc_input_real(in, group, "lower");
    transform->bounded = isfinite(transform->lower);
    transform->period = fc_input_real(in, group, "period");
    transform->origin = fc_input_real(in, group, "origin");
    transform->harmonics = (fc_index)harmonics;
    transform->seasons = (fc_index)seasons;
    transform->by_date = fc_input_real(in, group, "by_date") == 1;
    lay_out(transform);
    const char *const names[] = {"coefficients", "coefficient_variance"};
    double **tables[] = {&transform->sites.value, &transform->sites.variance};
    for (int k = 0; k < 2; k++) {
        double *stored = NULL;
        *tables[k] = fc_doubles(in->pool, count * transform->width);
        if (transform->width == 0)
            continue;
        FC_TRY(fc_input_array(in, fc_format(in->pool, "%s/%s", group, names[k]),
                              stored_sites * transform->width, &stored));
        fc_take_rows(count, order, transform->width, stored, *tables[k]);
    }
    return fc_transform_has_years(transform) ? fc_year_effects_load(in, group, &transform->years) : FC_OK;
}
