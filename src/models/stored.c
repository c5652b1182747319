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
    return FC_FAIL(from->in->pool->ctx, FC_BAD_INPUT, "%s: %s/%s is missing or not valid", from->in->path,
                   GROUP, name);
}

fc_status fc_stored_get(const fc_stored *from, const char *name, fc_index size, double **values,
                        double **errors)
{
    const fc_input *in = from->in;
    const char *error_path = fc_format(in->pool, "%s/%s_se", GROUP, name);
    FC_TRY(fc_input_array(in, fc_format(in->pool, "%s/%s", GROUP, name), size, values));
    if (!isfinite(fc_dot(size, *values, *values)))
        return fc_stored_damaged(from, name);
    return errors && fc_input_has(in, error_path) ? fc_input_array(in, error_path, size, errors) : FC_OK;
}

fc_status fc_stored_by_site(const fc_stored *from, const char *name, fc_index width, double **values,
                            double **errors)
{
    double *stored[2] = {NULL, NULL}, **taken[2] = {values, errors};
    FC_TRY(fc_stored_get(from, name, from->stored * width, &stored[0], errors ? &stored[1] : NULL));
    for (int i = 0; i < 2 && stored[i] && taken[i]; i++) {
        *taken[i] = fc_doubles(from->in->pool, from->count * width);
        fc_take_rows(from->count, from->order, width, stored[i], *taken[i]);
    }
    return FC_OK;
}

fc_status fc_stored_word(const fc_stored *from, const char *name, const char *words, int *index)
{
    const char *text = fc_input_text(from->in, GROUP, name);
    *index = fc_word_index(words, text ? text : "");
    return *index >= 0 ? FC_OK : fc_stored_damaged(from, name);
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
