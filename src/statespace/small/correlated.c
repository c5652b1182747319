/* The observer for correlated errors: its patterns, and collapsing. */
#include "statespace/small/correlated.h"
#include "linalg/factor.h"
#include <math.h>

static const fc_index BATCH_VALUES = 1 << 22;

/* Appends the runs and batches of an era, and returns the most values of a batch. A rank's first time in it counts as a change
 * of pattern. */
static fc_index add_era(fc_pool *pool, fc_correlated *self, fc_index era, fc_index *run_count, double *repeats)
{
    const fc_layout *layout = self->layout;
    fc_panel part = self->data;
    part.rows = fc_range_overlap(self->eras[era].times, layout->share);
    const fc_range rows = {part.rows.count > 0 ? part.rows.first - layout->share.first : 0, part.rows.count};
    part.values += rows.first * part.sites;
    const fc_pattern *pattern = fc_patterns_of(pool, &part, self->eras[era].open);
    const fc_index first_batch = self->batch_count;
    fc_index used = 0, most = 0;
    FC_APPEND(pool, self->batch_start, self->batch_count, *run_count);
    for (fc_index row = rows.first; row < fc_range_end(rows); row++, pattern++) {
        repeats[layout->share.first - layout->block.first + row] = pattern->repeats;
        if (pattern->repeats && *run_count > 0) {
            self->runs[*run_count - 1].rows.count++;
            continue;
        }
        const fc_index size = pattern->count * pattern->count;
        if (used > 0 && used + size > BATCH_VALUES) {
            FC_APPEND(pool, self->batch_start, self->batch_count, *run_count);
            used = 0;
        }
        used += size;
        most = fc_max(most, used);
        FC_APPEND(pool, self->runs, *run_count, ((fc_run){.rows = {row, 1}, .pattern = pattern}));
    }
    const fc_index end = (fc_index)fc_max_one(layout->all, (double)self->batch_count);
    while (self->batch_count < end)
        FC_APPEND(pool, self->batch_start, self->batch_count, *run_count);
    self->shares[era] = (fc_era_share){rows, {first_batch, end - first_batch}};
    return most;
}

static void find_runs(fc_pool *pool, fc_correlated *self)
{
    const fc_layout *layout = self->layout;
    double *repeats = fc_doubles(pool, layout->block.count);
    fc_index run_count = 0, most = 0;
    self->shares = FC_NEW(pool, fc_era_share, self->era_count);
    for (fc_index era = 0; era < self->era_count; era++)
        most = fc_max(most, add_era(pool, self, era, &run_count, repeats));
    FC_APPEND(pool, self->batch_start, self->batch_count, run_count); /* the end of the last */
    self->storage = fc_doubles(pool, most);

    fc_sum(layout->within, layout->block.count, repeats);
    self->repeats = FC_NEW(pool, bool, layout->block.count);
    for (fc_index row = 0; row < layout->block.count; row++)
        self->repeats[row] = repeats[row] > 0;
}

fc_correlated *fc_correlated_create(fc_pool *pool, const fc_layout *layout, const fc_grid *grid,
                                    const fc_panel *record, fc_index first_time)
{
    const fc_index n = record->sites;
    fc_correlated *self = FC_NEW(pool, fc_correlated, 1);
    self->layout = layout;
    self->data = fc_panel_create(pool, layout->times, n, layout->share, fc_range_all(n));
    fc_panel_fetch(layout->all, record, first_time, 0, &self->data);
    for (int i = 0; i < 2; i++) {
        self->matrix[i] = fc_dmatrix_create(pool, grid, n, n);
        self->y[i] = fc_doubles(pool, layout->share.count * n);
    }
    self->era_count = fc_eras_of(pool, &self->data, &self->eras);
    self->precision = self->eras[0].open ? fc_dmatrix_like(pool, self->matrix[1]) : self->matrix[1];
    find_runs(pool, self);
    return self;
}

const bool *fc_correlated_repeats(const fc_correlated *observer)
{
    return observer->repeats;
}

fc_dmatrix *fc_correlated_covariance(fc_correlated *observer)
{
    return observer->matrix[0];
}

const fc_dmatrix *fc_correlated_precision(const fc_correlated *observer)
{
    return observer->precision;
}

bool fc_correlated_factor(fc_correlated *observer)
{
    observer->loaded = observer->entered = -1;
    fc_dmatrix_combine(1, observer->matrix[0], 0, observer->precision);
    return fc_dmatrix_invert(observer->precision, &observer->logdet);
}

const fc_era_share *fc_correlated_enter(fc_correlated *observer, fc_index era)
{
    const bool *open = observer->eras[era].open;
    if (open && observer->entered != era) {
        fc_dmatrix_combine(1, observer->matrix[0], 0, observer->matrix[1]);
        fc_dmatrix_restrict(observer->matrix[1], open, 1);
        if (!fc_dmatrix_invert(observer->matrix[1], &observer->logdet))
            observer->logdet = NAN; /* the likelihood reports it */
        fc_dmatrix_restrict(observer->matrix[1], open, 0);
    }
    observer->entered = era;
    return &observer->shares[era];
}

fc_range fc_correlated_load(fc_correlated *observer, fc_index batch)
{
    const fc_index first = observer->batch_start[batch], count = observer->batch_start[batch + 1] - first;
    if (observer->loaded == batch)
        return (fc_range){first, count};
    FC_POOL(scratch, observer->layout->all);
    fc_submatrix *parts[2] = {FC_NEW(scratch, fc_submatrix, count), FC_NEW(scratch, fc_submatrix, count)};
    fc_index counts[2] = {0, 0};
    double *next = observer->storage;
    for (fc_index i = first; i < first + count; i++) {
        const fc_pattern *pattern = observer->runs[i].pattern;
        observer->runs[i].inverse = next;
        parts[pattern->lists_gaps][counts[pattern->lists_gaps]++] =
            (fc_submatrix){pattern->count, pattern->sites, next};
        next += pattern->count * pattern->count;
    }
    for (int kind = 0; kind < 2; kind++)
        fc_dmatrix_gather(observer->matrix[kind], counts[kind], parts[kind]);
    for (fc_index i = first; i < first + count; i++) {
        fc_run *run = &observer->runs[i];
        if (!fc_invert_positive(scratch->ctx, run->pattern->count, run->inverse, &run->logdet))
            run->logdet = NAN; /* the likelihood reports it */
    }
    observer->loaded = batch;
    return (fc_range){first, count};
}

void fc_run_solve(const fc_run *run, fc_index width, const double *Y, double *rows, double *solved)
{
    const fc_index size = run->pattern->count;
    fc_take_rows(size, run->pattern->sites, width, Y, rows);
    fc_mul("NN", size, width, size, 1, run->inverse, rows, 0, solved);
}

void fc_run_values(const fc_correlated *observer, const fc_run *run, fc_index row, double *values)
{
    const double *y = observer->y[run->pattern->lists_gaps] + row * observer->data.sites;
    for (fc_index j = 0; j < run->pattern->count; j++)
        values[j] = y[run->pattern->sites[j]];
}

/* `all` is Hᵀ Ω H, and the evidence holds Hᵀ Ω y already. */
static void collapse_run(const fc_correlated *self, const fc_run *run, const fc_filter *filter,
                         const double *const Y[2], const double *all, double *work)
{
    const fc_index n = self->data.sites, k = filter->visible, size = run->pattern->count;
    const fc_index shift = self->layout->share.first - self->layout->block.first;
    const bool gaps = run->pattern->lists_gaps;
    const double sign = gaps ? -1 : 1,
                 seen = (double)(gaps ? self->eras[self->entered].open_count - size : size);
    double *rows = work, *solved = rows + size * k, *values = solved + size * k, *weighted = values + size;
    double *J = filter->data.information + (shift + run->rows.first) * k * k;
    fc_run_solve(run, k, Y[gaps], rows, solved);
    fc_copy(k * k, all, J);
    fc_mul("TN", k, k, size, sign, rows, solved, gaps, J);
    fc_symmetrize(k, J);
    for (fc_index row = run->rows.first; row < fc_range_end(run->rows); row++) {
        fc_run_values(self, run, row, values);
        fc_gemv('T', size, k, sign, solved, k, values, gaps, filter->data.evidence + (shift + row) * k);
        fc_gemv('N', size, size, 1, run->inverse, size, values, 0, weighted);
        filter->data.constant[shift + row] =
            seen * FC_LOG_2PI + run->logdet + sign * fc_dot(size, values, weighted) +
            (gaps ? self->logdet + fc_dot(n, self->y[0] + row * n, self->y[1] + row * n) : 0);
    }
}

static void collapse_era(fc_correlated *observer, fc_index era, fc_filter *filter, const double *fields)
{
    const fc_layout *layout = observer->layout;
    FC_POOL(scratch, layout->all);
    const fc_era_share *share = fc_correlated_enter(observer, era);
    const fc_index n = observer->data.sites, k = filter->visible, first = share->rows.first;
    const double *y = observer->y[0] + first * n;
    double *weighted = fc_doubles(scratch, n * k), *all = fc_doubles(scratch, k * k),
           *work = fc_doubles(scratch, n * (k + 1));
    fc_dmatrix_apply_rows('N', observer->matrix[1], share->rows.count, y, observer->y[1] + first * n);
    fc_dmatrix_apply(observer->matrix[1], k, fields, weighted);
    fc_mul("TN", k, k, n, 1, fields, weighted, 0, all);
    fc_mul("NN", share->rows.count, k, n, 1, y, weighted, 0,
           filter->data.evidence + (layout->share.first - layout->block.first + first) * k);
    for (fc_index batch = share->batches.first; batch < fc_range_end(share->batches); batch++) {
        const fc_range runs = fc_correlated_load(observer, batch);
        for (fc_index i = runs.first; i < fc_range_end(runs); i++)
            collapse_run(observer, &observer->runs[i], filter, (const double *const[]){fields, weighted}, all,
                         work);
    }
}

void fc_correlated_collapse(fc_correlated *observer, fc_filter *filter, const fc_system *system,
                            const fc_loadings *loadings)
{
    const fc_layout *layout = observer->layout;
    FC_POOL(scratch, layout->all);
    const fc_index n = observer->data.sites, k = filter->visible;
    const double *level = fc_observer_level(scratch, filter, system, loadings, fc_range_all(n));
    for (fc_index row = 0; row < layout->share.count; row++)
        for (fc_index i = 0; i < n; i++) {
            const double y = observer->data.values[row * n + i] - level[i];
            observer->y[0][row * n + i] = isnan(y) ? 0 : y;
        }

    /* The other ranks of the block fill the other rows, so zeros there make the sum a sharing. */
    fc_fill(layout->block.count * (k + 1), 0, filter->data.evidence);
    for (fc_index row = 0; layout->within->size > 1 && row < layout->block.count; row++)
        fc_fill(observer->repeats[row] ? 0 : k * k, 0, filter->data.information + row * k * k);
    for (fc_index era = 0; era < observer->era_count; era++)
        collapse_era(observer, era, filter, loadings->fields);
    fc_filter_sum_data(filter);
}
