/* The observer for correlated errors: its runs and batches, and the collapsing of the measurements. With Ω_t
 * the inverse of R at the sites seen, padded with zeros, and y = x - offset - H × reference, a time collapses
 * to
 *
 *     J = Hᵀ Ω_t H,        j = Hᵀ Ω_t y,        constant = yᵀ Ω_t y + log det 2πR_seen.
 *
 * For I the sites that a pattern lists, M is R_II if they are the sites seen, and Ω_II if they are the gaps. */
#include "statespace/small/correlated.h"
#include "linalg/factor.h"
#include <math.h>

/* The doubles that the inverses of one batch may take, unless a single one needs more. */
static const fc_index BATCH_VALUES = 1 << 22;

/* Appends the runs and batches of an era, and marks the rows that repeat a pattern in `repeats`, by row of the
 * block. This rank's first time in the era always starts a run. Returns the doubles that the largest batch
 * needs. */
static fc_index add_era(fc_pool *pool, fc_correlated *observer, fc_index era, fc_index *run_count,
                        double *repeats)
{
    const fc_layout *layout = observer->layout;
    fc_panel part = observer->data;
    part.rows = fc_range_overlap(observer->eras[era].times, layout->share);
    fc_range rows = {0, 0};
    if (part.rows.count > 0)
        rows = (fc_range){part.rows.first - layout->share.first, part.rows.count};
    part.values += rows.first * part.sites;
    const fc_pattern *pattern = fc_patterns_of(pool, &part, observer->eras[era].open);
    const fc_index first_batch = observer->batch_count;
    fc_index used = 0, most = 0;
    FC_APPEND(pool, observer->batch_start, observer->batch_count, *run_count);
    for (fc_index row = rows.first; row < fc_range_end(rows); row++, pattern++) {
        repeats[layout->share.first - layout->block.first + row] = pattern->repeats;
        if (pattern->repeats && *run_count > 0) {
            observer->runs[*run_count - 1].rows.count++;
            continue;
        }
        const fc_index size = pattern->count * pattern->count;
        if (used > 0 && used + size > BATCH_VALUES) {
            FC_APPEND(pool, observer->batch_start, observer->batch_count, *run_count);
            used = 0;
        }
        used += size;
        most = fc_max(most, used);
        FC_APPEND(pool, observer->runs, *run_count, ((fc_run){.rows = {row, 1}, .pattern = pattern}));
    }
    const fc_index end = (fc_index)fc_max_one(layout->all, (double)observer->batch_count);
    while (observer->batch_count < end)
        FC_APPEND(pool, observer->batch_start, observer->batch_count, *run_count);
    observer->shares[era] = (fc_era_share){rows, {first_batch, end - first_batch}};
    return most;
}

static void find_runs(fc_pool *pool, fc_correlated *observer)
{
    const fc_layout *layout = observer->layout;
    double *repeats = fc_doubles(pool, layout->block.count);
    fc_index run_count = 0, most = 0;
    observer->shares = FC_NEW(pool, fc_era_share, observer->era_count);
    for (fc_index era = 0; era < observer->era_count; era++)
        most = fc_max(most, add_era(pool, observer, era, &run_count, repeats));
    FC_APPEND(pool, observer->batch_start, observer->batch_count, run_count); /* the end of the last */
    observer->storage = fc_doubles(pool, most);

    fc_sum(layout->within, layout->block.count, repeats);
    observer->repeats = FC_NEW(pool, bool, layout->block.count);
    for (fc_index row = 0; row < layout->block.count; row++)
        observer->repeats[row] = repeats[row] > 0;
}

fc_correlated *fc_correlated_create(fc_pool *pool, const fc_layout *layout, const fc_grid *grid,
                                    const fc_panel *record, fc_index first_time)
{
    const fc_index n = record->sites;
    fc_correlated *observer = FC_NEW(pool, fc_correlated, 1);
    observer->layout = layout;
    observer->data = fc_panel_create(pool, layout->times, n, layout->share, fc_range_all(n));
    fc_panel_fetch(layout->all, record, first_time, 0, &observer->data);
    observer->covariance = fc_dmatrix_create(pool, grid, n, n);
    observer->era_precision = fc_dmatrix_create(pool, grid, n, n);
    observer->y = fc_doubles(pool, layout->share.count * n);
    observer->weighted_y = fc_doubles(pool, layout->share.count * n);
    observer->era_count = fc_eras_of(pool, &observer->data, &observer->eras);
    observer->precision = observer->era_precision; /* with one era of all sites, the two are the same */
    if (observer->eras[0].open)
        observer->precision = fc_dmatrix_like(pool, observer->era_precision);
    find_runs(pool, observer);
    return observer;
}

const bool *fc_correlated_repeats(const fc_correlated *observer)
{
    return observer->repeats;
}

fc_dmatrix *fc_correlated_covariance(fc_correlated *observer)
{
    return observer->covariance;
}

const fc_dmatrix *fc_correlated_precision(const fc_correlated *observer)
{
    return observer->precision;
}

bool fc_correlated_factor(fc_correlated *observer)
{
    observer->loaded = observer->current_era = -1;
    fc_dmatrix_combine(1, observer->covariance, 0, observer->precision);
    return fc_dmatrix_invert(observer->precision, &observer->logdet);
}

const fc_era_share *fc_correlated_enter(fc_correlated *observer, fc_index era)
{
    assert(era >= 0 && era < observer->era_count);
    const bool *open = observer->eras[era].open;
    if (open && observer->current_era != era) {
        fc_dmatrix_combine(1, observer->covariance, 0, observer->era_precision);
        fc_dmatrix_restrict(observer->era_precision, open, 1);
        if (!fc_dmatrix_invert(observer->era_precision, &observer->logdet))
            observer->logdet = NAN; /* which makes the log-likelihood -infinity */
        fc_dmatrix_restrict(observer->era_precision, open, 0);
    }
    observer->current_era = era;
    return &observer->shares[era];
}

fc_range fc_correlated_load(fc_correlated *observer, fc_index batch)
{
    assert(batch >= 0 && batch + 1 < observer->batch_count);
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
        const int form = pattern->lists_gaps;
        parts[form][counts[form]++] = (fc_submatrix){pattern->count, pattern->sites, next};
        next += pattern->count * pattern->count;
    }
    fc_dmatrix_gather(observer->covariance, counts[0], parts[0]);
    fc_dmatrix_gather(observer->era_precision, counts[1], parts[1]);
    for (fc_index i = first; i < first + count; i++) {
        fc_run *run = &observer->runs[i];
        if (!fc_invert_positive(scratch->ctx, run->pattern->count, run->inverse, &run->logdet))
            run->logdet = NAN; /* which makes the log-likelihood -infinity */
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
    const double *table = run->pattern->lists_gaps ? observer->weighted_y : observer->y;
    const double *y = table + row * observer->data.sites;
    for (fc_index j = 0; j < run->pattern->count; j++)
        values[j] = y[run->pattern->sites[j]];
}

/* Collapses the times of one run. Y is the pair H and Ω H. If the run lists the sites seen,
 *
 *     J = H_Iᵀ M⁻¹ H_I,                           log det R_seen = log det M,
 *
 * and if it lists the gaps,
 *
 *     J = Hᵀ Ω H - (Ω H)_Iᵀ M⁻¹ (Ω H)_I,          log det R_seen = log det R + log det M.
 *
 * j and yᵀ Ω_t y have the same two forms. On entry, `all` is Hᵀ Ω H and the filter's j is Hᵀ Ω y. */
static void collapse_run(const fc_correlated *observer, const fc_run *run, const fc_filter *filter,
                         const double *const Y[2], const double *all, double *work)
{
    const fc_index n = observer->data.sites, k = filter->visible, size = run->pattern->count;
    const fc_index shift = observer->layout->share.first - observer->layout->block.first;
    const bool gaps = run->pattern->lists_gaps;
    const double sign = gaps ? -1 : 1, keep = gaps; /* the factors of the term in M⁻¹, and of that in Ω */
    const fc_index seen = gaps ? observer->eras[observer->current_era].open_count - size : size;
    double *rows = work, *solved = rows + size * k, *values = solved + size * k, *weighted = values + size;
    double *J = filter->data.information + (shift + run->rows.first) * k * k;
    fc_run_solve(run, k, Y[gaps], rows, solved);
    fc_copy(k * k, all, J);
    fc_mul("TN", k, k, size, sign, rows, solved, keep, J);
    fc_symmetrize(k, J);
    for (fc_index row = run->rows.first; row < fc_range_end(run->rows); row++) {
        fc_run_values(observer, run, row, values);
        fc_gemv('T', size, k, sign, solved, k, values, keep,
                filter->data.information_vector + (shift + row) * k);
        fc_gemv('N', size, size, 1, run->inverse, size, values, 0, weighted);
        double constant = (double)seen * FC_LOG_2PI + run->logdet + sign * fc_dot(size, values, weighted);
        if (gaps)
            constant += observer->logdet + fc_dot(n, observer->y + row * n, observer->weighted_y + row * n);
        filter->data.constant[shift + row] = constant;
    }
}

/* Forms Ω y, Ω H and their products with H for all of this rank's times in the era, and then collapses each
 * run. */
static void collapse_era(fc_correlated *observer, fc_index era, fc_filter *filter, const double *fields)
{
    const fc_layout *layout = observer->layout;
    FC_POOL(scratch, layout->all);
    const fc_era_share *share = fc_correlated_enter(observer, era);
    const fc_index n = observer->data.sites, k = filter->visible, first = share->rows.first;
    const double *y = observer->y + first * n;
    double *weighted = fc_doubles(scratch, n * k), *all = fc_doubles(scratch, k * k),
           *work = fc_doubles(scratch, n * (k + 1));
    fc_dmatrix_apply_rows('N', observer->era_precision, share->rows.count, y, observer->weighted_y + first * n);
    fc_dmatrix_apply(observer->era_precision, k, fields, weighted);
    fc_mul("TN", k, k, n, 1, fields, weighted, 0, all);
    fc_mul("NN", share->rows.count, k, n, 1, y, weighted, 0,
           filter->data.information_vector + (layout->share.first - layout->block.first + first) * k);
    const double *const Y[2] = {fields, weighted};
    for (fc_index batch = share->batches.first; batch < fc_range_end(share->batches); batch++) {
        const fc_range runs = fc_correlated_load(observer, batch);
        for (fc_index i = runs.first; i < fc_range_end(runs); i++)
            collapse_run(observer, &observer->runs[i], filter, Y, all, work);
    }
}

void fc_correlated_collapse(fc_correlated *observer, fc_filter *filter, const fc_system *system,
                            const fc_loadings *loadings)
{
    assert(filter->layout->block.count == observer->layout->block.count && filter->visible == system->visible);
    const fc_layout *layout = observer->layout;
    FC_POOL(scratch, layout->all);
    const fc_index n = observer->data.sites, k = filter->visible;
    const double *level = fc_observer_level(scratch, filter, system, loadings, fc_range_all(n));
    for (fc_index row = 0; row < layout->share.count; row++)
        for (fc_index i = 0; i < n; i++) {
            const double y = observer->data.values[row * n + i] - level[i];
            observer->y[row * n + i] = isnan(y) ? 0 : y;
        }

    /* Each rank of the block fills its own rows and leaves zeros in the others, so the sum gives all of them to
     * all. The first fill clears the constants too. */
    fc_fill(layout->block.count * (k + 1), 0, filter->data.information_vector);
    for (fc_index row = 0; layout->within->size > 1 && row < layout->block.count; row++)
        if (!observer->repeats[row])
            fc_fill(k * k, 0, filter->data.information + row * k * k);
    for (fc_index era = 0; era < observer->era_count; era++)
        collapse_era(observer, era, filter, loadings->fields);
    fc_filter_sum_data(filter);
}
