/* A transform in a result. */
#include "base/names.h"
#include "linalg/dense.h"
#include "transform/private.h"
#include <math.h>

/* The label of a stage's coefficient j, such as "harmonic cos 2". */
static const char *coefficient_name(fc_pool *pool, const fc_stage *stage, long long j)
{
    const char *step = fc_word_at(pool, FC_STEPS, (int)stage->step);
    const char *part = j >= stage->level.count ? "scale" : "level", *const waves[] = {"sin", "cos"};
    if (stage->step == FC_STEP_SEASONAL)
        return fc_format(pool, "%s %s %lld", step, part, j % stage->level.count + 1);
    if (stage->step == FC_STEP_HARMONIC && j > 0)
        return fc_format(pool, "%s %s %lld", step, waves[j % 2], (j + 1) / 2);
    if (stage->step == FC_STEP_DETREND && j > 0)
        part = "slope";
    return fc_format(pool, "%s %s", step, part);
}

static const char **coefficient_names(fc_pool *pool, const fc_transform *t)
{
    const char **names = FC_NEW(pool, const char *, t->width + 2);
    names[0] = "boxcox lambda"; /* without that curve, the stages overwrite these two */
    names[1] = "boxcox reference";
    for (fc_index s = 0; s < t->stage_count; s++) {
        const fc_stage *stage = &t->stages[s];
        for (fc_index j = 0; j < stage->level.count + stage->scale.count; j++)
            names[stage->level.first + j] = coefficient_name(pool, stage, j);
    }
    return names;
}

static void write_bounds(const fc_bounds *bounds, fc_output *out, fc_pool *pool, const char *group)
{
    if (bounds->has_lower)
        fc_output_real(out, group, "lower", bounds->lower);
    if (bounds->has_upper)
        fc_output_real(out, group, "upper", bounds->upper);
    if (bounds->power == 0)
        return;
    fc_output_count(out, group, "pile_power", bounds->power);
    fc_output_real(out, group, "pile_mean_height", bounds->mean_height);
    if (!bounds->monthly)
        return;
    fc_output_counter(out, fc_format(pool, "%s/month", group), FC_YEAR_MONTHS, 1);
    fc_output_labels(out, fc_format(pool, "%s/average", group), 2,
                     (const char *[]){"mean", "root mean square"});
    fc_output_array(out, fc_format(pool, "%s/pile_height", group), "average,month", bounds->monthly,
                    "of all values above the lower bound, zeros included, on the scale of the curve");
}

/* An attribute that the file lacks is read as NaN, and means no bound or no pile. */
static fc_bounds load_bounds(const fc_input *in, const char *group, fc_step curve)
{
    fc_bounds bounds = {.lower = fc_input_real(in, group, "lower"), .upper = fc_input_real(in, group, "upper")};
    bounds.has_lower = isfinite(bounds.lower);
    bounds.has_upper = isfinite(bounds.upper);
    const double power = fc_input_real(in, group, "pile_power");
    if (bounds.has_lower && curve != FC_STEP_BOXCOX && (power == 1 || power == 2)) {
        fc_bounds_set_power(in->pool, (int)power, &bounds);
        bounds.mean_height = fmax(0, fc_input_real(in, group, "pile_mean_height"));
    }
    return bounds;
}

void fc_transform_write(const fc_transform *transform, fc_output *out, fc_pool *pool, const char *group)
{
    fc_output_text(out, group, "steps", transform->text);
    fc_output_real(out, group, "shift", transform->shift);
    write_bounds(&transform->bounds, out, pool, group);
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
    if (!steps || fc_transform_parse(in->pool, steps, transform) != FC_OK ||
        !(harmonics >= 0 && harmonics <= 100) ||
        !(seasons >= fc_transform_has_stage(transform, FC_STEP_SEASONAL) && seasons <= 1e9))
        return FC_FAIL(in->pool->ctx, FC_BAD_INPUT, "%s: %s is missing or damaged", in->path, group);
    transform->shift = fc_input_real(in, group, "shift");
    transform->bounds = load_bounds(in, group, transform->curve);
    const char *heights = fc_format(in->pool, "%s/pile_height", group);
    if (fc_input_has(in, heights))
        FC_TRY(fc_input_array(in, heights, 2L * FC_YEAR_MONTHS, &transform->bounds.monthly));
    transform->period = fc_input_real(in, group, "period");
    transform->origin = fc_input_real(in, group, "origin");
    transform->harmonics = (fc_index)harmonics;
    transform->seasons = (fc_index)seasons;
    transform->by_date = fc_input_real(in, group, "by_date") == 1;
    fc_transform_lay_out(transform);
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
    if (fc_transform_has_years(transform))
        return fc_year_effects_load(in, group, &transform->years);
    return FC_OK;
}
