/* The fields' covariances, from the score (R - N) / 2 that a pass of the smoother gives. */
#include "linalg/factor.h"
#include "models/multiscale/estimate.h"

/* A station's nugget is shrunk toward the common one, with the weight of this many values. */
static const double NUGGET_PRIOR = 10;

/* A nugget is at least this share of its field's variance, which keeps the covariance invertible. */
static const double LEAST_NUGGET = 1e-6;

/* No sill falls below this, in units of the anomalies' variance. */
static const double LEAST_SILL = 1e-12;

/* The fit stops short of the mode, which also shrinks. To make up for that, a chosen ν is multiplied by
 * this. */
static const double WEIGHT_FACTOR = 0.5;

/* The bounds of a chosen ν. */
static const double LEAST_WEIGHT = 10, MOST_WEIGHT = 1e6;

void fc_covariograms_apply(const fc_covariograms *c, const fc_fields *fields)
{
    assert(c->n == fields->sites && c->count <= fields->count);
    const fc_index n = c->n;
    for (fc_index k = 0; k < c->count; k++) {
        double *covariance = fields->covariance + k * n * n;
        fc_kernels_combine(n * n, c->kernels, c->sills[k], covariance);
        for (fc_index i = 0; i < n; i++) {
            covariance[i * (n + 1)] += c->sills[k][FC_NUGGET_KERNEL] * (c->nuggets[k * n + i] - 1);
            covariance[i * (n + 1)] *= 1 + LEAST_NUGGET;
        }
    }
}

/* Each station's nugget takes the step of fc_kernels_update_sills, with a prior about the common nugget. It is
 * divided by `change`, the factor that the common sill has already taken. */
static void update_nuggets(fc_index n, const double *R, const double *N, double sill, double change,
                           double *nuggets)
{
    for (fc_index i = 0; i < n; i++) {
        const double d = sill * nuggets[i];
        const double found = d * R[i * (n + 1)] / change, expected = d * N[i * (n + 1)];
        if (expected > 0)
            nuggets[i] = (nuggets[i] * found + NUGGET_PRIOR) / (expected + NUGGET_PRIOR);
    }
}

void fc_covariograms_update(const fc_context *ctx, const fc_score *score, fc_covariograms *c)
{
    FC_POOL(scratch, ctx);
    const fc_index n = c->n;
    double *kernels = fc_clone(scratch, FC_KERNELS * n * n, c->kernels);
    for (fc_index k = 0; k < c->count; k++) {
        const double *R = score->R + k * n * n, *N = score->N + k * n * n;
        double *sills = c->sills[k];
        const double nugget = sills[FC_NUGGET_KERNEL];
        for (fc_index i = 0; i < n; i++)
            kernels[(FC_NUGGET_KERNEL * n + i) * n + i] = c->nuggets[k * n + i];
        fc_kernels_update_sills(n, kernels, R, N, sills);
        update_nuggets(n, R, N, nugget, sills[FC_NUGGET_KERNEL] / nugget, c->nuggets + k * n);
        for (fc_index b = 0; b < FC_KERNELS; b++)
            sills[b] = fmax(LEAST_SILL, sills[b]);
    }
}

/* One covariance of order n, with its prior's centre and its parts of the score. */
typedef struct {
    fc_index n;
    double *covariance;
    const double *centre, *R, *N, *contrast;
} covariance_problem;

/* tr(A Σ A Σ): the sum of the squares of A, in the units in which Σ is the identity. */
static double whitened_squares(fc_pool *pool, fc_index n, const double *A, const double *covariance)
{
    double *product = fc_doubles(pool, n * n), *transposed = fc_doubles(pool, n * n);
    fc_mul("NN", n, n, n, 1, A, covariance, 0, product);
    fc_transpose(n, n, product, transposed);
    return fc_dot(n * n, product, transposed);
}

/* Chooses ν by empirical Bayes. The whitened squares of the contrast measure the score's noise. Those of R - N,
 * less that noise, measure the signal: what the covariogram misses. The data count as tr(N Σ) / n times, and
 *
 *     ν = WEIGHT_FACTOR × count × noise / signal. */
static double choose_shrinkage(const fc_context *ctx, const covariance_problem *u)
{
    FC_POOL(scratch, ctx);
    const fc_index n = u->n;
    double *difference = fc_clone(scratch, n * n, u->R);
    fc_axpy(n * n, -1, u->N, difference);
    const double noise = whitened_squares(scratch, n, u->contrast, u->covariance);
    const double signal = whitened_squares(scratch, n, difference, u->covariance) - noise;
    const double count = fc_dot(n * n, u->N, u->covariance) / (double)n;
    if (!(signal > 0))
        return MOST_WEIGHT;
    return fmin(MOST_WEIGHT, fmax(LEAST_WEIGHT, WEIGHT_FACTOR * count * noise / signal));
}

/* Replaces a positive semi-definite A by its symmetric root. */
static void take_root(fc_pool *pool, fc_index n, double *A)
{
    double *vectors = fc_clone(pool, n * n, A), *values = fc_doubles(pool, n);
    fc_eigen(pool->ctx, n, vectors, values);
    for (fc_index j = 0; j < n; j++)
        values[j] = pow(fmax(values[j], 1e-12 * values[0]), 0.25);
    for (fc_index at = 0; at < n * n; at++)
        vectors[at] *= values[at % n];
    fc_mul("NT", n, n, n, 1, vectors, vectors, 0, A);
}

/* Replaces Σ by the solution X of X (N + ν Σ⁻¹) X = Σ R Σ + ν S, where S is the prior's centre. That step never
 * lowers the posterior density. The doubled step takes X Σ⁻¹ X.
 *
 * The work is done in the coordinates in which Σ = L Lᵀ is the identity. There, with Lᵀ N L + ν I = C Cᵀ,
 *
 *     X = C⁻ᵀ (Cᵀ (Lᵀ R L + ν L⁻¹ S L⁻ᵀ) C)^½ C⁻¹.
 *
 * Σ stays as it is if a factor does not exist. */
static void shrink(const fc_context *ctx, const covariance_problem *u, double nu, bool doubled)
{
    FC_POOL(scratch, ctx);
    const fc_index n = u->n;
    double *covariance = u->covariance, *L = fc_clone(scratch, n * n, covariance);
    double *C = fc_clone(scratch, n * n, u->N), *X = fc_clone(scratch, n * n, u->R);
    double *S = fc_clone(scratch, n * n, u->centre);
    double *transposed = fc_doubles(scratch, n * n), *work = fc_doubles(scratch, n * n);
    if (!fc_cholesky(n, L))
        return;
    fc_transpose(n, n, L, transposed);
    fc_congruence(n, transposed, C, work);
    fc_add_diagonal(n, nu, C);
    if (!fc_cholesky(n, C))
        return;
    fc_congruence(n, transposed, X, work);
    fc_triangular_solve('N', n, L, n, S);
    fc_triangular_divide('T', n, L, n, S, n);
    fc_axpy(n * n, nu, S, X);
    fc_transpose(n, n, C, transposed);
    fc_congruence(n, transposed, X, work);
    if (!isfinite(fc_dot(n * n, X, X)))
        return;
    take_root(scratch, n, X);
    fc_triangular_solve('T', n, C, n, X);
    fc_triangular_divide('N', n, C, n, X, n);
    if (doubled)
        fc_mul("NN", n, n, n, 1, X, X, 0, covariance);
    else
        fc_copy(n * n, X, covariance);
    fc_congruence(n, L, covariance, work);
}

/* Coupled fields have one covariance, and so one weight. */
static void shrink_coupled(const fc_context *ctx, const fc_score *score, const double *centre, bool doubled,
                           double *shrinkage, const fc_fields *fields)
{
    FC_POOL(scratch, ctx);
    const covariance_problem joint = {
        fields->coupled * fields->sites,           fc_fields_join(scratch, fields, fields->covariance),
        fc_fields_join(scratch, fields, centre),   fc_fields_join(scratch, fields, score->R),
        fc_fields_join(scratch, fields, score->N), fc_fields_join(scratch, fields, score->contrast)};
    if (isnan(shrinkage[1]))
        fc_fill(fields->coupled, choose_shrinkage(ctx, &joint), shrinkage + 1);
    shrink(ctx, &joint, shrinkage[1], doubled);
    fc_fields_split(fields, joint.covariance, fields->covariance);
}

void fc_shrink_fields(const fc_context *ctx, const fc_score *score, const double *centre, bool doubled,
                      fc_index count, double *shrinkage, const fc_fields *fields)
{
    assert(count <= fields->count && fields->coupled < count);
    const fc_index n = fields->sites;
    for (fc_index k = 0; k < count - fields->coupled; k++) {
        const fc_index at = k * n * n;
        const covariance_problem u = {
            n, fields->covariance + at, centre + at, score->R + at, score->N + at, score->contrast + at};
        if (isnan(shrinkage[k]))
            shrinkage[k] = choose_shrinkage(ctx, &u);
        shrink(ctx, &u, shrinkage[k], doubled);
    }
    if (fields->coupled > 0)
        shrink_coupled(ctx, score, centre, doubled, shrinkage, fields);
}
