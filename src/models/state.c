#include "models/state.h"
#include "linalg/dense.h"
#include <math.h>

static const char *path_of(fc_pool *pool, const char *name)
{
    return fc_format(pool, "/state/%s", name);
}

static fc_status damaged(const fc_input *in, const char *name)
{
    return FC_FAIL(in->pool->ctx, FC_BAD_INPUT, "%s: %s/state/%s is missing or not valid", in->path, in->root,
                   name);
}

static const char *declare_dimensions(fc_output *out, fc_pool *pool, const char *name, fc_index rows,
                                      fc_index columns)
{
    fc_output_dimension(out, fc_format(pool, "/state/%s_row", name), rows);
    fc_output_dimension(out, fc_format(pool, "/state/%s_column", name), columns);
    return fc_format(pool, "%s_row,%s_column", name, name);
}

void fc_state_put(fc_output *out, fc_pool *pool, const char *name, fc_index rows, fc_index columns,
                  const double *values, const char *meaning)
{
    assert(rows >= 0 && columns >= 0);
    if (rows * columns > 0)
        fc_output_array(out, path_of(pool, name), declare_dimensions(out, pool, name, rows, columns), values,
                        meaning);
}

fc_status fc_state_get(const fc_input *in, const char *name, fc_index size, double **values)
{
    *values = fc_doubles(in->pool, 0);
    if (size > 0)
        FC_TRY(fc_input_array(in, path_of(in->pool, name), size, values));
    if (!isfinite(fc_dot(size, *values, *values)))
        return damaged(in, name);
    return FC_OK;
}

fc_status fc_state_put_panel(fc_output *out, fc_pool *pool, const char *name, const fc_panel *panel,
                             const char *meaning)
{
    if (panel->times * panel->sites == 0)
        return FC_OK;
    FC_TRY(fc_output_define(out, path_of(pool, name),
                            declare_dimensions(out, pool, name, panel->times, panel->sites), meaning));
    return fc_output_write(out, path_of(pool, name), -1, 0, panel);
}

fc_status fc_state_get_panel(const fc_input *in, const char *name, const fc_panel *panel)
{
    fc_variable stored;
    if (panel->times * panel->sites == 0)
        return FC_OK;
    FC_TRY(fc_input_describe(in, path_of(in->pool, name), &stored));
    if (stored.rank != 2 || stored.shape[0] != panel->times || stored.shape[1] != panel->sites)
        return damaged(in, name);
    return fc_input_read(in, stored.path, (fc_index[]){panel->rows.first, panel->columns.first},
                         (fc_index[]){panel->rows.count, panel->columns.count}, panel->values);
}

fc_status fc_state_count(const fc_input *in, const char *name, fc_index most, fc_index *count)
{
    const double value = fc_input_real(in, "/state", name);
    if (!(value >= 0 && value <= (double)most && value == floor(value)))
        return damaged(in, name);
    *count = (fc_index)value;
    return FC_OK;
}

void fc_state_put_start(fc_output *out, fc_pool *pool, const fc_system *system)
{
    fc_state_put(out, pool, "filtered_mean", 1, system->size, system->initial_mean,
                 "of the state, given all times before the window");
    fc_state_put(out, pool, "filtered_covariance", system->size, system->size, system->initial_covariance,
                 "of that state");
}

fc_status fc_state_get_start(const fc_input *in, fc_system *system)
{
    FC_TRY(fc_state_get(in, "filtered_mean", system->size, &system->initial_mean));
    return fc_state_get(in, "filtered_covariance", system->size * system->size, &system->initial_covariance);
}
