/* Predictions in the data's own units, a slab of places at a time. Every function is collective. */
#ifndef FC_ANALYSIS_ESTIMATES_H
#define FC_ANALYSIS_ESTIMATES_H

#include "analysis/targets.h"

/* A slab holds about this many values on a rank, and is at least this many places wide. */
enum { FC_SLAB_VALUES = 1 << 20, FC_SLAB_WIDTH = 64 };

enum { FC_MEAN, FC_SD, FC_SIGNAL_SD, FC_LOWER, FC_UPPER, FC_EXCEEDANCE, FC_SUMMARY_SIZE };

static inline int fc_summary_size(const fc_plan *plan)
{
    return isnan(plan->threshold) ? FC_EXCEEDANCE : FC_SUMMARY_SIZE;
}

/* A trained model given a record. */
typedef struct {
    fc_pool *pool;
    const fc_trained *trained;
    void *posterior;
    fc_targets targets; /* once one has needed its transform */
} fc_predictor;

/* Conditions on transformed values and on empty times after them, `times` in all. */
fc_status fc_predictor_create(fc_pool *pool, const fc_trained *trained, const fc_panel *values, fc_index times,
                              fc_predictor *predictor);

fc_status fc_predictor_need_targets(fc_predictor *predictor);

typedef struct {
    fc_request request;                /* of this slab */
    fc_prediction prediction;          /* on the transformed scale */
    fc_site_transforms transforms;     /* of the slab's places */
    fc_panel summary[FC_SUMMARY_SIZE]; /* the last only with a threshold; none for a request of means alone */
} fc_estimates;

typedef fc_status fc_slab_handler(void *self, fc_pool *pool, const fc_estimates *estimates);

/* Answers a request in slabs whose widths are multiples of `grain`, and hands each on. */
fc_status fc_predictor_stream(fc_predictor *predictor, const fc_request *request, fc_index grain,
                              fc_slab_handler *handler, void *self);

/* The cells of `record` that match this rank's of a slab of successive times, whose first place is column
 * `first_site` there. */
fc_panel fc_estimates_match(fc_pool *pool, const fc_estimates *estimates, const fc_panel *record,
                            fc_index first_site);

#endif
