/* A well that is alone has the Ornstein-Uhlenbeck noise of tfn; models/tfn/noise.c has the filter and its
 * symbols. */
#include "linalg/dense.h"
#include "models/wellfield/fitted.h"

/* A well's residuals without the gaps, and the filter's output for them. A starting state stands first among
 * them. */
typedef struct {
    fc_tfn_fit fit;
    double *days; /* of all rows of the panel, from its first */
    fc_index count;
    double *times, *values;
    fc_tfn_whitened whitened;
} filtered_noise;

static filtered_noise filter(fc_pool *pool, const fc_wellfield *model, const fc_data *data,
                             const fc_panel *residuals, fc_index site)
{
    assert(fc_range_holds(residuals->columns, site));
    const fc_index T = residuals->times;
    const fc_stamp origin = fc_calendar_stamp(data->calendar, data->times.first);
    filtered_noise f = {.fit = model->wells[site].fit,
                        .days = fc_doubles(pool, T),
                        .times = fc_doubles(pool, T + 1),
                        .values = fc_doubles(pool, T + 1),
                        .whitened = {fc_doubles(pool, T + 1), fc_doubles(pool, T + 1)}};
    if (model->state_mean) {
        f.fit.initial_variance = &model->state_share[site];
        f.times[0] = (double)(model->state_time - origin) / FC_DAY;
        f.values[f.count++] = model->state_mean[site];
    }
    for (fc_index t = 0; t < T; t++) {
        const double residual = fc_panel_row(residuals, t)[site - residuals->columns.first];
        f.days[t] = (double)(fc_calendar_stamp(data->calendar, data->times.first + t) - origin) / FC_DAY;
        if (!isnan(residual)) {
            f.times[f.count] = f.days[t];
            f.values[f.count++] = residual;
        }
    }
    fc_tfn_whiten(&f.fit, f.count, f.times, f.values, &f.whitened);
    return f;
}

/* -½ Σ (log(2π σ² f) + v² / (σ² f)), without the starting state. */
double fc_wellfield_noise_loglik(const fc_context *ctx, const fc_wellfield *model, const fc_data *data,
                                 const fc_panel *residuals, fc_index site)
{
    FC_POOL(scratch, ctx);
    const filtered_noise f = filter(scratch, model, data, residuals, site);
    double sum = 0;
    for (fc_index i = f.fit.initial_variance != NULL; i < f.count; i++) {
        const double variance = f.fit.values[FC_TFN_VARIANCE] * f.whitened.variances[i];
        sum -= (log(2 * FC_PI * variance) + pow(f.whitened.innovations[i], 2) / variance) / 2;
    }
    return sum;
}

/* Predicts the noise at a later day from residual i, or from nothing if i is -1. Its filtered mean there is
 * m = residual - (1 - K) v, with the variance P = K ratio. The prediction is φ m, with the variance 1 - φ²
 * (1 - P). */
static void predict_from(const filtered_noise *f, fc_index i, double day, double *mean, double *variance)
{
    *mean = 0;
    *variance = 1;
    if (i < 0)
        return;
    const double ratio = fc_tfn_noise_ratio(&f->fit);
    double error_share = ratio / f->whitened.variances[i]; /* 1 - K */
    double P = ratio * (1 - error_share);
    if (i == 0 && f->fit.initial_variance) {
        error_share = 0;
        P = *f->fit.initial_variance;
    }
    const double phi = fc_tfn_noise_correlation(&f->fit, day - f->times[i]);
    *mean = phi * (f->values[i] - error_share * f->whitened.innovations[i]);
    *variance = 1 - phi * phi * (1 - P);
}

fc_wellfield_noise fc_wellfield_noise_predict(fc_pool *pool, const fc_wellfield *model, const fc_data *data,
                                              const fc_panel *residuals, fc_index site)
{
    const fc_index T = residuals->times;
    const filtered_noise f = filter(pool, model, data, residuals, site);
    const fc_wellfield_noise noise = {{fc_doubles(pool, T), fc_doubles(pool, T)},
                                      {fc_doubles(pool, T), fc_doubles(pool, T)}};
    for (fc_index t = 0, earlier = 0; t < T; t++) {
        while (earlier < f.count && f.times[earlier] < f.days[t])
            earlier++;
        predict_from(&f, earlier - 1, f.days[t], &noise.means[FC_GIVEN_EARLIER][t],
                     &noise.variances[FC_GIVEN_EARLIER][t]);
    }
    fc_tfn_smooth_noise(pool->ctx, &f.fit, f.count, f.times, 1, f.values, T, f.days, noise.means[FC_GIVEN_ALL],
                        noise.variances[FC_GIVEN_ALL]);
    for (int given = 0; given < FC_WELLFIELD_GIVENS; given++)
        fc_scale(T, f.fit.values[FC_TFN_VARIANCE], noise.variances[given]);
    return noise;
}
