/* The wells' models in a result, and back. A parameter that a well's form lacks is NaN. */
#include "analysis/wells/private.h"
#include <string.h>

static const char *const AXIS = "/parameters/parameter", *const COVARIANCE = "/parameters/covariance";

struct fc_stored_wells {
    fc_input in;
    fc_local *order;                   /* of the wells in the file */
    fc_index size;                     /* of its covariances */
    fc_index place[FC_TFN_PARAMETERS]; /* of each parameter in them, or -1 */
    double *values[FC_TFN_PARAMETERS], *choices[FC_TFN_CHOICES], *millimetres, *on_bound, *not_converged;
};

static bool is_stored(const fc_tfn_settings *s, int choice)
{
    return choice < FC_TFN_RESPONSE || s->parts[choice - FC_TFN_RESPONSE].kind != FC_TFN_TREND;
}

static void write_choices(fc_pool *pool, const fc_well_case *c, fc_ledger *ledger)
{
    const fc_tfn_settings *s = &c->wells->settings;
    for (int k = 0; k < FC_TFN_RESPONSE + s->part_count; k++) {
        if (!is_stored(s, k))
            continue;
        const char *path = fc_format(pool, "/parameters/%s", fc_tfn_choice_name(pool, s, k));
        fc_ledger_number(ledger, path, "position among the choices, from 0",
                         c->has_model ? (double)c->fit.choices[k] : NAN);
        if (ledger->site < 0)
            fc_output_text(ledger->out, path, "choices", fc_tfn_words(k));
    }
}

void fc_well_write_model(fc_pool *pool, const fc_well_case *c, fc_ledger *ledger)
{
    const fc_tfn_settings *s = &c->wells->settings;
    const fc_tfn_fit *fit = &c->fit;
    const char *names[FC_TFN_PARAMETERS];
    fc_index size = 0, place[FC_TFN_PARAMETERS] = {0};
    for (int i = 0; i < FC_TFN_PARAMETERS; i++) {
        if (!fc_tfn_has(s, s->choices, i))
            continue;
        const char *name = names[place[i] = size++] = fc_tfn_parameter_name(pool, s, i);
        fc_ledger_number(ledger, fc_format(pool, "/parameters/%s", name), fc_tfn_parameter_meaning(i),
                         c->has_model ? fit->values[i] : NAN);
        fc_ledger_number(ledger, fc_format(pool, "/parameters/%s_se", name), "standard error",
                         c->has_model ? fc_tfn_error_of(fit, i) : NAN);
    }
    write_choices(pool, c, ledger);
    fc_ledger_number(ledger, "/parameters/rain_unit", "in mm, if it is known",
                     c->has_model ? c->well.millimetres : NAN);
    if (ledger->site < 0) {
        fc_output_labels(ledger->out, AXIS, size, names);
        fc_output_labels(ledger->out, "/parameters/other_parameter", size, names);
        fc_output_count(ledger->out, "/parameters", "step_seconds", s->step);
        fc_output_count(ledger->out, "/parameters", "own_model", s->simulated.text != NULL);
    }
    double *covariance = fc_filled(pool, size * size, NAN), *correlation = fc_filled(pool, size * size, NAN);
    for (fc_index a = 0, p = c->has_model ? fit->size : 0; a < p; a++)
        for (fc_index b = 0; b < p; b++) {
            const fc_index at = place[fit->free[a]] * size + place[fit->free[b]];
            covariance[at] = fit->covariance[a * p + b];
            correlation[at] = covariance[at] / sqrt(fit->covariance[a * p + a] * fit->covariance[b * p + b]);
        }
    fc_ledger_put(ledger, COVARIANCE, "parameter,other_parameter,site",
                  "of the estimates; zero for one on a bound", false, covariance);
    fc_ledger_put(ledger, "/parameters/correlation", "parameter,other_parameter,site", "of the estimates",
                  false, correlation);
}

static fc_status open_parameters(const fc_tfn_settings *s, fc_index wells, fc_stored_wells *stored)
{
    const fc_input *in = &stored->in;
    const char **names;
    fc_variable covariance;
    fc_index found = 0;
    FC_TRY(fc_input_labels(in, AXIS, &stored->size, &names));
    FC_TRY(fc_input_describe(in, COVARIANCE, &covariance));
    if (covariance.rank != 3 || covariance.shape[0] != stored->size || covariance.shape[1] != stored->size ||
        covariance.shape[2] != wells)
        return FC_FAIL(in->pool->ctx, FC_BAD_INPUT, "%s: %s is damaged", in->path, COVARIANCE);
    const fc_names listed = fc_names_of(in->pool, stored->size, names);
    for (int i = 0; i < FC_TFN_PARAMETERS; i++) {
        const char *name = fc_tfn_has(s, s->choices, i) ? fc_tfn_parameter_name(in->pool, s, i) : "";
        stored->place[i] = fc_names_find(&listed, name);
        if (stored->place[i] >= 0)
            FC_TRY(fc_input_array(in, fc_format(in->pool, "/parameters/%s", name), wells, &stored->values[i]));
        else if (*name && (i == FC_TFN_FACTOR || fc_tfn_range_of(s, s->choices, i).linear))
            return FC_FAIL(in->pool->ctx, FC_BAD_INPUT, "%s: has no %s: it was fitted with other stresses",
                           in->path, name);
        found += stored->place[i] >= 0;
    }
    if (found < stored->size || fc_input_real(in, "/parameters", "own_model") != (s->simulated.text != NULL))
        return FC_FAIL(in->pool->ctx, FC_BAD_INPUT,
                       "%s: was fitted with other stresses; name the same ones again", in->path);
    return FC_OK;
}

fc_status fc_wells_open_stored(fc_pool *pool, const char *path, fc_wells *w)
{
    const fc_tfn_settings *s = &w->settings;
    fc_stored_wells *stored = w->stored = FC_NEW(pool, fc_stored_wells, 1);
    const fc_input *in = &stored->in;
    fc_sites sites = {0};
    FC_TRY(fc_input_open(pool, path, &stored->in));
    const char *model = fc_input_text(in, "/", "model");
    if (!model || strcmp(model, "tfn") != 0)
        return FC_REJECT(w->params, "fit.load", "is no result of tfn");
    if (fc_input_real(in, "/parameters", "step_seconds") != (double)s->step)
        return FC_REJECT(w->params, "fit.load", "was fitted with another tfn.step");
    FC_TRY(fc_input_labels(in, "/site", &sites.count, &sites.names));
    stored->order = fc_sites_match(pool, &sites, w->records.sites.count, w->records.sites.names);
    FC_TRY(open_parameters(s, sites.count, stored));
    for (int k = 0; k < FC_TFN_RESPONSE + s->part_count; k++)
        if (is_stored(s, k))
            FC_TRY(fc_input_array(in, fc_format(pool, "/parameters/%s", fc_tfn_choice_name(pool, s, k)),
                                  sites.count, &stored->choices[k]));
    FC_TRY(fc_input_array(in, "/parameters/rain_unit", sites.count, &stored->millimetres));
    FC_TRY(fc_input_array(in, "/diagnostics/on_bound", sites.count, &stored->on_bound));
    return fc_input_array(in, "/diagnostics/not_converged", sites.count, &stored->not_converged);
}

static bool take_values(fc_pool *pool, const fc_tfn_settings *s, const fc_stored_wells *stored, fc_index j,
                        fc_tfn_fit *fit)
{
    char **words;
    for (int k = 0; k < FC_TFN_CHOICES; k++) {
        const double word = stored->choices[k] ? stored->choices[k][j] : 0;
        if (!(word >= 0 && word < (double)fc_split_list(pool, fc_tfn_words(k), "|", &words)))
            return false;
        fit->choices[k] = (int)word;
    }
    for (int i = 0; i < FC_TFN_PARAMETERS; i++) {
        const bool needed = fc_tfn_has(s, fit->choices, i);
        fit->values[i] = needed && stored->values[i] ? stored->values[i][j] : NAN;
        if (needed && !fc_tfn_is_valid(s, fit->choices, i, fit->values[i]))
            return false;
    }
    return true;
}

fc_status fc_well_load(fc_pool *pool, fc_index site, fc_well_case *c)
{
    const fc_stored_wells *stored = c->wells->stored;
    const fc_index j = stored->order[site], size = stored->size;
    fc_tfn_fit *fit = &c->fit;
    if (j < 0 || isnan(stored->values[FC_TFN_BASE][j])) {
        c->supply.trouble = FC_TFN_NOT_STORED;
        return FC_OK;
    }
    *fit = (fc_tfn_fit){
        .on_bound = stored->on_bound[j] == 1, .converged = stored->not_converged[j] != 1, .validation = NAN};
    if (!take_values(pool, &c->wells->settings, stored, j, fit))
        return FC_FAIL(pool->ctx, FC_BAD_INPUT, "%s: the parameters of well %s are damaged", stored->in.path,
                       c->wells->records.sites.names[site]);
    if (isnan(c->well.millimetres) && (fit->choices[FC_TFN_RECHARGE] || fit->choices[FC_TFN_SNOW]))
        c->supply.trouble = FC_TFN_NO_UNIT;
    if (fabs(c->well.millimetres - stored->millimetres[j]) > 0)
        c->supply.trouble = FC_TFN_OTHER_UNIT;
    double *all = fc_doubles(pool, size * size);
    FC_TRY(fc_input_read(&stored->in, COVARIANCE, (const fc_index[]){0, 0, j},
                         (const fc_index[]){size, size, 1}, all));
    for (int i = 0; i < FC_TFN_PARAMETERS; i++)
        if (!isnan(fit->values[i]) && all[stored->place[i] * (size + 1)] >= 0)
            fit->free[fit->size++] = i;
    const fc_index p = fit->size;
    fit->covariance = fc_doubles(pool, p * p);
    for (fc_index at = 0; at < p * p; at++)
        fit->covariance[at] = all[stored->place[fit->free[at / p]] * size + stored->place[fit->free[at % p]]];
    return FC_OK;
}
