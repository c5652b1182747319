#include "linalg/factor.h"
#include "linalg/elimination.h"
#include <lapacke.h>
#include <math.h>

/* LAPACK sees a row-major matrix as its transpose. That makes no difference to an inverse or a symmetric
 * matrix. */

static double log_diagonal(fc_index n, const double *A)
{
    double sum = 0;
    for (fc_index i = 0; i < n; i++)
        sum += log(fabs(A[i * n + i]));
    return sum;
}

bool fc_invert(const fc_context *ctx, fc_index n, double *A, double *logdet)
{
    double unwanted;
    if (!logdet)
        logdet = &unwanted;
    if (n <= FC_ELIMINATION_ORDER)
        return fc_eliminate(n, A, false, logdet);
    FC_POOL(scratch, ctx);
    lapack_int *pivots = FC_NEW(scratch, lapack_int, n);
    if (LAPACKE_dgetrf(LAPACK_COL_MAJOR, (int)n, (int)n, A, (int)n, pivots) != 0)
        return false;
    *logdet = log_diagonal(n, A);
    return LAPACKE_dgetri(LAPACK_COL_MAJOR, (int)n, A, (int)n, pivots) == 0;
}

bool fc_invert_positive(const fc_context *ctx, fc_index n, double *A, double *logdet)
{
    double unwanted;
    if (!logdet)
        logdet = &unwanted;
    if (n <= FC_ELIMINATION_ORDER)
        return fc_eliminate(n, A, true, logdet);
    if (!fc_cholesky(n, A))
        return false;
    *logdet = 2 * log_diagonal(n, A);
    fc_invert_factored(ctx, n, A);
    return true;
}

void fc_invert_regularised(const fc_context *ctx, fc_index n, double *A)
{
    FC_POOL(scratch, ctx);
    const double *original = fc_clone(scratch, n * n, A);
    for (int digits = 13; digits > 0; digits -= 3) {
        const double inflation = 1 + pow(10, -digits);
        for (fc_index i = 0; i < n; i++)
            A[i * n + i] = A[i * n + i] > 0 ? A[i * n + i] * inflation : 1;
        if (fc_invert_positive(ctx, n, A, NULL))
            return;
        fc_copy(n * n, original, A);
    }
    fc_fill(n * n, 0, A);
}

/* From LAPACK's rising order, one vector a row, to falling order, one vector a column. */
static void reverse_eigenpairs(fc_index n, fc_index count, const double *rising, const double *rows,
                               double *values, double *vectors)
{
    for (fc_index j = 0; j < count; j++) {
        values[j] = rising[count - 1 - j];
        for (fc_index i = 0; i < n; i++)
            vectors[i * count + j] = rows[(count - 1 - j) * n + i];
    }
}

void fc_eigen(const fc_context *ctx, fc_index n, double *A, double *values)
{
    FC_POOL(scratch, ctx);
    double *rows = fc_clone(scratch, n * n, A), *rising = fc_doubles(scratch, n);
    if (n > 0 && LAPACKE_dsyevd(LAPACK_COL_MAJOR, 'V', 'U', (int)n, rows, (int)n, rising) != 0)
        fc_fatal(ctx, "the eigenvalues of a matrix of order %lld did not converge", (long long)n);
    reverse_eigenpairs(n, n, rising, rows, values, A);
}

void fc_eigen_leading(const fc_context *ctx, fc_index n, double *A, fc_index count, double *values,
                      double *vectors)
{
    assert(count <= n);
    FC_POOL(scratch, ctx);
    double *rows = fc_doubles(scratch, n * count), *rising = fc_doubles(scratch, n);
    lapack_int found, *support = FC_NEW(scratch, lapack_int, 2 * n);
    if (count > 0 &&
        LAPACKE_dsyevr(LAPACK_COL_MAJOR, 'V', 'I', 'U', (int)n, A, (int)n, 0, 0, (int)(n - count + 1), (int)n,
                       0, &found, rising, rows, (int)n, support) != 0)
        fc_fatal(ctx, "the leading eigenvalues of a matrix of order %lld did not converge", (long long)n);
    reverse_eigenpairs(n, count, rising, rows, values, vectors);
}

void fc_nearest_orthogonal(const fc_context *ctx, fc_index n, double *A)
{
    FC_POOL(scratch, ctx);
    double *U = fc_doubles(scratch, n * n), *Vt = fc_doubles(scratch, n * n), *s = fc_doubles(scratch, 2 * n);
    if (n > 0 && LAPACKE_dgesvd(LAPACK_ROW_MAJOR, 'A', 'A', (int)n, (int)n, A, (int)n, s, U, (int)n, Vt, (int)n,
                                s + n) != 0)
        fc_fatal(ctx, "the singular values of a matrix of order %lld did not converge", (long long)n);
    fc_mul("NN", n, n, n, 1, U, Vt, 0, A);
}

double fc_spectral_radius(const fc_context *ctx, fc_index n, const double *A)
{
    FC_POOL(scratch, ctx);
    double *real = fc_doubles(scratch, n), *imaginary = fc_doubles(scratch, n), radius = 0;
    if (LAPACKE_dgeev(LAPACK_COL_MAJOR, 'N', 'N', (int)n, fc_clone(scratch, n * n, A), (int)n, real, imaginary,
                      NULL, 1, NULL, 1) != 0)
        return NAN;
    for (fc_index i = 0; i < n; i++)
        radius = fmax(radius, hypot(real[i], imaginary[i]));
    return radius;
}

fc_index fc_orthonormalize(const fc_context *ctx, fc_index rows, fc_index n, double *A, double *mixing)
{
    FC_POOL(scratch, ctx);
    /* Row j of `work` holds column j, and after it the coefficients that make it from the old columns. */
    const fc_index stride = rows + n;
    double *work = fc_doubles(scratch, n * stride);
    fc_index done = 0;
    for (; done < n; done++) {
        double *v = work + done * stride;
        for (fc_index i = 0; i < rows; i++)
            v[i] = A[i * n + done];
        v[rows + done] = 1;
        const double before = sqrt(fc_dot(rows, v, v));
        for (fc_index j = 0; j < 2 * done; j++) { /* twice, against cancellation */
            const double *earlier = work + (j % done) * stride;
            fc_axpy(stride, -fc_dot(rows, earlier, v), earlier, v);
        }
        const double after = sqrt(fc_dot(rows, v, v));
        if (!(after > 1e-9 * before))
            break;
        fc_scale(stride, 1 / after, v);
        for (fc_index i = 0; i < rows; i++)
            A[i * n + done] = v[i];
        for (fc_index i = 0; mixing && i < n; i++)
            mixing[i * n + done] = v[rows + i];
    }
    return done;
}
