/* Writes the slopes and the stations' running correlations at chosen times. By (34), slope j has the effective
 * standard error σ √(g [(C + λ I)⁻¹]ⱼⱼ), with the gain g and the σ of (33). */
#include "linalg/dense.h"
#include "models/als/slopes.h"
#include <math.h>

static void write_axes(fc_pool *pool, const fc_als *model, const char *group, fc_output *out)
{
    const fc_als_settings *s = model->settings;
    fc_calendar_write(model->calendar, out, pool, fc_format(pool, "%s/time", group), NULL,
                      fc_range_all(s->time_count), s->times);
    fc_sites_write(model->stations, out, pool, group, "site", false);
}

static const char *lag_name(fc_pool *pool, const fc_als *model, long long source, long long lag)
{
    if (model->form.neighbours < 0)
        return fc_format(pool, "%s lag %lld", model->stations->names[source], lag);
    if (source == 0)
        return fc_format(pool, "own lag %lld", lag);
    return fc_format(pool, "neighbour %lld lag %lld", source, lag);
}

static void write_predictors(fc_pool *pool, const fc_als *model, const fc_als_slopes *slopes, fc_output *out)
{
    const fc_als_design *d = &slopes->design;
    const fc_covariates *c = model->covariates;
    const char **names = FC_NEW(pool, const char *, slopes->size), **next = names;
    for (long long lag = 1; lag <= d->lags; lag++)
        for (long long j = 0; j < d->sources; j++)
            *next++ = lag_name(pool, model, j, lag);
    if (!isnan(model->form.period)) {
        *next++ = "sin";
        *next++ = "cos";
    }
    for (long long lag = 0; lag <= model->form.covariate_lags; lag++)
        for (long long k = 0; k < c->source_count; k++)
            for (fc_index j = 0; j < c->sources[k].columns.count; j++)
                *next++ = fc_format(pool, "covariates %lld %s lag %lld", k + 1,
                                    c->sources[k].network.sites.names[j], lag);
    fc_output_labels(out, "/slopes/predictor", slopes->size, names);
    if (!slopes->neighbourhoods.stations || d->sources == 1)
        return;
    const fc_index n = model->stations->count, width = d->sources - 1;
    double *neighbours = fc_doubles(pool, n * width);
    for (fc_index i = 0; i < slopes->sites.count; i++)
        for (fc_index j = 0; j < width; j++)
            neighbours[(slopes->sites.first + i) * width + j] =
                slopes->neighbourhoods.stations[i * d->sources + 1 + j];
    fc_share_rows(pool->ctx, n, width, neighbours);
    fc_output_counter(out, "/slopes/neighbour", width, 1);
    fc_output_integers(out, "/slopes/neighbours", "site,neighbour", neighbours,
                       "the site that each neighbour is, from 0");
}

/* (33): the root mean square of a station's errors so far. */
static double error_so_far(const double *errors)
{
    const double count = errors[FC_ALS_COUNTED] + errors[FC_ALS_COUNTED + 1];
    return count > 0 ? sqrt(errors[FC_ALS_SQUARES] / count) : NAN;
}

static fc_status write_slopes(const fc_context *ctx, const fc_als *model, const fc_als_pass *pass,
                              fc_output *out)
{
    FC_POOL(pool, ctx);
    const fc_als_settings *s = model->settings;
    fc_als_slopes *slopes = fc_als_slopes_create(pool, model, &pass->filled, pass->filled.times);
    const fc_index n = model->stations->count, m = slopes->size;
    const fc_panel values = {n, m, slopes->sites, fc_range_all(m), slopes->slopes},
                   errors = fc_panel_like(pool, &values);
    double *sizes = fc_doubles(pool, s->time_count), *intercepts = fc_doubles(pool, s->time_count * n);
    write_axes(pool, model, "/slopes", out);
    write_predictors(pool, model, slopes, out);
    FC_TRY(
        fc_output_define(out, "/slopes/values", "time,site,predictor", "slope after the update at that time"));
    FC_TRY(fc_output_define(out, "/slopes/values_se", "time,site,predictor", "effective standard error"));
    for (fc_index k = 0; k < s->time_count; k++) {
        FC_POOL(scratch, ctx);
        const fc_index t = model->state.record.times + s->times[k];
        const fc_panel so_far = fc_als_error_statistics(scratch, model, pass, t + 1);
        const double gain = slopes->gains[t];
        FC_TRY(fc_als_slopes_at(slopes, t));
        sizes[k] = gain > 0 ? 1 / gain : 0;
        fc_copy(slopes->sites.count, slopes->intercepts, intercepts + k * n + slopes->sites.first);
        for (fc_index i = 0; i < slopes->sites.count; i++) {
            const double sigma = error_so_far(so_far.values + i * FC_ALS_ERROR_SIZE);
            for (fc_index at = i * m; at < (i + 1) * m; at++)
                errors.values[at] = sigma * sqrt(gain * slopes->precisions[at]);
        }
        FC_TRY(fc_output_write(out, "/slopes/values", k, 0, &values));
        FC_TRY(fc_output_write(out, "/slopes/values_se", k, 0, &errors));
    }
    fc_sum(ctx, s->time_count * n, intercepts);
    fc_output_array(out, "/slopes/intercept", "time,site", intercepts,
                    "the forecast when all predictors are zero");
    fc_output_array(out, "/slopes/sample_size", "time", sizes, "effective sample size");
    return FC_OK;
}

/* Sets R to the correlations of the covariance C, with NaN for a constant station. For each station whose
 * column this rank has, it also sets the most correlated other station, and that correlation. */
static void correlate(const fc_context *ctx, const fc_dmatrix *C, fc_dmatrix *R, double *partners,
                      double *strengths)
{
    FC_POOL(scratch, ctx);
    const fc_columns own = fc_dmatrix_columns(R);
    double *variances = fc_doubles(scratch, own.rows);
    fc_dmatrix_diagonal(C, variances);
    fc_dmatrix_combine(1, C, 0, R);
    for (fc_index j = 0; j < own.count; j++) {
        const fc_index site = own.index[j];
        double *column = own.values + j * own.rows;
        fc_index best = -1;
        double to_beat = -2;
        for (fc_index i = 0; i < own.rows; i++) {
            const bool both_vary = variances[i] > 0 && variances[site] > 0;
            column[i] = both_vary ? column[i] / sqrt(variances[i] * variances[site]) : NAN;
            if (i != site && column[i] > to_beat) {
                best = i;
                to_beat = column[i] + 1e-12; /* so that rounding decides no tie */
            }
        }
        partners[site] = (double)best;
        strengths[site] = best < 0 ? NAN : column[best];
    }
}

static fc_status write_correlations(const fc_context *ctx, const fc_als *model, const fc_als_pass *pass,
                                    fc_output *out)
{
    FC_POOL(pool, ctx);
    const fc_als_settings *s = model->settings;
    const fc_index n = model->stations->count, T = pass->filled.times;
    /* With one lag and no responses, C after the update at t + 1 is the stations' covariance up to time t. */
    fc_als_design design = {.lags = 1, .sources = n, .centered = model->form.variant == FC_ALS_CENTERED};
    const double rho = isnan(s->correlation_rho) ? model->forecasting.rho : s->correlation_rho;
    const double *gains = fc_als_gains(pool, rho, 0, 1, T + 1);
    fc_als_moments moments = fc_als_moments_create(pool, fc_grid_create_row(pool), &design, gains);
    fc_dmatrix *R = fc_dmatrix_like(pool, moments.C);
    double *partners = fc_doubles(pool, 2 * s->time_count * n), *strengths = partners + s->time_count * n;
    write_axes(pool, model, "/correlation", out);
    fc_output_labels(out, "/correlation/other_site", n, model->stations->names);
    FC_TRY(fc_output_define(out, "/correlation/values", "time,site,other_site", "running correlation"));
    for (fc_index k = 0; k < s->time_count; k++) {
        fc_als_advance_through(&moments, &design, &pass->filled, s->times[k] + 2);
        correlate(ctx, moments.C, R, partners + k * n, strengths + k * n);
        FC_TRY(fc_output_matrix(out, "/correlation/values", k, R, fc_range_all(n)));
    }
    fc_sum(ctx, 2 * s->time_count * n, partners);
    fc_output_integers(out, "/correlation/partner", "time,site", partners,
                       "the most correlated other site, from 0; -1 for none");
    fc_output_array(out, "/correlation/partner_correlation", "time,site", strengths, "the correlation with it");
    return FC_OK;
}

fc_status fc_als_write_snapshots(fc_pool *pool, const fc_als *model, const fc_als_pass *pass, fc_output *out)
{
    if (model->settings->time_count == 0)
        return FC_OK;
    FC_TRY(write_slopes(pool->ctx, model, pass, out));
    if (model->state.steps == 0)
        FC_TRY(write_correlations(pool->ctx, model, pass, out));
    return FC_OK;
}
