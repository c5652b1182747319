/* One well: its data, its model, and the heads that follow from both. Nothing here is collective. Times are in days from the
 * first step of the simulation. */
#ifndef FC_MODELS_TFN_WELL_H
#define FC_MODELS_TFN_WELL_H

#include "linalg/convolve.h"
#include "models/tfn/settings.h"

typedef struct {
    fc_index count;
    const double *times, *heads;
} fc_tfn_sample;

typedef struct {
    const fc_tfn_settings *settings;
    const fc_steps *steps;
    fc_convolver *convolver;
    fc_resampled inputs[FC_TFN_INPUTS]; /* evaporation in the unit of the rain, and temperature in °C */
    double millimetres;                 /* in that unit; NaN if it is not known */
    double latitude;
    double as_given
        [FC_TFN_WEATHER]; /* what turned the files' values into those: a factor, and for temperature a shift */
    const fc_record *simulated; /* or NULL */
} fc_tfn_well;

static inline double fc_tfn_days(const fc_tfn_well *well, fc_stamp stamp)
{
    return (double)(stamp - well->steps->origin) / FC_DAY;
}

static inline double fc_tfn_step(const fc_tfn_well *well)
{
    return (double)well->steps->step / FC_DAY;
}

typedef struct {
    int choices[FC_TFN_CHOICES];
    double values[FC_TFN_PARAMETERS];  /* NaN where the form has none */
    int size, free[FC_TFN_PARAMETERS]; /* those to which derivatives are taken */

    /* If not NULL, the first residual is no measurement, but the noise's mean given all earlier ones, with this share of its variance. */
    const double *carried;

    /* After a fit. */
    double *covariance; /* size × size; zero for a parameter on a bound, or without any effect */
    bool on_bound, converged;
    fc_index iterations;
    double validation; /* the RMSE by which the form was chosen, or NaN */
} fc_tfn_fit;

/* ---- Responses of unit gain (response.c) ---- */

/* The rise in each step after a unit of stress, until less than `cut` is left or for `most` steps; returns their number. `slots` are
 * the part's. kernels[FC_TFN_GAIN] gets the response, and each other that is not NULL its derivative by that slot. */
fc_index fc_tfn_response(const fc_context *ctx, int response, const double *slots, double step, double cut,
                         fc_index most, double *const *kernels);

/* ---- Recharge (recharge.c) ---- */

enum { FC_TFN_RECHARGE_SLOTS = FC_TFN_MELT_RATE + 1 };

/* In the unit of the rain, for at least `count` steps. series[0] gets the recharge, and each other that is not NULL its derivative
 * by that parameter; all have room for every step. `means` gets their values before the first step. */
void fc_tfn_recharge(const fc_tfn_well *well, const fc_tfn_fit *fit, fc_index count, double *const *series,
                     double *means);

/* Oudin's potential evaporation, in mm a day. */
double fc_tfn_oudin(double latitude, fc_stamp stamp, double temperature);

/* ---- Heads without noise (heads.c) ---- */

typedef struct fc_tfn_heads fc_tfn_heads;

/* At rising times within the steps. */
fc_tfn_heads *fc_tfn_heads_create(fc_pool *pool, const fc_tfn_well *well, fc_index count, const double *times);

/* The costly part: all responses at unit gain, with their derivatives by the fit's free parameters if asked. */
void fc_tfn_respond(fc_tfn_heads *self, const fc_tfn_fit *fit, double cut, bool derivatives);

/* Then, for any gains, base and threshold: the heads, and unless it is NULL their Jacobian, times × free parameters. */
void fc_tfn_combine(const fc_tfn_heads *self, const fc_tfn_fit *fit, double *heads, double *jacobian);

/* What a part adds; with the part after the last, what the threshold takes. */
void fc_tfn_contribution(const fc_tfn_heads *self, const fc_tfn_fit *fit, int part, double *values);

/* ---- The noise (noise.c) ---- */

/* Its Kalman filter at unit variance, through the residuals and the columns of their model's Jacobian. */
typedef struct {
    double *innovations, *variances;
    double
        *columns; /* count × size: the Jacobian on entry, and then minus the derivatives of the innovations */
    double (*slopes)[2]; /* derivatives of the variances' logarithms by decay and ratio; may be NULL */
} fc_tfn_whitened;

void fc_tfn_whiten(const fc_tfn_fit *fit, fc_index count, const double *times, const double *residuals,
                   const fc_tfn_whitened *out);

/* The noise at other rising times, given `width` columns of residuals: out is wanted × width, and `variances` at unit variance. */
void fc_tfn_smooth_noise(const fc_context *ctx, const fc_tfn_fit *fit, fc_index count, const double *times,
                         fc_index width, const double *columns, fc_index wanted, const double *wanted_times,
                         double *out, double *variances);

/* How many of the last residuals count for all that follows them, to a weight of 10⁻¹²; 0 if earlier ones would count too. */
fc_index fc_tfn_remembered(const fc_tfn_fit *fit, fc_index count, const fc_stamp *stamps);

/* The correlation of the noise over an interval, and the variance of measurement error at unit variance. */
double fc_tfn_memory(const fc_tfn_fit *fit, double interval);
double fc_tfn_ratio(const fc_tfn_fit *fit);

#endif
