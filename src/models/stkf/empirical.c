/* The stations' own covariance, blended with the covariogram. The empirical one is the mean of E[η ηᵀ | record] under the
 * covariogram, so gaps need no special care and it is positive definite. The weight is the one under which stretches of the
 * fit window are most likely when their own share in it is taken out. */
#include "base/log.h"
#include "linalg/dense.h"
#include "models/stkf/fitted.h"

enum { FOLDS = 5 };
static const double WEIGHTS[] = {0, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.98, 1};

typedef struct {
    const fc_stkf *model;
    fc_index folds, times;
    fc_separable_record *records[FOLDS];
    double *sums[FOLDS], *total, *stationary;
} stretches;

/* From all stretches but `left_out`, which may be -1. */
static double *blend(fc_pool *pool, const stretches *s, double weight, fc_index left_out)
{
    const fc_index size = s->model->points.count * s->model->points.count;
    const double times =
        (double)(s->times -
                 (left_out < 0 ? 0 : fc_range_part(fc_range_all(s->times), s->folds, left_out).count));
    double *Q = fc_clone(pool, size, s->stationary);
    fc_scale(size, 1 - weight, Q);
    fc_axpy(size, weight / times, s->total, Q);
    if (left_out >= 0)
        fc_axpy(size, -weight / times, s->sums[left_out], Q);
    return Q;
}

static double validate(const fc_context *ctx, const stretches *s, double weight)
{
    const fc_law law = {s->model->is.ar, 1, 0, s->model->is.noise};
    double loglik = 0;
    const fc_memo memo = fc_memo_create(ctx, 1, &weight, (fc_piece){1, &loglik});
    if (fc_recall(&memo))
        return loglik;
    for (fc_index f = 0; f < s->folds; f++) {
        FC_POOL(scratch, ctx);
        fc_geometry geometry = fc_stkf_geometry(s->model, &s->model->is.covariogram);
        geometry.matrix = blend(scratch, s, weight, f);
        loglik += fc_separable_loglik(
            fc_separable_create(scratch, s->records[f], fc_space_create(scratch, &geometry)), &law);
    }
    fc_remember(&memo);
    return loglik;
}

static double choose_weight(const fc_context *ctx, const stretches *s)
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

fc_status fc_stkf_blend(fc_pool *pool, fc_stkf *model, const fc_data *data)
{
    FC_POOL(scratch, pool->ctx);
    const fc_index n = model->points.count, T = data->times.count;
    const fc_geometry geometry = fc_stkf_geometry(model, &model->is.covariogram);
    const fc_law law = fc_stkf_law(&model->is);
    const bool chooses = isnan(model->settings->empirical);
    fc_space *space = fc_space_create(scratch, &geometry);
    stretches s = {model, chooses ? fc_min(FOLDS, T) : 1, T, .total = fc_doubles(scratch, n * n),
                   .stationary = fc_doubles(scratch, n * n)};
    fc_geometry_rows(pool->ctx, &geometry, &law, fc_range_all(n), s.stationary);
    for (fc_index f = 0; f < s.folds; f++) {
        s.records[f] = fc_stkf_record(scratch, model, data->values, fc_range_part(data->times, s.folds, f));
        s.sums[f] = fc_doubles(scratch, n * n);
        if (!fc_separable_innovations(fc_separable_create(scratch, s.records[f], space), &law, s.sums[f]))
            return fc_stkf_singular(pool->ctx, model);
        fc_axpy(n * n, 1, s.sums[f], s.total);
    }
    model->empirical = chooses ? choose_weight(pool->ctx, &s) : model->settings->empirical;
    model->matrix = model->empirical > 0 ? blend(pool, &s, model->empirical, -1) : NULL;
    return FC_OK;
}
