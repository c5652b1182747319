/* Predictions from a well's fitted model. A variance is that of the head without measurement error. It includes
 * the parameters' uncertainty to first order, as g C gᵀ with g a row of the Jacobian and C their covariance.
 * Results lie in the pool, and point to the times that were given. Nothing here is collective. */
#ifndef FC_MODELS_TFN_PREDICT_H
#define FC_MODELS_TFN_PREDICT_H

#include "models/tfn/well.h"

typedef struct {
    fc_index count;
    const double *times;
    double *mean, *variance;
    double *jacobian;    /* of the mean: count × free parameters */
    fc_tfn_heads *heads; /* only in a simulation: its work space, for fc_tfn_contribution */
} fc_tfn_prediction;

/* Predicts from the stresses alone. Without `with_variance` the result has no variance and no Jacobian. */
fc_tfn_prediction fc_tfn_simulate(fc_pool *pool, const fc_tfn_well *well, const fc_tfn_fit *fit, fc_index count,
                                  const double *times, bool with_variance);

/* A well's measured heads, and its simulation with variances at their times. */
typedef struct {
    const fc_tfn_fit *fit;
    const double *heads;
    fc_tfn_prediction simulated;
} fc_tfn_history;

/* Adds to a simulation with variances the noise that is expected at its times, given all heads of the
 * history. */
fc_tfn_prediction fc_tfn_given_all(fc_pool *pool, const fc_tfn_history *history,
                                   const fc_tfn_prediction *simulated);

/* Predicts each head of the history from the earlier ones. */
fc_tfn_prediction fc_tfn_given_earlier(fc_pool *pool, const fc_tfn_history *history);

/* Draws parameters, noise and measurement error, and fills `values` with the measurements that result at the
 * times of `around`. If `history` is NULL, `around` is a simulation. Otherwise it comes from fc_tfn_given_all,
 * and the draw passes through the history's heads. The random numbers depend on `stream` and `site` only. */
void fc_tfn_draw(const fc_context *ctx, const fc_tfn_fit *fit, const fc_tfn_prediction *around,
                 const fc_tfn_history *history, fc_stream stream, fc_index site, double *values);

/* The rise of the head in each of `steps` steps after one step with a unit of a part's stress. It has no
 * times. */
fc_tfn_prediction fc_tfn_impulse(fc_pool *pool, const fc_tfn_well *well, const fc_tfn_fit *fit, int part,
                                 fc_index steps);

/* The noise's impulse response φ(t) = √(2 α σ²) exp(-α t) at those steps, with α = 1 / noise_decay. Its
 * variance is that from α alone, as in (24). */
fc_tfn_prediction fc_tfn_noise_impulse(fc_pool *pool, const fc_tfn_well *well, const fc_tfn_fit *fit,
                                       fc_index steps);

/* The variance of the measurement error, in the squared unit of the heads. */
double fc_tfn_error_variance(const fc_tfn_fit *fit);

#endif
