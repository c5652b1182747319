/* The fields' covariances, from the score (R - N) / 2 that a pass of the smoother gives. */
#include "linalg/factor.h"
#include "models/multiscale/estimate.h"

/* A station's nugget is drawn to the common one as if by so many values. */
static const double NUGGET_PRIOR = 10;

/* A nugget is at least this share of its field's variance, which keeps the covariance invertible. */
static const double LEAST_NUGGET = 1e-6;

/* No sill falls below this, in units of the anomalies' variance. */
static const double LEAST_SILL = 1e-12;

/* A few steps do not reach the mode, which is shrinkage too. So a chosen ν is lowered by this factor. */
static const double WEIGHT_FACTOR = 0.5;

/* The bounds of a chosen ν. */
static const double LEAST_WEIGHT = 10, MOST_WEIGHT = 1e6;

void fc_covariograms_apply(const fc_covariograms *c, const fc_fields *fields)
{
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

/* A station's nugget d takes the step of fc_kernels_improve, with a prior around the common one. What all stations share of that
 * step is already in the sill's. */
static void improve_nuggets(fc_index n, const double *R, const double *N, double sill, double change,
                            double *nuggets)
{
    for (fc_index i = 0; i < n; i++) {
        const double d = sill * nuggets[i];
        const double found = d * R[i * (n + 1)] / change, expected = d * N[i * (n + 1)];
        if (expected > 0)
            nuggets[i] = (nuggets[i] * found + NUGGET_PRIOR) / (expected + NUGGET_PRIOR);
    }
}

void fc_covariograms_improve(const fc_context *ctx, const fc_score *score, fc_covariograms *c)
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
        fc_kernels_improve(n, kernels, R, N, sills);
        improve_nuggets(n, R, N, nugget, sills[FC_NUGGET_KERNEL] / nugget, c->nuggets + k * n);
        for (fc_index b = 0; b < FC_KERNELS; b++)
            sills[b] = fmax(LEAST_SILL, sills[b]);
    }
}

/* One covariance of order n, with its prior's centre and its parts of the score. */
typedef struct {
    fc_index n;
    double *covariance;
    const double *centre, *R, *N, *contrast;
} unknown;

/* tr(A Σ A Σ): the sum of the squares of A, in the units in which Σ is the identity. */
static double whitened_squares(fc_pool *pool, fc_index n, const double *A, const double *covariance)
{
    double *product = fc_doubles(pool, n * n), *turned = fc_doubles(pool, n * n);
    fc_mul("NN", n, n, n, 1, A, covariance, 0, product);
    fc_transpose(n, n, product, turned);
    return fc_dot(n * n, product, turned);
}

/* Of the score's squares, the contrast's are noise, and the rest is what the covariogram misses. The stations' own covariance
 * deserves the latter's share of the weight. It counts as tr(N Σ) / n times, so ν is that count times noise over signal. */
static double choose_shrinkage(const fc_context *ctx, const unknown *u)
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

/* Solves X (N + ν Σ⁻¹) X = Σ R Σ + ν S, which never lowers the posterior; the bold step is X Σ⁻¹ X. All is done in the units in
 * which Σ = L Lᵀ is the identity. There, with Lᵀ N L + ν I = C Cᵀ, the solution is X = C⁻ᵀ (Cᵀ (Lᵀ R L + ν L⁻¹ S L⁻ᵀ) C)^½ C⁻¹. */
static void shrink(const fc_context *ctx, const unknown *u, double nu, bool bold)
{
    FC_POOL(scratch, ctx);
    const fc_index n = u->n;
    double *covariance = u->covariance, *L = fc_clone(scratch, n * n, covariance);
    double *C = fc_clone(scratch, n * n, u->N), *X = fc_clone(scratch, n * n, u->R);
    double *S = fc_clone(scratch, n * n, u->centre);
    double *turned = fc_doubles(scratch, n * n), *work = fc_doubles(scratch, n * n);
    if (!fc_cholesky(n, L))
        return;
    fc_transpose(n, n, L, turned);
    fc_congruence(n, turned, C, work);
    fc_add_diagonal(n, nu, C);
    if (!fc_cholesky(n, C))
        return;
    fc_congruence(n, turned, X, work);
    fc_triangular_solve('N', n, L, n, S);
    fc_triangular_divide('T', n, L, n, S, n);
    fc_axpy(n * n, nu, S, X);
    fc_transpose(n, n, C, turned);
    fc_congruence(n, turned, X, work);
    if (!isfinite(fc_dot(n * n, X, X)))
        return;
    take_root(scratch, n, X);
    fc_triangular_solve('T', n, C, n, X);
    fc_triangular_divide('N', n, C, n, X, n);
    if (bold)
        fc_mul("NN", n, n, n, 1, X, X, 0, covariance);
    else
        fc_copy(n * n, X, covariance);
    fc_congruence(n, L, covariance, work);
}

/* Coupled fields have one covariance, and so one weight. */
static void shrink_coupled(const fc_context *ctx, const fc_score *score, const double *centre, bool bold,
                           double *shrinkage, const fc_fields *fields)
{
    FC_POOL(scratch, ctx);
    const unknown joint = {
        fields->coupled * fields->sites,           fc_fields_join(scratch, fields, fields->covariance),
        fc_fields_join(scratch, fields, centre),   fc_fields_join(scratch, fields, score->R),
        fc_fields_join(scratch, fields, score->N), fc_fields_join(scratch, fields, score->contrast)};
    if (isnan(shrinkage[1]))
        fc_fill(fields->coupled, choose_shrinkage(ctx, &joint), shrinkage + 1);
    shrink(ctx, &joint, shrinkage[1], bold);
    fc_fields_part(fields, joint.covariance, fields->covariance);
}

void fc_shrink_fields(const fc_context *ctx, const fc_score *score, const double *centre, bool bold,
                      fc_index count, double *shrinkage, const fc_fields *fields)
{
    const fc_index n = fields->sites;
    for (fc_index k = 0; k < count - fields->coupled; k++) {
        const fc_index at = k * n * n;
        const unknown u = {
            n, fields->covariance + at, centre + at, score->R + at, score->N + at, score->contrast + at};
        if (isnan(shrinkage[k]))
            shrinkage[k] = choose_shrinkage(ctx, &u);
        shrink(ctx, &u, shrinkage[k], bold);
    }
    if (fields->coupled > 0)
        shrink_coupled(ctx, score, centre, bold, shrinkage, fields);
}
