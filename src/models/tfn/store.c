/* Writes the wells' models to /parameters, and reads them back. There is a variable for each parameter that the
 * settings' form has or may have, with NaN at a well whose own form lacks it. */
#include "models/tfn/results.h"
#include <string.h>

static const char *const AXIS = "/parameters/parameter", *const COVARIANCE = "/parameters/covariance";

struct fc_stored_wells {
    fc_input in;
    const fc_tfn_settings *settings;
    const fc_sites *sites;
    const fc_local *order;             /* by well: its position in the file, or -1 */
    fc_index size;                     /* the rows of a stored covariance matrix */
    fc_index place[FC_TFN_PARAMETERS]; /* by parameter: its row there, or -1 */

    /* By well of the file; NULL for what is not stored. */
    double *values[FC_TFN_PARAMETERS], *choices[FC_TFN_CHOICES], *millimetres;
};

/* A trend has no response to store. */
static bool is_stored(const fc_tfn_settings *s, int choice)
{
    return choice < FC_TFN_RESPONSE || s->parts[choice - FC_TFN_RESPONSE].kind != FC_TFN_TREND;
}

static void write_choices(fc_pool *pool, const fc_well_case *c, fc_well_writer *writer)
{
    const fc_tfn_settings *s = &c->network->settings;
    for (int k = 0; k < FC_TFN_RESPONSE + s->part_count; k++) {
        if (!is_stored(s, k))
            continue;
        const char *path = fc_format(pool, "/parameters/%s", fc_tfn_choice_name(pool, s, k));
        const double word = c->has_model ? (double)c->fit.choices[k] : NAN;
        fc_well_writer_number(writer, path, "position among the choices, from 0", word);
        if (fc_well_writer_declares(writer))
            fc_output_text(writer->out, path, "choices", fc_tfn_choice_words(k));
    }
}

/* The matrices have `size` rows, of which parameter i has row place[i]. Those of parameters that are not free
 * are NaN. */
static void write_covariance(fc_pool *pool, const fc_well_case *c, fc_index size, const fc_index *place,
                             fc_well_writer *writer)
{
    const fc_tfn_fit *fit = &c->fit;
    const fc_index p = c->has_model ? fit->size : 0;
    double *covariance = fc_filled(pool, size * size, NAN), *correlation = fc_filled(pool, size * size, NAN);
    for (fc_index a = 0; a < p; a++)
        for (fc_index b = 0; b < p; b++) {
            const fc_index at = place[fit->free[a]] * size + place[fit->free[b]];
            covariance[at] = fit->covariance[a * p + b];
            correlation[at] = covariance[at] / sqrt(fit->covariance[a * p + a] * fit->covariance[b * p + b]);
        }
    fc_well_writer_table(writer, COVARIANCE, "parameter,other_parameter,site",
                         "of the estimates; zero for one on a bound", size * size, covariance);
    fc_well_writer_table(writer, "/parameters/correlation", "parameter,other_parameter,site",
                         "of the estimates", size * size, correlation);
}

void fc_well_write_model(fc_pool *pool, const fc_well_case *c, fc_well_writer *writer)
{
    const fc_tfn_settings *s = &c->network->settings;
    const char *names[FC_TFN_PARAMETERS];
    fc_index size = 0, place[FC_TFN_PARAMETERS] = {0};
    for (int i = 0; i < FC_TFN_PARAMETERS; i++) {
        if (!fc_tfn_has(s, s->choices, i))
            continue;
        const char *name = fc_tfn_parameter_name(pool, s, i);
        double value = NAN, error = NAN;
        if (c->has_model) {
            value = c->fit.values[i];
            error = fc_tfn_standard_error(&c->fit, i);
        }
        fc_well_writer_number(writer, fc_format(pool, "/parameters/%s", name), fc_tfn_parameter_meaning(i),
                              value);
        fc_well_writer_number(writer, fc_format(pool, "/parameters/%s_se", name), "standard error", error);
        place[i] = size;
        names[size++] = name;
    }
    write_choices(pool, c, writer);
    const double millimetres = c->has_model ? c->well.millimetres : NAN;
    fc_well_writer_number(writer, "/parameters/rain_unit", "in mm, if it is known", millimetres);
    if (fc_well_writer_declares(writer)) {
        fc_output_labels(writer->out, AXIS, size, names);
        fc_output_labels(writer->out, "/parameters/other_parameter", size, names);
        fc_output_count(writer->out, "/parameters", "step_seconds", s->step);
        fc_output_count(writer->out, "/parameters", "own_model", s->files[FC_TFN_OWN_MODEL].text != NULL);
    }
    write_covariance(pool, c, size, place, writer);
}

/* Reads the estimates of all wells. The file has other stresses than the settings if it lacks one of their
 * gains or the evaporation factor, or has a parameter that they cannot have. */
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
        stored->place[i] = -1;
        if (!fc_tfn_has(s, s->choices, i))
            continue;
        const char *name = fc_tfn_parameter_name(in->pool, s, i);
        stored->place[i] = fc_names_find(&listed, name);
        if (stored->place[i] >= 0)
            FC_TRY(fc_input_array(in, fc_format(in->pool, "/parameters/%s", name), wells, &stored->values[i]));
        else if (i == FC_TFN_FACTOR || fc_tfn_domain_of(s, s->choices, i).linear)
            return FC_FAIL(in->pool->ctx, FC_BAD_INPUT, "%s: has no %s: it was fitted with other stresses",
                           in->path, name);
        found += stored->place[i] >= 0;
    }
    const bool has_own_model = s->files[FC_TFN_OWN_MODEL].text != NULL;
    if (found < stored->size || fc_input_real(in, "/parameters", "own_model") != has_own_model)
        return FC_FAIL(in->pool->ctx, FC_BAD_INPUT,
                       "%s: was fitted with other stresses; name the same ones again", in->path);
    return FC_OK;
}

fc_status fc_stored_wells_open(const fc_input *in, const fc_tfn_settings *s, const fc_sites *sites,
                               fc_index count, const fc_local *order, fc_stored_wells **opened)
{
    fc_pool *pool = in->pool;
    fc_stored_wells *stored = FC_NEW(pool, fc_stored_wells, 1);
    *opened = stored;
    *stored = (fc_stored_wells){*in, s, sites, order};
    if (fc_input_real(in, "/parameters", "step_seconds") != (double)s->step)
        return FC_FAIL(pool->ctx, FC_BAD_INPUT, "%s: was fitted with another tfn.step", in->path);
    FC_TRY(open_parameters(s, count, stored));
    for (int k = 0; k < FC_TFN_RESPONSE + s->part_count; k++)
        if (is_stored(s, k))
            FC_TRY(fc_input_array(in, fc_format(pool, "/parameters/%s", fc_tfn_choice_name(pool, s, k)), count,
                                  &stored->choices[k]));
    return fc_input_array(in, "/parameters/rain_unit", count, &stored->millimetres);
}

fc_status fc_tfn_open_stored(fc_pool *pool, const fc_tfn_settings *settings, const fc_ragged_task *task,
                             const char *key, fc_stored_wells **opened)
{
    const fc_sites *wells = &task->records.sites;
    fc_input in;
    fc_sites sites = {0};
    FC_TRY(fc_input_open(pool, task->load_path, &in));
    const char *model = fc_input_text(&in, "/", "model");
    if (!model || strcmp(model, "tfn") != 0)
        return FC_REJECT(task->params, key, "is no result of tfn");
    FC_TRY(fc_input_labels(&in, "/site", &sites.count, &sites.names));
    const fc_local *order = fc_sites_match(pool, &sites, wells->count, wells->names);
    return fc_stored_wells_open(&in, settings, wells, sites.count, order, opened);
}

double fc_stored_wells_number(const fc_stored_wells *stored, const char *path, fc_index site)
{
    const fc_index j = stored->order[site], one = 1;
    double value;
    if (j < 0 || !fc_input_has(&stored->in, path) ||
        fc_input_read(&stored->in, path, &j, &one, &value) != FC_OK)
        return NAN;
    return value;
}

/* Gives the fit the form and the values of the file's well j. Returns false if they are not valid. */
static bool take_values(const fc_stored_wells *stored, fc_index j, fc_tfn_fit *fit)
{
    const fc_tfn_settings *s = stored->settings;
    for (int k = 0; k < FC_TFN_CHOICES; k++) {
        const double word = stored->choices[k] ? stored->choices[k][j] : 0;
        if (!(word >= 0 && word < fc_tfn_word_count(k)))
            return false;
        fit->choices[k] = (int)word;
    }
    for (int i = 0; i < FC_TFN_PARAMETERS; i++) {
        fit->values[i] = NAN;
        if (!fc_tfn_has(s, fit->choices, i))
            continue;
        if (!stored->values[i] || !fc_tfn_is_valid(s, fit->choices, i, stored->values[i][j]))
            return false;
        fit->values[i] = stored->values[i][j];
    }
    return true;
}

fc_status fc_stored_wells_fit(fc_pool *pool, const fc_stored_wells *stored, fc_index site, fc_tfn_fit *fit,
                              double *millimetres)
{
    assert(site >= 0 && site < stored->sites->count);
    const fc_index j = stored->order[site], size = stored->size;
    *fit = (fc_tfn_fit){.values = {[FC_TFN_BASE] = NAN}, .validation = NAN};
    *millimetres = NAN;
    if (j < 0 || isnan(stored->values[FC_TFN_BASE][j]))
        return FC_OK;
    *millimetres = stored->millimetres[j];
    fit->on_bound = fc_stored_wells_number(stored, "/diagnostics/on_bound", site) == 1;
    fit->converged = fc_stored_wells_number(stored, "/diagnostics/not_converged", site) != 1;
    if (!take_values(stored, j, fit))
        return FC_FAIL(pool->ctx, FC_BAD_INPUT, "%s: the parameters of well %s are damaged", stored->in.path,
                       stored->sites->names[site]);

    /* The free parameters are those with a stored variance. */
    double *all = fc_doubles(pool, size * size);
    FC_TRY(fc_input_read(&stored->in, COVARIANCE, (const fc_index[]){0, 0, j},
                         (const fc_index[]){size, size, 1}, all));
    for (int i = 0; i < FC_TFN_PARAMETERS; i++)
        if (!isnan(fit->values[i]) && all[stored->place[i] * (size + 1)] >= 0)
            fit->free[fit->size++] = i;
    const fc_index p = fit->size;
    fit->covariance = fc_doubles(pool, p * p);
    for (fc_index a = 0; a < p; a++)
        for (fc_index b = 0; b < p; b++)
            fit->covariance[a * p + b] = all[stored->place[fit->free[a]] * size + stored->place[fit->free[b]]];
    return FC_OK;
}
