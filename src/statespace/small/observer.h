/* Observers stand between a record and the filter: x(t) = offset + H α(t) + ε(t) at the sites seen. They collapse
 * the data before a pass, and after it give the gradient of the log-likelihood ℓ in what belongs to the sites.
 * There is one for errors that are independent between sites, and one for correlated errors. Arrays by site are
 * replicated, and every function is collective over the layout. */
#ifndef FC_STATESPACE_SMALL_OBSERVER_H
#define FC_STATESPACE_SMALL_OBSERVER_H

#include "linalg/dmatrix.h"
#include "statespace/small/filter.h"
#include "statespace/small/gaps.h"

typedef struct {
    const double *fields; /* H: sites × visible */
    const double *offset; /* by site, or NULL */
} fc_loadings;

/* Each is filled unless it is NULL. */
typedef struct {
    double *offset; /* ∂ℓ/∂offset */
    double *fields; /* ∂ℓ/∂H */
} fc_loading_scores;

/* offset + H ref for the given sites, after setting the filter's reference to the system's initial mean. */
double *fc_observer_level(fc_pool *pool, fc_filter *filter, const fc_system *system,
                          const fc_loadings *loadings, fc_range sites);

/* ---- Independent errors: O(n k + gaps k²) a time ---- */

typedef struct {
    const fc_layout *layout;
    fc_panel data; /* the block's times, and this rank's part of the sites */
    fc_pattern *patterns;
    fc_pattern part; /* of those sites: the blocks share out what does not depend on the time */
    bool *repeats;   /* for fc_filter_create */
} fc_independent;

/* Observes the times of `record` from `first_time` on; those past its end are empty. */
fc_independent *fc_independent_create(fc_pool *pool, const fc_layout *layout, const fc_panel *record,
                                      fc_index first_time);
void fc_independent_collapse(const fc_independent *observer, fc_filter *filter, const fc_system *system,
                             const fc_loadings *loadings, const double *variance);

/* After smoothing. `squares` is Σ E[ε²] over the times at which each site was seen. */
void fc_independent_scores(const fc_independent *observer, const fc_filter *filter, const fc_loadings *loadings,
                           const double *variance, double *squares, const fc_loading_scores *scores);

/* ---- Correlated errors: R is inverted once an era; g gaps, or g sites seen, then cost a g × g inverse ---- */

typedef struct fc_correlated fc_correlated;

fc_correlated *fc_correlated_create(fc_pool *pool, const fc_layout *layout, const fc_grid *grid,
                                    const fc_panel *record, fc_index first_time);
const bool *fc_correlated_repeats(const fc_correlated *observer);

/* R, for the caller to fill whole. fc_correlated_factor must follow, and returns false if R is singular. */
fc_dmatrix *fc_correlated_covariance(fc_correlated *observer);
bool fc_correlated_factor(fc_correlated *observer);
const fc_dmatrix *fc_correlated_precision(const fc_correlated *observer);

void fc_correlated_collapse(fc_correlated *observer, fc_filter *filter, const fc_system *system,
                            const fc_loadings *loadings);

/* After smoothing. `gradient` is 2 ∂ℓ/∂R, whole. */
void fc_correlated_scores(fc_correlated *observer, const fc_filter *filter, const fc_loadings *loadings,
                          fc_dmatrix *gradient, const fc_loading_scores *scores);

/* Places whose error is correlated with the sites'. */
typedef struct {
    fc_index count;
    const double *fields; /* count × visible */
    const double *cross;  /* sites × count: covariances with the sites' errors */
    double variance;      /* of their own error */
} fc_kriging_targets;

/* After smoothing. The mean (6.3) and variance (6.4) of fields × α + error at the targets, times × targets, for
 * rising times of this rank's share. */
void fc_correlated_krige(fc_correlated *observer, const fc_filter *filter, const fc_loadings *loadings,
                         const fc_kriging_targets *targets, fc_index count, const fc_index *times, double *mean,
                         double *variance);

#endif
