/* The route through the wide filter. Its state is S(t), S(t-1), ..., S(t-p+1) at all stations. Its transition
 * is the companion matrix of the autoregression, with each entry times the identity of the stations. */
#include "linalg/dense.h"
#include "statespace/separable/private.h"
#include <string.h>

static const double ENTRY_COST = 80; /* the operations that a step is worth for each entry of the covariance */
static const double CALL_COST = 1e5; /* and those that its function calls are worth */
static const double BACKWARD_COST = 3.5; /* the operations of a backward step, in cubes of the state's size */

/* A covariance of the state, made of blocks that are multiples of Q. */
typedef struct {
    const fc_filtering *f;
    const double
        *by_lag; /* block (i, j) is by_lag[|i - j|] Q; if NULL, block (0, 0) is Q and all others are zero */
    double *row; /* work space for a row of Q */
} lag_blocks;

static void block_column(const void *self, fc_index column, fc_index count, const fc_local *rows, double *out)
{
    const lag_blocks *b = self;
    const fc_index n = b->f->field->record->stations, lag = column / n;
    if (!b->by_lag && lag > 0)
        return;
    fc_geometry_rows(b->f->pool->ctx, &b->f->field->space->geometry, b->f->law, (fc_range){column % n, 1},
                     b->row);
    for (fc_index i = 0; i < count; i++) {
        const fc_index other = rows[i] / n;
        double factor = other == 0;
        if (b->by_lag)
            factor = b->by_lag[fc_max(other - lag, lag - other)];
        out[i] = b->row[rows[i] % n] * factor;
    }
}

fc_filtering fc_filtering_create(fc_pool *pool, fc_separable *field, const fc_separable_parameters *law)
{
    return (fc_filtering){.pool = pool,
                          .field = field,
                          .law = law,
                          .stations = FC_NEW(pool, fc_segment_moments, field->record->segment_count)};
}

/* Builds the system with the stationary start, whose covariance has the blocks γ(|i - j|) Q for the
 * autocovariances γ. */
static void make_system(fc_filtering *f)
{
    FC_POOL(scratch, f->pool->ctx);
    const fc_ar *ar = &f->law->ar;
    const fc_index n = f->field->record->stations, size = n * ar->order;
    fc_entry *entries = FC_NEW(scratch, fc_entry, 2 * size);
    double autocovariance[FC_MOST_ORDER + 1];
    for (fc_local i = 0; i < size; i++) {
        entries[i] = (fc_entry){(fc_local)(i % n), i, ar->a[i / n]};
        entries[size + i] = (fc_entry){(fc_local)(i + n), i, 1}; /* shifts the lags; the last n are not used */
    }
    if (!f->field->row_grid)
        f->field->row_grid = fc_grid_create_row(f->field->pool);
    fc_dmatrix *Q = fc_dmatrix_create(f->pool, f->field->row_grid, size, size),
               *start = fc_dmatrix_like(f->pool, Q);
    fc_ar_autocovariance(ar, autocovariance);
    fc_dmatrix_assemble(Q, false, block_column, &(lag_blocks){f, NULL, fc_doubles(scratch, n)});
    fc_dmatrix_assemble(start, false, block_column, &(lag_blocks){f, autocovariance, fc_doubles(scratch, n)});
    const fc_sparse F = fc_sparse_create(f->pool, size, size, 2 * size - n, entries);
    f->stationary = (fc_wide_system){.ctx = f->pool->ctx,
                                     .size = size,
                                     .observed = n,
                                     .transition = F,
                                     .transposed = fc_sparse_transpose(f->pool, &F),
                                     .covariance = Q,
                                     .noise = fc_filled(f->pool, n, f->law->noise),
                                     .initial_mean = fc_doubles(f->pool, size),
                                     .initial_covariance = start};
    f->pass_pool = fc_pool_within(f->pool);
}

fc_deviance fc_filtering_run(fc_filtering *f, fc_range times, bool smooths, fc_panel *mean, fc_panel *variance)
{
    if (!f->pass_pool)
        make_system(f);
    const fc_separable_record *record = f->field->record;
    fc_pool_release(f->pass_pool);
    fc_panel *values = FC_NEW(f->pass_pool, fc_panel, 1);
    *values = fc_panel_by_times(f->pass_pool, times.count, record->stations);
    fc_separable_record_fetch(record, times.first, values);
    f->system = f->stationary;
    f->system.inputs = fc_panel_by_times(f->pass_pool, times.count, f->system.size);
    if (times.first == 0 && record->source.start.mean) {
        f->system.initial_mean = record->source.start.mean;
        f->system.initial_covariance = fc_dmatrix_like(f->pass_pool, f->system.covariance);
        fc_dmatrix_from_panel(f->pool->ctx, &record->source.start.covariance, f->system.initial_covariance);
    }
    if (smooths) {
        f->filter = fc_wide_filter_create(f->pass_pool, f->field->row_grid, f->system.size, values);
        f->times = times;
    } else {
        f->filter = fc_wide_filter_forward(f->pass_pool, f->field->row_grid, f->system.size, values);
        f->times = (fc_range){0, 0};
    }
    return fc_wide_filter_run(f->filter, &f->system, mean, variance);
}

bool fc_posterior_state(fc_pool *pool, fc_posterior *posterior, fc_range times, fc_separable_state *state)
{
    FC_POOL(scratch, pool->ctx);
    fc_filtering *f = &posterior->filtering;
    const fc_deviance deviance = fc_filtering_run(f, times, false, NULL, NULL);
    if (!fc_all(pool->ctx, !isnan(deviance.logdet)))
        return false;
    fc_dmatrix *covariance = fc_dmatrix_like(scratch, f->system.covariance);
    state->mean = fc_doubles(pool, f->system.size);
    fc_wide_filter_after(f->filter, &f->system, times.count, state->mean, covariance);
    state->covariance = fc_dmatrix_to_panel(pool, covariance, f->system.size);
    return true;
}

/* Sums fixed + each_value × the time's number of values, over the times at which the covariances have not
 * settled since the gaps last changed. */
static double sum_unsettled(const fc_separable *field, const fc_separable_parameters *law, fc_range times,
                            double fixed, double each_value)
{
    const fc_separable_record *r = field->record;
    const fc_index settling = fc_ar_reach(&law->ar, sqrt(FC_NEGLIGIBLE_WEIGHT), times.count) + 2;
    double cost = 0;
    for (fc_index t = times.first, change = t; t < fc_range_end(times); t++) {
        if (t > times.first &&
            memcmp(r->bits + t * r->width, r->bits + (t - 1) * r->width, (size_t)r->width) != 0)
            change = t;
        if (t - change <= settling)
            cost += fixed + each_value * (double)r->present[t];
    }
    return cost;
}

double fc_filtering_cost(const fc_separable *field, const fc_separable_parameters *law, fc_range times)
{
    const double ranks = field->pool->ctx->size,
                 entries = pow((double)(field->record->stations * law->ar.order), 2) / ranks;
    return (double)times.count * (CALL_COST + 8 * entries) +
           sum_unsettled(field, law, times, ENTRY_COST * entries + CALL_COST * ranks, 1.5 * entries);
}

double fc_filtering_backward_cost(const fc_separable *field, const fc_separable_parameters *law, fc_range times)
{
    const double ranks = field->pool->ctx->size, size = (double)(field->record->stations * law->ar.order);
    return sum_unsettled(field, law, times, size * size * (BACKWARD_COST * size + 3 * ENTRY_COST) / ranks, 0);
}

/* With W = 2 ∂ℓ/∂Q from the smoother, Σ E[η ηᵀ | the record] = times × Q + Q W Q. */
bool fc_separable_innovations(fc_separable *field, const fc_separable_parameters *law, double *sum)
{
    FC_POOL(pool, field->pool->ctx);
    const fc_index n = field->record->stations;
    fc_filtering f = fc_filtering_create(pool, field, law);
    double *Q = fc_doubles(pool, n * n), *W = fc_doubles(pool, n * n);
    for (fc_index segment = 0; segment < field->record->segment_count; segment++) {
        FC_POOL(scratch, pool->ctx);
        const fc_range times = field->record->segments[segment].times;
        if (isnan(fc_filtering_run(&f, times, true, NULL, NULL).logdet))
            return false;
        const fc_wide_sums sums = fc_wide_sums_create(scratch, &f.system, f.system.inputs.times);
        double *columns = fc_doubles(scratch, f.system.size * n);
        fc_wide_smooth(f.filter, &f.system, &sums, NULL, NULL);
        fc_dmatrix_get_columns(sums.covariance_score, fc_range_all(n), columns);
        fc_axpy(n * n, 1, columns, W);
    }
    fc_geometry_rows(pool->ctx, &field->space->geometry, law, fc_range_all(n), Q);
    fc_congruence(n, Q, W, fc_doubles(pool, n * n));
    fc_axpy(n * n, 1, W, sum);
    fc_axpy(n * n, (double)field->record->source.times.count, Q, sum);
    return true;
}
