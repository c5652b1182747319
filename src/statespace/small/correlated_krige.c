/* Prediction under correlated errors, with the kriged residual: (6.3) and (6.4) of Mardia et al. (1998).
 *
 * A target has the loadings h, and an error of variance σ² whose covariances with the sites' errors are c. Let
 * Ω_t be the inverse of R at the sites seen, padded with zeros, and let α̂ and V be the smoothed mean and
 * covariance of the state. With g = h - cᵀ Ω_t H,
 *
 *     mean = g α̂ + cᵀ Ω_t (x - offset),        variance = σ² - cᵀ Ω_t c + g V gᵀ.
 *
 * The mean is computed as h ref + g (α̂ - ref) + cᵀ Ω_t y, where ref is the filter's reference and
 * y = x - offset - H ref. For I the sites that a run lists, aᵀ Ω_t b is a_Iᵀ M⁻¹ b_I if they are the sites
 * seen, and aᵀ Ω b - (Ω a)_Iᵀ M⁻¹ (Ω b)_I if they are the gaps. */
#include "linalg/dense.h"
#include "statespace/small/correlated.h"

/* The terms that all runs of an era share. Each pair is for a run that lists the sites seen, and for one that
 * lists its gaps. */
typedef struct {
    const fc_correlated *observer;
    const fc_filter *filter;
    const fc_kriging_targets *targets;
    const double *Y[2], *C[2];           /* H and Ω H; c and Ω c */
    double *loading[2], *unexplained[2]; /* g and σ² - cᵀ Ω_t c, without their terms in M⁻¹ */
    double *level;                       /* h ref */
} era_kriging;

/* Predicts at `count` times, which all lie in the run. On entry, `mean` holds cᵀ Ω y. */
static void krige_run(const era_kriging *terms, const fc_run *run, fc_index count, const fc_index *times,
                      double *mean, double *variance)
{
    FC_POOL(scratch, terms->observer->layout->all);
    const fc_index m = terms->targets->count, k = terms->filter->visible, size = run->pattern->count;
    const bool gaps = run->pattern->lists_gaps;
    const double sign = gaps ? -1 : 1, keep = gaps; /* the factors of the term in M⁻¹, and of that in Ω */
    double *cross = fc_doubles(scratch, size * m), *weights = fc_doubles(scratch, size * m);
    double *rows = fc_doubles(scratch, size * k), *values = fc_doubles(scratch, size);
    double *loading = fc_clone(scratch, m * k, terms->loading[gaps]),
           *residual_variance = fc_clone(scratch, m, terms->unexplained[gaps]);
    double *state = fc_doubles(scratch, k), *work = fc_doubles(scratch, m * k);
    fc_run_solve(run, m, terms->C[gaps], cross, weights);
    fc_take_rows(size, run->pattern->sites, k, terms->Y[gaps], rows);
    fc_mul("TN", m, k, size, -sign, weights, rows, 1, loading);
    for (fc_index i = 0; i < size; i++)
        for (fc_index j = 0; j < m; j++)
            residual_variance[j] -= sign * cross[i * m + j] * weights[i * m + j];

    for (fc_index i = 0; i < count; i++, mean += m, variance += m) {
        const double *V = fc_smoothed_covariance(terms->filter, times[i]);
        for (fc_index j = 0; j < k; j++)
            state[j] = fc_smoothed_mean(terms->filter, times[i])[j] - terms->filter->data.reference[j];
        fc_run_values(terms->observer, run, times[i] - terms->observer->data.rows.first, values);
        fc_gemv('T', size, m, sign, weights, m, values, keep, mean);
        fc_gemv('N', m, k, 1, loading, k, state, 1, mean);
        fc_axpy(m, 1, terms->level, mean);
        if (i > 0 && V == fc_smoothed_covariance(terms->filter, times[i - 1])) {
            fc_copy(m, variance - m, variance);
            continue;
        }
        fc_quadratic_forms(m, k, loading, V, k, work, variance);
        fc_axpy(m, 1, residual_variance, variance);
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
    era_kriging terms = {.observer = observer,
                         .filter = filter,
                         .targets = targets,
                         .Y = {loadings->fields, weighted_fields},
                         .C = {targets->cross, weighted_cross},
                         .level = fc_doubles(scratch, m)};
    fc_dmatrix_apply(observer->era_precision, k, loadings->fields, weighted_fields);
    fc_dmatrix_apply(observer->era_precision, m, targets->cross, weighted_cross);
    for (int kind = 0; kind < 2; kind++) {
        terms.loading[kind] = fc_clone(scratch, m * k, targets->fields);
        terms.unexplained[kind] = fc_filled(scratch, m, targets->variance);
    }
    fc_mul("TN", m, k, n, -1, targets->cross, weighted_fields, 1, terms.loading[1]);
    for (fc_index i = 0; i < n; i++)
        for (fc_index j = 0; j < m; j++)
            terms.unexplained[1][j] -= targets->cross[i * m + j] * weighted_cross[i * m + j];
    fc_gemv('N', m, k, 1, targets->fields, k, filter->data.reference, 0, terms.level);

    double *y = fc_doubles(scratch, count * n);
    for (fc_index i = 0; i < count; i++)
        fc_copy(n, observer->y + (times[i] - first_time) * n, y + i * n);
    fc_mul("NN", count, m, n, 1, y, weighted_cross, 0, mean);

    fc_index done = 0;
    for (fc_index batch = batches.first; batch < fc_range_end(batches); batch++) {
        const fc_range runs = fc_correlated_load(observer, batch);
        for (fc_index i = runs.first; i < fc_range_end(runs); i++) {
            const fc_index start = done;
            while (done < count && times[done] - first_time < fc_range_end(observer->runs[i].rows))
                done++;
            if (done > start)
                krige_run(&terms, &observer->runs[i], done - start, times + start, mean + start * m,
                          variance + start * m);
        }
    }
}

void fc_correlated_krige(fc_correlated *observer, const fc_filter *filter, const fc_loadings *loadings,
                         const fc_kriging_targets *targets, fc_index count, const fc_index *times, double *mean,
                         double *variance)
{
    assert(count == 0 || fc_range_holds(observer->layout->share, times[0]));
    assert(count == 0 || fc_range_holds(observer->layout->share, times[count - 1]));
    for (fc_index era = 0; era < observer->era_count; era++) {
        const fc_range part = fc_range_among(observer->eras[era].times, count, times);
        if (!fc_all(observer->layout->all, part.count == 0))
            krige_era(observer, era, filter, loadings, targets, part.count, times + part.first,
                      mean + part.first * targets->count, variance + part.first * targets->count);
    }
}
