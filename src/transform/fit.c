/* Estimating the steps of a transform, each from the residuals of the earlier ones. A coefficient that a site's
 * own values cannot give is NaN until it has been pooled, or interpolated from the other sites. */
#include "linalg/factor.h"
#include "transform/pooling.h"
#include "transform/private.h"
#include <gsl/gsl_statistics_double.h>
#include <math.h>

/* A site fits its own harmonics if no combination of the terms has a mean square below this over its times. The
 * figure is 0.5 for a whole cycle; below the limit the fit would swing wildly in the seasons never seen. */
static const double LEAST_COVERAGE = 0.02;

/* A site's scale is interpolated if it has fewer values than both this number and this share of the longest
 * record. */
static const double FEWEST_FOR_SCALE = 12, SHORT_SHARE = 0.1;

/* The powers that Box-Cox tries are the multiples of LAMBDA_STEP between these. */
static const double LOWEST_LAMBDA = -1, HIGHEST_LAMBDA = 3, LAMBDA_STEP = 1.0 / 128;

/* One site's values in the fit window, without gaps, and the time terms of each. */
typedef struct {
    fc_index count;
    double *values;
    const fc_time_terms **moments;
} site_series;

static double mean_of(fc_index count, const double *values)
{
    return count > 0 ? gsl_stats_mean(values, 1, (size_t)count) : NAN;
}

/* NaN for fewer than two values, or if they differ by rounding alone. */
static double scale_of(fc_index count, const double *values)
{
    const double sd = count > 1 ? gsl_stats_sd(values, 1, (size_t)count) : NAN;
    return sd > 1e-13 * fabs(mean_of(count, values)) ? sd : NAN;
}

/* The site's values under the Box-Cox curve, in `work`. */
static const double *under_boxcox(const site_series *s, double lambda, double reference, double *work)
{
    for (fc_index j = 0; j < s->count; j++)
        work[j] = fc_boxcox(s->values[j], lambda, reference);
    return work;
}

/* A function that rises with λ and is zero at the best one: the skewness, or else a central difference of the
 * variance. With the geometric mean as the reference, the profile log-likelihood is -n/2 log(variance). */
static double lambda_criterion(const site_series *s, double lambda, double reference, bool by_skewness,
                               double *work)
{
    const size_t n = (size_t)s->count;
    if (by_skewness)
        return gsl_stats_skew(under_boxcox(s, lambda, reference, work), 1, n);
    const double below = gsl_stats_variance(under_boxcox(s, lambda - LAMBDA_STEP / 2, reference, work), 1, n);
    const double above = gsl_stats_variance(under_boxcox(s, lambda + LAMBDA_STEP / 2, reference, work), 1, n);
    return above - below;
}

/* Sets own[0] to λ, by bisection unless it is given, and own[1] to the geometric mean. */
static void fit_boxcox(fc_pool *pool, const fc_transform *transform, const site_series *s, double *own)
{
    double *work = fc_doubles(pool, s->count), low = LOWEST_LAMBDA, high = HIGHEST_LAMBDA;
    for (fc_index j = 0; j < s->count; j++)
        work[j] = log(s->values[j]);
    own[1] = exp(mean_of(s->count, work));
    own[0] = transform->lambda;
    if (!isnan(transform->lambda) || s->count < 3 || isnan(scale_of(s->count, s->values)))
        return;
    while (high - low > 1.5 * LAMBDA_STEP) {
        const double middle = (low + high) / 2;
        if (lambda_criterion(s, middle, own[1], transform->by_skewness, work) < 0)
            low = middle;
        else
            high = middle;
    }
    own[0] = high == HIGHEST_LAMBDA ? high : low;
}

/* Least squares on the k harmonic terms W: β = (WᵀW)⁻¹ Wᵀ y, through the eigenvectors of WᵀW. Gives NaN if the
 * site's times cover too little of the cycle. */
static void fit_harmonics(fc_pool *pool, const site_series *s, fc_index k, double *coefficients)
{
    double *gram = fc_doubles(pool, k * k), *moment = fc_doubles(pool, k), *spectrum = fc_doubles(pool, k);
    double *rotated = fc_doubles(pool, k), *waves = fc_doubles(pool, s->count * k);
    for (fc_index j = 0; j < s->count; j++)
        fc_copy(k, s->moments[j]->waves, waves + j * k);
    fc_add_gram(s->count, k, 1, waves, gram);
    fc_gemv('T', s->count, k, 1, waves, k, s->values, 0, moment);
    fc_eigen(pool->ctx, k, gram, spectrum);
    fc_gemv('T', k, k, 1, gram, k, moment, 0, rotated);
    for (fc_index j = 0; j < k; j++)
        rotated[j] /= spectrum[j];
    fc_gemv('N', k, k, 1, gram, k, rotated, 0, coefficients);
    if (s->count < 2 * k || spectrum[k - 1] < LEAST_COVERAGE * (double)s->count)
        fc_fill(k, NAN, coefficients);
}

static double slope_of(fc_pool *pool, const site_series *s)
{
    double *times = fc_doubles(pool, s->count);
    for (fc_index j = 0; j < s->count; j++)
        times[j] = s->moments[j]->trend;
    const size_t count = (size_t)s->count;
    if (count < 3)
        return NAN;
    return gsl_stats_covariance(times, 1, s->values, 1, count) / gsl_stats_variance(times, 1, count);
}

/* Sets the mean and standard deviation of each season. Returns the first season with fewer than two values, or
 * -1 if there is none or the site is empty. */
static fc_index fit_seasons(fc_pool *pool, const site_series *s, fc_index seasons, double *means,
                            double *scales)
{
    double *values = fc_doubles(pool, s->count);
    fc_index thin = -1;
    for (fc_index season = seasons - 1; season >= 0; season--) {
        fc_index count = 0;
        for (fc_index j = 0; j < s->count; j++)
            if (s->moments[j]->season == season)
                values[count++] = s->values[j];
        means[season] = mean_of(count, values);
        scales[season] = scale_of(count, values);
        if (count < 2 && s->count > 0)
            thin = season;
    }
    return thin;
}

typedef struct {
    fc_transform *transform;
    const fc_network *network;
    fc_range times;
    fc_time_terms *moments;
    fc_transform_completer *complete;
    const void *self;
    double most_values;        /* of any site in those times */
    const fc_pooling *pooling; /* NULL for plain estimates */
} transform_fit;

static bool is_short(const transform_fit *f, fc_index count)
{
    return (double)count < fmin(FEWEST_FOR_SCALE, SHORT_SHARE * f->most_values);
}

static site_series series_of(fc_pool *pool, const transform_fit *f, const fc_panel *z, fc_index column)
{
    site_series s = {0, fc_doubles(pool, f->times.count), FC_NEW(pool, const fc_time_terms *, f->times.count)};
    for (fc_index row = 0; row < f->times.count; row++) {
        s.values[s.count] = fc_panel_row(z, f->times.first + row)[column];
        s.moments[s.count] = &f->moments[row];
        s.count += !isnan(s.values[s.count]);
    }
    return s;
}

/* Estimates a stage's coefficients from one column of z. `step` is the stage's own, or FC_STEP_CENTER for its
 * first coefficient alone. */
static fc_status fit_site(const fc_context *ctx, const transform_fit *f, const fc_stage *stage, fc_step step,
                          const fc_panel *z, fc_index column, double *own)
{
    FC_POOL(scratch, ctx);
    const site_series s = series_of(scratch, f, z, column);
    if (step == FC_STEP_BOXCOX) {
        for (fc_index j = 0; j < s.count; j++)
            s.values[j] += f->transform->shift;
        fit_boxcox(scratch, f->transform, &s, own);
    } else if (step == FC_STEP_HARMONIC) {
        fit_harmonics(scratch, &s, stage->level.count, own);
        own[0] = 0;
    } else if (step == FC_STEP_DETREND) {
        own[1] = slope_of(scratch, &s);
    } else if (step == FC_STEP_SEASONAL) {
        const fc_index thin = fit_seasons(scratch, &s, stage->level.count, own, own + stage->level.count);
        if (thin >= 0 && !f->transform->borrow_seasons)
            return FC_FAIL(
                ctx, FC_BAD_INPUT,
                "site %s has too few values in season %lld of %lld in the fit window: the seasonal step needs "
                "two. Use a longer window, the harmonic step, or transform.thin_seasons = borrow",
                f->network->sites.names[z->columns.first + column], (long long)thin + 1,
                (long long)stage->level.count);
    } else {
        own[0] = mean_of(s.count, s.values);
        if (step == FC_STEP_STANDARDIZE)
            own[1] = is_short(f, s.count) ? NAN : scale_of(s.count, s.values);
    }
    return FC_OK;
}

/* Interpolates a coefficient to the sites that lack it. If all lack it, a scale or λ becomes 1 and a slope 0;
 * for a level that is a failure. */
static fc_status complete_column(const fc_context *ctx, const transform_fit *f, fc_step step,
                                 fc_index coefficient)
{
    const fc_transform *t = f->transform;
    const fc_index n = f->network->sites.count;
    fc_index missing = 0;
    for (fc_index i = 0; i < n; i++)
        missing += isnan(t->sites.value[i * t->width + coefficient]) != 0;
    if (missing < n) {
        if (missing > 0)
            f->complete(f->self, ctx, t, coefficient);
        return FC_OK;
    }
    for (fc_index i = 0; i < n; i++)
        t->sites.value[i * t->width + coefficient] = step != FC_STEP_DETREND;
    if (fc_transform_is_scale(t, coefficient) || step == FC_STEP_BOXCOX || step == FC_STEP_DETREND)
        return FC_OK;
    if (step == FC_STEP_HARMONIC)
        return FC_FAIL(ctx, FC_BAD_INPUT,
                       "the harmonic step needs data over most of its period of %g steps, and no site has that "
                       "in the fit window. Drop the step, or lower transform.harmonics",
                       t->period);
    return FC_FAIL(ctx, FC_BAD_INPUT, "a season has too few values: no site has any in it in the fit window");
}

/* Estimates the first `count` coefficients of a stage at all sites, from the residuals of the transform so
 * far. */
static fc_status fit_columns(const fc_context *ctx, const transform_fit *f, const fc_stage *stage, fc_step step,
                             fc_index count)
{
    FC_POOL(scratch, ctx);
    const fc_transform *t = f->transform;
    fc_panel z = f->network->values;
    if (step != FC_STEP_BOXCOX)
        z = fc_transform_apply(scratch, t, f->network, f->times);
    double *found = fc_doubles(scratch, z.sites * count);
    fc_status status = FC_OK;
    for (fc_index i = 0; status == FC_OK && i < z.columns.count; i++)
        status = fit_site(ctx, f, stage, step, &z, i, found + (z.columns.first + i) * count);
    FC_TRY(fc_agree(ctx, status));
    fc_share_rows(ctx, z.sites, count, found);
    if (f->pooling && step == FC_STEP_BOXCOX)
        fc_pool_boxcox(ctx, f->pooling, LOWEST_LAMBDA, HIGHEST_LAMBDA, found);
    else if (f->pooling)
        fc_pool_stage(ctx, f->pooling, stage, &z, found);
    fc_copy_block(z.sites, count, found, count, t->sites.value + stage->level.first, t->width);
    for (fc_index j = 0; j < count; j++)
        FC_TRY(complete_column(ctx, f, step, stage->level.first + j));
    return FC_OK;
}

fc_status fc_transform_fit(fc_pool *pool, fc_transform *transform, const fc_network *network, fc_range times,
                           fc_transform_completer *complete, const void *self)
{
    FC_POOL(scratch, pool->ctx);
    const fc_index n = network->sites.count, width = transform->width;
    assert(times.first >= 0 && fc_range_end(times) <= network->calendar.count);
    const double *counts = fc_panel_moments(scratch, &network->values, times).count;
    transform_fit f = {transform, network, times, NULL, complete, self, fc_largest_magnitude(n, counts)};
    f.moments = FC_NEW(scratch, fc_time_terms, width > 0 ? times.count : 0);
    transform->origin = fc_calendar_position(&network->calendar, times.first + times.count / 2);
    transform->sites = fc_site_transforms_create(pool, transform, n);
    for (fc_index at = 0; at < n * width; at++)
        transform->sites.value[at] = fc_transform_is_scale(transform, at % width);
    for (fc_index row = 0; width > 0 && row < times.count; row++) {
        f.moments[row] = fc_time_terms_create(scratch, transform);
        fc_time_terms_set(transform, &network->calendar, times.first + row, &f.moments[row]);
    }
    if (transform->pooled) {
        transform->own = fc_filled(pool, n * width, NAN);
        transform->noise = fc_doubles(pool, n * width);
        f.pooling = fc_pooling_create(scratch, transform, network, times, f.moments);
    }
    if (transform->curve == FC_STEP_BOXCOX)
        FC_TRY(fit_columns(pool->ctx, &f, &(fc_stage){FC_STEP_BOXCOX}, FC_STEP_BOXCOX, 2));
    for (fc_index s = 0; s < transform->stage_count; s++) {
        const fc_stage *stage = &transform->stages[s];
        if (stage->step == FC_STEP_YEAR_EFFECT)
            fc_year_effects_add(pool, transform, network, times, true);
        else
            FC_TRY(fit_columns(pool->ctx, &f, stage, stage->step, stage->level.count + stage->scale.count));
        /* A plain constant is fitted last, so that it suits terms that were interpolated. */
        if (!f.pooling && (stage->step == FC_STEP_HARMONIC || stage->step == FC_STEP_DETREND))
            FC_TRY(fit_columns(pool->ctx, &f, stage, FC_STEP_CENTER, 1));
    }
    return FC_OK;
}

fc_index fc_year_effects_add(fc_pool *pool, fc_transform *transform, const fc_network *network, fc_range times,
                             bool keep)
{
    FC_POOL(scratch, pool->ctx);
    const fc_calendar *calendar = &network->calendar;
    const fc_panel z = fc_transform_apply(scratch, transform, network, times);
    const fc_index first = fc_calendar_year_of(calendar, times.first),
                   span = fc_calendar_year_of(calendar, fc_range_end(times) - 1) + 1 - first,
                   known = transform->years.count;
    double *sums = fc_doubles(scratch, 2 * span); /* for each year: the sum of the residuals, and their count */
    for (fc_index t = times.first; t < fc_range_end(times); t++) {
        double *own = sums + 2 * (fc_calendar_year_of(calendar, t) - first);
        for (fc_index i = 0; i < z.columns.count; i++)
            if (!isnan(fc_panel_row(&z, t)[i])) {
                own[0] += fc_panel_row(&z, t)[i];
                own[1]++;
            }
    }
    fc_sum(pool->ctx, 2 * span, sums);
    fc_year_effects more = {known, fc_doubles(pool, known + span), fc_doubles(pool, known + span)};
    fc_copy(known, transform->years.year, more.year);
    fc_copy(known, transform->years.effect, more.effect);
    for (fc_index k = 0; k < span; k++)
        if (sums[2 * k + 1] > 0 && fc_year_effects_find(&transform->years, first + k) < 0) {
            more.year[more.count] = (double)(first + k);
            more.effect[more.count++] = sums[2 * k] / sums[2 * k + 1];
        }
    if (keep)
        transform->years = more;
    return more.count - known;
}
