/* What a fitted well's model says of its heads. Variances include that of the parameters, to first order. Nothing here is collective. */
#ifndef FC_MODELS_TFN_PREDICT_H
#define FC_MODELS_TFN_PREDICT_H

#include "models/tfn/well.h"

/* The head without measurement error, at some rising times. */
typedef struct {
    fc_index count;
    const double *times;
    double *mean, *variance;
    double *jacobian;    /* of the mean, by the fit's free parameters */
    fc_tfn_heads *heads; /* of a simulation */
} fc_tfn_trace;

/* From the stresses alone; without `spread` only the mean. */
fc_tfn_trace fc_tfn_simulate(fc_pool *pool, const fc_tfn_well *well, const fc_tfn_fit *fit, fc_index count,
                             const double *times, bool spread);

/* A record beside its simulation. */
typedef struct {
    const fc_tfn_fit *fit;
    const double *heads;
    fc_tfn_trace simulated;
} fc_tfn_predictor;

/* A simulation at other times, given the whole record; and each head given the earlier ones. */
fc_tfn_trace fc_tfn_given_all(fc_pool *pool, const fc_tfn_predictor *record, const fc_tfn_trace *simulated);
fc_tfn_trace fc_tfn_given_earlier(fc_pool *pool, const fc_tfn_predictor *record);

/* Measurements drawn at a trace's times, with parameters drawn too. With a record, the trace is that given all of it. */
void fc_tfn_draw(const fc_context *ctx, const fc_tfn_fit *fit, const fc_tfn_trace *trace,
                 const fc_tfn_predictor *record, fc_stream stream, fc_index site, double *values);

/* The rise in each step after a unit of a part's stress; with the part after the last, the noise's impulse response. */
fc_tfn_trace fc_tfn_impulse(fc_pool *pool, const fc_tfn_well *well, const fc_tfn_fit *fit, int part,
                            fc_index steps);

double fc_tfn_error_variance(const fc_tfn_fit *fit);

#endif
