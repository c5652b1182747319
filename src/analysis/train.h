/* From a network to a fitted model: transform, then fit or load. Every function is collective. */
#ifndef FC_ANALYSIS_TRAIN_H
#define FC_ANALYSIS_TRAIN_H

#include "analysis/plan.h"

typedef struct {
    const fc_plan *plan;
    const fc_network *network;
    fc_transform transform;
    fc_panel values; /* transformed, by sites */
    void *fitted;
    fc_fit_report report;
    double observations;     /* in the fit window */
    bool *varies;            /* by site: it has two different values there */
    const fc_input *earlier; /* the result whose state the model stands at, or NULL */
    void *loaded;            /* with that: the model without the state */
    bool own_years;          /* years outside it have effects from their own values */
} fc_trained;

fc_status fc_train(fc_pool *pool, const fc_plan *plan, const fc_network *network, fc_trained *trained);

/* The same from the model and the state of the plan's fit.load, for a network that starts with that state's window. */
fc_status fc_train_resume(fc_pool *pool, const fc_plan *plan, const fc_network *network,
                          const fc_input *earlier, fc_trained *trained);

/* What fc_train would refuse in the data or in fit.load, without fitting. */
fc_status fc_train_check(const fc_context *ctx, const fc_plan *plan, const fc_network *network);

/* The given transformed values and times, as a model takes them. */
fc_data fc_trained_data(const fc_trained *trained, const fc_panel *values, fc_range times);

/* Writes /fit, /transform and /parameters; says the same in short, and warns of a fit that did not converge. */
void fc_trained_write(const fc_trained *trained, fc_output *out, fc_pool *pool);
void fc_trained_describe(const fc_context *ctx, const fc_trained *trained);

#endif
