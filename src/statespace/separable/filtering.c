/* The route through the wide filter, whose state is the signal at all stations and its lags. */
#include "linalg/dense.h"
#include "statespace/separable/private.h"
#include <string.h>

/* The operations that a step's passes over the covariance are worth an entry, and its calls; a backward step is worth this
 * many products of the state. */
static const double ENTRY_COST = 80, CALL_COST = 1e5, BACKWARD_COST = 3.5;

typedef struct {
    const fc_filtering *f;
    const double *by_lag; /* Q's factor in each block; NULL for 1 in the first and 0 in the others */
    double *row;
} blocks;

static void block_column(const void *self, fc_index column, fc_index count, const fc_local *rows, double *out)
{
    const blocks *b = self;
    const fc_index n = b->f->field->record->stations, lag = column / n;
    if (!b->by_lag && lag > 0)
        return;
    fc_geometry_rows(b->f->pool->ctx, &b->f->field->space->geometry, b->f->law, (fc_range){column % n, 1},
                     b->row);
    for (fc_index i = 0; i < count; i++) {
        const fc_index other = rows[i] / n;
        out[i] =
            b->row[rows[i] % n] * (b->by_lag ? b->by_lag[other > lag ? other - lag : lag - other] : other == 0);
    }
}

fc_filtering fc_filtering_create(fc_pool *pool, fc_separable *field, const fc_law *law)
{
    return (fc_filtering){pool, field, law, .stations = FC_NEW(pool, fc_panel *, field->record->piece_count)};
}

static void make_system(fc_filtering *f)
{
    FC_POOL(scratch, f->pool->ctx);
    const fc_ar *ar = &f->law->ar;
    const fc_index n = f->field->record->stations, size = n * ar->order;
    fc_entry *entries = FC_NEW(scratch, fc_entry, 2 * size);
    double autocovariance[FC_MOST_ORDER + 1];
    for (fc_local i = 0; i < size; i++) {
        entries[i] = (fc_entry){(fc_local)(i % n), i, ar->a[i / n]};
        entries[size + i] = (fc_entry){(fc_local)(i + n), i, 1};
    }
    if (!f->field->line)
        f->field->line = fc_grid_create_row(f->field->pool);
    fc_dmatrix *Q = fc_dmatrix_create(f->pool, f->field->line, size, size),
               *start = fc_dmatrix_like(f->pool, Q);
    fc_ar_autocovariance(ar, autocovariance);
    fc_dmatrix_assemble(Q, false, block_column, &(blocks){f, NULL, fc_doubles(scratch, n)});
    fc_dmatrix_assemble(start, false, block_column, &(blocks){f, autocovariance, fc_doubles(scratch, n)});
    const fc_sparse F = fc_sparse_create(f->pool, size, size, 2 * size - n, entries);
    f->stationary = (fc_wide_system){f->pool->ctx,
                                     size,
                                     n,
                                     F,
                                     fc_sparse_transpose(f->pool, &F),
                                     Q,
                                     fc_filled(f->pool, n, f->law->noise),
                                     fc_doubles(f->pool, size),
                                     start};
    f->held = fc_pool_within(f->pool);
}

fc_deviance fc_filtering_run(fc_filtering *f, fc_range times, bool smooths, fc_panel *ahead)
{
    if (!f->held)
        make_system(f);
    const fc_separable_record *record = f->field->record;
    fc_pool_release(f->held);
    fc_panel *values = FC_NEW(f->held, fc_panel, 1);
    *values = fc_panel_by_times(f->held, times.count, record->stations);
    fc_separable_record_fetch(record, times.first, values);
    f->system = f->stationary;
    f->system.inputs = fc_panel_by_times(f->held, times.count, f->system.size);
    if (times.first == 0 && record->source.start.mean) {
        f->system.initial_mean = record->source.start.mean;
        f->system.initial_covariance = fc_dmatrix_like(f->held, f->system.covariance);
        fc_dmatrix_from_panel(f->pool->ctx, &record->source.start.covariance, f->system.initial_covariance);
    }
    f->filter = (smooths ? fc_wide_filter_create : fc_wide_filter_forward)(f->held, f->field->line,
                                                                           f->system.size, values);
    f->times = smooths ? times : (fc_range){0, 0};
    return fc_wide_filter_run(f->filter, &f->system, ahead, ahead ? ahead + 1 : NULL);
}

fc_deviance fc_filtering_deviance(fc_filtering *f, fc_index piece)
{
    return fc_filtering_run(f, f->field->record->pieces[piece].times, false, NULL);
}

bool fc_posterior_state(fc_pool *pool, fc_posterior *posterior, fc_range times, fc_separable_state *state)
{
    FC_POOL(scratch, pool->ctx);
    fc_filtering *f = &posterior->filtering;
    if (!fc_all(pool->ctx, !isnan(fc_filtering_run(f, times, false, NULL).logdet)))
        return false;
    fc_dmatrix *covariance = fc_dmatrix_like(scratch, f->system.covariance);
    state->mean = fc_doubles(pool, f->system.size);
    fc_wide_filter_after(f->filter, &f->system, times.count, state->mean, covariance);
    state->covariance = fc_dmatrix_to_panel(pool, covariance, f->system.size);
    return true;
}

/* Sums the cost of each time at which the covariance has not settled, given the values there. */
static double sum_unsettled(const fc_separable *field, const fc_law *law, fc_range times, double fixed,
                            double each_value)
{
    const fc_separable_record *r = field->record;
    const fc_index settling = fc_ar_reach(&law->ar, sqrt(FC_FORGOTTEN), times.count) + 2;
    double cost = 0;
    for (fc_index t = times.first, change = t; t < fc_range_end(times); t++) {
        if (t > times.first &&
            memcmp(r->bits + t * r->width, r->bits + (t - 1) * r->width, (size_t)r->width) != 0)
            change = t;
        cost += t - change <= settling ? fixed + each_value * (double)r->present[t] : 0;
    }
    return cost;
}

double fc_filtering_cost(const fc_separable *field, const fc_law *law, fc_range times)
{
    const double ranks = field->pool->ctx->size,
                 entries = pow((double)(field->record->stations * law->ar.order), 2) / ranks;
    return (double)times.count * (CALL_COST + 8 * entries) +
           sum_unsettled(field, law, times, ENTRY_COST * entries + CALL_COST * ranks, 1.5 * entries);
}

double fc_filtering_backward_cost(const fc_separable *field, const fc_law *law, fc_range times)
{
    const double ranks = field->pool->ctx->size, size = (double)(field->record->stations * law->ar.order);
    return sum_unsettled(field, law, times, size * size * (BACKWARD_COST * size + 3 * ENTRY_COST) / ranks, 0);
}

/* With W twice the score of Q, the sum is times × Q + Q W Q. */
bool fc_separable_innovations(fc_separable *field, const fc_law *law, double *sum)
{
    FC_POOL(pool, field->pool->ctx);
    const fc_index n = field->record->stations;
    fc_filtering f = fc_filtering_create(pool, field, law);
    double *Q = fc_doubles(pool, n * n), *W = fc_doubles(pool, n * n);
    for (fc_index piece = 0; piece < field->record->piece_count; piece++) {
        FC_POOL(scratch, pool->ctx);
        if (isnan(fc_filtering_run(&f, field->record->pieces[piece].times, true, NULL).logdet))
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
