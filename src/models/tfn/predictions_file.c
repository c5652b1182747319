/* Writes a well's predictions: at its heads, at the steps of the simulation and of the forecast, and its
 * responses. */
#include "linalg/dense.h"
#include "models/tfn/results.h"

/* Writes the times of some steps, as an axis of their own or along `dimension`. */
static void write_steps(fc_pool *pool, const fc_steps *steps, fc_range which, const char *path,
                        const char *dimension, fc_output *out)
{
    const fc_calendar calendar = {true, 1, &steps->origin, steps->step};
    fc_calendar_write(&calendar, out, pool, path, dimension, which, NULL);
}

void fc_tfn_declare_axes(fc_pool *pool, const fc_tfn_network *network, fc_output *out)
{
    const fc_tfn_stresses *s = &network->stresses;
    const int timed[] = {FC_TFN_SIMULATION, FC_TFN_SMOOTH, FC_TFN_CONTRIBUTIONS};
    for (fc_index k = 0; k < FC_COUNT(timed); k++)
        if (network->settings.outputs[timed[k]])
            write_steps(pool, &s->steps, network->shown,
                        fc_format(pool, "/%s/time", fc_word_at(pool, FC_TFN_OUTPUTS, timed[k])), NULL, out);
    if (s->leads.count > 0) {
        fc_output_counter(out, "/forecast/lead", s->leads.count, 1);
        write_steps(pool, &s->steps, s->leads, "/forecast/time", "lead", out);
    }
    if (network->simulated_steps > 0) {
        fc_output_counter(out, "/simulate/realization", network->task->realizations, 1);
        write_steps(pool, &s->steps, fc_range_all(network->simulated_steps), "/simulate/time", NULL, out);
    }
    double *days = fc_doubles(pool, network->settings.response_steps);
    for (fc_index k = 0; k < network->settings.response_steps; k++)
        days[k] = (double)(k * s->steps.step) / FC_DAY;
    if (network->settings.outputs[FC_TFN_RESPONSES])
        fc_output_axis(out, "/responses/days", network->settings.response_steps, days);
}

/* A band of heads gets their unit and all figures. That of a response has no signal_sd and no exceedance. */
static void write_band(fc_pool *pool, const fc_well_case *c, const char *group, const char *dimensions,
                       bool of_heads, const fc_band *band, fc_well_writer *writer)
{
    const bool has_threshold = !isnan(c->network->task->threshold);
    const struct {
        const char *name, *meaning;
        bool wanted;
    } figures[FC_BAND_FIGURES] = {
        {"mean", "expected value", true},
        {"sd", "standard deviation, with any measurement error", true},
        {"signal_sd", "the same without it", of_heads},
        {"lower", "lower end of the interval", true},
        {"upper", "upper end of the interval", true},
        {"exceedance", "probability of a value above output.threshold", of_heads && has_threshold}};
    for (int k = 0; k < FC_BAND_FIGURES; k++)
        if (figures[k].wanted)
            fc_well_writer_put(writer, fc_format(pool, "%s/%s", group, figures[k].name), dimensions,
                               figures[k].meaning, of_heads && k != FC_BAND_EXCEEDANCE, band->figures[k]);
}

/* Sets the bands of `site` for a well with a model, and returns its history. */
static fc_tfn_history predict_at_heads(fc_pool *pool, const fc_well_case *c, fc_ragged_site *site)
{
    const fc_ragged_task *task = c->network->task;
    const fc_index n = c->record->count;
    const double error_variance = fc_tfn_error_variance(&c->fit);

    /* The heads within the steps, and within the user's own model if there is one. */
    const fc_range used = fc_record_within(c->record, c->report.spans[FC_TFN_OWN_MODEL]);
    const fc_tfn_history history = {
        &c->fit, c->record->values + used.first,
        fc_tfn_simulate(pool, &c->well, &c->fit, used.count, c->times + used.first, true)};
    const fc_tfn_prediction onestep = fc_tfn_given_earlier(pool, &history);
    site->simulation = fc_tfn_band(pool, task, &history.simulated, error_variance, used.first, n);
    site->onestep = fc_tfn_band(pool, task, &onestep, error_variance, used.first, n);
    site->scorable = c->covered;

    /* An update lacks the heads from which its old ones would be predicted. */
    for (int k = 0; task->old_counts && k < FC_BAND_FIGURES; k++)
        fc_fill(task->old_counts[c->site - task->records.own.first], NAN, site->onestep.figures[k]);
    return history;
}

fc_tfn_history fc_well_write_onestep(fc_pool *pool, const fc_well_case *c, fc_ragged_site *site,
                                     fc_well_writer *writer)
{
    fc_tfn_history history = {&c->fit};
    double *innovations = NULL;
    if (c->has_model) {
        history = predict_at_heads(pool, c, site);
        innovations = fc_clone(pool, c->record->count, c->record->values);
        fc_axpy(c->record->count, -1, site->onestep.figures[FC_BAND_MEAN], innovations);
    }
    if (c->network->settings.outputs[FC_TFN_ONESTEP]) {
        write_band(pool, c, "/onestep", "obs", true, &site->onestep, writer);
        fc_well_writer_put(writer, "/diagnostics/simulated", "obs", "the simulation at the time of each head",
                           true, site->simulation.figures[FC_BAND_MEAN]);
        fc_well_writer_put(writer, "/diagnostics/innovation", "obs",
                           "head minus its prediction from the earlier ones", true, innovations);
    }
    return history;
}

static const double *times_of(fc_pool *pool, const fc_tfn_well *well, fc_range steps)
{
    double *times = fc_doubles(pool, steps.count);
    for (fc_index j = 0; j < steps.count; j++)
        times[j] = (double)((steps.first + j) * well->steps->step) / FC_DAY;
    return times;
}

static void write_contributions(fc_pool *pool, const fc_well_case *c, const fc_tfn_prediction *simulated,
                                fc_well_writer *writer)
{
    const fc_tfn_settings *s = &c->network->settings;
    const char *const meaning = "what this adds to the base";
    double *values = c->has_model ? fc_doubles(pool, c->well.steps->count) : NULL;
    for (int part = 0; part < s->part_count; part++) {
        if (c->has_model)
            fc_tfn_contribution(simulated->heads, &c->fit, part, values);
        fc_well_writer_put(writer, fc_format(pool, "/contributions/%s", s->parts[part].name), "time,site",
                           meaning, true, values);
    }
    if (s->choices[FC_TFN_DRAINS] != 0) {
        if (c->has_model)
            fc_tfn_drainage(simulated->heads, &c->fit, values);
        fc_well_writer_put(writer, "/contributions/threshold", "time,site", meaning, true, values);
    }
    if (!s->files[FC_TFN_RAIN].text)
        return;
    if (c->has_model) {
        const fc_index first = c->network->shown.first;
        double *series[FC_TFN_RECHARGE_SLOTS] = {values}, means[FC_TFN_RECHARGE_SLOTS];
        fc_tfn_recharge(&c->well, &c->fit, first + simulated->count, series, means);
        values += first;
    }
    fc_well_writer_put(writer, "/contributions/recharge_rate", "time,site",
                       "recharge a day, in the unit of the rain", false, values);
}

/* `around` and `history` are those of fc_tfn_draw. */
static void write_draws(fc_pool *pool, const fc_well_case *c, fc_tfn_prediction around,
                        const fc_tfn_history *history, fc_well_writer *writer)
{
    const fc_ragged_task *task = c->network->task;
    double *values = NULL;
    if (c->has_model) {
        around.count = c->network->simulated_steps;
        values = fc_doubles(pool, task->realizations * around.count);
        for (fc_index r = 0; r < task->realizations; r++)
            fc_tfn_draw(pool->ctx, &c->fit, &around, history, (fc_stream){task->seed, (uint64_t)r}, c->site,
                        values + r * around.count);
        for (fc_index at = 0; at < task->realizations * around.count; at++)
            values[at] = fc_bounds_clip(&task->bounds, values[at]);
    }
    fc_well_writer_put(writer, "/simulate/values", "realization,time,site", "simulated measurement", true,
                       values);
}

static void write_prediction(const fc_context *ctx, const fc_well_case *c, const char *group,
                             const fc_tfn_prediction *prediction, fc_well_writer *writer)
{
    FC_POOL(scratch, ctx);
    const fc_band band = fc_tfn_band(scratch, c->network->task, prediction, fc_tfn_error_variance(&c->fit), 0,
                                     prediction->count);
    write_band(scratch, c, group, "time,site", true, &band, writer);
}

/* Writes all that lies along the steps of the simulation. */
static void write_at_steps(const fc_context *ctx, const fc_well_case *c, const fc_tfn_history *history,
                           fc_well_writer *writer)
{
    FC_POOL(pool, ctx);
    const fc_tfn_network *network = c->network;
    const bool *outputs = network->settings.outputs;
    const bool draws = network->simulated_steps > 0, conditional = network->task->conditional;
    const bool smooths = outputs[FC_TFN_SMOOTH] || conditional;
    const bool with_variance = smooths || outputs[FC_TFN_SIMULATION] || draws;
    const fc_range steps = {network->shown.first, fc_max(network->shown.count, network->simulated_steps)};
    fc_tfn_prediction simulated = {0}, smoothed = {0};
    if (c->has_model && (with_variance || outputs[FC_TFN_CONTRIBUTIONS]))
        simulated = fc_tfn_simulate(pool, &c->well, &c->fit, steps.count, times_of(pool, &c->well, steps),
                                    with_variance);
    if (c->has_model && smooths)
        smoothed = fc_tfn_given_all(pool, history, &simulated);
    if (outputs[FC_TFN_SIMULATION])
        write_prediction(ctx, c, "/simulation", &simulated, writer);
    if (outputs[FC_TFN_SMOOTH])
        write_prediction(ctx, c, "/smooth", &smoothed, writer);
    if (outputs[FC_TFN_CONTRIBUTIONS])
        write_contributions(pool, c, &simulated, writer);
    if (draws && conditional)
        write_draws(pool, c, smoothed, history, writer);
    else if (draws)
        write_draws(pool, c, simulated, NULL, writer);
}

/* Each future of the stresses has its own simulation. All share the expected noise and the variance of the
 * forecast under the well's usual inputs. `members` gets the number of futures. */
static fc_band forecast(fc_pool *pool, const fc_well_case *c, const fc_tfn_history *history, fc_index *members)
{
    const fc_ragged_task *task = c->network->task;
    const fc_tfn_stresses *stresses = &c->network->stresses;
    const fc_index leads = stresses->leads.count;
    const double *times = times_of(pool, &c->well, stresses->leads);
    const fc_tfn_prediction simulated = fc_tfn_simulate(pool, &c->well, &c->fit, leads, times, true);
    const fc_tfn_prediction smoothed = fc_tfn_given_all(pool, history, &simulated);
    double *means;
    const fc_index count = fc_tfn_simulate_ensemble(pool, stresses, &c->well, &c->fit, leads, times, &means);
    for (fc_index m = 0; m < count; m++)
        for (fc_index i = 0; i < leads; i++)
            means[m * leads + i] += smoothed.mean[i] - simulated.mean[i];

    fc_copy(leads, means, smoothed.mean);
    const fc_band band = fc_tfn_band(pool, task, &smoothed, fc_tfn_error_variance(&c->fit), 0, leads);
    double *by_lead = fc_doubles(pool, leads * count);
    fc_transpose(count, leads, means, by_lead);
    for (fc_index i = 0; count > 1 && i < leads; i++)
        fc_tfn_band_mix(task, count, by_lead + i * count, &band, i);
    *members = count;
    return band;
}

static void write_forecast(const fc_context *ctx, const fc_well_case *c, const fc_tfn_history *history,
                           fc_well_writer *writer)
{
    FC_POOL(pool, ctx);
    fc_index members = 0;
    fc_band band = {{NULL}};
    if (c->has_model)
        band = forecast(pool, c, history, &members);
    write_band(pool, c, "/forecast", "lead,site", true, &band, writer);
    fc_well_writer_number(writer, "/forecast/members", "futures of the stresses", (double)members);
}

static void write_response(fc_pool *pool, const fc_well_case *c, const char *name,
                           const fc_tfn_prediction *impulse, fc_well_writer *writer)
{
    const fc_band band = fc_tfn_band(pool, c->network->task, impulse, 0, 0, impulse->count);
    write_band(pool, c, fc_format(pool, "/responses/%s", name), "days,site", false, &band, writer);
}

static void write_responses(fc_pool *pool, const fc_well_case *c, fc_well_writer *writer)
{
    const fc_tfn_settings *s = &c->network->settings;
    fc_tfn_prediction impulse = {0};
    for (int part = 0; part < s->part_count; part++) {
        if (s->parts[part].kind == FC_TFN_TREND)
            continue;
        if (c->has_model)
            impulse = fc_tfn_impulse(pool, &c->well, &c->fit, part, s->response_steps);
        write_response(pool, c, s->parts[part].name, &impulse, writer);
    }
    if (s->choices[FC_TFN_NOISE] == FC_TFN_NO_NOISE)
        return;
    if (c->has_model)
        impulse = fc_tfn_noise_impulse(pool, &c->well, &c->fit, s->response_steps);
    write_response(pool, c, "noise", &impulse, writer);
}

void fc_well_write_series(fc_pool *pool, const fc_well_case *c, const fc_tfn_history *history,
                          fc_well_writer *writer)
{
    write_at_steps(pool->ctx, c, history, writer);
    if (c->network->stresses.leads.count > 0)
        write_forecast(pool->ctx, c, history, writer);
    if (c->network->settings.outputs[FC_TFN_RESPONSES])
        write_responses(pool, c, writer);
}
