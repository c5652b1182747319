/* A well's results along time. */
#include "linalg/dense.h"
#include "models/tfn/results.h"
#include <gsl/gsl_cdf.h>
#include <gsl/gsl_statistics_double.h>

enum { BISECTIONS = 40 };

static void write_steps(fc_pool *pool, const fc_steps *steps, fc_range which, const char *path,
                        const char *dimension, fc_output *out)
{
    const fc_calendar calendar = {true, 1, &steps->origin, steps->step};
    fc_calendar_write(&calendar, out, pool, path, dimension, which, NULL);
}

void fc_wells_declare_axes(fc_pool *pool, const fc_wells *w, fc_output *out)
{
    const fc_tfn_stresses *s = &w->stresses;
    const int timed[] = {FC_TFN_SIMULATION, FC_TFN_SMOOTH, FC_TFN_CONTRIBUTIONS};
    for (fc_index k = 0; k < FC_COUNT(timed); k++)
        if (w->settings.outputs[timed[k]])
            write_steps(pool, &s->steps, w->shown,
                        fc_format(pool, "/%s/time", fc_word_at(pool, FC_TFN_OUTPUTS, timed[k])), NULL, out);
    if (s->leads.count > 0) {
        fc_output_counter(out, "/forecast/lead", s->leads.count, 1);
        write_steps(pool, &s->steps, s->leads, "/forecast/time", "lead", out);
    }
    if (w->simulated_steps > 0) {
        fc_output_counter(out, "/simulate/realization", w->realizations, 1);
        write_steps(pool, &s->steps, fc_range_all(w->simulated_steps), "/simulate/time", NULL, out);
    }
    double *days = fc_doubles(pool, w->settings.response_steps);
    for (fc_index k = 0; k < w->settings.response_steps; k++)
        days[k] = (double)(k * s->steps.step) / FC_DAY;
    if (w->settings.outputs[FC_TFN_RESPONSES])
        fc_output_axis(out, "/responses/days", w->settings.response_steps, days);
}

fc_band fc_band_of(fc_pool *pool, const fc_wells *w, const fc_tfn_trace *t, double error_variance,
                   fc_index first, fc_index count)
{
    fc_band b = {{NULL}};
    for (int k = 0; t->mean && k < FC_BAND_FIGURES; k++)
        b.figures[k] = fc_filled(pool, count, NAN);
    for (fc_index i = 0; t->mean && i < t->count; i++) {
        const double mean = t->mean[i], sd = sqrt(t->variance[i] + error_variance);
        const double figures[FC_BAND_FIGURES] = {mean,
                                                 sd,
                                                 sqrt(t->variance[i]),
                                                 mean - w->quantile * sd,
                                                 mean + w->quantile * sd,
                                                 isnan(w->threshold) ? NAN
                                                 : sd > 0 ? gsl_cdf_ugaussian_Q((w->threshold - mean) / sd)
                                                          : mean > w->threshold};
        for (int k = 0; !isnan(mean) && k < FC_BAND_FIGURES; k++)
            b.figures[k][first + i] = figures[k];
    }
    return b;
}

void fc_band_write(fc_pool *pool, const fc_wells *w, const char *group, const char *dimensions, bool heads,
                   const fc_band *b, fc_well_writer *writer)
{
    const char *const names[] = {"mean", "sd", "signal_sd", "lower", "upper", "exceedance"},
                      *const meanings[] = {"expected value",
                                           "standard deviation, with any measurement error",
                                           "the same without it",
                                           "lower end of the interval",
                                           "upper end of the interval",
                                           "probability of a value above output.threshold"};
    for (int k = 0; k < FC_BAND_FIGURES; k++)
        if (heads ? k != FC_BAND_EXCEEDANCE || !isnan(w->threshold)
                  : k != FC_BAND_EXCEEDANCE && k != FC_BAND_SIGNAL_SD)
            fc_well_writer_put(writer, fc_format(pool, "%s/%s", group, names[k]), dimensions, meanings[k],
                               heads && k != FC_BAND_EXCEEDANCE, b->figures[k]);
}

static const double *times_of(fc_pool *pool, const fc_tfn_well *well, fc_range steps)
{
    double *times = fc_doubles(pool, steps.count);
    for (fc_index j = 0; j < steps.count; j++)
        times[j] = (double)((steps.first + j) * well->steps->step) / FC_DAY;
    return times;
}

static void write_contributions(fc_pool *pool, const fc_well_case *c, const fc_tfn_trace *simulated,
                                fc_well_writer *writer)
{
    const fc_tfn_settings *s = &c->wells->settings;
    double *values = c->has_model ? fc_doubles(pool, c->well.steps->count) : NULL, means[FC_TFN_RECHARGE_SLOTS];
    for (int part = 0; part < s->part_count + (s->choices[FC_TFN_DRAINS] != 0); part++) {
        if (values)
            fc_tfn_contribution(simulated->heads, &c->fit, part, values);
        fc_well_writer_put(
            writer,
            fc_format(pool, "/contributions/%s", part < s->part_count ? s->parts[part].name : "threshold"),
            "time,site", "what this adds to the base", true, values);
    }
    if (!s->files[FC_TFN_RAIN].text)
        return;
    const fc_index first = c->wells->shown.first;
    if (values)
        fc_tfn_recharge(&c->well, &c->fit, first + simulated->count,
                        (double *const[FC_TFN_RECHARGE_SLOTS]){values}, means);
    fc_well_writer_put(writer, "/contributions/recharge_rate", "time,site",
                       "recharge a day, in the unit of the rain", false, values ? values + first : NULL);
}

static void write_draws(fc_pool *pool, const fc_well_case *c, const fc_tfn_predictor *record,
                        fc_tfn_trace trace, fc_well_writer *writer)
{
    const fc_wells *w = c->wells;
    double *values = c->has_model ? fc_doubles(pool, w->realizations * w->simulated_steps) : NULL;
    trace.count = w->simulated_steps;
    for (fc_index r = 0; values && r < w->realizations; r++)
        fc_tfn_draw(pool->ctx, &c->fit, &trace, w->conditional ? record : NULL,
                    (fc_stream){w->seed, (uint64_t)r}, writer->site, values + r * trace.count);
    fc_well_writer_put(writer, "/simulate/values", "realization,time,site", "simulated measurement", true,
                       values);
}

/* At the steps of the simulation. */
static void write_course(const fc_context *ctx, const fc_well_case *c, const fc_tfn_predictor *record,
                         fc_well_writer *writer)
{
    FC_POOL(pool, ctx);
    const fc_wells *w = c->wells;
    const bool *outputs = w->settings.outputs, smooths = outputs[FC_TFN_SMOOTH] || w->conditional,
               spreads = smooths || outputs[FC_TFN_SIMULATION] || w->simulated_steps > 0;
    const fc_index count = fc_max(w->shown.count, w->simulated_steps);
    fc_tfn_trace traces[2] = {{0}};
    if (c->has_model && (spreads || outputs[FC_TFN_CONTRIBUTIONS]))
        traces[0] = fc_tfn_simulate(pool, &c->well, &c->fit, count,
                                    times_of(pool, &c->well, (fc_range){w->shown.first, count}), spreads);
    if (c->has_model && smooths)
        traces[1] = fc_tfn_given_all(pool, record, &traces[0]);
    for (int k = FC_TFN_SIMULATION; k <= FC_TFN_SMOOTH; k++) {
        FC_POOL(scratch, ctx);
        if (!outputs[k])
            continue;
        const fc_band b = fc_band_of(scratch, w, &traces[k], fc_tfn_error_variance(&c->fit), 0, count);
        fc_band_write(scratch, w, k == FC_TFN_SMOOTH ? "/smooth" : "/simulation", "time,site", true, &b,
                      writer);
    }
    if (outputs[FC_TFN_CONTRIBUTIONS])
        write_contributions(pool, c, &traces[0], writer);
    if (w->simulated_steps > 0)
        write_draws(pool, c, record, traces[w->conditional], writer);
}

static double share_below(fc_index members, const double *means, double sd, double value)
{
    double sum = 0;
    for (fc_index m = 0; m < members; m++)
        sum += gsl_cdf_ugaussian_P((value - means[m]) / sd);
    return sum / (double)members;
}

/* Turns a lead's Gaussian into the mixture of such around the members. */
static void mix(const fc_wells *w, fc_index members, const double *means, const fc_band *b, fc_index lead)
{
    double *const *f = b->figures;
    const double sd = f[FC_BAND_SD][lead], between = gsl_stats_variance(means, 1, (size_t)members);
    f[FC_BAND_MEAN][lead] = gsl_stats_mean(means, 1, (size_t)members);
    f[FC_BAND_SD][lead] = sqrt(sd * sd + between);
    f[FC_BAND_SIGNAL_SD][lead] = sqrt(pow(f[FC_BAND_SIGNAL_SD][lead], 2) + between);
    f[FC_BAND_EXCEEDANCE][lead] = isnan(w->threshold) ? NAN : 1 - share_below(members, means, sd, w->threshold);
    for (int side = 0; side < 2; side++) {
        double ends[2];
        gsl_stats_minmax(&ends[0], &ends[1], means, 1, (size_t)members);
        for (int k = 0; k < BISECTIONS; k++) {
            const double middle = (ends[0] + ends[1]) / 2;
            f[FC_BAND_LOWER + side][lead] = middle + (side ? w->quantile : -w->quantile) * sd;
            ends[share_below(members, means, sd, f[FC_BAND_LOWER + side][lead]) >
                 (1 + (side ? w->level : -w->level)) / 2] = middle;
        }
    }
}

static void write_forecast(const fc_context *ctx, const fc_well_case *c, const fc_tfn_predictor *record,
                           fc_well_writer *writer)
{
    FC_POOL(pool, ctx);
    const fc_wells *w = c->wells;
    const fc_index leads = w->stresses.leads.count;
    fc_index members = 0;
    fc_band b = {{NULL}};
    if (c->has_model) {
        const double *times = times_of(pool, &c->well, w->stresses.leads);
        const fc_tfn_trace usual = fc_tfn_simulate(pool, &c->well, &c->fit, leads, times, true),
                           given = fc_tfn_given_all(pool, record, &usual);
        double *means;
        members = fc_tfn_futures(pool, &w->stresses, &c->well, &c->fit, leads, times, &means);
        for (fc_index at = 0; at < members * leads; at++)
            means[at] += given.mean[at % leads] - usual.mean[at % leads];
        fc_copy(leads, means, given.mean);
        b = fc_band_of(pool, w, &given, fc_tfn_error_variance(&c->fit), 0, leads);
        double *by_lead = fc_doubles(pool, leads * members);
        fc_transpose(members, leads, means, by_lead);
        for (fc_index i = 0; b.figures[FC_BAND_SD] && members > 1 && i < leads; i++)
            mix(w, members, by_lead + i * members, &b, i);
    }
    fc_band_write(pool, w, "/forecast", "lead,site", true, &b, writer);
    fc_well_writer_number(writer, "/forecast/members", "futures of the stresses", (double)members);
}

void fc_well_write_series(fc_pool *pool, const fc_well_case *c, const fc_tfn_predictor *record,
                          fc_well_writer *writer)
{
    const fc_wells *w = c->wells;
    const fc_tfn_settings *s = &w->settings;
    write_course(pool->ctx, c, record, writer);
    if (w->stresses.leads.count > 0)
        write_forecast(pool->ctx, c, record, writer);
    for (int part = 0; s->outputs[FC_TFN_RESPONSES] && part <= s->part_count; part++) {
        if (part < s->part_count ? s->parts[part].kind == FC_TFN_TREND
                                 : s->choices[FC_TFN_NOISE] == FC_TFN_NO_NOISE)
            continue;
        const fc_tfn_trace impulse =
            c->has_model ? fc_tfn_impulse(pool, &c->well, &c->fit, part, s->response_steps) : (fc_tfn_trace){0};
        const fc_band b = fc_band_of(pool, w, &impulse, 0, 0, s->response_steps);
        fc_band_write(pool, w,
                      fc_format(pool, "/responses/%s", part < s->part_count ? s->parts[part].name : "noise"),
                      "days,site", false, &b, writer);
    }
}
