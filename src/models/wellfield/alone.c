/* A well that is alone has the noise of tfn. */
#include "linalg/dense.h"
#include "models/wellfield/fitted.h"
#include <gsl/gsl_math.h>

/* A well's residuals through the noise's filter, after its state if it has one. */
typedef struct {
    fc_tfn_fit fit;
    double *days; /* of all rows */
    fc_index count;
    double *times, *values;
    fc_tfn_whitened white;
} filtered;

static filtered filter(fc_pool *pool, const fc_wellfield *model, const fc_data *data, const fc_panel *residuals,
                       fc_index site)
{
    const fc_index T = residuals->times;
    const fc_stamp origin = fc_calendar_stamp(data->calendar, data->times.first);
    filtered f = {
        model->wells[site].fit,  fc_doubles(pool, T),     0,
        fc_doubles(pool, T + 1), fc_doubles(pool, T + 1), {fc_doubles(pool, T + 1), fc_doubles(pool, T + 1)}};
    if (model->state_mean) {
        f.fit.carried = &model->state_share[site];
        f.times[0] = (double)(model->state_time - origin) / FC_DAY;
        f.values[f.count++] = model->state_mean[site];
    }
    for (fc_index t = 0; t < T; t++) {
        f.times[f.count] = f.days[t] =
            (double)(fc_calendar_stamp(data->calendar, data->times.first + t) - origin) / FC_DAY;
        f.values[f.count] = fc_panel_row(residuals, t)[site - residuals->columns.first];
        f.count += !isnan(f.values[f.count]);
    }
    fc_tfn_whiten(&f.fit, f.count, f.times, f.values, &f.white);
    return f;
}

double fc_lone_loglik(const fc_context *ctx, const fc_wellfield *model, const fc_data *data,
                      const fc_panel *residuals, fc_index site)
{
    FC_POOL(scratch, ctx);
    const filtered f = filter(scratch, model, data, residuals, site);
    double sum = 0;
    for (fc_index i = f.fit.carried != NULL; i < f.count; i++) {
        const double variance = f.fit.values[FC_TFN_VARIANCE] * f.white.variances[i];
        sum -= (log(2 * FC_PI * variance) + pow(f.white.innovations[i], 2) / variance) / 2;
    }
    return sum;
}

/* At unit variance: the noise at a time, from its filtered value at residual i, which may be -1. */
static void look_ahead(const filtered *f, fc_index i, double day, double *mean, double *variance)
{
    *mean = 0;
    *variance = 1;
    if (i < 0)
        return;
    const bool carried = i == 0 && f->fit.carried;
    const double ratio = fc_tfn_ratio(&f->fit), doubt = carried ? 0 : ratio / f->white.variances[i],
                 phi = fc_tfn_memory(&f->fit, day - f->times[i]);
    *mean = phi * (f->values[i] - doubt * f->white.innovations[i]);
    *variance = 1 - phi * phi * (1 - (carried ? *f->fit.carried : ratio * (1 - doubt)));
}

fc_lone_noise fc_lone_predict(fc_pool *pool, const fc_wellfield *model, const fc_data *data,
                              const fc_panel *residuals, fc_index site)
{
    const fc_index T = residuals->times;
    const filtered f = filter(pool, model, data, residuals, site);
    const fc_lone_noise noise = {{fc_doubles(pool, T), fc_doubles(pool, T)},
                                 {fc_doubles(pool, T), fc_doubles(pool, T)}};
    for (fc_index t = 0, earlier = 0; t < T; t++) {
        while (earlier < f.count && f.times[earlier] < f.days[t])
            earlier++;
        look_ahead(&f, earlier - 1, f.days[t], &noise.means[FC_GIVEN_EARLIER][t],
                   &noise.variances[FC_GIVEN_EARLIER][t]);
    }
    fc_tfn_smooth_noise(pool->ctx, &f.fit, f.count, f.times, 1, f.values, T, f.days, noise.means[FC_GIVEN_ALL],
                        noise.variances[FC_GIVEN_ALL]);
    for (int given = 0; given < 2; given++)
        fc_scale(T, f.fit.values[FC_TFN_VARIANCE], noise.variances[given]);
    return noise;
}
