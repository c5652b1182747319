/* Writes the checks of each well to /diagnostics, and the figures of the fit to /fit. */
#include "models/tfn/results.h"

static void declare_axes(fc_output *out)
{
    double centres[FC_TFN_CLASSES];
    for (int k = 0; k < FC_TFN_CLASSES; k++)
        centres[k] = exp2((k - FC_TFN_CLASS_OF_A_DAY) / 2.0);
    fc_output_counter(out, "/diagnostics/lag", FC_TFN_LAGS, 0);
    fc_output_axis(out, "/diagnostics/variance_function/days", FC_TFN_CLASSES, centres);
}

/* The correlation functions and the innovation variance function. `checks` is NULL for a well that has none. */
static void write_functions(fc_pool *pool, const fc_tfn_settings *s, const fc_tfn_checks *checks,
                            fc_well_writer *writer)
{
    const char *const names[] = {"count", "interval", "observed", "expected", "lower", "upper"};
    const char *const meanings[] = {"innovations whose interval is in this class",
                                    "their mean interval, in days",
                                    "their mean square",
                                    "the model's",
                                    "2.5% point of the mean square, by χ²",
                                    "97.5% point"};
    if (fc_well_writer_declares(writer))
        declare_axes(writer->out);
    const double *autocorrelation = NULL, *pairs = NULL;
    if (checks) {
        autocorrelation = checks->autocorrelation;
        pairs = checks->pairs;
    }
    fc_well_writer_put(writer, "/diagnostics/autocorrelation", "lag,site",
                       "of the standardised innovations, at multiples of lag_step", false, autocorrelation);
    fc_well_writer_put(writer, "/diagnostics/pairs", "lag,site",
                       "behind it; its 95% band is ±1.96 over their root", false, pairs);
    for (int part = 0; part < s->part_count; part++) {
        const char *path = fc_format(pool, "/diagnostics/cross_correlation/%s", s->parts[part].name);
        const double *values = checks ? checks->cross_correlation[part] : NULL;
        if (s->parts[part].kind != FC_TFN_TREND)
            fc_well_writer_put(writer, path, "lag,site", "of the innovations with the earlier stress", false,
                               values);
    }
    for (int f = 0; f < FC_TFN_CLASS_FIGURES; f++) {
        const char *path = fc_format(pool, "/diagnostics/variance_function/%s", names[f]);
        const double *values = checks ? checks->variance_function[f] : NULL;
        fc_well_writer_put(writer, path, "days,site", meanings[f], false, values);
    }
}

/* An update has too few heads to check, so it writes the earlier result's number in place of `value`. */
static void write_number(const fc_well_case *c, const char *path, const char *meaning, double value,
                         fc_well_writer *writer)
{
    if (c->network->task->old_counts && c->has_model)
        value = fc_stored_wells_number(c->network->stored, path, c->site);
    fc_well_writer_number(writer, path, meaning, value);
}

void fc_well_write_checks(fc_pool *pool, const fc_well_case *c, fc_well_writer *writer)
{
    const fc_tfn_settings *s = &c->network->settings;
    const bool checked = c->has_model && c->fitted.count > 0 && !c->network->task->old_counts;
    fc_tfn_checks *k = FC_NEW(pool, fc_tfn_checks, 1);
    if (checked)
        fc_tfn_check(pool->ctx, &c->well, &c->fit, c->fitted, k);
    const struct {
        const char *path, *meaning;
        double value;
    } numbers[] = {
        {"/fit/site_loglik", "exact log-likelihood", k->loglik},
        {"/fit/site_swsi", "sum of weighted squared innovations", k->swsi},
        {"/fit/site_observations", "heads fitted", (double)c->fitted.count},
        {"/fit/site_parameters", "parameters estimated", c->fit.size + !s->by_likelihood},
        {"/fit/site_iterations", "steps of Levenberg-Marquardt", (double)c->fit.iterations},
        {"/fit/site_validation", "RMSE of the form chosen, in blocks left out of the fit window",
         c->fit.validation},
        {"/diagnostics/explained_variance", "of the heads fitted, in percent", k->explained},
        {"/diagnostics/rmse", "root mean squared residual", k->rmse},
        {"/diagnostics/rmsi", "root mean squared innovation", k->rmsi},
        {"/diagnostics/memory", "days until the slowest response has risen to 95%", k->memory},
        {"/diagnostics/lag_step", "in days", k->lag_step},
        {"/diagnostics/whiteness", "p-value of the innovations' autocorrelations", k->whiteness},
        {"/diagnostics/variance_fit", "p-value of the innovation variance function", k->variance_fit}};
    for (fc_index i = 0; i < FC_COUNT(numbers); i++) {
        const double value = checked ? numbers[i].value : NAN;
        write_number(c, numbers[i].path, numbers[i].meaning, value, writer);
    }
    bool reliable = checked;
    for (int f = 0; f < FC_TFN_FLAG_COUNT; f++) {
        const char *path = fc_format(pool, "/diagnostics/%s", fc_word_at(pool, FC_TFN_FLAGS, f));
        const double value = checked ? (double)k->flags[f] : NAN;
        write_number(c, path, "1 if so", value, writer);
        reliable &= !k->flags[f];
    }
    write_number(c, "/diagnostics/reliable", "1 if the well has a model, and there is no doubt about it",
                 reliable, writer);
    if (s->outputs[FC_TFN_CHECKS])
        write_functions(pool, s, checked ? k : NULL, writer);
}

void fc_tfn_write_totals(const fc_tfn_network *network, const fc_well_writer *writer)
{
    const double *logliks = fc_well_writer_column(writer, "/fit/site_loglik");
    const double *heads = fc_well_writer_column(writer, "/fit/site_observations");
    const double *sizes = fc_well_writer_column(writer, "/fit/site_parameters");
    const double *steps = fc_well_writer_column(writer, "/fit/site_iterations");
    const double *unfinished = fc_well_writer_column(writer, "/diagnostics/not_converged");
    double loglik = 0, observations = 0, parameters = 0, penalty = 0, iterations = 0;
    bool converged = true;
    for (fc_index i = 0; i < network->task->records.sites.count; i++)
        if (!isnan(logliks[i])) {
            loglik += logliks[i];
            observations += heads[i];
            parameters += sizes[i];
            penalty += sizes[i] * log(heads[i]);
            iterations = fmax(iterations, steps[i]);
            converged &= unfinished[i] == 0;
        }
    fc_output *out = writer->out;
    fc_output_text(out, "/", "model", "tfn");
    fc_output_real(out, "/fit", "loglik", loglik);
    fc_output_real(out, "/fit", "aic", 2 * parameters - 2 * loglik);
    fc_output_real(out, "/fit", "bic", penalty - 2 * loglik);
    fc_output_count(out, "/fit", "iterations", (fc_index)iterations);
    fc_output_count(out, "/fit", "parameters", (fc_index)parameters);
    fc_output_count(out, "/fit", "observations", (fc_index)observations);
    int reason = FC_ITERATION_LIMIT;
    if (network->stored)
        reason = FC_LOADED;
    else if (converged)
        reason = FC_CONVERGED;
    fc_output_text(out, "/fit", "stop_reason", fc_word_at(writer->pool, FC_STOP_REASONS, reason));
}
