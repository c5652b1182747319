/* What is written and said of wells. A function that takes a case is called once by all ranks while the writer
 * declares, and then for each well by its rank; a well without a model gets NaN. A function that takes a const
 * writer needs it closed, and is collective. */
#ifndef FC_MODELS_TFN_RESULTS_H
#define FC_MODELS_TFN_RESULTS_H

#include "models/tfn/checks.h"
#include "models/tfn/network.h"
#include "models/tfn/predict.h"
#include <math.h>

/* ---- bands.c; not collective ---- */

/* Gaussian intervals around a prediction, as the task asks for them. The band has `count` entries, of which the
 * prediction fills those from `first` on; the others are NaN. A prediction without a mean gives an empty
 * band. */
fc_band fc_tfn_band(fc_pool *pool, const fc_ragged_task *task, const fc_tfn_prediction *prediction,
                    double error_variance, fc_index first, fc_index count);

/* Turns one entry of a band into the equal mixture of Gaussians that have its standard deviation, and these
 * means. */
void fc_tfn_band_mix(const fc_ragged_task *task, fc_index members, const double *means, const fc_band *band,
                     fc_index entry);

/* ---- predictions_file.c ---- */

/* Collective. Writes the axes of the series below, before they are declared. */
void fc_tfn_declare_axes(fc_pool *pool, const fc_tfn_network *network, fc_output *out);

/* Predicts at the times of the heads into `site`, and writes /onestep. Returns the well's history. */
fc_tfn_history fc_well_write_onestep(fc_pool *pool, const fc_well_case *c, fc_ragged_site *site,
                                     fc_well_writer *writer);

/* Writes those of /simulation, /smooth, /contributions, /simulate, /forecast and /responses that are asked for.
 * `history` may be NULL if /smooth, /forecast and conditional draws are not. */
void fc_well_write_series(fc_pool *pool, const fc_well_case *c, const fc_tfn_history *history,
                          fc_well_writer *writer);

/* ---- store.c ---- */

/* Writes /parameters: the form, the estimates and their covariance. */
void fc_well_write_model(fc_pool *pool, const fc_well_case *c, fc_well_writer *writer);

/* ---- diagnostics.c ---- */

/* Runs the checks of checks.h, and writes them to /diagnostics and /fit. */
void fc_well_write_checks(fc_pool *pool, const fc_well_case *c, fc_well_writer *writer);

/* Writes the totals over all wells to /fit. */
void fc_tfn_write_totals(const fc_tfn_network *network, const fc_well_writer *writer);

/* ---- summary.c ---- */

/* Describes the wells' models in the summary. */
void fc_tfn_describe(const fc_tfn_network *network, const fc_well_writer *writer);

/* ---- warnings.c ---- */

/* Gives the writer the well's stations, its failure and the flaws of its inputs, for the next three functions. */
void fc_well_note_input(fc_pool *pool, const fc_well_case *c, fc_well_writer *writer);

/* Warns of gaps, short records and doubtful units in the inputs. */
void fc_tfn_warn_of_inputs(const fc_tfn_network *network, const fc_well_writer *writer);

/* Warns of the wells whose joint fit gave way to least squares. */
void fc_tfn_warn_of_noise_fits(const fc_well_writer *writer);

/* Warns of the wells without a model, or fails if that is all of them. */
fc_status fc_tfn_report_failures(const fc_tfn_network *network, const fc_well_writer *writer);

/* Collective. Notes and reports all that for every well, as far as it needs no fit. */
fc_status fc_tfn_check_inputs(fc_pool *pool, const fc_tfn_network *network);

/* Not collective. Explains a failure, and what to do about it. `input` is the report's faulty_input. */
const char *fc_tfn_failure_text(fc_pool *pool, const fc_tfn_network *network, fc_tfn_failure failure,
                                int input);

#endif
