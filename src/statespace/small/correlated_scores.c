/* The gradient of the log-likelihood ℓ under correlated errors. Let Ω_t be the inverse of R at the sites seen,
 * padded with zeros. With α̂ and V the smoothed mean and covariance of the state, and the residual
 * e = x - offset - H α̂,
 *
 *     2 ∂ℓ/∂R = Σ Ω_t (e eᵀ + H V Hᵀ) Ω_t - Ω_t,
 *     ∂ℓ/∂offset = Σ Ω_t e,        ∂ℓ/∂H = Σ Ω_t (e α̂ᵀ - H V).
 *
 * A time that lists the sites seen, I, adds a small block at I to the first sum, with M = R_II. A time that
 * lists its gaps, I, adds Ω (S_t - R) Ω, where Ω = R⁻¹ and S_t = E[ε εᵀ | all data] at all sites. S_t is a term
 * of low rank plus a small block at I, with M = Ω_II. These are summed first, so Ω multiplies only once for
 * each era. */
#include "linalg/dense.h"
#include "statespace/small/correlated.h"

typedef struct {
    fc_correlated *observer;
    const fc_filter *filter;
    fc_range rows; /* the era's rows in this rank's share */

    /* Each pair is for the times that list the sites seen, and for those that list their gaps. */
    const double *Y[2];    /* H and Ω H */
    fc_dmatrix *blocks[2]; /* the sums of the small blocks, in the lower triangle */
    double *DV_sum[2];     /* n × k: Σ D V with D = M⁻¹ Y_I, padded with zeros */

    /* For the times that list their gaps. */
    double *completed;  /* rows × n: ê, which is e with kriged values in the gaps; zeros at other times */
    double *covariance; /* k × k: Σ V */
    double times;       /* their number */

    /* For the times that list the sites seen. */
    double *offset, *fields; /* Σ Ω_t e and Σ Ω_t e α̂ᵀ */
} era_sums;

/* Adds a run's terms to the sums, and its small block to `block`. With D = M⁻¹ Y_I, each time has
 *
 *     z = M⁻¹ e_I,          block += z zᵀ + D V Dᵀ - M⁻¹,                    if I are the sites seen;
 *     z = M⁻¹ (Ω e)_I,      block += D V Dᵀ + M⁻¹,      ê_I = e_I - z,       if I are the gaps. */
static void add_run(era_sums *s, const fc_run *run, double *block, double *work)
{
    const fc_correlated *observer = s->observer;
    const fc_index n = observer->data.sites, k = s->filter->visible, size = run->pattern->count;
    const fc_local *sites = run->pattern->sites;
    const bool gaps = run->pattern->lists_gaps;
    double *rows = work, *D = rows + size * k, *values = D + size * k, *z = values + size, *state = z + size;
    double *V = state + k;
    fc_run_solve(run, k, s->Y[gaps], rows, D);
    fc_fill(k * k, 0, V);
    const fc_index signed_count = gaps ? run->rows.count : -run->rows.count;
    fc_axpy(size * size, (double)signed_count, run->inverse, block);
    for (fc_index row = run->rows.first; row < fc_range_end(run->rows); row++) {
        const fc_index t = observer->layout->share.first + row;
        const double *mean = fc_smoothed_mean(s->filter, t);
        fc_axpy(k * k, 1, fc_smoothed_covariance(s->filter, t), V);
        for (fc_index j = 0; j < k; j++)
            state[j] = mean[j] - s->filter->data.reference[j];
        fc_run_values(observer, run, row, values);
        fc_gemv('N', size, k, -1, rows, k, state, 1, values);
        fc_gemv('N', size, size, 1, run->inverse, size, values, 0, z);
        if (gaps) {
            double *e = s->completed + (row - s->rows.first) * n;
            fc_copy(n, observer->y + row * n, e);
            fc_gemv('N', n, k, -1, s->Y[0], k, state, 1, e);
            for (fc_index j = 0; j < size; j++)
                e[sites[j]] -= z[j];
            continue;
        }
        fc_mul("NN", size, size, 1, 1, z, z, 1, block);
        for (fc_index j = 0; j < size; j++) {
            s->offset[sites[j]] += z[j];
            fc_axpy(k, z[j], mean, s->fields + sites[j] * k);
        }
    }
    double *DV = rows;
    fc_mul("NN", size, k, k, 1, D, V, 0, DV);
    fc_mul("NT", size, size, k, 1, DV, D, 1, block);
    for (fc_index j = 0; j < size; j++)
        fc_axpy(k, 1, DV + j * k, s->DV_sum[gaps] + sites[j] * k);
    if (gaps) {
        fc_axpy(k * k, 1, V, s->covariance);
        s->times += (double)run->rows.count;
    }
}

static void add_batch(era_sums *s, fc_range runs)
{
    FC_POOL(scratch, s->observer->layout->all);
    const fc_index k = s->filter->visible;
    fc_submatrix *parts[2] = {FC_NEW(scratch, fc_submatrix, runs.count),
                              FC_NEW(scratch, fc_submatrix, runs.count)};
    fc_index counts[2] = {0, 0};
    double *work = fc_doubles(scratch, (s->observer->data.sites + k) * (k + 1));
    for (fc_index i = runs.first; i < fc_range_end(runs); i++) {
        const fc_pattern *pattern = s->observer->runs[i].pattern;
        double *block = fc_doubles(scratch, pattern->count * pattern->count);
        add_run(s, &s->observer->runs[i], block, work);
        const int form = pattern->lists_gaps;
        parts[form][counts[form]++] = (fc_submatrix){pattern->count, pattern->sites, block};
    }
    for (int form = 0; form < 2; form++)
        fc_dmatrix_scatter_add(s->blocks[form], counts[form], parts[form]);
}

/* Adds Ω S Ω - times × Ω to `gradient`, which is blocks[0]. Here S = Σ S_t is
 *
 *     S = blocks[1] + Σ ê êᵀ + B Hᵀ + H Bᵀ,        B = H (Σ V) / 2 - DV_sum[1]. */
static void finish_gradient(const era_sums *s, fc_dmatrix *gradient)
{
    const fc_correlated *observer = s->observer;
    FC_POOL(scratch, observer->layout->all);
    const fc_index n = observer->data.sites, k = s->filter->visible;
    const fc_range own = fc_own_range(observer->layout->all, 2 * k);
    fc_dmatrix *S = s->blocks[1], *product = fc_dmatrix_like(scratch, S);
    double *B = fc_clone(scratch, n * k, s->DV_sum[1]), *stacked = fc_doubles(scratch, 3 * k * n);
    fc_mul("NN", n, k, k, 0.5, s->Y[0], s->covariance, -1, B);

    /* With Bᵀ, Hᵀ and Bᵀ stacked, B Hᵀ + H Bᵀ is the sum of the outer products of rows j and j + k. */
    fc_transpose(n, k, B, stacked);
    fc_transpose(n, k, s->Y[0], stacked + k * n);
    fc_copy(k * n, stacked, stacked + 2 * k * n);

    fc_dmatrix_mirror(S);
    fc_dmatrix_add_outer(S, 1, s->rows.count, s->completed, s->completed);
    fc_dmatrix_add_outer(S, 1, own.count, stacked + own.first * n, stacked + (own.first + k) * n);
    fc_dmatrix_mul("NN", 1, observer->era_precision, S, 0, product);
    fc_dmatrix_mirror(gradient);
    fc_dmatrix_combine(-s->times, observer->era_precision, 1, gradient);
    fc_dmatrix_mul("NN", 1, product, observer->era_precision, 1, gradient);
}

/* Adds the era's terms to ∂ℓ/∂offset and ∂ℓ/∂H. The times that list their gaps give Ω Σ ê and
 * Ω (Σ ê α̂ᵀ - H Σ V + DV_sum[1]). The others give `offset` and `fields` - DV_sum[0]. */
static void finish_loadings(const era_sums *s, const fc_loading_scores *scores)
{
    const fc_correlated *observer = s->observer;
    const fc_context *ctx = observer->layout->all;
    FC_POOL(scratch, ctx);
    const fc_index n = observer->data.sites, k = s->filter->visible, rows = s->rows.count;
    double *inner = fc_doubles(scratch, n * k), *weighted = fc_doubles(scratch, n * k);
    if (scores->offset) {
        fc_gemv('T', rows, n, 1, s->completed, n, fc_filled(scratch, rows, 1), 0, inner);
        fc_sum(ctx, n, inner);
        fc_sum(ctx, n, s->offset);
        fc_dmatrix_apply(observer->era_precision, 1, inner, weighted);
        fc_axpy(n, 1, weighted, scores->offset);
        fc_axpy(n, 1, s->offset, scores->offset);
    }
    if (scores->fields) {
        fc_gemm("TN", n, k, rows, 1, s->completed, n,
                fc_smoothed_mean(s->filter, observer->data.rows.first + s->rows.first), s->filter->size, 0,
                inner, k);
        fc_sum(ctx, n * k, inner);
        fc_axpy(n * k, 1, s->DV_sum[1], inner);
        fc_mul("NN", n, k, k, -1, s->Y[0], s->covariance, 1, inner);
        fc_axpy(n * k, -1, s->DV_sum[0], s->fields);
        fc_sum(ctx, n * k, s->fields);
        fc_dmatrix_apply(observer->era_precision, k, inner, weighted);
        fc_axpy(n * k, 1, weighted, scores->fields);
        fc_axpy(n * k, 1, s->fields, scores->fields);
    }
}

static void add_era(fc_correlated *observer, fc_index era, const fc_filter *filter, const fc_loadings *loadings,
                    fc_dmatrix *gradient, const fc_loading_scores *scores)
{
    const fc_context *ctx = observer->layout->all;
    FC_POOL(scratch, ctx);
    const fc_index n = observer->data.sites, k = filter->visible;
    const fc_era_share *share = fc_correlated_enter(observer, era);
    double *weighted = fc_doubles(scratch, n * k);
    era_sums s = {.observer = observer,
                  .filter = filter,
                  .rows = share->rows,
                  .Y = {loadings->fields, weighted},
                  .blocks = {gradient, fc_dmatrix_like(scratch, gradient)},
                  .completed = fc_doubles(scratch, share->rows.count * n),
                  .covariance = fc_doubles(scratch, k * k),
                  .DV_sum = {fc_doubles(scratch, n * k), fc_doubles(scratch, n * k)},
                  .offset = fc_doubles(scratch, n),
                  .fields = fc_doubles(scratch, n * k)};
    fc_dmatrix_apply(observer->era_precision, k, loadings->fields, weighted);
    for (fc_index batch = share->batches.first; batch < fc_range_end(share->batches); batch++)
        add_batch(&s, fc_correlated_load(observer, batch));
    s.times = fc_sum_one(ctx, s.times);
    fc_sum(ctx, k * k, s.covariance);
    fc_sum(ctx, n * k, s.DV_sum[1]);
    finish_gradient(&s, gradient);
    finish_loadings(&s, scores);
}

/* The eras are taken from the last one back, because collapsing leaves the last one current. */
void fc_correlated_scores(fc_correlated *observer, const fc_filter *filter, const fc_loadings *loadings,
                          fc_dmatrix *gradient, const fc_loading_scores *scores)
{
    const fc_index n = observer->data.sites;
    fc_dmatrix_zero(gradient);
    if (scores->offset)
        fc_fill(n, 0, scores->offset);
    if (scores->fields)
        fc_fill(n * filter->visible, 0, scores->fields);
    for (fc_index era = observer->era_count - 1; era >= 0; era--)
        add_era(observer, era, filter, loadings, gradient, scores);
}
