/* Private to transform/. Nothing here is collective. */
#ifndef FC_TRANSFORM_PRIVATE_H
#define FC_TRANSFORM_PRIVATE_H

#include "transform/transform.h"

/* ---- steps.c ---- */

/* Starts a transform with the curve and the stages of a list of steps. A failure's message names no file. */
fc_status fc_transform_parse(fc_pool *pool, const char *text, fc_transform *transform);

bool fc_transform_has_stage(const fc_transform *transform, fc_step step);

/* Gives each stage its columns of coefficients, and sets the width. `harmonics` and `seasons` must be set. */
void fc_transform_lay_out(fc_transform *transform);

/* ---- censor.c ---- */

/* Cuts off a summary at the lower bound. `mean` and `sd` are those of its Gaussian, on the scale of the
 * curve. */
fc_summary fc_transform_censor(const fc_transform *transform, double mean, double sd, fc_summary s);

/* ---- year_effect.c ---- */

/* The index of a year's effect, or -1. */
fc_index fc_year_effects_find(const fc_year_effects *years, fc_index year);

/* Sets the year effect of row t: zero for a year without one. A year after the record's end gets the variance
 * of the known effects. */
void fc_year_effect_at(const fc_year_effects *years, const fc_calendar *calendar, fc_index t,
                       fc_time_terms *terms);

void fc_year_effects_write(const fc_year_effects *years, fc_output *out, fc_pool *pool, const char *group);
fc_status fc_year_effects_load(const fc_input *in, const char *group, fc_year_effects *years);

#endif
