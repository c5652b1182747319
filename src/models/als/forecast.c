/* Forecasts several steps ahead, in which each forecast is a predictor of the next. The same slopes also
 * forecast from origins in the recent record, knowing no more of future covariates than the real forecast does.
 * With MSE(h) their mean squared error at lead h,
 *
 *     variance(h) = the one-step variance × MSE(h) / MSE(1),
 *
 * except that the variance never falls with the lead.
 *
 * Slopes that suit one step can run away when they are applied again and again, for good or for a while. From
 * the second step on, a station's forecast is therefore
 *
 *     (1 - d) × the regression's + d × (mean + a (its last value - mean)),
 *
 * where a is its autocorrelation at lag 1. The damping d is 0 unless trial forecasts run away. */
#include "linalg/dense.h"
#include "models/als/slopes.h"
#include <gsl/gsl_statistics_double.h>
#include <math.h>

/* Limits on the number of origins, and on the doubles that their lagged values take. */
static const fc_index MOST_ORIGINS = 500, MOST_VALUES = 1 << 23;

/* MSE(h) is measured up to a third of the recent times. At longer leads the variance stays constant. */
static const fc_index LEAD_PARTS = 3;

/* The trial forecasts go TRIAL_REACH times as far as the real one, which shows a runaway while it is still
 * small. They go past TRIAL_STEPS only as far as the real one does. One runs away if it leaves its station's
 * range by more than MARGIN of that range. */
static const fc_index TRIAL_REACH = 3, TRIAL_STEPS = 36, TRIAL_ORIGINS = 12;
static const double MARGIN = 0.5;

/* What a station's damping rises by, each time that it runs away. */
static const double DAMPING_STEP = 0.125;

/* A station's AR(1) over the recent times, and the limits of a forecast that does not run away. */
typedef struct {
    double mean, ar, lowest, highest;
} own_past;

/* The origins of the forecasts. Origin 0 is the end of the record, and the others lie within it. */
typedef struct {
    const fc_als_slopes *slopes;
    fc_index count, *times; /* by origin: the time to forecast next */
    double *recent;         /* lags × count × stations, lag 1 first */
    fc_index known_ahead;   /* the further steps for which the covariates are known */
    fc_index steps;         /* so far */
    const own_past *pasts;  /* by own station; NULL without damping */
    const double *damping;  /* by own station */
} origins;

static fc_index recent_times(const fc_als_slopes *slopes)
{
    return fc_min(FC_ALS_RECENT_TIMES, slopes->filled->times - slopes->design.lags);
}

/* Spreads the origins evenly over the recent times, at most `most` of them, such that `leads` steps from each stay within the
 * record. */
static origins place_origins(fc_pool *pool, const fc_als_slopes *slopes, fc_index leads, fc_index most)
{
    const fc_panel *z = slopes->filled;
    const fc_index n = z->sites, lags = slopes->design.lags, last = z->times - leads;
    const fc_index span = leads > 0 ? (recent_times(slopes) - leads) * 4 / 5 : 0;
    const fc_index count = 1 + fc_min(span, fc_min(most, fc_max(16, MOST_VALUES / (n * lags))));
    const origins o = {slopes, count, FC_NEW(pool, fc_index, count), fc_doubles(pool, lags * count * n),
                       slopes->model->covariates->known - z->times};
    for (fc_index k = 0; k < count; k++) {
        o.times[k] = z->times;
        if (k > 0)
            o.times[k] = last - (k - 1) * span / (count - 1);
        for (fc_index lag = 0; lag < lags; lag++)
            fc_copy(z->columns.count, fc_panel_row(z, o.times[k] - 1 - lag),
                    o.recent + (lag * count + k) * n + z->columns.first);
    }
    fc_sum(pool->ctx, lags * count * n, o.recent);
    return o;
}

/* Damps the forecasts `next` of this rank's stations from origin k. */
static void damp(const origins *o, fc_index k, double *next)
{
    const fc_range own = o->slopes->sites;
    const double *last = o->recent + k * o->slopes->filled->sites + own.first;
    for (fc_index i = 0; i < own.count; i++) {
        const own_past *past = &o->pasts[i];
        const double alone = past->mean + past->ar * (last[i] - past->mean);
        next[i] += o->damping[i] * (alone - next[i]);
    }
}

/* Forecasts one more step from the first `active` origins, as intercept + slopes × predictors. The forecasts
 * become lag 1 of `recent`. */
static void step(const fc_context *ctx, origins *o, fc_index active)
{
    FC_POOL(scratch, ctx);
    const fc_als_slopes *s = o->slopes;
    const fc_als_design *d = &s->design;
    const fc_index n = s->filled->sites, m = s->size, own = s->sites.count, layer = o->count * n;
    double *next = fc_doubles(scratch, active * n), *mine = next + s->sites.first;
    double *extra = fc_doubles(scratch, d->extras);
    fc_covariates seen = *s->model->covariates;
    const fc_index order = s->model->form.covariate_lags;
    for (fc_index k = 0; k < active; k++) {
        const fc_index t = o->times[k]++;
        seen.known = fc_min(s->model->covariates->known, t + o->known_ahead);
        fc_copy(d->extras, d->extra + t * d->extras, extra);
        fc_covariates_at(&seen, t, order, extra + d->extras - seen.count * (order + 1));
        fc_copy(own, s->intercepts, mine + k * n);
        fc_gemv('N', own, d->extras, 1, s->slopes + m - d->extras, m, extra, 1, mine + k * n);
    }
    o->known_ahead--;
    for (fc_index lag = 0; lag < d->lags; lag++) {
        if (!s->neighbourhoods.stations)
            fc_gemm("NT", active, own, n, 1, o->recent + lag * layer, n, s->slopes + lag * n, m, 1, mine, n);
        for (fc_index k = 0; s->neighbourhoods.stations && k < active; k++)
            for (fc_index i = 0; i < own; i++)
                for (fc_index j = 0; j < d->sources; j++)
                    mine[k * n + i] +=
                        s->slopes[i * m + lag * d->sources + j] *
                        o->recent[lag * layer + k * n + s->neighbourhoods.stations[i * d->sources + j]];
    }
    for (fc_index k = 0; o->pasts && o->steps > 0 && k < active; k++)
        damp(o, k, mine + k * n);
    o->steps++;
    fc_sum(ctx, active * n, next);
    for (fc_index lag = d->lags - 1; lag > 0; lag--)
        fc_copy(active * n, o->recent + (lag - 1) * layer, o->recent + lag * layer);
    fc_copy(active * n, next, o->recent);
}

/* The mean squared error of the latest forecasts from the origins within the record, at this rank's i-th
 * station. NaN if fewer than five of them can be compared with a value. */
static double past_error(const origins *o, const fc_panel *record, fc_index i)
{
    double sum = 0, count = 0;
    for (fc_index k = 1; k < o->count; k++) {
        const double error =
            fc_panel_row(record, o->times[k] - 1)[i] - o->recent[k * record->sites + record->columns.first + i];
        sum += isnan(error) ? 0 : error * error;
        count += !isnan(error);
    }
    return count >= 5 ? sum / count : NAN;
}

/* MSE(1) by own station. It uses the true covariates, as the pass does. */
static double *one_step_errors(fc_pool *pool, const fc_als_slopes *slopes, const fc_panel *record,
                               fc_index leads)
{
    FC_POOL(scratch, pool->ctx);
    double *errors = fc_doubles(pool, record->columns.count);
    origins o = place_origins(scratch, slopes, leads, MOST_ORIGINS);
    o.known_ahead = 1;
    step(pool->ctx, &o, o.count);
    for (fc_index i = 0; i < record->columns.count; i++)
        errors[i] = past_error(&o, record, i);
    return errors;
}

/* Of this rank's i-th station. With y its values less their mean,
 *
 *     a = Σ y(t) y(t-1) / max(Σ y(t-1)², Σ y(t)²),        so that |a| ≤ 1. */
static own_past own_past_of(const fc_als_slopes *slopes, fc_index i)
{
    FC_POOL(scratch, slopes->ctx);
    const fc_panel *z = slopes->filled;
    const fc_index count = recent_times(slopes) + slopes->design.lags;
    double *y = fc_doubles(scratch, count), lowest, highest;
    fc_copy_block(count, 1, fc_panel_row(z, z->times - count) + i, z->columns.count, y, 1);
    gsl_stats_minmax(&lowest, &highest, y, 1, (size_t)count);
    const double mean = gsl_stats_mean(y, 1, (size_t)count);
    for (fc_index t = 0; t < count; t++)
        y[t] -= mean;
    const double squares = fmax(fc_dot(count - 1, y, y), fc_dot(count - 1, y + 1, y + 1));
    const double ar = squares > 0 ? fc_dot(count - 1, y, y + 1) / squares : 0;
    const double rounding = 1e-6 * sqrt(slopes->model->scale);
    const double margin = MARGIN * (highest - lowest) + rounding;
    return (own_past){mean, ar, lowest - margin, highest + margin};
}

/* Makes the trial forecasts, without any future covariates, and raises the damping of the stations that run
 * away. It ends at twice the steps that the first took, since later ones may only have been drawn along.
 * Returns whether it raised any. */
static bool raise_damping(const fc_als_slopes *slopes, const own_past *pasts, fc_index steps, double *damping)
{
    FC_POOL(scratch, slopes->ctx);
    const fc_range own = slopes->sites;
    origins o = place_origins(scratch, slopes, 1, TRIAL_ORIGINS);
    o.known_ahead = 0;
    o.pasts = pasts;
    o.damping = fc_clone(scratch, own.count, damping);
    bool raised = false;
    step(slopes->ctx, &o, o.count);
    while (o.steps < steps) {
        step(slopes->ctx, &o, o.count);
        for (fc_index k = 0; k < o.count; k++)
            for (fc_index i = 0; i < own.count; i++) {
                const double forecast = o.recent[k * slopes->filled->sites + own.first + i];
                if (o.damping[i] == 1 || (forecast >= pasts[i].lowest && forecast <= pasts[i].highest))
                    continue;
                damping[i] = o.damping[i] + DAMPING_STEP;
                raised = true;
            }
        if (!fc_all(slopes->ctx, !raised))
            steps = fc_min(steps, 2 * o.steps);
    }
    return !fc_all(slopes->ctx, !raised);
}

/* Sets the damping of this rank's stations, and returns their pasts. */
static const own_past *find_damping(fc_pool *pool, const fc_als_slopes *slopes, fc_index steps, double *damping)
{
    own_past *pasts = FC_NEW(pool, own_past, slopes->sites.count);
    for (fc_index i = 0; i < slopes->sites.count; i++)
        pasts[i] = own_past_of(slopes, i);
    for (bool raised = true; raised;)
        raised = raise_damping(slopes, pasts, steps, damping);
    return pasts;
}

fc_status fc_als_forecast(const fc_context *ctx, const fc_als *model, const fc_als_pass *pass,
                          const fc_panel *mean, const fc_panel *variance, double *damping)
{
    assert(mean->times > pass->record->times && variance->times == mean->times);
    FC_POOL(pool, ctx);
    const fc_index T = pass->record->times, own = pass->record->columns.count,
                   first = pass->record->columns.first;
    const fc_index steps = mean->times - T,
                   trial_steps = fc_max(steps, fc_min(TRIAL_STEPS, TRIAL_REACH * steps));
    fc_als_slopes *slopes = fc_als_slopes_create(pool, model, &pass->filled, T + trial_steps);
    const fc_index leads = fc_min(steps, recent_times(slopes) / LEAD_PARTS);
    FC_TRY(fc_als_slopes_at(slopes, T - 1));
    const double *one_step = one_step_errors(pool, slopes, pass->record, leads);
    origins o = place_origins(pool, slopes, leads, MOST_ORIGINS);
    o.damping = damping;
    if (model->form.damps && steps > 1)
        o.pasts = find_damping(pool, slopes, trial_steps, damping);
    double *variances = fc_clone(pool, own, pass->last_variance);
    for (fc_index lead = 0; T + lead < mean->times; lead++) {
        const fc_index active = lead < leads ? o.count : 1;
        step(ctx, &o, active);
        if (!isfinite(fc_dot(mean->sites, o.recent, o.recent)))
            return FC_FAIL(ctx, FC_FAILED,
                           "the forecast overflows after %lld steps: the slopes are explosive. Forecast less "
                           "far, or raise als.lambda",
                           (long long)lead);
        for (fc_index i = 0; i < own; i++) {
            const double error = lead < leads ? past_error(&o, pass->record, i) : 0;
            if (one_step[i] > 0 && !isnan(error))
                variances[i] = fmax(variances[i], pass->last_variance[i] * error / one_step[i]);
            else if (lead > 0) /* the growth cannot be measured */
                variances[i] = fmax(variances[i], model->site_variance[first + i]);
        }
        fc_panel_set_row(mean, T + lead, o.recent + first);
        fc_panel_set_row(variance, T + lead, variances);
    }
    return FC_OK;
}
