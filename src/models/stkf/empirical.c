/* The stations' empirical covariance, blended with the covariogram's Q₀:
 *
 *     Q = (1 - w) Q₀ + w Σ_t E[η(t) η(t)ᵀ | record] / T.
 *
 * The expectation is under Q₀, so gaps need no special care and Q is positive definite. Unless it is given, the
 * weight w is chosen by cross-validation over consecutive parts of the fit window, the folds. */
#include "base/log.h"
#include "linalg/dense.h"
#include "models/stkf/fitted.h"

enum { FOLDS = 5 };
static const double WEIGHTS[] = {0, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.98, 1};

typedef struct {
    const fc_stkf *model;
    fc_index folds, times;
    fc_separable_record *records[FOLDS];
    double *sums[FOLDS], *total; /* Σ E[η ηᵀ] over each fold, and over all */
    double *parametric;          /* Q₀ */
} empirical_folds;

/* Q from all folds but `left_out`, which is -1 for none. */
static double *blend(fc_pool *pool, const empirical_folds *s, double weight, fc_index left_out)
{
    const fc_index size = s->model->points.count * s->model->points.count;
    assert(weight >= 0 && weight <= 1 && left_out < s->folds);
    double times = (double)s->times;
    if (left_out >= 0)
        times -= (double)fc_range_part(fc_range_all(s->times), s->folds, left_out).count;
    double *Q = fc_clone(pool, size, s->parametric);
    fc_scale(size, 1 - weight, Q);
    fc_axpy(size, weight / times, s->total, Q);
    if (left_out >= 0)
        fc_axpy(size, -weight / times, s->sums[left_out], Q);
    return Q;
}

/* The sum over the folds of each one's log-likelihood under the Q of the others. */
static double validate(const fc_context *ctx, const empirical_folds *s, double weight)
{
    const fc_separable_parameters law = {s->model->parameters.ar, 1, 0, s->model->parameters.noise};
    double loglik = 0;
    const fc_memo memo = fc_memo_create(ctx, 1, &weight, (fc_piece){1, &loglik});
    if (fc_recall(&memo))
        return loglik;
    for (fc_index f = 0; f < s->folds; f++) {
        FC_POOL(scratch, ctx);
        fc_geometry geometry = fc_stkf_geometry(s->model, &s->model->parameters.covariogram);
        geometry.matrix = blend(scratch, s, weight, f);
        loglik += fc_separable_loglik(
            fc_separable_create(scratch, s->records[f], fc_space_create(scratch, &geometry)), &law);
    }
    fc_remember(&memo);
    return loglik;
}

/* Tries the weights in rising order, and stops at the first that does not improve on the one before. */
static double choose_weight(const fc_context *ctx, const empirical_folds *s)
{
    double best = -INFINITY, weight = 0;
    for (fc_index k = 0; s->folds > 1 && k < FC_COUNT(WEIGHTS); k++) {
        fc_progress(ctx, "empirical covariance: trying the weight %g", WEIGHTS[k]);
        const double loglik = validate(ctx, s, WEIGHTS[k]);
        if (!(loglik > best))
            break;
        best = loglik;
        weight = WEIGHTS[k];
    }
    return weight;
}

fc_status fc_stkf_fit_empirical(fc_pool *pool, fc_stkf *model, const fc_data *data)
{
    FC_POOL(scratch, pool->ctx);
    const fc_index n = model->points.count, T = data->times.count;
    const fc_geometry geometry = fc_stkf_geometry(model, &model->parameters.covariogram);
    const fc_separable_parameters law = fc_stkf_law(&model->parameters);
    const bool chooses = isnan(model->settings->empirical);
    fc_space *space = fc_space_create(scratch, &geometry);
    const fc_index folds = chooses ? fc_min(FOLDS, T) : 1;
    empirical_folds s = {model, folds, T, .total = fc_doubles(scratch, n * n),
                         .parametric = fc_doubles(scratch, n * n)};
    fc_geometry_rows(pool->ctx, &geometry, &law, fc_range_all(n), s.parametric);
    for (fc_index f = 0; f < s.folds; f++) {
        s.records[f] = fc_stkf_record(scratch, model, data->values, fc_range_part(data->times, s.folds, f));
        s.sums[f] = fc_doubles(scratch, n * n);
        if (!fc_separable_innovations(fc_separable_create(scratch, s.records[f], space), &law, s.sums[f]))
            return fc_stkf_singular(pool->ctx, model);
        fc_axpy(n * n, 1, s.sums[f], s.total);
    }
    model->empirical = model->settings->empirical;
    if (chooses)
        model->empirical = choose_weight(pool->ctx, &s);
    if (model->empirical > 0)
        model->blended_covariance = blend(pool, &s, model->empirical, -1);
    return FC_OK;
}
