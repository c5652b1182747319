/* Maximum likelihood, and its standard errors. */
#include "linalg/dense.h"
#include "models/fitting.h"
#include "models/stkf/likelihood.h"
#include "optimize/maximize.h"
#include <string.h>

enum { MOST_FREE = FC_MOST_ORDER + FC_COVARIOGRAM_SIZE + 1, FREQUENCIES = 48 };

static const double STEP = 1e-5, LARGEST_ATANH = 5;

/* The partial autocorrelations through atanh, the coordinates of the covariogram, and the nugget and the noise as they are, so
 * that they can reach zero. */
typedef struct {
    fc_stkf_likelihood *likelihood;
    fc_stkf_parameters base;
    double unit, low[MOST_FREE], high[MOST_FREE];
    fc_index size, lags, first_variance;
} coordinates;

fc_index fc_stkf_free(const fc_stkf_settings *settings, fc_index order)
{
    return (settings->ar.order > 0 ? 0 : order) + fc_covariogram_free(&settings->covariogram) +
           (isnan(settings->noise) && !settings->by_moments);
}

/* The covariogram without its nugget among the coordinates. */
static fc_covariogram logarithmic(const fc_covariogram *c)
{
    fc_covariogram rest = *c;
    rest.estimated[FC_NUGGET] = false;
    return rest;
}

static void pack(coordinates *c, const fc_stkf_parameters *p, double *x)
{
    const fc_stkf_settings *s = c->likelihood->model->settings;
    const fc_covariogram rest = logarithmic(&p->covariogram);
    c->base = *p;
    c->unit = rest.value[FC_SILL] + rest.value[FC_NUGGET];
    c->lags = s->ar.order > 0 ? 0 : p->ar.order;
    c->size = c->first_variance = c->lags + fc_covariogram_free(&rest);
    fc_ar_partials(&p->ar, x);
    for (fc_index j = 0; j < c->lags; j++) {
        x[j] = atanh(x[j]);
        c->low[j] = -(c->high[j] = LARGEST_ATANH);
    }
    fc_covariogram_get(&rest, rest.value, x + c->lags);
    fc_covariogram_get(&rest, rest.low, c->low + c->lags);
    fc_covariogram_get(&rest, rest.high, c->high + c->lags);
    if (p->covariogram.estimated[FC_NUGGET])
        x[c->size++] = rest.value[FC_NUGGET] / c->unit;
    if (isnan(s->noise))
        x[c->size++] = p->noise / c->unit;
    fc_fill(c->size - c->first_variance, 0, c->low + c->first_variance);
    fc_fill(c->size - c->first_variance, INFINITY, c->high + c->first_variance);
}

static fc_stkf_parameters unpack(const coordinates *c, const double *x)
{
    fc_stkf_parameters p = c->base;
    fc_covariogram rest = logarithmic(&p.covariogram);
    double partials[FC_MOST_ORDER];
    for (fc_index j = 0; j < c->lags; j++)
        partials[j] = tanh(x[j]);
    if (c->lags > 0)
        p.ar = fc_ar_of_partials(c->lags, partials);
    fc_covariogram_set(&rest, x + c->lags);
    fc_copy(FC_COVARIOGRAM_SIZE, rest.value, p.covariogram.value);
    if (p.covariogram.estimated[FC_NUGGET])
        p.covariogram.value[FC_NUGGET] = x[c->first_variance] * c->unit;
    if (isnan(c->likelihood->model->settings->noise))
        p.noise = x[c->size - 1] * c->unit;
    return p;
}

/* Every group takes a single point, because all will need its eigenvectors next. */
static void evaluate(void *self, fc_index count, const double *points, double *logliks)
{
    const coordinates *c = self;
    fc_stkf_likelihood *l = c->likelihood;
    FC_POOL(scratch, l->ctx);
    const fc_index own = l->ctx->rank % l->groups;
    double *outcome = fc_doubles(scratch, count + 1);
    const fc_memo memo = fc_memo_create(l->ctx, count * c->size, points, (fc_piece){count + 1, outcome});
    if (!fc_recall(&memo)) {
        for (fc_index k = 0; k < count; k++) {
            const fc_stkf_parameters p = unpack(c, points + k * c->size);
            const double loglik = count == 1 || k % l->groups == own ? fc_stkf_loglik_in_group(l, &p) : 0;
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

static spectrum spectrum_at(fc_pool *pool, const coordinates *c, const double *x)
{
    fc_stkf_likelihood *l = c->likelihood;
    const fc_stkf_parameters p = unpack(c, x);
    const fc_index n = l->model->points.count;
    spectrum s = {fc_filled(pool, n, p.covariogram.value[FC_NUGGET]), .noise = p.noise};
    fc_axpy(n, p.covariogram.value[FC_SILL], fc_stkf_eigenvalues(l, &p.covariogram), s.lambda);
    for (fc_index w = 0; w < FREQUENCIES; w++)
        s.shape[w] = fc_ar_spectrum(&p.ar, FC_PI * pow(position(w), 2));
    return s;
}

/* Whittle's information of as many values without gaps, as if the eigenvectors stayed as they are. */
static void whittle(const coordinates *c, const double *x, double *information, double *steps)
{
    const fc_stkf_likelihood *l = c->likelihood;
    FC_POOL(scratch, l->ctx);
    const fc_index n = l->model->points.count, size = c->size;
    const spectrum at = spectrum_at(scratch, c, x);
    spectrum *moved = FC_NEW(scratch, spectrum, size);
    double *slopes = fc_doubles(scratch, n * size), point[MOST_FREE];
    for (fc_index j = 0; j < size; j++) {
        steps[j] = j < c->first_variance ? STEP : STEP * fmax(1e-7, (at.lambda[0] + at.noise) / c->unit);
        fc_copy(size, x, point);
        point[j] += steps[j];
        moved[j] = spectrum_at(scratch, c, point);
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
    const coordinates *c = self;
    double outcome[MOST_FREE * (MOST_FREE + 1)];
    const fc_memo memo =
        fc_memo_create(c->likelihood->ctx, c->size, x, (fc_piece){c->size * (c->size + 1), outcome});
    if (!fc_recall(&memo)) {
        whittle(c, x, outcome + c->size, outcome);
        fc_remember(&memo);
    }
    fc_copy(c->size, outcome, steps);
    fc_copy(c->size * c->size, outcome + c->size, information);
}

static fc_maximization problem_of(coordinates *c)
{
    return (fc_maximization){c, c->size, c->low, c->high, c->likelihood->observations, evaluate, inform};
}

static double climb(fc_stkf_likelihood *likelihood, const fc_em_controls *controls,
                    fc_stkf_parameters *parameters, fc_em_report *report)
{
    double x[MOST_FREE];
    coordinates c = {likelihood};
    pack(&c, parameters, x);
    const fc_maximization problem = problem_of(&c);
    const double loglik = fc_maximize(likelihood->ctx, &problem, controls, x, report);
    *parameters = unpack(&c, x);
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
        memset(held.covariogram.estimated + FC_RANGE, 0, FC_STKF_SHAPES * sizeof(bool));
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
    coordinates c = {l};
    pack(&c, parameters, x);
    const fc_index size = c.size;
    const fc_maximization problem = problem_of(&c);
    method = fc_choose_errors(l->ctx, method, size, fc_max_one(l->ctx, l->operations) * (double)(size + 3) / 2);
    if (method == FC_ERRORS_NONE || size == 0)
        return FC_ERRORS_NONE;
    if (method == FC_ERRORS_OBSERVED && !fc_maximum_covariance(l->ctx, &problem, x, true, covariance))
        method = FC_ERRORS_COMPLETE_DATA;
    if (method == FC_ERRORS_COMPLETE_DATA && !fc_maximum_covariance(l->ctx, &problem, x, false, covariance))
        return FC_ERRORS_NONE;
    for (fc_index j = 0; j < size; j++)
        variances[j] = covariance[j * size + j] > 0 ? covariance[j * size + j] : NAN;
    fc_covariogram rest = logarithmic(&parameters->covariogram);
    fc_covariogram_set_errors(&rest, variances + c.lags);
    fc_copy(FC_COVARIOGRAM_SIZE, rest.error, parameters->covariogram.error);
    if (method == FC_ERRORS_COMPLETE_DATA) /* these two act by turning the eigenvectors */
        fc_fill(2, NAN, parameters->covariogram.error + FC_RATIO);
    if (parameters->covariogram.estimated[FC_NUGGET])
        parameters->covariogram.error[FC_NUGGET] = sqrt(variances[c.first_variance]) * c.unit;
    if (isnan(l->model->settings->noise))
        parameters->noise_error = sqrt(variances[size - 1]) * c.unit;
    for (fc_index j = 0; j < c.lags; j++) {
        x[j] += STEP;
        const fc_ar moved = unpack(&c, x).ar;
        x[j] -= STEP;
        for (fc_index k = 0; k < c.lags; k++)
            slopes[k][j] = (moved.a[k] - parameters->ar.a[k]) / STEP;
    }
    for (fc_index k = 0; k < c.lags; k++) {
        fc_gemv('N', size, size, 1, covariance, size, slopes[k], 0, work);
        const double variance = fc_dot(size, slopes[k], work);
        parameters->ar_error[k] = variance > 0 ? sqrt(variance) : NAN;
    }
    return method;
}
