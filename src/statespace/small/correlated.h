/* Private to statespace/small: the observer for correlated errors.
 *
 * Let Ω = R⁻¹, and let Ω_t be the inverse of R at the sites seen at time t, padded with zeros. A pattern
 * (gaps.h) lists some sites I, and for any a and b,
 *
 *     aᵀ Ω_t b = a_Iᵀ M⁻¹ b_I                         with M = R_II, if I are the sites seen,
 *     aᵀ Ω_t b = aᵀ Ω b - (Ω a)_Iᵀ M⁻¹ (Ω b)_I        with M = Ω_II, if I are the gaps.
 *
 * So only the small M is inverted for each pattern. Arrays of two hold a quantity for the first form and for
 * the second, such as a and Ω a, and are indexed by the pattern's `lists_gaps`.
 *
 * Within an era (eras.h), Ω is the inverse of R at the era's open sites, padded with zeros, and only gaps at
 * those sites count. */
#ifndef FC_STATESPACE_SMALL_CORRELATED_H
#define FC_STATESPACE_SMALL_CORRELATED_H

#include "statespace/small/eras.h"
#include "statespace/small/observer.h"

/* A run: successive times with the same pattern. */
typedef struct {
    fc_range rows; /* counted from the first time of this rank's share */
    const fc_pattern *pattern;
    double *inverse; /* M⁻¹, while its batch is loaded */
    double logdet;   /* of M */
} fc_run;

/* The rows of this rank's share that lie in an era, and the batches that hold their runs. */
typedef struct {
    fc_range rows, batches;
} fc_era_share;

struct fc_correlated {
    const fc_layout *layout;
    fc_panel data;             /* this rank's share of the times, all sites */
    bool *repeats;             /* by row of the block, for fc_filter_create */
    fc_dmatrix *covariance;    /* R */
    fc_dmatrix *precision;     /* R⁻¹ */
    fc_dmatrix *era_precision; /* Ω of the current era */
    double logdet;             /* log det R at that era's open sites */
    double *y, *weighted_y; /* share × sites: y = x - offset - H × reference with zeros in the gaps, and Ω y */

    fc_index era_count, current_era;
    fc_era *eras;
    fc_era_share *shares; /* by era */

    /* The runs are grouped into batches, so that the M⁻¹ of one batch fit into `storage`. Loading a batch is
     * collective, so every rank has the same number of batches, even if some are empty. */
    fc_run *runs;
    fc_index batch_count;
    fc_index *batch_start; /* by batch: its first run; the last entry only marks the end */
    fc_index loaded;       /* the batch that is in `storage`, or -1 */
    double *storage;
};

/* Collective. Makes an era the current one, which sets era_precision and logdet. Returns this rank's part of
 * it. */
const fc_era_share *fc_correlated_enter(fc_correlated *observer, fc_index era);

/* Collective. Computes M⁻¹ and log det M for the runs of a batch of the current era, and returns the range of
 * those runs. The inverses of the batch before are lost. */
fc_range fc_correlated_load(fc_correlated *observer, fc_index batch);

/* Not collective. For a loaded run and Y of sites × width: rows = Y_I, and solved = M⁻¹ Y_I. */
void fc_run_solve(const fc_run *run, fc_index width, const double *Y, double *rows, double *solved);

/* Not collective. For one row of a run: values = (Ω y)_I if the run lists its gaps, and otherwise y_I. */
void fc_run_values(const fc_correlated *observer, const fc_run *run, fc_index row, double *values);

#endif
