/* The form of a transform: its keys, applying and undoing it, and its place in a result. */
#include "series/transform.h"
#include "base/names.h"
#include "linalg/dense.h"
#include <math.h>

static const char *const STEP_NAMES = "log|sqrt|center|standardize|harmonic|none";

const fc_key fc_transform_keys[] = {
    {"transform.steps", FC_KEY_TEXT, "none",
     .help =
         "Steps in order, separated by commas: log or sqrt first, then any of center, standardize, harmonic."},
    {"transform.shift", FC_KEY_REAL, "0", -INFINITY, INFINITY,
     .help = "Added to the values before log or sqrt, for records with zeros."},
    {"transform.harmonics", FC_KEY_INTEGER, "2", 1, 100, .help = "Cosine and sine pairs in the harmonic step."},
    {"transform.period", FC_KEY_REAL, "year", 2, INFINITY, "year",
     "The harmonic step's period, in time steps."},
    {0}};

/* Returns whether there is a harmonic step in `harmonic`. A failure's message names no file. */
static fc_status parse_steps(fc_pool *pool, const char *text, fc_transform *transform, bool *harmonic)
{
    char **words;
    const fc_index count = fc_split_list(pool, text, ", ", &words);
    *transform = (fc_transform){.text = text, .curve = FC_STEP_NONE, .terms = 1};
    *harmonic = false;
    for (fc_index i = 0; i < count; i++) {
        const int step = fc_word_index(STEP_NAMES, words[i]);
        if (step < 0)
            return FC_FAIL(pool->ctx, FC_BAD_INPUT,
                           "'%s' is no step; there are log, sqrt, center, standardize and harmonic", words[i]);
        if (step <= FC_STEP_SQRT && i > 0)
            return FC_FAIL(pool->ctx, FC_BAD_INPUT, "%s needs positive values, so it must be the first step",
                           words[i]);
        if (step <= FC_STEP_SQRT)
            transform->curve = (fc_step)step;
        else if (step != FC_STEP_NONE)
            FC_APPEND(pool, transform->steps, transform->step_count, (fc_step)step);
        *harmonic |= step == FC_STEP_HARMONIC;
    }
    transform->by_site = transform->step_count > 0;
    return FC_OK;
}

fc_status fc_transform_configure(fc_pool *pool, const fc_params *params, const fc_calendar *calendar,
                                 fc_transform *transform)
{
    bool harmonic;
    if (parse_steps(pool, fc_params_text(params, "transform.steps"), transform, &harmonic) != FC_OK)
        return FC_REJECT(params, "transform.steps", "%s", pool->ctx->process->message);
    transform->shift = transform->curve == FC_STEP_NONE ? 0 : fc_params_real(params, "transform.shift");
    if (!harmonic)
        return FC_OK;
    const double period = fc_params_real(params, "transform.period");
    transform->period = isnan(period) ? fc_calendar_year(calendar) : period;
    transform->terms = 1 + 2 * fc_params_integer(params, "transform.harmonics");
    if (isnan(transform->period))
        return FC_REJECT(params, "transform.period", "the record has no dates, so give the period in steps");
    if (transform->period <= (double)(transform->terms - 1))
        return FC_REJECT(params, "transform.harmonics", "a period of %g steps allows at most %.0f",
                         transform->period, fmax(0, ceil(transform->period / 2) - 1));
    return FC_OK;
}

fc_site_transforms fc_site_transforms_create(fc_pool *pool, const fc_transform *transform, fc_index count)
{
    return (fc_site_transforms){fc_doubles(pool, count * transform->terms), fc_filled(pool, count, 1),
                                fc_doubles(pool, count)};
}

static fc_status bend_own(fc_pool *pool, const fc_transform *transform, const fc_network *network,
                          fc_panel *bent)
{
    const bool logarithm = transform->curve == FC_STEP_LOG;
    for (fc_index at = 0; transform->curve != FC_STEP_NONE && at < fc_panel_size(bent); at++) {
        const double x = bent->values[at] + transform->shift;
        if (x < 0 || (logarithm && x == 0))
            return FC_FAIL(pool->ctx, FC_BAD_INPUT,
                           "site %s at %s is %g, which has no %s. Set transform.shift, or list the value in "
                           "data.missing",
                           network->sites.names[bent->columns.first + at % bent->columns.count],
                           fc_calendar_label(pool, &network->calendar, at / bent->columns.count),
                           bent->values[at], logarithm ? "log" : "sqrt");
        bent->values[at] = logarithm ? log(x) : sqrt(x);
    }
    return FC_OK;
}

fc_status fc_transform_bend(fc_pool *pool, const fc_transform *transform, const fc_network *network,
                            fc_panel *bent)
{
    const bool changes = transform->by_site || transform->curve != FC_STEP_NONE;
    *bent = changes ? fc_panel_clone(pool, &network->values) : network->values;
    return fc_agree(pool->ctx, bend_own(pool, transform, network, bent));
}

void fc_transform_terms(const fc_transform *transform, const fc_calendar *calendar, fc_index t, double *terms)
{
    terms[0] = 1;
    for (fc_index h = 1; 2 * h < transform->terms; h++) {
        const double phase = fmod(fc_calendar_position(calendar, t), transform->period) / transform->period;
        terms[2 * h - 1] = cos(2 * FC_PI * (double)h * phase);
        terms[2 * h] = sin(2 * FC_PI * (double)h * phase);
    }
}

static double level_at(const fc_transform *transform, const fc_site_transforms *places, fc_index place,
                       const double *terms)
{
    double sum = 0;
    for (fc_index j = 0; j < transform->terms; j++)
        sum += places->level[place * transform->terms + j] * terms[j];
    return sum;
}

void fc_transform_apply(const fc_context *ctx, const fc_transform *transform, const fc_calendar *calendar,
                        fc_panel *bent)
{
    FC_POOL(scratch, ctx);
    double *terms = fc_doubles(scratch, transform->terms);
    for (fc_index t = bent->rows.first; transform->by_site && t < fc_range_end(bent->rows); t++) {
        double *row = fc_panel_row(bent, t);
        fc_transform_terms(transform, calendar, t, terms);
        for (fc_index i = 0, site = bent->columns.first; i < bent->columns.count; i++, site++)
            row[i] =
                (row[i] - level_at(transform, &transform->sites, site, terms)) / transform->sites.scale[site];
    }
}

fc_summary fc_transform_undo(const fc_transform *transform, const fc_site_transforms *places, fc_index place,
                             const double *terms, double mean, double signal_variance, double noise_variance,
                             double quantile)
{
    const double scale = places->scale[place], m = level_at(transform, places, place, terms) + scale * mean;
    const double signal = scale * scale * signal_variance + places->level_variance[place];
    const double total = signal + scale * scale * noise_variance, sd = sqrt(total);
    fc_summary s = {m, sd, sqrt(signal), m - quantile * sd, m + quantile * sd};
    if (transform->curve == FC_STEP_LOG) {
        const double expected = exp(m + total / 2);
        s = (fc_summary){expected, expected * sqrt(expm1(total)), expected * sqrt(expm1(signal)), exp(s.lower),
                         exp(s.upper)};
    } else if (transform->curve == FC_STEP_SQRT) { /* a root cannot be negative */
        const double square = pow(fmax(m, 0), 2);
        s = (fc_summary){square + total, sqrt(total * (4 * square + 2 * total)),
                         sqrt(signal * (4 * square + 2 * signal)), pow(fmax(s.lower, 0), 2),
                         pow(fmax(s.upper, 0), 2)};
    }
    return (fc_summary){s.mean - transform->shift, s.sd, s.signal_sd, s.lower - transform->shift,
                        s.upper - transform->shift};
}

void fc_transform_write(const fc_transform *transform, fc_output *out)
{
    fc_output_text(out, "/transform", "steps", transform->text);
    fc_output_real(out, "/transform", "shift", transform->shift);
    fc_output_real(out, "/transform", "period", transform->period);
    fc_output_counter(out, "/transform/term", transform->terms, 0);
    fc_output_array(out, "/transform/level", "site,term", transform->sites.level,
                    "coefficients of 1, then of the cosine and sine of each harmonic");
    fc_output_array(out, "/transform/scale", "site", transform->sites.scale, "divisor");
    fc_output_array(out, "/transform/level_variance", "site", transform->sites.level_variance,
                    "variance of a level that was interpolated from other sites");
}

fc_status fc_transform_load(const fc_input *in, fc_index stored_sites, fc_index count, const fc_local *order,
                            fc_transform *transform)
{
    const char *steps = fc_input_text(in, "/transform", "steps");
    fc_variable terms;
    fc_site_transforms stored;
    bool harmonic;
    FC_TRY(fc_input_describe(in, "/transform/term", &terms));
    if (!steps || parse_steps(in->pool, steps, transform, &harmonic) != FC_OK || terms.size % 2 == 0)
        return FC_FAIL(in->pool->ctx, FC_BAD_INPUT, "%s: /transform is damaged", in->path);
    transform->terms = terms.size;
    transform->shift = fc_input_real(in, "/transform", "shift");
    transform->period = fc_input_real(in, "/transform", "period");
    FC_TRY(fc_input_array(in, "/transform/level", stored_sites * terms.size, &stored.level));
    FC_TRY(fc_input_array(in, "/transform/scale", stored_sites, &stored.scale));
    FC_TRY(fc_input_array(in, "/transform/level_variance", stored_sites, &stored.level_variance));
    transform->sites = fc_site_transforms_create(in->pool, transform, count);
    fc_take_rows(count, order, terms.size, stored.level, transform->sites.level);
    fc_take_rows(count, order, 1, stored.scale, transform->sites.scale);
    fc_take_rows(count, order, 1, stored.level_variance, transform->sites.level_variance);
    return FC_OK;
}
