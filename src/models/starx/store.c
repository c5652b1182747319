/* The group /parameters, which docs/starx.md lists. Its large matrices are written by matrices.c. */
#include "base/names.h"
#include "linalg/dense.h"
#include "models/starx/fitted.h"
#include "models/stored.h"

enum { LAGGED, SAME_TIME, EXOGENOUS, KINDS };
static const char *const PREFIXES[KINDS] = {"", "layer_", "covariate_"};

static const fc_covariogram_names MAP_NAMES = {
    "starx.map_covariogram", {"starx.map_sill", "starx.map_nugget", "starx.map_range", NULL, NULL, NULL}};

/* Each kind of regressor is a run of `columns`, with `width` of them for each lag from `first_lag` on. */
typedef struct {
    fc_range columns;
    fc_index width, first_lag;
} regressor_kind;

static regressor_kind kind_of(const fc_starx *model, int kind)
{
    const fc_index n = model->points.count;
    const regressor_kind kinds[KINDS] = {{{model->offset, model->size - model->offset}, n, 1},
                                         {model->same_time, n, 0},
                                         {model->exogenous, model->covariates->count, 0}};
    return kinds[kind];
}

/* Writes the links of one kind as (lag, to, from), with their weights, in the order of their lags. */
static void save_links(const fc_starx *model, int which, fc_output *out, fc_pool *pool)
{
    const fc_sparse *w = &model->weights;
    const regressor_kind kind = kind_of(model, which);
    const char *prefix = PREFIXES[which];
    const fc_index most = w->start[w->rows];
    double *links = fc_doubles(pool, 3 * most), *weights = fc_doubles(pool, most);
    double *errors = model->weight_errors ? fc_doubles(pool, most) : NULL;
    fc_index count = 0;
    for (fc_index first = kind.columns.first, lag = kind.first_lag; first < fc_range_end(kind.columns);
         first += kind.width, lag++)
        for (fc_index i = 0; i < w->rows; i++)
            for (fc_index k = w->start[i]; k < w->start[i + 1]; k++)
                if (fc_range_holds((fc_range){first, kind.width}, w->index[k])) {
                    fc_copy(3, (double[]){(double)lag, (double)i, (double)(w->index[k] - first)},
                            links + 3 * count);
                    if (errors)
                        errors[count] = model->weight_errors[k];
                    weights[count++] = w->value[k];
                }
    if (count == 0)
        return;
    const char *axis = fc_format(pool, "%slink", prefix);
    fc_output_counter(out, fc_format(pool, "/parameters/%s", axis), count, 0);
    fc_output_integers(out, fc_format(pool, "/parameters/%slinks", prefix),
                       fc_format(pool, "%s,link_part", axis), links, "lag, to, from; numbered from 0");
    fc_put_parameter(out, pool, fc_format(pool, "%sweights", prefix), axis, weights, errors, "of each link");
}

/* Writes the table of orders. The names are in the order of the fields of fc_starx_candidate. */
static void save_candidates(const fc_starx *model, fc_output *out, fc_pool *pool)
{
    const char *const names[] = {"order",    "covariate_order", "logdet", "squares",
                                 "deviance", "parameters",      "aic",    "bic"};
    const char *const meanings[] = {"Nq",
                                    "Nk, or -1 for none",
                                    "first term of (12)",
                                    "second term of (12)",
                                    "-2 log-likelihood",
                                    "free parameters",
                                    "AIC",
                                    "BIC"};
    double *column = fc_doubles(pool, model->candidate_count);
    fc_output_counter(out, "/fit/orders/candidate", model->candidate_count, 0);
    for (fc_index k = 0; k < FC_COUNT(names); k++) {
        fc_copy_block(model->candidate_count, 1, &model->candidates->own + k, FC_COUNT(names), column, 1);
        fc_output_array(out, fc_format(pool, "/fit/orders/%s", names[k]), "candidate", column, meanings[k]);
    }
}

void fc_starx_save(const void *fitted, fc_output *out, fc_pool *pool)
{
    const fc_starx *model = fitted;
    const fc_index n = model->points.count, states = n * model->lags;
    const double *start = fc_starx_starts_steady(model, 0) ? model->first_values : model->initial_mean;
    const char *estimator = model->steady ? "emsse" : "exact";
    double *mean = fc_doubles(pool, states);
    for (fc_index i = 0; i < states; i++)
        mean[i] = start[i % n];
    fc_output_count(out, "/parameters", "order", model->order.own);
    fc_output_count(out, "/parameters", "covariate_order", model->order.covariate);
    fc_output_text(out, "/parameters", "estimator", estimator);
    fc_output_text(out, "/parameters", "state_form",
                   fc_word_at(pool, FC_STARX_FORMS, (int)model->innovations.form));
    fc_output_text(out, "/parameters", "noise_form", fc_word_at(pool, FC_STARX_FORMS, (int)model->noise.form));
    fc_output_real(out, "/parameters", "spectral_radius", model->radius);
    fc_output_real(out, "/parameters", "ridge", model->ridge);
    fc_output_labels(out, "/parameters/link_part", 3, (const char *const[]){"lag", "to", "from"});
    fc_output_labels(out, "/parameters/other_site", n, model->stations->names);
    fc_output_counter(out, "/parameters/state", states, 0);
    fc_output_counter(out, "/parameters/other_state", states, 0);
    for (int kind = 0; kind < KINDS; kind++)
        save_links(model, kind, out, pool);
    fc_put_parameter(out, pool, "state_variance", "site", model->innovations.variance, model->innovation_errors,
                     "the diagonal of Q");
    fc_put_parameter(out, pool, "state_correlation", "site,other_site", model->innovations.correlation, NULL,
                     "of the innovations, within a layer");
    fc_put_parameter(out, pool, "noise_variance", "site", model->noise.variance, model->noise_errors,
                     "the diagonal of R");
    fc_put_parameter(out, pool, "noise_correlation", "site,other_site", model->noise.correlation, NULL,
                     "of the measurement errors");
    if (model->innovations.form == FC_FORM_SHRUNK)
        fc_put_parameter(out, pool, "shrinkage", "", &model->shrinkage, NULL, "weight of the identity");
    fc_put_parameter(out, pool, "initial_mean", "state", mean, NULL,
                     "of the states before the first time, the latest first");
    fc_put_parameter(out, pool, "site_mean", "site", model->initial_mean, NULL, "over the fit window");
    fc_put_parameter(out, pool, "site_variance", "site", model->initial_variance, NULL, "over the fit window");
    fc_put_parameter(out, pool, "first_values", "site", model->first_values, NULL, "of the fit window");
    fc_put_parameter(out, pool, "first_position", "", &model->first_position, NULL,
                     "of the fit window, in time steps");
    fc_put_parameter(out, pool, "damping", "site", model->damping, NULL,
                     "share of the site's own AR(1) in its weights");
    fc_put_parameter(out, pool, "empty", "site", model->empty, NULL, "1 without a value in the fit window");
    fc_put_parameter(out, pool, "layer", "site", model->layer, NULL, "from the top down");
    if (model->layer)
        fc_put_parameter(out, pool, "map_layer", "", &model->map_layer, NULL, "the layer that maps show");
    if (model->innovations.form == FC_FORM_COVARIOGRAM)
        fc_covariogram_write(&model->innovations.covariogram, &fc_starx_covariogram_keys, out, pool);
    if (model->stations->x)
        fc_covariogram_write(&model->map_covariogram, &MAP_NAMES, out, pool);
    fc_covariates_write(model->covariates, out, pool);
    if (model->candidate_count > 0)
        save_candidates(model, out, pool);
}

/* ---- Loading ---- */

/* Reads the weights of all kinds, and checks their links. Stored site j is station station_of[j] of this
 * run. */
static fc_status load_links(const fc_stored *from, const fc_local *station_of, fc_starx *model)
{
    fc_pool *pool = from->in->pool;
    fc_entry *entries = NULL, *errors = NULL;
    fc_index count = 0, error_count = 0;
    for (int which = 0; which < KINDS; which++) {
        const regressor_kind kind = kind_of(model, which);
        const char *name = fc_format(pool, "%slinks", PREFIXES[which]);
        fc_index length = 0;
        double *links, *weights, *weight_errors = NULL;
        if (which != LAGGED && !fc_stored_has(from, name))
            continue;
        FC_TRY(fc_stored_length(from, fc_format(pool, "%slink", PREFIXES[which]), &length));
        FC_TRY(fc_stored_get(from, name, 3 * length, &links, NULL));
        FC_TRY(fc_stored_get(from, fc_format(pool, "%sweights", PREFIXES[which]), length, &weights,
                             &weight_errors));
        for (fc_index k = 0; k < length; k++, links += 3) {
            const double first = (links[0] - (double)kind.first_lag) * (double)kind.width;
            if (first < 0 || first >= (double)kind.columns.count || links[1] < 0 ||
                links[1] >= (double)from->count || links[2] < 0 || links[2] >= (double)kind.width)
                return fc_stored_damaged(from, name);
            const fc_local to = station_of[(fc_index)links[1]];
            fc_local source = (fc_local)links[2];
            if (which != EXOGENOUS)
                source = station_of[source];
            if (which == SAME_TIME && !(model->layer && model->layer[source] < model->layer[to]))
                return fc_stored_damaged(from, name);
            const fc_local column = (fc_local)kind.columns.first + (fc_local)first + source;
            FC_APPEND(pool, entries, count, ((fc_entry){to, column, weights[k]}));
            if (weight_errors)
                FC_APPEND(pool, errors, error_count, ((fc_entry){to, column, weight_errors[k]}));
        }
    }
    model->weights = fc_sparse_create(pool, from->count, fc_range_end(model->exogenous), count, entries);
    if (error_count == count)
        model->weight_errors = fc_sparse_create(pool, from->count, model->weights.columns, count, errors).value;
    return FC_OK;
}

static fc_status load_covariance(const fc_stored *from, const char *prefix, fc_starx_covariance *covariance,
                                 double **errors)
{
    fc_pool *pool = from->in->pool;
    int form;
    FC_TRY(fc_stored_word(from, fc_format(pool, "%s_form", prefix), FC_STARX_FORMS, &form));
    covariance->form = (fc_starx_form)form;
    FC_TRY(fc_stored_by_site(from, fc_format(pool, "%s_variance", prefix), 1, &covariance->variance, errors));
    if (form == FC_FORM_COVARIOGRAM)
        return fc_covariogram_load(from->in, &fc_starx_covariogram_keys, &covariance->covariogram);
    if (form != FC_FORM_FULL && form != FC_FORM_SHRUNK)
        return FC_OK;
    return fc_stored_site_matrix(from, fc_format(pool, "%s_correlation", prefix), &covariance->correlation);
}

/* Leaves `value` as it is if the file has no such parameter. */
static fc_status load_scalar(const fc_stored *from, const char *name, double *value)
{
    double *stored = value;
    if (fc_stored_has(from, name))
        FC_TRY(fc_stored_get(from, name, 1, &stored, NULL));
    *value = *stored;
    return FC_OK;
}

fc_status fc_starx_load(const fc_input *in, const void *settings, const fc_scope *scope, fc_index stored,
                        const fc_local *order, void **fitted)
{
    const fc_sites *stations = scope->stations;
    const fc_index n = stations->count;
    const fc_stored from = {in, stored, n, order};
    const double own = fc_input_real(in, "/parameters", "order"),
                 covariate = fc_input_real(in, "/parameters", "covariate_order");
    if (stored != n)
        return FC_FAIL(
            in->pool->ctx, FC_BAD_INPUT,
            "%s: was fitted on %lld sites that depend on one another, and the data have %lld of them", in->path,
            (long long)stored, (long long)n);
    if (!(own >= 1 && own <= FC_MOST_LAGS && covariate >= -1 && covariate <= FC_MOST_LAGS))
        return fc_stored_damaged(&from, "order");
    fc_covariates *covariates = FC_NEW(in->pool, fc_covariates, 1);
    *covariates = ((const fc_starx_settings *)settings)->covariates;
    FC_TRY(fc_covariates_load(in, covariates));

    fc_starx *model = *fitted = FC_NEW(in->pool, fc_starx, 1);
    *model = (fc_starx){.stations = stations,
                        .covariates = covariates,
                        .order = {(fc_index)own, (fc_index)covariate},
                        .calendar = scope->calendar,
                        .radius = fc_input_real(in, "/parameters", "spectral_radius"),
                        .ridge = fmax(0, fc_input_real(in, "/parameters", "ridge"))};
    if (stations->x)
        model->frame = fc_frame_of(stations);
    int method;
    double *layer = NULL;
    FC_TRY(fc_stored_word(&from, "estimator", FC_STARX_ESTIMATORS, &method));
    FC_TRY(load_covariance(&from, "state", &model->innovations, &model->innovation_errors));
    FC_TRY(load_covariance(&from, "noise", &model->noise, &model->noise_errors));
    if (fc_stored_has(&from, "damping"))
        FC_TRY(fc_stored_by_site(&from, "damping", 1, &model->damping, NULL));
    if (fc_stored_has(&from, "empty"))
        FC_TRY(fc_stored_by_site(&from, "empty", 1, &model->empty, NULL));
    if (fc_stored_has(&from, "layer"))
        FC_TRY(fc_stored_by_site(&from, "layer", 1, &layer, NULL));
    if (model->innovations.form == FC_FORM_COVARIOGRAM)
        FC_TRY(fc_sites_need_positions(in->pool->ctx, stations));
    if (stations->x)
        FC_TRY(fc_covariogram_load(in, &MAP_NAMES, &model->map_covariogram));
    model->layer = layer;
    model->steady = method == FC_EMSSE;
    fc_starx_set_sizes(in->pool, model);
    FC_TRY(load_scalar(&from, "map_layer", &model->map_layer));
    FC_TRY(load_scalar(&from, "shrinkage", &model->shrinkage));
    FC_TRY(fc_stored_by_site(&from, "site_variance", 1, &model->initial_variance, NULL));
    FC_TRY(fc_stored_by_site(&from, "site_mean", 1, &model->initial_mean, NULL));
    FC_TRY(load_scalar(&from, "first_position", &model->first_position));
    if (model->steady)
        FC_TRY(fc_stored_by_site(&from, "first_values", 1, &model->first_values, NULL));
    fc_local *station_of = FC_NEW(in->pool, fc_local, n);
    for (fc_local i = 0; i < n; i++)
        station_of[order[i]] = i;
    return load_links(&from, station_of, model);
}
