/* The fit: moments, then the likelihood, for each order; then what follows from the one with the least AIC. */
#include "base/log.h"
#include "linalg/factor.h"
#include "models/level.h"
#include "models/stkf/posterior.h"

/* The likelihood starts from moments that take this share of the nearest semivariance as noise, and from a nugget of at
 * least that share of the sill. */
static const double START_NOISE = 0.15, START_NUGGET = 1e-3;

static const fc_index CHECKED_PAIRS = 1 << 30; /* of values */

typedef struct {
    fc_stkf *model;
    const fc_fit_options *options;
    double autocovariance[FC_MOST_ORDER + 1];
    fc_stkf_likelihood *likelihood;
} fitting;

/* What passes on the first times passes on all, and a large network's variogram is costly. */
fc_status fc_stkf_check(fc_pool *pool, const void *settings, const fc_data *data)
{
    double autocovariance[FC_MOST_ORDER + 1];
    fc_range orders;
    fc_data part = *data;
    part.times.count = fc_max(FC_MOST_ORDER + 2, CHECKED_PAIRS / (data->sites->count * data->sites->count));
    fc_stkf *trial = fc_stkf_create(pool, settings, data->sites, data->calendar);
    if (part.times.count < data->times.count &&
        fc_stkf_moments(pool, trial, &part, autocovariance, &orders) == FC_OK && trial->spread > 0)
        return FC_OK;
    return fc_stkf_moments(pool, fc_stkf_create(pool, settings, data->sites, data->calendar), data,
                           autocovariance, &orders);
}

static fc_stkf_parameters start(const fc_context *ctx, const fitting *f, fc_index order)
{
    const fc_stkf_settings *s = f->model->settings;
    const fc_variogram *v = &f->model->variogram;
    const double nearest = fmin(f->autocovariance[0], v->count > 0 ? v->gamma[FC_CLASSICAL][0] : INFINITY);
    fc_stkf_parameters p = fc_stkf_by_moments(ctx, f->model, f->autocovariance, order,
                                              !isnan(s->noise) ? s->noise
                                              : s->by_moments  ? 0
                                                               : START_NOISE * nearest);
    fc_covariogram *c = &p.covariogram;
    if (s->by_moments)
        return p;
    if (c->estimated[FC_NUGGET])
        c->value[FC_NUGGET] = fmax(c->value[FC_NUGGET], START_NUGGET * c->value[FC_SILL]);
    if (c->estimated[FC_SILL]) /* without a sill the range has no effect, and could not move */
        c->value[FC_SILL] = fmax(c->value[FC_SILL], 0.05 * c->value[FC_NUGGET]);
    return p;
}

/* `p` holds the fit of the order before, unless this is the first. */
static double fit_order(const fc_context *ctx, const fitting *f, fc_index order, bool first,
                        fc_stkf_parameters *p, fc_em_report *report)
{
    if (first || f->model->settings->by_moments)
        *p = start(ctx, f, order);
    p->ar.order = order;
    if (!f->model->settings->by_moments)
        return fc_stkf_maximise(f->likelihood, &f->options->controls, p, report);
    const double loglik = fc_stkf_loglik(f->likelihood, p);
    fc_em_record(ctx, report, loglik);
    report->passes++;
    return loglik;
}

static fc_status search(fc_pool *pool, fitting *f, const fc_data *data, fc_range orders, fc_fit_report *report)
{
    FC_POOL(scratch, pool->ctx);
    fc_stkf *model = f->model;
    const fc_stkf_settings *s = model->settings;
    f->likelihood = fc_stkf_likelihood_create(scratch, model, data);
    fc_stkf_parameters p = model->is, best = p;
    double least = INFINITY;
    fc_index passes = 0;
    for (fc_index order = orders.first; order < fc_range_end(orders); order++) {
        fc_em_report em = {.pool = report->em.pool};
        const double loglik = fit_order(pool->ctx, f, order, order == orders.first, &p, &em),
                     aic = 2 * (double)(fc_stkf_free(s, order) + report->parameters) - 2 * loglik;
        if (loglik == -INFINITY)
            return fc_stkf_singular(pool->ctx, model);
        passes += em.passes;
        if (orders.count > 1)
            FC_APPEND(pool, model->candidates, model->candidate_count,
                      ((fc_stkf_candidate){(double)order, loglik, aic}));
        if (aic < least) {
            least = aic;
            best = p;
            report->em = em;
        }
    }
    report->em.passes = passes;
    report->errors = s->by_moments ? FC_ERRORS_NONE : fc_stkf_errors(f->likelihood, f->options->errors, &best);
    model->is = best;
    return FC_OK;
}

/* The spread of the estimated coefficients holds their errors too; a single time has only those. */
static fc_status summarise_trend(fc_pool *pool, fc_stkf *model, const fc_stkf_posterior *posterior)
{
    FC_POOL(scratch, pool->ctx);
    const fc_index q = model->trend.size, T = posterior->data.times.count;
    double *coefficients = fc_doubles(scratch, T * q), *errors = fc_doubles(scratch, q * q);
    fc_index count = 0;
    if (!fc_posterior_trend(posterior->field, coefficients, errors))
        return fc_stkf_singular(pool->ctx, model);
    model->trend_mean = fc_doubles(pool, q);
    model->trend_covariance = fc_doubles(pool, q * q);
    for (fc_index t = 0; t < T; t++)
        if (fc_separable_record_seen(posterior->record, t))
            fc_copy(q, coefficients + t * q, coefficients + count++ * q);
    if (count == 0)
        return FC_FAIL(pool->ctx, FC_BAD_INPUT,
                       "%s: too few distinct sites for kriging.trend: no time of the fit window has "
                       "values enough to determine its %lld terms",
                       model->stations->source, (long long)q);
    for (fc_index t = 0; t < count; t++)
        fc_axpy(q, 1 / (double)count, coefficients + t * q, model->trend_mean);
    for (fc_index t = 0; t < count; t++)
        fc_axpy(q, -1, model->trend_mean, coefficients + t * q);
    fc_add_gram(count, q, 1 / (double)count, coefficients, model->trend_covariance);
    fc_axpy(q * q, -1 / (double)count, errors, model->trend_covariance);

    /* What is left after their errors must be a covariance; the error of their mean comes on top. */
    double *values = fc_doubles(scratch, q), *vectors = fc_clone(scratch, q * q, model->trend_covariance),
           *rows = fc_doubles(scratch, q * q);
    fc_eigen(pool->ctx, q, vectors, values);
    fc_transpose(q, q, vectors, rows);
    fc_fill(q * q, 0, model->trend_covariance);
    for (fc_index j = 0; j < q; j++)
        fc_add_gram(1, q, fmax(0, values[j]), rows + j * q, model->trend_covariance);
    fc_axpy(q * q, 1 / (double)(count * count), errors, model->trend_covariance);
    return FC_OK;
}

/* Generalised least squares: the log-likelihood is a parabola in the mean. */
static fc_status fit_mean(const fc_context *ctx, fc_stkf *model, const fc_data *data, double *loglik)
{
    const double middle = model->mean, step = sqrt(fc_stkf_variance(model));
    double sides[2];
    for (int k = 0; k < 2; k++) {
        FC_POOL(scratch, ctx);
        void *posterior;
        model->mean = middle + (k ? step : -step);
        FC_TRY(fc_stkf_condition(scratch, model, data, &posterior, &sides[k]));
    }
    const double slope = (sides[1] - sides[0]) / 2, curvature = 2 * *loglik - sides[0] - sides[1];
    model->mean = middle + step * slope / curvature;
    model->mean_error = step / sqrt(curvature);
    *loglik += slope * slope / curvature / 2;
    return FC_OK;
}

fc_status fc_stkf_fit(fc_pool *pool, const void *settings, const fc_data *data, const fc_fit_options *options,
                      fc_fit_report *report, void **fitted)
{
    FC_POOL(scratch, pool->ctx);
    const fc_stkf_settings *s = settings;
    fitting f = {fc_stkf_create(pool, s, data->sites, data->calendar), options};
    fc_stkf *model = *fitted = f.model;
    fc_range orders;
    FC_TRY(fc_stkf_moments(pool, model, data, f.autocovariance, &orders));
    if (fc_stkf_free(s, 1) > 0)
        FC_TRY(fc_check_level(pool->ctx, model->average, model->spread, model->mean,
                              fc_format(scratch, "set %s.mean = auto", s->section)));
    report->parameters = isnan(s->mean) && s->trend.size == 0;
    report->errors = FC_ERRORS_NONE;
    const bool given = fc_stkf_free(s, 1) == 0;
    if (given)
        model->is.noise = isnan(s->noise) ? 0 : s->noise;
    else
        FC_TRY(search(pool, &f, data, orders, report));
    if (s->empirical != 0)
        FC_TRY(fc_stkf_blend(pool, model, data));
    const fc_index n = model->points.count;
    report->parameters +=
        fc_stkf_free(s, model->is.ar.order) + llround(model->empirical * (double)(n * (n + 1)) / 2);

    void *posterior;
    FC_TRY(fc_stkf_condition(scratch, model, data, &posterior, &report->loglik));
    if (!s->spatial && isnan(s->mean))
        FC_TRY(fit_mean(pool->ctx, model, data, &report->loglik));
    if (given || model->matrix || model->mean_error > 0) {
        fc_em_record(pool->ctx, &report->em, report->loglik);
        report->em.passes++;
    }
    model->thin = fc_separable_record_thin(((fc_stkf_posterior *)posterior)->record);
    return model->trend.size > 0 ? summarise_trend(pool, model, posterior) : FC_OK;
}
