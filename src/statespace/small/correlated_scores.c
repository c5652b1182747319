/* The gradient of the log-likelihood under correlated errors.
 *
 * With Ω_t the padded precision of the sites seen, e the smoothed residual and V the state's covariance,
 *
 *     2 ∂ℓ/∂R = Σ Ω_t (e eᵀ + H V Hᵀ) Ω_t - Ω_t.
 *
 * A time that lists the sites seen adds a small block to this. One that lists its gaps adds Ω (S_t - R) Ω, where S_t
 * is E[ε εᵀ] with the errors in the gaps completed by kriging; that is a term of low rank and a small block too. */
#include "linalg/dense.h"
#include "statespace/small/correlated.h"

typedef struct {
    fc_correlated *observer;
    const fc_filter *filter;
    fc_range rows;           /* of this rank's share, in the era */
    const double *Y[2];      /* H and Ω H */
    fc_dmatrix *blocks[2];   /* the sums of the small blocks, lower triangles */
    double *completed;       /* rows × n: ê of the times that list their gaps, else zero */
    double *covariance;      /* Σ V of those times */
    double times;            /* their number */
    double *spread[2];       /* n × k: Σ M⁻¹ Y_I V, padded */
    double *offset, *fields; /* the scores of the times that list the sites seen */
} sums;

/* Fills the run's block, Σ z zᵀ + D V Dᵀ ∓ M⁻¹ with D = M⁻¹ Y_I, and adds the rest of its terms. */
static void add_run(sums *s, const fc_run *run, double *block, double *work)
{
    const fc_correlated *self = s->observer;
    const fc_index n = self->data.sites, k = s->filter->visible, size = run->pattern->count;
    const fc_local *sites = run->pattern->sites;
    const bool gaps = run->pattern->lists_gaps;
    double *rows = work, *D = rows + size * k, *values = D + size * k, *z = values + size, *state = z + size;
    double *V = state + k;
    fc_run_solve(run, k, s->Y[gaps], rows, D);
    fc_fill(k * k, 0, V);
    fc_axpy(size * size, (double)(gaps ? run->rows.count : -run->rows.count), run->inverse, block);
    for (fc_index row = run->rows.first; row < fc_range_end(run->rows); row++) {
        const fc_index t = self->layout->share.first + row;
        const double *mean = fc_smoothed_mean(s->filter, t);
        fc_axpy(k * k, 1, fc_smoothed_covariance(s->filter, t), V);
        for (fc_index j = 0; j < k; j++)
            state[j] = mean[j] - s->filter->data.reference[j];
        fc_run_values(self, run, row, values);
        fc_gemv('N', size, k, -1, rows, k, state, 1, values);
        fc_gemv('N', size, size, 1, run->inverse, size, values, 0, z);
        if (gaps) {
            double *e = s->completed + (row - s->rows.first) * n;
            fc_copy(n, self->y[0] + row * n, e);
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
        fc_axpy(k, 1, DV + j * k, s->spread[gaps] + sites[j] * k);
    fc_axpy(gaps ? k * k : 0, 1, V, s->covariance);
    s->times += gaps ? (double)run->rows.count : 0;
}

static void add_batch(sums *s, fc_range runs)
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
        parts[pattern->lists_gaps][counts[pattern->lists_gaps]++] =
            (fc_submatrix){pattern->count, pattern->sites, block};
    }
    for (int kind = 0; kind < 2; kind++)
        fc_dmatrix_scatter_add(s->blocks[kind], counts[kind], parts[kind]);
}

/* gradient = blocks[0] + Ω S Ω - times Ω, with S = blocks[1] + Σ ê êᵀ + B Hᵀ + H Bᵀ and B = H ΣV / 2 - spread. */
static void finish_gradient(const sums *s, fc_dmatrix *gradient)
{
    const fc_correlated *self = s->observer;
    FC_POOL(scratch, self->layout->all);
    const fc_index n = self->data.sites, k = s->filter->visible;
    const fc_range own = fc_own_range(self->layout->all, 2 * k);
    fc_dmatrix *S = s->blocks[1], *product = fc_dmatrix_like(scratch, S);
    double *B = fc_clone(scratch, n * k, s->spread[1]), *stacked = fc_doubles(scratch, 3 * k * n);
    fc_mul("NN", n, k, k, 0.5, s->Y[0], s->covariance, -1, B);
    fc_transpose(n, k, B, stacked); /* Bᵀ, Hᵀ, Bᵀ: rows j and j + k pair up */
    fc_transpose(n, k, s->Y[0], stacked + k * n);
    fc_copy(k * n, stacked, stacked + 2 * k * n);

    fc_dmatrix_mirror(S);
    fc_dmatrix_add_outer(S, 1, s->rows.count, s->completed, s->completed);
    fc_dmatrix_add_outer(S, 1, own.count, stacked + own.first * n, stacked + (own.first + k) * n);
    fc_dmatrix_mul("NN", 1, self->matrix[1], S, 0, product);
    fc_dmatrix_mirror(gradient);
    fc_dmatrix_combine(-s->times, self->matrix[1], 1, gradient);
    fc_dmatrix_mul("NN", 1, product, self->matrix[1], 1, gradient);
}

/* Adds Σ Ω_t e, and Σ Ω_t (e α̂ᵀ - H V). */
static void finish_loadings(const sums *s, const fc_loading_scores *scores)
{
    const fc_correlated *self = s->observer;
    const fc_context *ctx = self->layout->all;
    FC_POOL(scratch, ctx);
    const fc_index n = self->data.sites, k = s->filter->visible, rows = s->rows.count;
    double *inner = fc_doubles(scratch, n * k), *weighted = fc_doubles(scratch, n * k);
    if (scores->offset) {
        fc_gemv('T', rows, n, 1, s->completed, n, fc_filled(scratch, rows, 1), 0, inner);
        fc_sum(ctx, n, inner);
        fc_sum(ctx, n, s->offset);
        fc_dmatrix_apply(self->matrix[1], 1, inner, weighted);
        fc_axpy(n, 1, weighted, scores->offset);
        fc_axpy(n, 1, s->offset, scores->offset);
    }
    if (scores->fields) {
        fc_gemm("TN", n, k, rows, 1, s->completed, n,
                fc_smoothed_mean(s->filter, self->data.rows.first + s->rows.first), s->filter->size, 0, inner,
                k);
        fc_sum(ctx, n * k, inner);
        fc_axpy(n * k, 1, s->spread[1], inner);
        fc_mul("NN", n, k, k, -1, s->Y[0], s->covariance, 1, inner);
        fc_axpy(n * k, -1, s->spread[0], s->fields);
        fc_sum(ctx, n * k, s->fields);
        fc_dmatrix_apply(self->matrix[1], k, inner, weighted);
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
    sums s = {.observer = observer,
              .filter = filter,
              .rows = share->rows,
              .Y = {loadings->fields, weighted},
              .blocks = {gradient, fc_dmatrix_like(scratch, gradient)},
              .completed = fc_doubles(scratch, share->rows.count * n),
              .covariance = fc_doubles(scratch, k * k),
              .spread = {fc_doubles(scratch, n * k), fc_doubles(scratch, n * k)},
              .offset = fc_doubles(scratch, n),
              .fields = fc_doubles(scratch, n * k)};
    fc_dmatrix_apply(observer->matrix[1], k, loadings->fields, weighted);
    for (fc_index batch = share->batches.first; batch < fc_range_end(share->batches); batch++)
        add_batch(&s, fc_correlated_load(observer, batch));
    s.times = fc_sum_one(ctx, s.times);
    fc_sum(ctx, k * k, s.covariance);
    fc_sum(ctx, n * k, s.spread[1]);
    finish_gradient(&s, gradient);
    finish_loadings(&s, scores);
}

/* From the last era back, since a pass leaves that one entered. */
void fc_correlated_scores(fc_correlated *observer, const fc_filter *filter, const fc_loadings *loadings,
                          fc_dmatrix *gradient, const fc_loading_scores *scores)
{
    const fc_index n = observer->data.sites;
    fc_dmatrix_zero(gradient);
    fc_fill(scores->offset ? n : 0, 0, scores->offset);
    fc_fill(scores->fields ? n * filter->visible : 0, 0, scores->fields);
    for (fc_index era = observer->era_count - 1; era >= 0; era--)
        add_era(observer, era, filter, loadings, gradient, scores);
}
