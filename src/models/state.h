/* The tables of a result's group /state, for any model. A table without cells is neither written nor looked for. */
#ifndef FC_MODELS_STATE_H
#define FC_MODELS_STATE_H

#include "io/input.h"
#include "io/output.h"
#include "statespace/small/filter.h"

/* Not collective. Replicated values, which must come back finite. */
void fc_state_put(fc_output *out, fc_pool *pool, const char *name, fc_index rows, fc_index columns,
                  const double *values, const char *meaning);
fc_status fc_state_get(const fc_input *in, const char *name, fc_index size, double **values);

/* The first is collective. The second fills this rank's rectangle of a panel of the stored shape. */
fc_status fc_state_put_panel(fc_output *out, fc_pool *pool, const char *name, const fc_panel *panel,
                             const char *meaning);
fc_status fc_state_get_panel(const fc_input *in, const char *name, const fc_panel *panel);

/* Not collective. An attribute that counts something, up to `most`. */
fc_status fc_state_count(const fc_input *in, const char *name, fc_index most, fc_index *count);

/* Not collective. The initial mean and covariance of a system. */
void fc_state_put_start(fc_output *out, fc_pool *pool, const fc_system *system);
fc_status fc_state_get_start(const fc_input *in, fc_system *system);

#endif
