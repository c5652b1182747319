/* The large matrices of a result, and its table of forecast errors. */
#include "base/log.h"
#include "models/starx/posterior.h"

/* Larger matrices are not stored. Q and the initial covariance follow from the other parameters. */
static const fc_index MOST_STORED_STATES = 4000;
static const double MOST_FORECAST_ENTRIES = 1e8;

typedef struct {
    const fc_starx_posterior *posterior;
    fc_output *out;
    bool writes_matrices;
    double *mean, *spread; /* by lead, from 0: the mean and sd over the sites of the forecast's sd */
    fc_status status;
} forecast_error_table;

/* An fc_wide_visitor. Adds the row of time t to the table, and writes the signal's covariance at that time. */
static bool record_lead(void *self, fc_index t, const double *mean, const fc_dmatrix *covariance, bool changed)
{
    (void)mean;
    (void)changed;
    forecast_error_table *table = self;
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
    forecast_error_table table = {self, out, (double)(n * n) * (double)leads <= MOST_FORECAST_ENTRIES,
                                  fc_doubles(pool, leads + 1), fc_doubles(pool, leads + 1)};
    fc_dmatrix *last = fc_dmatrix_like(pool, self->system.wide.covariance);
    double *mean = fc_doubles(pool, self->model->size);
    if (table.writes_matrices) {
        fc_output_labels(out, "/forecast/other_site", n, self->model->stations->names);
        FC_TRY(fc_output_define(out, "/forecast/covariance", "lead,site,other_site",
                                "of the signal's errors, on the transformed scale"));
    }
    fc_wide_filter_after(self->filter, &self->system.wide, T, mean, last);
    record_lead(&table, T - 1, mean, last, true);
    fc_starx_forecast(self, record_lead, &table);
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

fc_status fc_starx_save_posterior(void *posterior, fc_index times, fc_output *out, fc_pool *pool)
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
    if (self->times.count > times)
        return save_forecast_errors(self, out, pool);
    return FC_OK;
}
