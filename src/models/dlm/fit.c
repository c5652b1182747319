/* The system from its scalars f, q and r, and their estimation by a search without derivatives. The search
 * moves in x, which holds those of atanh f, log q and log r that are free. */
#include "base/log.h"
#include "linalg/factor.h"
#include "models/dlm/fitted.h"
#include "models/level.h"
#include "optimize/maximize.h"
#include "optimize/minimize.h"
#include <math.h>

/* Without a stationary covariance, the initial variance is this multiple of the data's mean square. */
static const double DIFFUSE = 1e4;

typedef struct {
    const fc_context *ctx;
    fc_dlm *model;
    const fc_dlm_pass *pass;
    fc_panel measured; /* the values at this rank's share of the times; none if the cost is the likelihood */
    double mean_square, observations;
    bool free[FC_DLM_SCALARS];
    fc_em_report *report;
    double best; /* the least objective so far */
} dlm_fit_state;

static fc_index free_count(const dlm_fit_state *f)
{
    return f->free[FC_DLM_F] + f->free[FC_DLM_Q] + f->free[FC_DLM_R];
}

/* The initial covariance is the given multiple of the identity; or else the stationary C = F C Fᵀ + Q, which
 * for scalars is q / (1 - f²) times the identity; or else diffuse. */
static void set_initial_covariance(const dlm_fit_state *f)
{
    fc_dlm *model = f->model;
    const fc_dlm_settings *s = model->settings;
    const fc_system *system = &model->system;
    const fc_index p = system->size;
    const double phi = model->scalars[FC_DLM_F];
    const bool scalar = !s->tables[FC_DLM_F].values && !s->tables[FC_DLM_Q].values;
    double *C = system->initial_covariance;
    fc_fill(p * p, 0, C);
    model->diffuse = false;
    if (!isnan(s->initial_variance)) {
        fc_add_diagonal(p, s->initial_variance, C);
    } else if (scalar && fabs(phi) < 1) {
        fc_add_diagonal(p, model->scalars[FC_DLM_Q] / (1 - phi * phi), C);
    } else if (!scalar && fc_spectral_radius(f->ctx, p, system->transition) < 1 - 1e-10) {
        fc_system_covariance(f->ctx, system, (fc_index)1 << 42, C); /* after so many steps it is stationary */
    } else {
        model->diffuse = true;
        fc_add_diagonal(p, DIFFUSE * f->mean_square, C);
    }
}

/* Sets F, Q, R and the initial covariance from the model's scalars and the settings' tables. The seasonal pair
 * has f times a rotation by 2π / period in F, and q times the identity in Q. */
static void build_system(const dlm_fit_state *f)
{
    fc_dlm *model = f->model;
    const fc_dlm_settings *s = model->settings;
    const fc_system *system = &model->system;
    const fc_index k = model->basis.size, p = system->size;
    const double phi = model->scalars[FC_DLM_F], angle = 2 * FC_PI / model->period;
    double *const matrices[] = {system->transition, system->covariance};
    for (int j = FC_DLM_F; j <= FC_DLM_Q; j++) {
        fc_fill(p * p, 0, matrices[j]);
        fc_add_diagonal(p, model->scalars[j], matrices[j]);
        if (s->tables[j].values)
            fc_copy_block(k, k, s->tables[j].values, k, matrices[j], p);
    }
    if (p > k)
        fc_copy_block(2, 2,
                      (const double[]){phi * cos(angle), phi * sin(angle), -phi * sin(angle), phi * cos(angle)},
                      2, system->transition + k * p + k, p);
    if (s->tables[FC_DLM_R].values)
        fc_copy(model->stations->count, s->tables[FC_DLM_R].values, model->noise);
    else
        fc_fill(model->stations->count, model->scalars[FC_DLM_R], model->noise);
    set_initial_covariance(f);
}

/* Moves the model to x, and runs the filter. */
static double loglik_at(const dlm_fit_state *f, const double *x)
{
    if (f->free[FC_DLM_F])
        f->model->scalars[FC_DLM_F] = tanh(*x++);
    for (int j = FC_DLM_Q; j <= FC_DLM_R; j++)
        if (f->free[j])
            f->model->scalars[j] = exp(*x++);
    build_system(f);
    f->report->passes++;
    return fc_dlm_pass_filter(f->pass, f->model);
}

/* After a pass: the mean absolute one-step error, or the mean of its square. */
static double mean_error(const dlm_fit_state *f, bool squared)
{
    FC_POOL(scratch, f->ctx);
    const fc_panel *z = &f->measured;
    assert(f->model->settings->cost != FC_DLM_LIKELIHOOD);
    double *forecasts = fc_doubles(scratch, z->sites), sum = 0;
    for (fc_index t = z->rows.first; t < fc_range_end(z->rows); t++) {
        fc_filter_project(f->pass->filter, &f->model->system, true, z->sites, f->model->fields, 1, &t,
                          forecasts, NULL);
        for (fc_index i = 0; i < z->sites; i++) {
            const double error = fabs(fc_panel_row(z, t)[i] - forecasts[i]);
            if (!isnan(error))
                sum += squared ? error * error : error;
        }
    }
    return fc_sum_one(f->ctx, sum) / f->observations;
}

/* After a pass that gave `loglik`: -ℓ / N for N values, or log RMSE, or log MAE. All three are on one scale,
 * since -ℓ / N changes as the log of the errors' size does. */
static double cost_of_pass(const dlm_fit_state *f, double loglik)
{
    const fc_dlm_criterion cost = f->model->settings->cost;
    if (loglik == -INFINITY)
        return INFINITY;
    if (cost == FC_DLM_LIKELIHOOD)
        return -loglik / f->observations;
    if (cost == FC_DLM_RMSE)
        return log(mean_error(f, true)) / 2;
    return log(mean_error(f, false));
}

/* The cost at x, from the checkpoint if an earlier run has computed it. A better likelihood enters the
 * trace. */
static double objective(void *self, const double *x)
{
    dlm_fit_state *f = self;
    double outcome[2];
    const fc_memo memo = fc_memo_create(f->ctx, free_count(f), x, (fc_piece){2, outcome});
    if (fc_recall(&memo)) {
        f->report->passes++;
    } else {
        outcome[0] = loglik_at(f, x);
        outcome[1] = cost_of_pass(f, outcome[0]);
        fc_remember(&memo);
    }
    const double loglik = outcome[0], value = outcome[1];
    if (f->model->settings->cost == FC_DLM_LIKELIHOOD && value < f->best - 1e-9)
        fc_em_record(f->ctx, f->report, loglik);
    f->best = fmin(f->best, value);
    return value;
}

static void evaluate(void *self, fc_index count, const double *points, double *logliks)
{
    const dlm_fit_state *f = self;
    for (fc_index k = 0; k < count; k++)
        logliks[k] = loglik_at(f, points + k * free_count(f));
}

/* A rough information, which only sets the scale of the finite differences. */
static void guess_information(void *self, const double *x, double *information, double *steps)
{
    (void)x;
    const dlm_fit_state *f = self;
    const fc_index size = free_count(f);
    fc_fill(size * size, 0, information);
    fc_add_diagonal(size, f->observations / 10, information);
    fc_fill(size, 0, steps);
}

/* Standard errors from the observed information at the maximum x, by the delta method: df/dx = 1 - f²,
 * dq/dx = q and dr/dx = r. */
static fc_error_method set_errors(dlm_fit_state *f, const fc_search *search, const double *x)
{
    double covariance[FC_DLM_SCALARS * FC_DLM_SCALARS];
    const fc_maximization problem = {f,        search->size,     search->low, search->high, f->observations,
                                     evaluate, guess_information};
    assert(search->size == free_count(f));
    if (!fc_maximum_covariance(f->ctx, &problem, x, true, covariance))
        return FC_ERRORS_NONE;
    for (fc_index j = 0, at = 0; j < FC_DLM_SCALARS; j++) {
        if (!f->free[j])
            continue;
        const double variance = covariance[at * (search->size + 1)];
        double derivative = exp(x[at]);
        if (j == FC_DLM_F)
            derivative = 1 - pow(tanh(x[at]), 2);
        if (variance > 0)
            f->model->errors[j] = sqrt(variance) * derivative;
        at++;
    }
    return FC_ERRORS_OBSERVED;
}

/* The deviance -2 ℓ after multiplying q and r by `factor`. */
static double scaled_deviance(const dlm_fit_state *f, double factor)
{
    f->model->scalars[FC_DLM_Q] *= factor;
    f->model->scalars[FC_DLM_R] *= factor;
    build_system(f);
    return -2 * fc_dlm_pass_filter(f->pass, f->model);
}

/* Multiplies q and r by their most likely common factor. For N values whose standardised innovations have the
 * sum of squares S, a factor c changes the deviance D by N log c + S (1 / c - 1), which is least at c = S / N.
 * A trial with c = 2 gives S, and the factor that remains after it is S / 2N = (D₁ - D₂) / N + log 2. */
static void rescale(const dlm_fit_state *f)
{
    const double before = scaled_deviance(f, 1);
    const double doubled = scaled_deviance(f, 2);
    const double factor = (before - doubled) / f->observations + log(2);
    f->model->scalars[FC_DLM_Q] *= factor;
    f->model->scalars[FC_DLM_R] *= factor;
}

/* Estimates the free scalars and builds the system. `variance` is that of the values about their stations'
 * means. The one-step errors depend on r / q alone. So if they are the cost and both are free, the search holds
 * q, and the likelihood then sets the scale. */
static void estimate_scalars(dlm_fit_state *f, const fc_fit_options *options, double variance,
                             fc_fit_report *report)
{
    const fc_dlm_settings *s = f->model->settings;
    const fc_index n = f->model->stations->count;
    const double *H = f->model->fields;
    const double row_square = fc_dot(n * f->model->system.size, H, H) / (double)n; /* the mean of |h|² */
    const double state_variance = variance / fmax(row_square, 1e-300);
    const double start[] = {atanh(0.8), log(state_variance / 4), log(variance / 4)};
    const double lowest[] = {-7, start[FC_DLM_Q] - 16, start[FC_DLM_R] - 16};
    const double highest[] = {7, start[FC_DLM_Q] + 12, start[FC_DLM_R] + 12};
    const bool by_likelihood = s->cost == FC_DLM_LIKELIHOOD;
    const bool by_ratio =
        !by_likelihood && f->free[FC_DLM_Q] && f->free[FC_DLM_R] && !s->tables[FC_DLM_Q].values;
    if (by_ratio) {
        f->model->scalars[FC_DLM_Q] = state_variance / 4;
        f->free[FC_DLM_Q] = false;
    }
    double x[FC_DLM_SCALARS], low[FC_DLM_SCALARS], high[FC_DLM_SCALARS];
    fc_search space = {0, low, high, 1, 1e-4, 10 + 3 * options->controls.max_iterations, 1e-11};
    for (int j = 0; j < FC_DLM_SCALARS; j++)
        if (f->free[j]) {
            x[space.size] = start[j];
            low[space.size] = lowest[j];
            high[space.size] = highest[j];
            space.size++;
        }
    fc_minimize(f->ctx, &space, objective, f, x);
    report->em.reason = report->em.passes >= space.max_evaluations ? FC_ITERATION_LIMIT : FC_CONVERGED;
    if (by_likelihood && space.size > 0 && options->errors != FC_ERRORS_NONE)
        report->errors = set_errors(f, &space, x);
    loglik_at(f, x);
    if (by_ratio)
        rescale(f);
    build_system(f);
}

/* Whether scalar j is estimated. Beside a table for F or Q, the seasonal pair still needs the scalar. */
static bool is_free(const fc_dlm_settings *s, int j)
{
    return isnan(s->scalars[j]) && (!s->tables[j].values || (j != FC_DLM_R && !isnan(s->period)));
}

fc_status fc_dlm_check(fc_pool *pool, const void *settings, const fc_data *data)
{
    bool varies = false;
    for (fc_index i = 0; i < data->sites->count; i++)
        varies |= data->varies[i];
    if (!varies && (is_free(settings, FC_DLM_F) || is_free(settings, FC_DLM_Q) || is_free(settings, FC_DLM_R)))
        return FC_FAIL(pool->ctx, FC_BAD_INPUT,
                       "no site has two different values in the fit window, so nothing can be estimated");
    return FC_OK;
}

/* Refuses values far from the model's mean of zero, unless F can hold a level: as a random walk, or from a
 * table. */
static fc_status check_level(const fc_context *ctx, const fc_dlm_settings *s, fc_index n,
                             const fc_column_moments *m)
{
    if (s->scalars[FC_DLM_F] == 1 || s->tables[FC_DLM_F].values)
        return FC_OK;
    double count = 0, sum = 0, squares = 0;
    for (fc_index i = 0; i < n; i++) {
        count += m->count[i];
        if (m->count[i] > 0)
            sum += m->count[i] * m->mean[i];
    }
    for (fc_index i = 0; i < n; i++)
        if (m->count[i] > 1)
            squares += m->count[i] * (m->variance[i] + pow(m->mean[i] - sum / count, 2));
    return fc_check_level(ctx, sum / count, sqrt(squares / count), 0, "take another model");
}

fc_status fc_dlm_fit(fc_pool *pool, const void *settings, const fc_data *data, const fc_fit_options *options,
                     fc_fit_report *report, void **fitted)
{
    FC_POOL(scratch, pool->ctx);
    const fc_dlm_settings *s = settings;
    const fc_index n = data->sites->count, p = s->basis.size + fc_dlm_seasonal_states(s->period);
    fc_dlm *model = *fitted = FC_NEW(pool, fc_dlm, 1);
    *model = (fc_dlm){s,
                      data->sites,
                      s->basis,
                      s->period,
                      .errors = {NAN, NAN, NAN},
                      fc_system_create(pool, p, p),
                      .noise = fc_doubles(pool, n)};
    FC_TRY(fc_dlm_check(scratch, s, data));
    FC_TRY(fc_dlm_fields(pool, &s->basis, s->period, data->sites, &model->fields));
    dlm_fit_state f = {pool->ctx, model, fc_dlm_pass_create(scratch, model, data), .report = &report->em,
                       .best = INFINITY};
    const fc_range rows = s->cost == FC_DLM_LIKELIHOOD ? fc_range_all(0) : f.pass->layout.share;
    f.measured = fc_panel_create(scratch, data->times.count, n, rows, fc_range_all(n));
    fc_panel_fetch(pool->ctx, data->values, data->times.first, 0, &f.measured);
    const fc_column_moments moments = fc_panel_moments(scratch, data->values, data->times);
    FC_TRY(check_level(pool->ctx, s, n, &moments));
    double variance = 0;
    for (fc_index i = 0; i < n; i++) {
        f.observations += moments.count[i];
        if (moments.count[i] > 1)
            variance += moments.count[i] * moments.variance[i];
        if (moments.count[i] > 0)
            f.mean_square += moments.count[i] * moments.mean[i] * moments.mean[i];
    }
    f.mean_square = (f.mean_square + variance) / f.observations;
    for (int j = 0; j < FC_DLM_SCALARS; j++) {
        model->scalars[j] = s->scalars[j];
        f.free[j] = is_free(s, j);
        report->parameters += f.free[j];
    }
    report->errors = FC_ERRORS_NONE;
    estimate_scalars(&f, options, variance / f.observations, report);
    report->loglik = fc_dlm_pass_filter(f.pass, model);
    if (report->em.length == 0)
        fc_em_record(pool->ctx, &report->em, report->loglik);
    report->em.trace[report->em.length - 1] = report->loglik;
    if (!(report->loglik > -INFINITY))
        return fc_dlm_overflow(pool->ctx);
    if (s->basis.kind == FC_DLM_IDENTITY && fc_sites_are_placed(data->sites))
        model->map = fc_dlm_map_moments(pool, model, f.pass, data);
    return FC_OK;
}
