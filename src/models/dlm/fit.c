/* The system from its scalars, and their estimation. */
#include "base/log.h"
#include "linalg/factor.h"
#include "models/dlm/fitted.h"
#include "models/level.h"
#include "optimize/maximize.h"
#include "optimize/minimize.h"
#include <math.h>

/* A start that has no stationary covariance gets this multiple of the data's mean square. */
static const double DIFFUSE = 1e4;

typedef struct {
    const fc_context *ctx;
    fc_dlm *model;
    const fc_dlm_pass *pass;
    fc_panel measured; /* this rank's share of the times */
    double mean_square, observations;
    bool free[FC_DLM_SCALARS];
    fc_em_report *report;
    double best;
} fitting;

static void build(const fitting *f)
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
    for (fc_index i = 0; i < model->stations->count; i++)
        model->noise[i] = s->tables[FC_DLM_R].values ? s->tables[FC_DLM_R].values[i] : model->scalars[FC_DLM_R];

    const bool plain = !s->tables[FC_DLM_F].values && !s->tables[FC_DLM_Q].values;
    const bool stationary =
        isnan(s->initial_variance) &&
        (plain ? fabs(phi) < 1 : fc_spectral_radius(f->ctx, p, system->transition) < 1 - 1e-10);
    model->diffuse = !stationary && isnan(s->initial_variance);
    fc_fill(p * p, 0, system->initial_covariance);
    if (stationary && !plain)
        fc_system_covariance(f->ctx, system, (fc_index)1 << 42, system->initial_covariance);
    else
        fc_add_diagonal(p,
                        stationary       ? model->scalars[FC_DLM_Q] / (1 - phi * phi)
                        : model->diffuse ? DIFFUSE * f->mean_square
                                         : s->initial_variance,
                        system->initial_covariance);
}

/* The coordinates are atanh F and the logarithms of Q and R. */
static double loglik_at(const fitting *f, const double *x)
{
    for (int j = 0; j < FC_DLM_SCALARS; j++)
        if (f->free[j])
            f->model->scalars[j] = j == FC_DLM_F ? tanh(*x++) : exp(*x++);
    build(f);
    f->report->passes++;
    return fc_dlm_pass_filter(f->pass, f->model);
}

/* After a pass: the mean of the one-step errors' sizes to a power. */
static double mean_error(const fitting *f, double power)
{
    FC_POOL(scratch, f->ctx);
    const fc_panel *z = &f->measured;
    double *forecasts = fc_doubles(scratch, z->sites), sum = 0;
    for (fc_index t = z->rows.first; t < fc_range_end(z->rows); t++) {
        fc_filter_project(f->pass->filter, &f->model->system, true, z->sites, f->model->fields, 1, &t,
                          forecasts, NULL);
        for (fc_index i = 0; i < z->sites; i++) {
            const double error = fabs(fc_panel_row(z, t)[i] - forecasts[i]);
            sum += isnan(error) ? 0 : power == 1 ? error : error * error;
        }
    }
    return fc_sum_one(f->ctx, sum) / f->observations;
}

/* On the scale of minus the log-likelihood a value, whatever the cost. */
static double objective(void *self, const double *x)
{
    fitting *f = self;
    const int cost = f->model->settings->cost;
    double outcome[2];
    const fc_memo memo =
        fc_memo_create(f->ctx, f->free[0] + f->free[1] + f->free[2], x, (fc_piece){2, outcome});
    if (fc_recall(&memo)) {
        f->report->passes++;
    } else {
        outcome[0] = loglik_at(f, x);
        outcome[1] = outcome[0] == -INFINITY ? INFINITY
                     : cost == 0             ? -outcome[0] / f->observations
                     : cost == 1             ? log(mean_error(f, 2)) / 2
                                             : log(mean_error(f, 1));
        fc_remember(&memo);
    }
    const double loglik = outcome[0], value = outcome[1];
    if (cost == 0 && value < f->best - 1e-9)
        fc_em_record(f->ctx, f->report, loglik);
    f->best = fmin(f->best, value);
    return value;
}

static void evaluate(void *self, fc_index count, const double *points, double *logliks)
{
    const fitting *f = self;
    for (fc_index k = 0; k < count; k++)
        logliks[k] = loglik_at(f, points + k * (f->free[0] + f->free[1] + f->free[2]));
}

static void inform(void *self, const double *x, double *information, double *steps)
{
    (void)x;
    const fitting *f = self;
    const fc_index size = f->free[0] + f->free[1] + f->free[2];
    fc_fill(size * size, 0, information);
    fc_add_diagonal(size, f->observations / 10, information);
    fc_fill(size, 0, steps);
}

static fc_error_method set_errors(fitting *f, const fc_search *search, const double *x)
{
    double covariance[FC_DLM_SCALARS * FC_DLM_SCALARS];
    const fc_maximization problem = {f,        search->size, search->low, search->high, f->observations,
                                     evaluate, inform};
    const bool curved = fc_maximum_covariance(f->ctx, &problem, x, true, covariance);
    for (fc_index j = 0, at = 0; curved && j < FC_DLM_SCALARS; at += f->free[j++])
        if (f->free[j] && covariance[at * (search->size + 1)] > 0)
            f->model->errors[j] = sqrt(covariance[at * (search->size + 1)]) *
                                  (j == FC_DLM_F ? 1 - pow(tanh(x[at]), 2) : exp(x[at]));
    return curved ? FC_ERRORS_OBSERVED : FC_ERRORS_NONE;
}

/* The errors depend on R / Q alone; with both free, their common factor is then the most likely one. Scaling by c changes the
 * deviance by N log c + S (1 / c - 1), and one trial gives S. */
static void rescale(const fitting *f)
{
    double *scalars = f->model->scalars, deviance[2];
    for (int k = 0; k < 2; k++) {
        fc_scale(2, k ? 2 : 1, scalars + FC_DLM_Q);
        build(f);
        deviance[k] = -2 * fc_dlm_pass_filter(f->pass, f->model);
    }
    fc_scale(2, (deviance[0] - deviance[1]) / f->observations + log(2), scalars + FC_DLM_Q);
}

static void search(fitting *f, const fc_fit_options *options, double variance, fc_fit_report *report)
{
    const fc_dlm_settings *s = f->model->settings;
    const double reach =
        fc_dot(f->model->stations->count * f->model->system.size, f->model->fields, f->model->fields) /
        (double)f->model->stations->count;
    const double unit = variance / fmax(reach, 1e-300),
                 start[] = {atanh(0.8), log(unit / 4), log(variance / 4)};
    const bool by_ratio = s->cost != 0 && f->free[FC_DLM_Q] && f->free[FC_DLM_R] && !s->tables[FC_DLM_Q].values;
    double x[FC_DLM_SCALARS], low[FC_DLM_SCALARS], high[FC_DLM_SCALARS];
    fc_search space = {0, low, high, 1, 1e-4, 10 + 3 * options->controls.max_iterations, 1e-11};
    if (by_ratio)
        f->model->scalars[FC_DLM_Q] = unit / 4;
    f->free[FC_DLM_Q] &= !by_ratio;
    for (int j = 0; j < FC_DLM_SCALARS; j++)
        if (f->free[j]) {
            x[space.size] = start[j];
            low[space.size] = j == FC_DLM_F ? -7 : start[j] - 16;
            high[space.size++] = j == FC_DLM_F ? 7 : start[j] + 12;
        }
    fc_minimize(f->ctx, &space, objective, f, x);
    report->em.reason = report->em.passes >= space.max_evaluations ? FC_ITERATION_LIMIT : FC_CONVERGED;
    if (s->cost == 0 && space.size > 0 && options->errors != FC_ERRORS_NONE)
        report->errors = set_errors(f, &space, x);
    loglik_at(f, x);
    if (by_ratio)
        rescale(f);
    build(f);
}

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

/* Only a random walk, or an F of the user's own, can hold a level. */
static fc_status check_level(const fc_context *ctx, const fc_dlm_settings *s, fc_index n,
                             const fc_column_moments *m)
{
    double count = 0, sum = 0, squares = 0;
    for (fc_index i = 0; i < n; i++) {
        count += m->count[i];
        sum += m->count[i] > 0 ? m->count[i] * m->mean[i] : 0;
    }
    for (fc_index i = 0; i < n; i++)
        squares += m->count[i] > 1 ? m->count[i] * (m->variance[i] + pow(m->mean[i] - sum / count, 2)) : 0;
    return s->scalars[FC_DLM_F] == 1 || s->tables[FC_DLM_F].values
               ? FC_OK
               : fc_check_level(ctx, sum / count, sqrt(squares / count), 0, "take another model");
}

fc_status fc_dlm_fit(fc_pool *pool, const void *settings, const fc_data *data, const fc_fit_options *options,
                     fc_fit_report *report, void **fitted)
{
    FC_POOL(scratch, pool->ctx);
    const fc_dlm_settings *s = settings;
    const fc_index n = data->sites->count, p = s->basis.size + (isnan(s->period) ? 0 : 2);
    fc_dlm *model = *fitted = FC_NEW(pool, fc_dlm, 1);
    *model = (fc_dlm){s,
                      data->sites,
                      s->basis,
                      s->period,
                      .errors = {NAN, NAN, NAN},
                      fc_system_create(pool, p, p),
                      .noise = fc_doubles(pool, n)};
    FC_TRY(fc_dlm_check(scratch, s, data));
    FC_TRY(fc_dlm_fields(pool, &s->basis, !isnan(s->period), data->sites, &model->fields));
    fitting f = {pool->ctx, model, fc_dlm_pass_create(scratch, model, data), .report = &report->em,
                 .best = INFINITY};
    f.measured = fc_panel_create(scratch, data->times.count, n,
                                 s->cost ? f.pass->layout.share : (fc_range){0, 0}, fc_range_all(n));
    fc_panel_fetch(pool->ctx, data->values, data->times.first, 0, &f.measured);
    const fc_column_moments moments = fc_panel_moments(scratch, data->values, data->times);
    FC_TRY(check_level(pool->ctx, s, n, &moments));
    double variance = 0;
    for (fc_index i = 0; i < n; i++) {
        f.observations += moments.count[i];
        variance += moments.count[i] > 1 ? moments.count[i] * moments.variance[i] : 0;
        f.mean_square += moments.count[i] > 0 ? moments.count[i] * moments.mean[i] * moments.mean[i] : 0;
    }
    f.mean_square = (f.mean_square + variance) / f.observations;
    for (int j = 0; j < FC_DLM_SCALARS; j++) {
        model->scalars[j] = s->scalars[j];
        report->parameters += f.free[j] = is_free(s, j);
    }
    report->errors = FC_ERRORS_NONE;
    search(&f, options, variance / f.observations, report);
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
