/* Prediction under correlated errors: the kriged residual of (6.3) and (6.4). With c the covariances of a target
 * and Ω_t the padded precision of the sites seen, its loading on the state is g = h - Hᵀ Ω_t c, and
 *
 *     mean = g α̂ + cᵀ Ω_t x,        variance = σ² - cᵀ Ω_t c + g V gᵀ. */
#include "linalg/dense.h"
#include "statespace/small/correlated.h"

typedef struct {
    const fc_correlated *observer;
    const fc_filter *filter;
    const fc_kriging_targets *targets;
    const double *Y[2], *C[2];           /* H and Ω H; c and Ω c */
    double *loading[2], *unexplained[2]; /* g and σ² - cᵀ Ω_t c before a run's own term */
    double *level;                       /* h × the filter's reference */
} kriging;

/* `count` times, all in the run. `mean` holds cᵀ Ω y already. */
static void krige_run(const kriging *w, const fc_run *run, fc_index count, const fc_index *times, double *mean,
                      double *variance)
{
    FC_POOL(scratch, w->observer->layout->all);
    const fc_index m = w->targets->count, k = w->filter->visible, size = run->pattern->count;
    const bool gaps = run->pattern->lists_gaps;
    const double sign = gaps ? -1 : 1;
    double *cross = fc_doubles(scratch, size * m), *weights = fc_doubles(scratch, size * m);
    double *rows = fc_doubles(scratch, size * k), *values = fc_doubles(scratch, size);
    double *loading = fc_clone(scratch, m * k, w->loading[gaps]),
           *rest = fc_clone(scratch, m, w->unexplained[gaps]);
    double *state = fc_doubles(scratch, k), *work = fc_doubles(scratch, m * k);
    fc_run_solve(run, m, w->C[gaps], cross, weights);
    fc_take_rows(size, run->pattern->sites, k, w->Y[gaps], rows);
    fc_mul("TN", m, k, size, -sign, weights, rows, 1, loading);
    for (fc_index i = 0; i < size; i++)
        for (fc_index j = 0; j < m; j++)
            rest[j] -= sign * cross[i * m + j] * weights[i * m + j];

    for (fc_index i = 0; i < count; i++, mean += m, variance += m) {
        const double *V = fc_smoothed_covariance(w->filter, times[i]);
        for (fc_index j = 0; j < k; j++)
            state[j] = fc_smoothed_mean(w->filter, times[i])[j] - w->filter->data.reference[j];
        fc_run_values(w->observer, run, times[i] - w->observer->data.rows.first, values);
        fc_gemv('T', size, m, sign, weights, m, values, gaps, mean);
        fc_gemv('N', m, k, 1, loading, k, state, 1, mean);
        fc_axpy(m, 1, w->level, mean);
        if (i > 0 && V == fc_smoothed_covariance(w->filter, times[i - 1])) {
            fc_copy(m, variance - m, variance);
            continue;
        }
        fc_quadratic_forms(m, k, loading, V, k, work, variance);
        fc_axpy(m, 1, rest, variance);
    }
}

static void krige_era(fc_correlated *observer, fc_index era, const fc_filter *filter,
                      const fc_loadings *loadings, const fc_kriging_targets *targets, fc_index count,
                      const fc_index *times, double *mean, double *variance)
{
    FC_POOL(scratch, observer->layout->all);
    const fc_index n = observer->data.sites, m = targets->count, k = filter->visible;
    const fc_index first_time = observer->data.rows.first;
    const fc_range batches = fc_correlated_enter(observer, era)->batches;
    double *weighted_fields = fc_doubles(scratch, n * k), *weighted_cross = fc_doubles(scratch, n * m);
    kriging w = {observer,
                 filter,
                 targets,
                 {loadings->fields, weighted_fields},
                 {targets->cross, weighted_cross},
                 .level = fc_doubles(scratch, m)};
    fc_dmatrix_apply(observer->matrix[1], k, loadings->fields, weighted_fields);
    fc_dmatrix_apply(observer->matrix[1], m, targets->cross, weighted_cross);
    for (int kind = 0; kind < 2; kind++) {
        w.loading[kind] = fc_clone(scratch, m * k, targets->fields);
        w.unexplained[kind] = fc_filled(scratch, m, targets->variance);
    }
    fc_mul("TN", m, k, n, -1, targets->cross, weighted_fields, 1, w.loading[1]);
    for (fc_index i = 0; i < n; i++)
        for (fc_index j = 0; j < m; j++)
            w.unexplained[1][j] -= targets->cross[i * m + j] * weighted_cross[i * m + j];
    fc_gemv('N', m, k, 1, targets->fields, k, filter->data.reference, 0, w.level);

    double *y = fc_doubles(scratch, count * n);
    for (fc_index i = 0; i < count; i++)
        fc_copy(n, observer->y[0] + (times[i] - first_time) * n, y + i * n);
    fc_mul("NN", count, m, n, 1, y, weighted_cross, 0, mean);

    fc_index done = 0;
    for (fc_index batch = batches.first; batch < fc_range_end(batches); batch++) {
        const fc_range runs = fc_correlated_load(observer, batch);
        for (fc_index i = runs.first; i < fc_range_end(runs); i++) {
            const fc_index start = done;
            while (done < count && times[done] - first_time < fc_range_end(observer->runs[i].rows))
                done++;
            if (done > start)
                krige_run(&w, &observer->runs[i], done - start, times + start, mean + start * m,
                          variance + start * m);
        }
    }
}

void fc_correlated_krige(fc_correlated *observer, const fc_filter *filter, const fc_loadings *loadings,
                         const fc_kriging_targets *targets, fc_index count, const fc_index *times, double *mean,
                         double *variance)
{
    for (fc_index era = 0; era < observer->era_count; era++) {
        const fc_range part = fc_range_among(observer->eras[era].times, count, times);
        if (!fc_all(observer->layout->all, part.count == 0))
            krige_era(observer, era, filter, loadings, targets, part.count, times + part.first,
                      mean + part.first * targets->count, variance + part.first * targets->count);
    }
}
