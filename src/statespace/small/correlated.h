/* Private to statespace/: the observer for correlated errors.
 *
 * With Ω = R⁻¹, the precision of the sites seen, padded with zeros, is either of
 *
 *     (R_II)⁻¹                 for I the sites seen,
 *     Ω - Ω_·I (Ω_II)⁻¹ Ω_I·   for I the gaps.
 *
 * So a form aᵀ(precision)b is ± a'_Iᵀ M⁻¹ b'_I, plus aᵀΩb in the second case, where M is R_II or Ω_II and a' is a or
 * Ω a. Arrays in pairs hold the two, indexed by a pattern's `lists_gaps`.
 *
 * Within an era (eras.h) all this holds with Ω the inverse of R at its own sites, padded, and with the gaps among those. */
#ifndef FC_STATESPACE_SMALL_CORRELATED_H
#define FC_STATESPACE_SMALL_CORRELATED_H

#include "statespace/small/eras.h"
#include "statespace/small/observer.h"

/* Successive times with one pattern. */
typedef struct {
    fc_range rows; /* within the rank's share */
    const fc_pattern *pattern;
    double *inverse; /* M⁻¹, while its batch is loaded */
    double logdet;   /* of M */
} fc_run;

/* This rank's part of an era. */
typedef struct {
    fc_range rows, batches;
} fc_era_share;

struct fc_correlated {
    const fc_layout *layout;
    fc_panel data; /* this rank's share of the times, all sites */
    bool *repeats;
    fc_dmatrix *precision; /* R⁻¹ */
    fc_dmatrix *matrix[2]; /* R, and Ω of the era entered */
    double logdet;         /* of R at that era's sites */
    double *y[2];          /* share × sites: the data less their level, zero in the gaps; and times Ω */

    fc_index era_count, entered;
    fc_era *eras;
    fc_era_share *shares;

    /* The runs are handled in batches whose matrices fit a fixed budget; all ranks have as many batches. */
    fc_run *runs;
    fc_index batch_count, *batch_start, loaded;
    double *storage;
};

/* Collective. Sets Ω and its logdet to those of an era. */
const fc_era_share *fc_correlated_enter(fc_correlated *observer, fc_index era);

/* Collective. Gives the runs of a batch of that era their inverses, and returns which runs these are. */
fc_range fc_correlated_load(fc_correlated *observer, fc_index batch);

/* rows = Y_I and solved = M⁻¹ Y_I for a run, from an array Y with `width` columns. */
void fc_run_solve(const fc_run *run, fc_index width, const double *Y, double *rows, double *solved);

/* The entries I of y' at one row of the share. */
void fc_run_values(const fc_correlated *observer, const fc_run *run, fc_index row, double *values);

#endif
