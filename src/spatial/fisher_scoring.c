#include "spatial/fisher_scoring.h"
#include "linalg/factor.h"

static const double DIFFERENCE = 1e-4;  /* the step of central differences */
static const double STALE_AFTER = 0.25; /* how far the coordinates move before the information is renewed */

fc_scoring fc_scoring_create(fc_pool *pool, fc_covariogram *covariogram, fc_assembler *assemble,
                             const void *self, double times)
{
    const fc_index count = fc_covariogram_estimated_count(covariogram);
    assert(count <= FC_COVARIOGRAM_SIZE);
    double *memory = fc_doubles(pool, count * (count + 1));
    fc_fill(count, INFINITY, memory + count * count); /* so that the first score computes the information */
    return (fc_scoring){.ctx = pool->ctx,
                        .covariogram = covariogram,
                        .assemble = assemble,
                        .self = self,
                        .times = times,
                        .count = count,
                        .slope = fc_doubles(pool, count),
                        .information = memory,
                        .information_at = memory + count * count,
                        .inverse = fc_doubles(pool, count * count)};
}

fc_piece fc_scoring_memory(const fc_scoring *scoring)
{
    return (fc_piece){scoring->count * (scoring->count + 1), scoring->information};
}

static void bounds_of(const fc_scoring *s, double *middle, double *half)
{
    fc_covariogram_to_coordinates(s->covariogram, s->covariogram->low, middle);
    fc_covariogram_to_coordinates(s->covariogram, s->covariogram->high, half);
    for (fc_index j = 0; j < s->count; j++) {
        half[j] = (half[j] - middle[j]) / 2;
        middle[j] += half[j];
    }
}

void fc_scoring_pack(const fc_scoring *scoring, double *theta)
{
    double middle[FC_COVARIOGRAM_SIZE], half[FC_COVARIOGRAM_SIZE];
    bounds_of(scoring, middle, half);
    fc_covariogram_to_coordinates(scoring->covariogram, scoring->covariogram->value, theta);
    for (fc_index j = 0; j < scoring->count; j++)
        theta[j] = half[j] * atanh(fmax(-1 + 1e-15, fmin(1 - 1e-15, (theta[j] - middle[j]) / half[j])));
}

void fc_scoring_unpack(const fc_scoring *scoring, const double *theta)
{
    double middle[FC_COVARIOGRAM_SIZE], half[FC_COVARIOGRAM_SIZE], x[FC_COVARIOGRAM_SIZE];
    bounds_of(scoring, middle, half);
    for (fc_index j = 0; j < scoring->count; j++) {
        x[j] = middle[j] + half[j] * tanh(theta[j] / half[j]);
        scoring->slope[j] = pow(cosh(theta[j] / half[j]), -2);
    }
    fc_covariogram_from_coordinates(scoring->covariogram, x);
}

/* The covariance matrix with coordinate j moved by `shift`. */
static void assemble_shifted(const fc_scoring *s, fc_index j, double shift, fc_dmatrix *A)
{
    fc_covariogram moved = *s->covariogram;
    double x[FC_COVARIOGRAM_SIZE];
    fc_covariogram_to_coordinates(&moved, moved.value, x);
    x[j] += shift;
    fc_covariogram_from_coordinates(&moved, x);
    s->assemble(s->self, s->ctx, &moved, A);
}

/* ∂A/∂x_j, by central differences. */
static void differentiate(const fc_scoring *s, fc_index j, fc_dmatrix *derivative, fc_dmatrix *work)
{
    assemble_shifted(s, j, -DIFFERENCE, work);
    assemble_shifted(s, j, DIFFERENCE, derivative);
    fc_dmatrix_combine(-0.5 / DIFFERENCE, work, 0.5 / DIFFERENCE, derivative);
}

/* Whether x has moved far enough for the information to be computed again. If so, notes the present x. */
static bool renewal_is_due(const fc_scoring *s)
{
    double x[FC_COVARIOGRAM_SIZE], moved = 0;
    fc_covariogram_to_coordinates(s->covariogram, s->covariogram->value, x);
    for (fc_index j = 0; j < s->count; j++)
        moved = fmax(moved, fabs(x[j] - s->information_at[j]));
    if (fc_max_one(s->ctx, moved) < STALE_AFTER)
        return false;
    fc_copy(s->count, x, s->information_at);
    return true;
}

/* With A_a = ∂A/∂x_a,
 *
 *     score_a = slope_a tr(gradient A_a) / 2,        information_ab = times × tr(A⁻¹ A_a A⁻¹ A_b) / 2.
 *
 * The information only shapes the steps, so an old one serves until x has moved far. */
void fc_scoring_score(const fc_scoring *scoring, const fc_dmatrix *gradient, const fc_dmatrix *precision,
                      double *score)
{
    FC_POOL(scratch, scoring->ctx);
    const fc_index count = scoring->count;
    const bool renew = renewal_is_due(scoring);
    fc_dmatrix *derivative = fc_dmatrix_like(scratch, gradient), *work = fc_dmatrix_like(scratch, gradient);
    fc_dmatrix *products[FC_COVARIOGRAM_SIZE];
    for (fc_index a = 0; a < count; a++) {
        differentiate(scoring, a, derivative, work);
        score[a] = scoring->slope[a] * fc_dmatrix_dot(gradient, derivative) / 2;
        if (!renew)
            continue;
        products[a] = fc_dmatrix_like(scratch, work);
        fc_dmatrix_mul("NN", 1, precision, derivative, 0, products[a]);
        fc_dmatrix_transpose(products[a], work);
        for (fc_index b = 0; b <= a; b++)
            scoring->information[a * count + b] = scoring->information[b * count + a] =
                scoring->times / 2 * fc_dmatrix_dot(work, products[b]);
    }
    /* Near a bound the slope vanishes, and the information in θ with it. Adding |score| to the diagonal keeps
     * the steps below about 1 there. */
    for (fc_index a = 0; a < count; a++) {
        for (fc_index b = 0; b < count; b++)
            scoring->inverse[a * count + b] =
                scoring->information[a * count + b] * scoring->slope[a] * scoring->slope[b];
        scoring->inverse[a * count + a] += fabs(score[a]);
    }
    fc_invert_regularised(scoring->ctx, count, scoring->inverse);
}

void fc_scoring_precondition(const fc_scoring *scoring, const double *v, double *out)
{
    fc_gemv('N', scoring->count, scoring->count, 1, scoring->inverse, scoring->count, v, 0, out);
}

void fc_scoring_set_errors(const fc_scoring *scoring, const double *variances)
{
    double scaled[FC_COVARIOGRAM_SIZE];
    for (fc_index j = 0; j < scoring->count; j++) {
        const double variance = variances ? variances[j] : scoring->inverse[j * (scoring->count + 1)];
        scaled[j] = pow(scoring->slope[j], 2) * variance;
    }
    fc_covariogram_set_errors(scoring->covariogram, scaled);
}

void fc_root_precondition(const fc_context *ctx, fc_index n, const double *L, double *gradient)
{
    FC_POOL(scratch, ctx);
    double *A = fc_doubles(scratch, n * n);
    fc_mul("TN", n, n, n, 1, L, gradient, 0, A);
    for (fc_index i = 0; i < n; i++) {
        A[i * n + i] /= 2;
        fc_fill(n - i - 1, 0, A + i * n + i + 1);
    }
    fc_mul("NN", n, n, n, 1, L, A, 0, gradient);
}
