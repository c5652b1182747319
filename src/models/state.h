/* Writes and reads the tables of a result's group /state, for any model. `name` is a table's name in that
 * group, and `meaning` describes it to the user. An empty table is neither written nor looked for. What is read
 * belongs to the input's pool. Only fc_state_put_panel is collective. */
#ifndef FC_MODELS_STATE_H
#define FC_MODELS_STATE_H

#include "io/input.h"
#include "io/output.h"
#include "statespace/small/filter.h"

/* Writes a table of rows × columns that is the same on every rank. */
void fc_state_put(fc_output *out, fc_pool *pool, const char *name, fc_index rows, fc_index columns,
                  const double *values, const char *meaning);

/* Reads such a table. Fails unless it has `size` values, all finite. */
fc_status fc_state_get(const fc_input *in, const char *name, fc_index size, double **values);

/* Writes a table that is spread over the ranks. */
fc_status fc_state_put_panel(fc_output *out, fc_pool *pool, const char *name, const fc_panel *panel,
                             const char *meaning);

/* Fills this rank's rectangle of `panel`. Fails unless the table has the shape of the whole panel. */
fc_status fc_state_get_panel(const fc_input *in, const char *name, const fc_panel *panel);

/* Reads an attribute of /state. Fails unless it is a whole number from 0 to `most`. */
fc_status fc_state_count(const fc_input *in, const char *name, fc_index most, fc_index *count);

/* These write and read a system's initial mean and covariance. For both, system->size must be set. */
void fc_state_put_start(fc_output *out, fc_pool *pool, const fc_system *system);
fc_status fc_state_get_start(const fc_input *in, fc_system *system);

#endif
