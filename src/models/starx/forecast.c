/* Forecasts, and the matrices of a result. */
#include "base/log.h"
#include "linalg/dense.h"
#include "models/starx/posterior.h"

/* Larger matrices are left to be generated from the other parameters. */
static const fc_index MOST_STORED_STATES = 4000;
static const double MOST_FORECAST_ENTRIES = 1e8;

/* What one innovation of the covariates does to the state, step after step, for this rank's share of their shocks. */
typedef struct {
    fc_range shocks;
    double *z, *state, *next; /* a row a shock */
    fc_dmatrix *total;        /* the covariance that all innovations so far cause */
} response;

static void respond(const fc_starx_posterior *self, response *r, bool first)
{
    const fc_covariates *c = self->model->covariates;
    const fc_index width = self->model->exogenous.count, nz = c->count;
    for (fc_index k = 0; k < r->shocks.count; k++) {
        double *z = r->z + k * width;
        fc_copy(width - nz, z, z + nz);
        for (fc_index j = 0; j < nz; j++)
            z[j] = first ? c->shocks[(r->shocks.first + k) * nz + j] : c->memory[j] * z[j];
    }
    fc_sparse_apply(&self->system.wide.transition, r->shocks.count, r->state, 0, r->next);
    fc_sparse_apply(&self->system.input, r->shocks.count, r->z, 1, r->next);
    fc_copy(r->shocks.count * self->model->size, r->next, r->state);
    fc_dmatrix_add_outer(r->total, 1, r->shocks.count, r->state, r->state);
}

void fc_starx_forecast(const fc_starx_posterior *posterior, fc_wide_visitor *visit, void *self)
{
    const fc_starx *model = posterior->model;
    const fc_wide_system *system = &posterior->system.wide;
    const fc_index p = model->size, width = model->exogenous.count;
    if (posterior->record.times == posterior->times.count)
        return;
    FC_POOL(scratch, system->ctx);
    const fc_range shocks = fc_own_range(system->ctx, width > 0 ? model->covariates->shock_count : 0);
    fc_dmatrix *P = fc_dmatrix_like(scratch, system->covariance), *both = fc_dmatrix_like(scratch, P);
    response r = {shocks, fc_doubles(scratch, shocks.count * width), fc_doubles(scratch, shocks.count * p),
                  fc_doubles(scratch, shocks.count * p), fc_dmatrix_like(scratch, P)};
    double *mean = fc_doubles(scratch, p), *before = fc_doubles(scratch, p), *z = fc_doubles(scratch, width);
    fc_wide_filter_after(posterior->filter, system, posterior->record.times, mean, P);
    for (fc_index t = posterior->record.times; t < posterior->times.count; t++) {
        const fc_index time = posterior->times.first + t;
        const bool uncertain = width > 0 && time >= model->covariates->known;
        fc_copy(p, mean, before);
        fc_covariates_at(model->covariates, time, model->order.covariate, z);
        fc_sparse_apply(&system->transition, 1, before, 0, mean);
        fc_sparse_apply(&posterior->system.input, 1, z, 1, mean);
        fc_wide_advance(system, P);
        if (uncertain) {
            respond(posterior, &r, time == model->covariates->known);
            fc_dmatrix_add(P, r.total, both);
        }
        if (!visit(self, t, mean, uncertain ? both : P, true))
            return;
    }
}

typedef struct {
    const fc_starx_posterior *posterior;
    fc_output *out;
    bool writes_matrices;
    double *mean, *spread; /* by lead from 0: over the sites, of the error's standard deviation */
    fc_status status;
} error_table;

static bool take_lead(void *self, fc_index t, const double *mean, const fc_dmatrix *covariance, bool changed)
{
    (void)mean;
    (void)changed;
    error_table *table = self;
    const fc_starx *model = table->posterior->model;
    FC_POOL(scratch, table->posterior->pool->ctx);
    const fc_index n = model->points.count, lead = t + 1 - table->posterior->record.times;
    double *variance = fc_doubles(scratch, model->size), squares = 0;
    fc_dmatrix_diagonal(covariance, variance);
    for (fc_index i = model->offset; i < model->offset + n; i++) {
        table->mean[lead] += sqrt(fmax(variance[i], 0)) / (double)n;
        squares += variance[i] / (double)n;
    }
    table->spread[lead] = sqrt(fmax(0, squares - pow(table->mean[lead], 2)));
    if (table->writes_matrices && lead > 0)
        table->status = fc_output_matrix(table->out, "/forecast/covariance", lead - 1, covariance,
                                         (fc_range){model->offset, n});
    return table->status == FC_OK;
}

/* The paper's Table 3, whose first row is the error of the last filtered state. */
static fc_status save_forecast_errors(const fc_starx_posterior *self, fc_output *out, fc_pool *pool)
{
    const fc_index n = self->model->points.count, T = self->record.times, leads = self->times.count - T;
    error_table table = {self, out, (double)(n * n) * (double)leads <= MOST_FORECAST_ENTRIES,
                         fc_doubles(pool, leads + 1), fc_doubles(pool, leads + 1)};
    fc_dmatrix *last = fc_dmatrix_like(pool, self->system.wide.covariance);
    double *mean = fc_doubles(pool, self->model->size);
    if (table.writes_matrices) {
        fc_output_labels(out, "/forecast/other_site", n, self->model->stations->names);
        FC_TRY(fc_output_define(out, "/forecast/covariance", "lead,site,other_site",
                                "of the signal's errors, on the transformed scale"));
    }
    fc_wide_filter_after(self->filter, &self->system.wide, T, mean, last);
    take_lead(&table, T - 1, mean, last, true);
    fc_starx_forecast(self, take_lead, &table);
    fc_output_counter(out, "/diagnostics/forecast_error/lead", leads + 1, 0);
    fc_output_array(out, "/diagnostics/forecast_error/site_mean", "lead", table.mean,
                    "of the signal's standard deviation, transformed");
    fc_output_array(out, "/diagnostics/forecast_error/site_sd", "lead", table.spread,
                    "its standard deviation over the sites");
    fc_say(pool->ctx, "errors      lead   mean sd   sd over sites (transformed scale)");
    for (fc_index lead = 0; lead <= leads; lead++)
        if (lead <= 12 || lead == leads)
            fc_say(pool->ctx, "            %4lld  %8.4g  %8.3g", (long long)lead, table.mean[lead],
                   table.spread[lead]);
    return table.status;
}

fc_status fc_starx_save_matrices(void *posterior, fc_index times, fc_output *out, fc_pool *pool)
{
    const fc_starx_posterior *self = posterior;
    const fc_starx *model = self->model;
    const fc_range sites = fc_range_all(model->points.count),
                   states = {model->offset, model->size - model->offset};
    if (states.count <= MOST_STORED_STATES) {
        FC_TRY(fc_output_define(out, "/parameters/state_covariance", "site,other_site", "Q"));
        FC_TRY(fc_output_matrix(out, "/parameters/state_covariance", -1, self->system.innovations, sites));
    }
    if (states.count <= MOST_STORED_STATES && !model->filtered_mean) {
        FC_TRY(fc_output_define(out, "/parameters/initial_covariance", "state,other_state",
                                "of the states before the first time"));
        FC_TRY(fc_output_matrix(out, "/parameters/initial_covariance", -1, self->system.wide.initial_covariance,
                                states));
    }
    return self->times.count > times ? save_forecast_errors(self, out, pool) : FC_OK;
}
