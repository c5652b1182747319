/* Maximum likelihood. The coordinates are the partial autocorrelations through atanh, those of the covariogram, and the nugget
 * and the noise as they are, so that they can reach zero. Only a new correlation needs new eigenvectors, so the latest are kept. */
#include "base/log.h"
#include "linalg/dense.h"
#include "models/stkf/fitted.h"
#include "statespace/ascent.h"
#include <string.h>

enum {
    MOST_FREE = FC_MOST_ORDER + FC_COVARIOGRAM_SIZE + 1,
    SHAPES = FC_COVARIOGRAM_SIZE - FC_RANGE,
    FREQUENCIES = 48
};

static const double STEP = 1e-5, LARGEST_ATANH = 5;

typedef struct {
    fc_pool *pool;
    double shape[SHAPES];
    fc_space *space;
    fc_separable *field;
    fc_index used;
} cached;

struct fc_stkf_likelihood {
    const fc_context *ctx, *group;
    fc_index groups;
    const fc_stkf *model;
    const fc_record *record;
    double observations, operations;
    fc_index cache_size, clock;
    cached cache[1 + 2 * SHAPES];

    /* Of the search in hand. */
    fc_stkf_parameters base;
    double unit, low[MOST_FREE], high[MOST_FREE];
    fc_index size, lags, first_variance;
};

fc_index fc_stkf_free(const fc_stkf_settings *settings, fc_index order)
{
    return (settings->ar.order > 0 ? 0 : order) + fc_covariogram_free(&settings->covariogram) +
           (isnan(settings->noise) && !settings->by_moments);
}

fc_stkf_likelihood *fc_stkf_likelihood_create(fc_pool *pool, const fc_stkf *model, const fc_data *data)
{
    const fc_index n = model->points.count, T = data->times.count;
    const bool small = fc_stkf_is_small(model->settings, n, T);
    fc_stkf_likelihood *l = FC_NEW(pool, fc_stkf_likelihood, 1);
    l->ctx = pool->ctx;
    l->groups = fc_stkf_groups(model->settings, n, T, pool->ctx->size);
    fc_context *group = fc_split(pool, (int)(pool->ctx->rank % l->groups));
    group->quiet = true;
    fc_pool *own = fc_pool_within(pool);
    own->ctx = l->group = group;
    l->model = model;
    l->observations = model->values;
    const fc_panel *values = data->values;
    if (l->groups > 1) {
        fc_panel *copy = FC_NEW(own, fc_panel, 1);
        *copy = fc_panel_by_sites(own, values->times, n);
        fc_panel_fetch(pool->ctx, values, 0, 0, copy);
        values = copy;
    }
    l->record = fc_stkf_record(own, model, values, data->times);
    l->cache_size = 1;
    for (int j = FC_RANGE; j < FC_COVARIOGRAM_SIZE; j++)
        l->cache_size += model->settings->covariogram.estimated[j] ? 1 + small : 0;
    for (fc_index k = 0; k < l->cache_size; k++)
        l->cache[k].pool = fc_pool_within(own);
    return l;
}

static const cached *look_up(fc_stkf_likelihood *l, const fc_covariogram *covariogram)
{
    cached *oldest = l->cache;
    for (cached *c = l->cache; c < l->cache + l->cache_size; c++) {
        bool same = c->space;
        for (int j = 0; j < SHAPES; j++)
            same &= c->shape[j] == covariogram->value[FC_RANGE + j];
        if (same) {
            c->used = ++l->clock;
            return c;
        }
        oldest = c->used < oldest->used ? c : oldest;
    }
    const fc_geometry geometry = fc_stkf_geometry(l->model, covariogram);
    fc_pool_release(oldest->pool);
    fc_copy(SHAPES, covariogram->value + FC_RANGE, oldest->shape);
    oldest->space = fc_space_create(oldest->pool, &geometry);
    oldest->field = fc_separable_create(oldest->pool, l->record, oldest->space);
    oldest->used = ++l->clock;
    return oldest;
}

static double loglik_in_group(fc_stkf_likelihood *l, const fc_stkf_parameters *parameters)
{
    fc_separable *field = look_up(l, &parameters->covariogram)->field;
    const fc_law law = fc_stkf_law(parameters);
    const double loglik = fc_separable_loglik(field, &law);
    l->operations = fc_separable_operations(field) * l->group->size;
    return loglik;
}

double fc_stkf_loglik(fc_stkf_likelihood *likelihood, const fc_stkf_parameters *parameters)
{
    double loglik = loglik_in_group(likelihood, parameters);
    fc_broadcast(likelihood->ctx, 0, 1, &loglik);
    return loglik;
}

/* The covariogram without its nugget among the coordinates. */
static fc_covariogram logarithmic(const fc_covariogram *c)
{
    fc_covariogram rest = *c;
    rest.estimated[FC_NUGGET] = false;
    return rest;
}

static void pack(fc_stkf_likelihood *l, const fc_stkf_parameters *p, double *x)
{
    const fc_stkf_settings *s = l->model->settings;
    const fc_covariogram rest = logarithmic(&p->covariogram);
    l->base = *p;
    l->unit = rest.value[FC_SILL] + rest.value[FC_NUGGET];
    l->lags = s->ar.order > 0 ? 0 : p->ar.order;
    l->size = l->first_variance = l->lags + fc_covariogram_free(&rest);
    fc_ar_partials(&p->ar, x);
    for (fc_index j = 0; j < l->lags; j++) {
        x[j] = atanh(x[j]);
        l->low[j] = -(l->high[j] = LARGEST_ATANH);
    }
    fc_covariogram_get(&rest, rest.value, x + l->lags);
    fc_covariogram_get(&rest, rest.low, l->low + l->lags);
    fc_covariogram_get(&rest, rest.high, l->high + l->lags);
    if (p->covariogram.estimated[FC_NUGGET])
        x[l->size++] = rest.value[FC_NUGGET] / l->unit;
    if (isnan(s->noise))
        x[l->size++] = p->noise / l->unit;
    fc_fill(l->size - l->first_variance, 0, l->low + l->first_variance);
    fc_fill(l->size - l->first_variance, INFINITY, l->high + l->first_variance);
}

static fc_stkf_parameters unpack(const fc_stkf_likelihood *l, const double *x)
{
    fc_stkf_parameters p = l->base;
    fc_covariogram rest = logarithmic(&p.covariogram);
    double partials[FC_MOST_ORDER];
    for (fc_index j = 0; j < l->lags; j++)
        partials[j] = tanh(x[j]);
    if (l->lags > 0)
        p.ar = fc_ar_of_partials(l->lags, partials);
    fc_covariogram_set(&rest, x + l->lags);
    fc_copy(FC_COVARIOGRAM_SIZE, rest.value, p.covariogram.value);
    if (p.covariogram.estimated[FC_NUGGET])
        p.covariogram.value[FC_NUGGET] = x[l->first_variance] * l->unit;
    if (isnan(l->model->settings->noise))
        p.noise = x[l->size - 1] * l->unit;
    return p;
}

/* Every group takes a single point, because all will need its eigenvectors next. */
static void evaluate(void *self, fc_index count, const double *points, double *logliks)
{
    fc_stkf_likelihood *l = self;
    FC_POOL(scratch, l->ctx);
    const fc_index own = l->ctx->rank % l->groups;
    double *outcome = fc_doubles(scratch, count + 1);
    const fc_memo memo = fc_memo_create(l->ctx, count * l->size, points, (fc_piece){count + 1, outcome});
    if (!fc_recall(&memo)) {
        for (fc_index k = 0; k < count; k++) {
            const fc_stkf_parameters p = unpack(l, points + k * l->size);
            const double loglik = count == 1 || k % l->groups == own ? loglik_in_group(l, &p) : 0;
            outcome[k] = k % l->groups == l->ctx->rank ? loglik : 0;
        }
        fc_sum(l->ctx, count, outcome);
        outcome[count] = fc_max_one(l->ctx, l->operations);
        fc_remember(&memo);
    }
    fc_copy(count, outcome, logliks);
    l->operations = outcome[count];
}

/* The variances of the modes' innovations, and at each frequency the spectrum of the autoregression. */
typedef struct {
    double *lambda, shape[FREQUENCIES], noise;
} spectrum;

static double position(fc_index frequency)
{
    return ((double)frequency + 0.5) /
           FREQUENCIES; /* the frequency is π times its square, so that slow ones are dense */
}

static spectrum spectrum_at(fc_pool *pool, fc_stkf_likelihood *l, const double *x)
{
    const fc_stkf_parameters p = unpack(l, x);
    const fc_index n = l->model->points.count;
    spectrum s = {fc_filled(pool, n, p.covariogram.value[FC_NUGGET]), .noise = p.noise};
    fc_axpy(n, p.covariogram.value[FC_SILL], fc_space_eigenvalues(look_up(l, &p.covariogram)->space), s.lambda);
    for (fc_index w = 0; w < FREQUENCIES; w++)
        s.shape[w] = fc_ar_spectrum(&p.ar, FC_PI * pow(position(w), 2));
    return s;
}

/* Whittle's information of as many values without gaps, as if the eigenvectors stayed as they are. */
static void whittle(fc_stkf_likelihood *l, const double *x, double *information, double *steps)
{
    FC_POOL(scratch, l->ctx);
    const fc_index n = l->model->points.count, size = l->size;
    const spectrum at = spectrum_at(scratch, l, x);
    spectrum *moved = FC_NEW(scratch, spectrum, size);
    double *slopes = fc_doubles(scratch, n * size), point[MOST_FREE];
    for (fc_index j = 0; j < size; j++) {
        steps[j] = j < l->first_variance ? STEP : STEP * fmax(1e-7, (at.lambda[0] + at.noise) / l->unit);
        fc_copy(size, x, point);
        point[j] += steps[j];
        moved[j] = spectrum_at(scratch, l, point);
    }
    fc_fill(size * size, 0, information);
    for (fc_index w = 0; w < FREQUENCIES; w++) {
        for (fc_index j = 0; j < size; j++)
            for (fc_index k = 0; k < n; k++)
                slopes[k * size + j] = ((moved[j].lambda[k] * moved[j].shape[w] + moved[j].noise) /
                                            (at.lambda[k] * at.shape[w] + at.noise) -
                                        1) /
                                       steps[j];
        fc_add_gram(n, size, l->observations / (double)n * position(w) / FREQUENCIES, slopes, information);
    }
    for (fc_index j = 0; j < size; j++) /* a parameter without effect must still take finite steps */
        information[j * size + j] += 1e-9 * l->observations;
    fc_broadcast(l->ctx, 0, size * size, information);
    fc_broadcast(l->ctx, 0, size, steps);
}

static void inform(void *self, const double *x, double *information, double *steps)
{
    fc_stkf_likelihood *l = self;
    double outcome[MOST_FREE * (MOST_FREE + 1)];
    const fc_memo memo = fc_memo_create(l->ctx, l->size, x, (fc_piece){l->size * (l->size + 1), outcome});
    if (!fc_recall(&memo)) {
        whittle(l, x, outcome + l->size, outcome);
        fc_remember(&memo);
    }
    fc_copy(l->size, outcome, steps);
    fc_copy(l->size * l->size, outcome + l->size, information);
}

static fc_ascent problem_of(fc_stkf_likelihood *l)
{
    return (fc_ascent){l, l->size, l->low, l->high, l->observations, evaluate, inform};
}

static double climb(fc_stkf_likelihood *likelihood, const fc_em_controls *controls,
                    fc_stkf_parameters *parameters, fc_em_report *report)
{
    double x[MOST_FREE];
    pack(likelihood, parameters, x);
    const fc_ascent problem = problem_of(likelihood);
    const double loglik = fc_ascend(likelihood->ctx, &problem, controls, x, report);
    *parameters = unpack(likelihood, x);
    return loglik;
}

/* Where eigenvectors are most of the cost, the other parameters go first, at the correlation as it stands. */
double fc_stkf_maximise(fc_stkf_likelihood *likelihood, const fc_em_controls *controls,
                        fc_stkf_parameters *parameters, fc_em_report *report)
{
    const fc_index n = likelihood->model->points.count;
    if (n > FC_STKF_FEW_STATIONS && likelihood->cache_size > 1 &&
        fc_stkf_loglik(likelihood, parameters) > -INFINITY &&
        fc_max_one(likelihood->ctx, likelihood->operations) < pow((double)n, 3)) {
        fc_stkf_parameters held = *parameters;
        memset(held.covariogram.estimated + FC_RANGE, 0, SHAPES * sizeof(bool));
        climb(likelihood, controls, &held, report);
        memcpy(held.covariogram.estimated, parameters->covariogram.estimated,
               sizeof held.covariogram.estimated);
        *parameters = held;
    }
    return climb(likelihood, controls, parameters, report);
}

fc_error_method fc_stkf_errors(fc_stkf_likelihood *likelihood, fc_error_method method,
                               fc_stkf_parameters *parameters)
{
    fc_stkf_likelihood *l = likelihood;
    double x[MOST_FREE], covariance[MOST_FREE * MOST_FREE] = {0}, variances[MOST_FREE] = {0},
                                                slopes[FC_MOST_ORDER][MOST_FREE] = {{0}}, work[MOST_FREE];
    pack(l, parameters, x);
    const fc_index size = l->size;
    const fc_ascent problem = problem_of(l);
    method = fc_choose_errors(l->ctx, method, size, fc_max_one(l->ctx, l->operations) * (double)(size + 3) / 2);
    if (method == FC_ERRORS_NONE || size == 0)
        return FC_ERRORS_NONE;
    if (method == FC_ERRORS_OBSERVED && !fc_ascent_covariance(l->ctx, &problem, x, true, covariance))
        method = FC_ERRORS_COMPLETE_DATA;
    if (method == FC_ERRORS_COMPLETE_DATA && !fc_ascent_covariance(l->ctx, &problem, x, false, covariance))
        return FC_ERRORS_NONE;
    for (fc_index j = 0; j < size; j++)
        variances[j] = covariance[j * size + j] > 0 ? covariance[j * size + j] : NAN;
    fc_covariogram rest = logarithmic(&parameters->covariogram);
    fc_covariogram_set_errors(&rest, variances + l->lags);
    fc_copy(FC_COVARIOGRAM_SIZE, rest.error, parameters->covariogram.error);
    if (method == FC_ERRORS_COMPLETE_DATA) /* these two act by turning the eigenvectors */
        fc_fill(2, NAN, parameters->covariogram.error + FC_RATIO);
    if (parameters->covariogram.estimated[FC_NUGGET])
        parameters->covariogram.error[FC_NUGGET] = sqrt(variances[l->first_variance]) * l->unit;
    if (isnan(l->model->settings->noise))
        parameters->noise_error = sqrt(variances[size - 1]) * l->unit;
    for (fc_index j = 0; j < l->lags; j++) {
        x[j] += STEP;
        const fc_ar moved = unpack(l, x).ar;
        x[j] -= STEP;
        for (fc_index k = 0; k < l->lags; k++)
            slopes[k][j] = (moved.a[k] - parameters->ar.a[k]) / STEP;
    }
    for (fc_index k = 0; k < l->lags; k++) {
        fc_gemv('N', size, size, 1, covariance, size, slopes[k], 0, work);
        const double variance = fc_dot(size, slopes[k], work);
        parameters->ar_error[k] = variance > 0 ? sqrt(variance) : NAN;
    }
    return method;
}
