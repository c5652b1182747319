/* One well: its stresses, its model, and the simulation and noise that follow from them. Times are in days from
 * the first step of the simulation, and lists of times rise. Matrices are stored by rows. Nothing here is
 * collective. */
#ifndef FC_MODELS_TFN_WELL_H
#define FC_MODELS_TFN_WELL_H

#include "linalg/convolve.h"
#include "models/tfn/settings.h"

/* Measured heads, without gaps. */
typedef struct {
    fc_index count;
    const double *times, *heads;
} fc_tfn_sample;

/* What drives a well. */
typedef struct {
    const fc_tfn_settings *settings;
    const fc_steps *steps; /* of the simulation */
    fc_convolver *convolver;
    fc_resampled inputs[FC_TFN_STRESSES]; /* evaporation is in the unit of the rain, and temperature in °C */
    double millimetres;                   /* in the unit of the rain; NaN if that is not known */
    double latitude;

    /* What turned the files' weather into `inputs`: a factor for rain and evaporation, and a shift for
     * temperature. */
    double conversion[FC_TFN_WEATHER];

    const fc_record *own_model; /* the heads of tfn.simulated, or NULL */
} fc_tfn_well;

static inline double fc_tfn_days(const fc_tfn_well *well, fc_stamp stamp)
{
    return (double)(stamp - well->steps->origin) / FC_DAY;
}

/* The step of the simulation, in days. */
static inline double fc_tfn_step(const fc_tfn_well *well)
{
    return (double)well->steps->step / FC_DAY;
}

/* A well's model, during its fit and after. */
typedef struct {
    int choices[FC_TFN_CHOICES];
    double values[FC_TFN_PARAMETERS];  /* NaN for those that the form lacks */
    int size, free[FC_TFN_PARAMETERS]; /* the free parameters, which are the columns of every Jacobian */

    /* Usually NULL. Otherwise the first residual is the noise's filtered mean from an earlier record, and this
     * is its variance as a share of the stationary one. */
    const double *initial_variance;

    /* After a fit. */
    double *covariance; /* size × size; zero for a parameter on a bound, or without any effect */
    bool on_bound, converged;
    fc_index iterations;
    double validation; /* the RMSE by which the form was chosen, or NaN */
} fc_tfn_fit;

/* ---- Responses (response.c) ---- */

/* The block response of unit gain: entry k is the integral of the impulse response from k to k + 1 steps of
 * `step` days. `response` is a word such as FC_TFN_GAMMA, and `slots` are the part's parameters.
 * kernels[FC_TFN_GAIN] gets the response, and each other kernel that is not NULL its derivative by that slot.
 * Each has room for `most` entries. Returns how many were filled: it stops where less than the share `cut` of
 * the response is left. */
fc_index fc_tfn_response(const fc_context *ctx, int response, const double *slots, double step, double cut,
                         fc_index most, double *const *kernels);

/* ---- Recharge (recharge.c) ---- */

/* Recharge depends on the parameters from FC_TFN_FACTOR to FC_TFN_MELT_RATE. */
enum { FC_TFN_RECHARGE_SLOTS = FC_TFN_MELT_RATE + 1 };

/* Computes the recharge a day, in the unit of the rain, for at least the first `count` steps. series[0] gets
 * it, and each other series[k] that is not NULL gets its derivative by parameter k. Each has room for all
 * steps. means[k] gets the value that series[k] is taken to have before the first step. */
void fc_tfn_recharge(const fc_tfn_well *well, const fc_tfn_fit *fit, fc_index count, double *const *series,
                     double *means);

/* The potential evaporation of Oudin et al. (2005) in mm a day, from degrees of latitude and °C. */
double fc_tfn_oudin(double latitude, fc_stamp stamp, double temperature);

/* ---- The simulation (heads.c) ---- */

/* Work space to simulate a well at fixed times, for any parameters. */
typedef struct fc_tfn_heads fc_tfn_heads;

/* The times must lie within the steps. They and the well must outlive the result, which grows in `pool`. */
fc_tfn_heads *fc_tfn_heads_create(fc_pool *pool, const fc_tfn_well *well, fc_index count, const double *times);

/* The costly stage: convolves each part's stress with its response at unit gain, cut off at `cut`. With
 * `derivatives` it also differentiates the results by the fit's free parameters. */
void fc_tfn_heads_convolve(fc_tfn_heads *self, const fc_tfn_fit *fit, double cut, bool derivatives);

/* The cheap stage, which may be repeated with other gains, base and threshold:
 *     h = base + own model + Σ gain × convolution
 *     heads = h - threshold_factor × max(0, h - threshold_level)
 * `jacobian` is times × free parameters, or NULL. It needs the derivatives of the first stage. */
void fc_tfn_heads_combine(const fc_tfn_heads *self, const fc_tfn_fit *fit, double *heads, double *jacobian);

/* After the first stage: what a part adds to the heads at each time, and what the threshold adds (at most
 * zero). */
void fc_tfn_contribution(const fc_tfn_heads *self, const fc_tfn_fit *fit, int part, double *values);
void fc_tfn_drainage(const fc_tfn_heads *self, const fc_tfn_fit *fit, double *values);

/* ---- The noise (noise.c). Variances here are shares of its stationary variance. ---- */

/* φ = exp(-interval / noise_decay), the correlation of the noise over so many days. */
double fc_tfn_noise_correlation(const fc_tfn_fit *fit, double interval);

/* The variance of the measurement error; 0 unless the noise is ou_white. */
double fc_tfn_noise_ratio(const fc_tfn_fit *fit);

/* The output of the noise's Kalman filter, with an entry or a row for each residual. */
typedef struct {
    double *innovations, *variances;

    /* Residuals × free parameters, or NULL. On entry the simulation's Jacobian; on return minus that of the
     * innovations. Its columns for the decay and the ratio are set only if d_log_variances is not NULL. */
    double *columns;

    double (*d_log_variances)[2]; /* derivatives of log variances by the decay and the ratio, or NULL */
} fc_tfn_whitened;

/* Filters the residuals, which are heads minus simulation, into the arrays of `out`. */
void fc_tfn_whiten(const fc_tfn_fit *fit, fc_index count, const double *times, const double *residuals,
                   const fc_tfn_whitened *out);

/* The Kalman smoother: the noise at `wanted` other times, given all residuals. It treats `width` series at
 * once, so `columns` is count × width and `out` is wanted × width. `variances` gets one entry for each wanted
 * time. */
void fc_tfn_smooth_noise(const fc_context *ctx, const fc_tfn_fit *fit, fc_index count, const double *times,
                         fc_index width, const double *columns, fc_index wanted, const double *wanted_times,
                         double *out, double *variances);

/* How many of the last of these heads the filter needs to predict later ones, so that all before them weigh
 * less than 10⁻¹². Returns 0 if `count` heads are not enough. */
fc_index fc_tfn_tail_length(const fc_tfn_fit *fit, fc_index count, const fc_stamp *stamps);

#endif
