#include "models/stored.h"
#include "base/names.h"
#include "linalg/dense.h"
#include <math.h>

static const char *const GROUP = "/parameters";

void fc_put_parameter(fc_output *out, fc_pool *pool, const char *name, const char *dimensions,
                      const double *values, const double *errors, const char *meaning)
{
    if (values)
        fc_output_array(out, fc_format(pool, "%s/%s", GROUP, name), dimensions, values, meaning);
    if (values && errors)
        fc_output_array(out, fc_format(pool, "%s/%s_se", GROUP, name), dimensions, errors, "standard error");
}

fc_status fc_stored_damaged(const fc_stored *from, const char *name)
{
    return FC_FAIL(from->in->pool->ctx, FC_BAD_INPUT, "%s: %s%s/%s is missing or not valid", from->in->path,
                   from->in->root, GROUP, name);
}

fc_status fc_stored_get(const fc_stored *from, const char *name, fc_index size, double **values,
                        double **errors)
{
    const fc_input *in = from->in;
    const char *error_path = fc_format(in->pool, "%s/%s_se", GROUP, name);
    FC_TRY(fc_input_array(in, fc_format(in->pool, "%s/%s", GROUP, name), size, values));
    if (!isfinite(fc_dot(size, *values, *values)))
        return fc_stored_damaged(from, name);
    if (errors && fc_input_has(in, error_path))
        return fc_input_array(in, error_path, size, errors);
    return FC_OK;
}

static double *in_network_order(const fc_stored *from, fc_index width, const double *stored)
{
    double *table = fc_doubles(from->in->pool, from->count * width);
    fc_take_rows(from->count, from->order, width, stored, table);
    return table;
}

fc_status fc_stored_by_site(const fc_stored *from, const char *name, fc_index width, double **values,
                            double **errors)
{
    double *stored, *stored_errors = NULL;
    FC_TRY(fc_stored_get(from, name, from->stored * width, &stored, errors ? &stored_errors : NULL));
    *values = in_network_order(from, width, stored);
    if (errors && stored_errors)
        *errors = in_network_order(from, width, stored_errors);
    return FC_OK;
}

fc_status fc_stored_site_matrix(const fc_stored *from, const char *name, double **matrix)
{
    const fc_index n = from->count;
    double *stored;
    FC_TRY(fc_stored_get(from, name, from->stored * from->stored, &stored, NULL));
    *matrix = fc_doubles(from->in->pool, n * n);
    for (fc_index i = 0; i < n; i++)
        fc_take_rows(n, from->order, 1, stored + from->order[i] * from->stored, *matrix + i * n);
    return FC_OK;
}

fc_status fc_stored_word(const fc_stored *from, const char *name, const char *words, int *index)
{
    const char *text = fc_input_text(from->in, GROUP, name);
    *index = fc_word_index(words, text ? text : "");
    if (*index < 0)
        return fc_stored_damaged(from, name);
    return FC_OK;
}

fc_status fc_stored_length(const fc_stored *from, const char *axis, fc_index *length)
{
    fc_variable variable;
    FC_TRY(fc_input_describe(from->in, fc_format(from->in->pool, "%s/%s", GROUP, axis), &variable));
    *length = variable.size;
    return FC_OK;
}

bool fc_stored_has(const fc_stored *from, const char *name)
{
    return fc_input_has(from->in, fc_format(from->in->pool, "%s/%s", GROUP, name));
}

void fc_put_trend(fc_output *out, fc_pool *pool, const fc_trend *trend)
{
    const char *covariates = "";
    for (fc_index c = 0; c < trend->covariate_count; c++)
        covariates = fc_format(pool, "%s%s%s", covariates, c ? ", " : "", trend->covariates[c]);
    const char *kind = trend->size > 0 ? fc_word_at(pool, FC_TRENDS, trend->degree) : "none";
    fc_output_text(out, GROUP, "trend", kind);
    fc_output_real(out, GROUP, "center_x", trend->frame.center[0]);
    fc_output_real(out, GROUP, "center_y", trend->frame.center[1]);
    if (trend->size == 0)
        return;
    fc_output_text(out, GROUP, "covariates", covariates);
    fc_output_counter(out, "/parameters/trend_term", trend->size, 0);
    fc_output_counter(out, "/parameters/trend_field", trend->size, 0);
    fc_put_parameter(out, pool, "trend_mixing", "trend_term,trend_field", trend->mixing, NULL,
                     "trend fields as combinations of their terms");
}

fc_status fc_stored_trend(const fc_stored *from, bool geographic, fc_trend *trend)
{
    const fc_input *in = from->in;
    const fc_frame frame = {geographic,
                            {fc_input_real(in, GROUP, "center_x"), fc_input_real(in, GROUP, "center_y")}};
    int kind;
    FC_TRY(fc_stored_word(from, "trend", "none|" FC_TRENDS, &kind));
    if (!isfinite(frame.center[0] + frame.center[1]))
        return fc_stored_damaged(from, "center_x");
    if (kind == 0) {
        *trend = fc_trend_create(in->pool, &frame, -1, NULL);
        return FC_OK;
    }
    *trend = fc_trend_create(in->pool, &frame, kind - 1, fc_input_text(in, GROUP, "covariates"));
    return fc_stored_get(from, "trend_mixing", trend->size * trend->size, &trend->mixing, NULL);
}

fc_status fc_stored_number(const fc_stored *from, const char *name, double least, double *value, double *error)
{
    double *stored, *stored_error = NULL;
    FC_TRY(fc_stored_get(from, name, 1, &stored, error ? &stored_error : NULL));
    *value = *stored;
    if (stored_error)
        *error = *stored_error;
    if (*value < least)
        return fc_stored_damaged(from, name);
    return FC_OK;
}

void fc_put_system(fc_output *out, fc_pool *pool, const fc_system *system, const double *transition_errors,
                   const double *covariance_errors, const double *mean_errors)
{
    fc_output_counter(out, "/parameters/state", system->size, 0);
    fc_output_counter(out, "/parameters/other_state", system->size, 0);
    fc_put_parameter(out, pool, "transition", "state,other_state", system->transition, transition_errors,
                     "takes the state on by a step");
    fc_put_parameter(out, pool, "state_covariance", "state,other_state", system->covariance, covariance_errors,
                     "covariance of the innovations");
    fc_put_parameter(out, pool, "initial_mean", "state", system->initial_mean, mean_errors,
                     "of the state one step before the first time");
    fc_put_parameter(out, pool, "initial_covariance", "state,other_state", system->initial_covariance, NULL,
                     "of that state");
}

fc_status fc_stored_system(const fc_stored *from, fc_system *system, double **transition_errors,
                           double **covariance_errors, double **mean_errors)
{
    FC_TRY(fc_stored_length(from, "state", &system->size));
    const fc_index p = system->visible = system->size;
    FC_TRY(fc_stored_get(from, "transition", p * p, &system->transition, transition_errors));
    FC_TRY(fc_stored_get(from, "state_covariance", p * p, &system->covariance, covariance_errors));
    FC_TRY(fc_stored_get(from, "initial_mean", p, &system->initial_mean, mean_errors));
    return fc_stored_get(from, "initial_covariance", p * p, &system->initial_covariance, NULL);
}
