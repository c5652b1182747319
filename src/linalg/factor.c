#include "linalg/factor.h"
#include <cblas.h>
#include <lapacke.h>
#include <math.h>

/* LAPACK sees a row-major matrix as its transpose, which inversion and symmetry both tolerate. */

/* The filter inverts one matrix a time step. Up to this order, elimination in one vectorised loop is several
 * times faster than LAPACK's blocked routines. */
enum { ELIMINATION_ORDER = 128, LANES = 8 };

/* In-place Gauss-Jordan elimination on rows padded to `stride`, a multiple of LANES. With `pivots` it exchanges
 * rows and records them there; without, it demands positive pivots. */
FC_VECTORISED static bool eliminate(fc_index n, fc_index stride, double *restrict M, int *pivots,
                                    double *logdet)
{
    _Alignas(64) double row[ELIMINATION_ORDER];
    double product = 1;
    *logdet = 0;
    for (fc_index k = 0; k < n; k++) {
        fc_index best = k;
        for (fc_index i = k + 1; pivots && i < n; i++)
            if (fabs(M[i * stride + k]) > fabs(M[best * stride + k]))
                best = i;
        const double pivot = M[best * stride + k], size = pivots ? fabs(pivot) : pivot, reciprocal = 1 / pivot;
        if (!(size > 0 && size < INFINITY))
            return false;
        if (pivots)
            pivots[k] = (int)best;
        product *= size;
        if (product > 1e100 || product < 1e-100) {
            *logdet += log(product);
            product = 1;
        }
#pragma omp simd
        for (fc_index j = 0; j < stride; j++) {
            row[j] = (j == k ? 1 : M[best * stride + j]) * reciprocal;
            M[best * stride + j] = M[k * stride + j];
        }
        for (fc_index i = 0; i < n; i++) {
            double *target = M + i * stride;
            const double factor = target[k];
            for (fc_index first = 0; first < stride; first += LANES)
#pragma omp simd
                for (fc_index j = first; j < first + LANES; j++)
                    target[j] = (j == k ? 0 : target[j]) - factor * row[j];
        }
#pragma omp simd
        for (fc_index j = 0; j < stride; j++)
            M[k * stride + j] = row[j];
    }
    *logdet += log(product);
    return true;
}

static bool invert_small(fc_index n, double *A, bool positive, double *logdet)
{
    _Alignas(64) double M[ELIMINATION_ORDER * ELIMINATION_ORDER];
    int pivots[ELIMINATION_ORDER], column[ELIMINATION_ORDER];
    const fc_index stride = (n + LANES - 1) / LANES * LANES;
    fc_fill(n * stride, 0, M);
    fc_copy_block(n, n, A, n, M, stride);
    if (!eliminate(n, stride, M, positive ? NULL : pivots, logdet))
        return false;
    for (int j = 0; j < n; j++)
        column[j] = j;
    for (fc_index k = n - 1; !positive && k >= 0; k--) { /* row exchanges come back as column exchanges */
        const int held = column[k];
        column[k] = column[pivots[k]];
        column[pivots[k]] = held;
    }
    for (fc_index i = 0; i < n; i++)
        for (fc_index j = 0; j < n; j++)
            A[i * n + j] = M[i * stride + column[j]];
    return true;
}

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
    logdet = logdet ? logdet : &unwanted;
    if (n <= ELIMINATION_ORDER)
        return invert_small(n, A, false, logdet);
    FC_POOL(scratch, ctx);
    lapack_int *pivots = FC_NEW(scratch, lapack_int, n);
    if (LAPACKE_dgetrf(LAPACK_COL_MAJOR, (int)n, (int)n, A, (int)n, pivots) != 0)
        return false;
    *logdet = log_diagonal(n, A);
    return LAPACKE_dgetri(LAPACK_COL_MAJOR, (int)n, A, (int)n, pivots) == 0;
}

bool fc_invert_positive(const fc_context *ctx, fc_index n, double *A, double *logdet)
{
    (void)ctx;
    double unwanted;
    logdet = logdet ? logdet : &unwanted;
    if (n <= ELIMINATION_ORDER)
        return invert_small(n, A, true, logdet);
    if (LAPACKE_dpotrf(LAPACK_COL_MAJOR, 'U', (int)n, A, (int)n) != 0)
        return false;
    *logdet = 2 * log_diagonal(n, A);
    fc_invert_factored(n, A);
    return true;
}

void fc_invert_factored(fc_index n, double *L)
{
    if (n > 0)
        LAPACKE_dpotri(LAPACK_COL_MAJOR, 'U', (int)n, L, (int)n); /* it fails only on a zero pivot */
    for (fc_index i = 0; i < n; i++)
        for (fc_index j = 0; j < i; j++)
            L[j * n + i] = L[i * n + j];
}

void fc_invert_regularised(const fc_context *ctx, fc_index n, double *A)
{
    FC_POOL(scratch, ctx);
    const double *original = fc_clone(scratch, n * n, A);
    for (int digits = 13; digits > 0; digits -= 3) {
        for (fc_index i = 0; i < n; i++)
            A[i * n + i] = A[i * n + i] > 0 ? A[i * n + i] * (1 + pow(10, -digits)) : 1;
        if (fc_invert_positive(ctx, n, A, NULL))
            return;
        fc_copy(n * n, original, A);
    }
    fc_fill(n * n, 0, A);
}

static void clear_upper(fc_index n, double *A)
{
    for (fc_index i = 0; i < n; i++)
        fc_fill(n - i - 1, 0, A + i * n + i + 1);
}

bool fc_cholesky(fc_index n, double *A)
{
    if (n > 0 && LAPACKE_dpotrf(LAPACK_COL_MAJOR, 'U', (int)n, A, (int)n) != 0)
        return false;
    clear_upper(n, A);
    return true;
}

/* LAPACK's dpstrf would reorder the rows, and callers need the factor in their own order. */
void fc_cholesky_semidefinite(fc_index n, double *A)
{
    for (fc_index i = 0; i < n; i++) {
        double *row = A + i * n;
        for (fc_index j = 0; j < i; j++)
            row[j] = A[j * n + j] > 0 ? (row[j] - fc_dot(j, row, A + j * n)) / A[j * n + j] : 0;
        const double pivot = row[i] - fc_dot(i, row, row);
        row[i] = pivot > 1e-14 * row[i] ? sqrt(pivot) : 0;
    }
    clear_upper(n, A);
}

void fc_triangular_solve(char op, fc_index n, const double *L, fc_index columns, double *B)
{
    if (n > 0 && columns > 0)
        cblas_dtrsm(CblasRowMajor, CblasLeft, CblasLower, op == 'T' ? CblasTrans : CblasNoTrans, CblasNonUnit,
                    (int)n, (int)columns, 1, L, (int)n, B, (int)columns);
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
    /* Each column becomes a row, followed by the combination of the old columns that it is. */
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
