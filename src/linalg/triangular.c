/* Cholesky factors and their solves. OpenBLAS's triangular kernels reach a fifth of the rate of its products, so all but the
 * smallest triangles are cut up into products here. */
#include "linalg/factor.h"
#include <cblas.h>
#include <lapacke.h>
#include <math.h>

enum { LEAF = 8, CHUNK = 128, STRIP = 64 };

/* B = op(L)⁻¹ B on the left, or B = B op(L)⁻¹ on the right, for `count` vectors. */
typedef struct {
    bool left;
    char op;
    fc_index n, count;
    const double *L;
    fc_index ldl;
    double *B;
    fc_index ldb;
} equations;

static bool runs_forward(const equations *e)
{
    return e->left == (e->op == 'N');
}

/* Substitution in a few rows, along all their columns at once. */
FC_VECTORISED static void substitute(bool forward, fc_index n, const double *L, fc_index ldl, fc_index columns,
                                     double *B, fc_index ldb)
{
    for (fc_index step = 0; step < n; step++) {
        const fc_index i = forward ? step : n - 1 - step;
        double *row = B + i * ldb;
        for (fc_index k = forward ? 0 : i + 1; k < (forward ? i : n); k++) {
            const double entry = forward ? L[i * ldl + k] : L[k * ldl + i], *known = B + k * ldb;
#pragma omp simd
            for (fc_index j = 0; j < columns; j++)
                row[j] -= entry * known[j];
        }
        const double reciprocal = 1 / L[i * ldl + i];
        for (fc_index j = 0; j < columns; j++)
            row[j] *= reciprocal;
    }
}

static void solve_leaf(const equations *e, fc_index first, fc_index n)
{
    double turned[LEAF * CHUNK];
    const double *L = e->L + first * (e->ldl + 1);
    for (fc_index at = 0; at < e->count; at += CHUNK) {
        const fc_index count = fc_min(CHUNK, e->count - at);
        if (e->left) {
            substitute(runs_forward(e), n, L, e->ldl, count, e->B + first * e->ldb + at, e->ldb);
            continue;
        }
        double *part = e->B + at * e->ldb + first;
        fc_transpose_block(count, n, part, e->ldb, turned, CHUNK);
        substitute(runs_forward(e), n, L, e->ldl, count, turned, CHUNK);
        fc_transpose_block(n, count, turned, CHUNK, part, e->ldb);
    }
}

/* Takes `solved` unknowns, from `from` on, off the equations of `open` others, from `to` on. */
static void eliminate(const equations *e, fc_index from, fc_index solved, fc_index to, fc_index open)
{
    const bool forward = runs_forward(e);
    const double *block = forward ? e->L + to * e->ldl + from : e->L + from * e->ldl + to;
    if (e->left)
        fc_gemm(forward ? "NN" : "TN", open, e->count, solved, -1, block, e->ldl, e->B + from * e->ldb, e->ldb,
                1, e->B + to * e->ldb, e->ldb);
    else
        fc_gemm(forward ? "NT" : "NN", e->count, open, solved, -1, e->B + from, e->ldb, block, e->ldl, 1,
                e->B + to, e->ldb);
}

/* As by halving: a run of a power of two of leaves, once solved, acts on the next one as long. */
static void solve(const equations *e)
{
    const fc_index n = e->n;
    const bool forward = runs_forward(e);
    if (n > 0 && e->count > 0 && e->count < LEAF)
        cblas_dtrsm(CblasRowMajor, e->left ? CblasLeft : CblasRight, CblasLower,
                    e->op == 'T' ? CblasTrans : CblasNoTrans, CblasNonUnit, (int)(e->left ? n : e->count),
                    (int)(e->left ? e->count : n), 1, e->L, (int)e->ldl, e->B, (int)e->ldb);
    for (fc_index done = 0; e->count >= LEAF && done < n;) {
        const fc_index size = fc_min(LEAF, n - done);
        solve_leaf(e, forward ? done : n - done - size, size);
        done += size;
        const fc_index run = done & -done, open = fc_min(run, n - done);
        if (open > 0)
            eliminate(e, forward ? done - run : n - done, run, forward ? done : n - done - open, open);
    }
}

void fc_triangular_solve(char op, fc_index n, const double *L, fc_index columns, double *B)
{
    solve(&(equations){true, op, n, columns, L, n, B, columns});
}

void fc_triangular_divide(char op, fc_index n, const double *L, fc_index rows, double *X, fc_index ld)
{
    solve(&(equations){false, op, n, rows, L, n, X, ld});
}

static void clear_upper(fc_index n, double *A)
{
    for (fc_index i = 0; i < n; i++)
        fc_fill(n - i - 1, 0, A + i * n + i + 1);
}

/* Strip by strip of columns. LAPACK sees a row-major matrix as its transpose. */
bool fc_cholesky(fc_index n, double *A)
{
    for (fc_index first = 0; first < n; first += STRIP / 2) {
        const fc_index width = fc_min(STRIP / 2, n - first), below = n - first - width;
        double *rows = A + first * n, *corner = rows + first;
        if (first > 0)
            fc_gemm("NT", n - first, width, first, -1, rows, n, rows, n, 1, corner, n);
        if (LAPACKE_dpotrf(LAPACK_COL_MAJOR, 'U', (int)width, corner, (int)n) != 0)
            return false;
        if (below > 0)
            solve(&(equations){false, 'T', width, below, corner, n, corner + width * n, n});
    }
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

/* X = L⁻¹ and then Xᵀ X, by strips that leave out the zeros. */
void fc_invert_factored(const fc_context *ctx, fc_index n, double *L)
{
    FC_POOL(scratch, ctx);
    double *X = fc_doubles(scratch, n * n);
    fc_add_diagonal(n, 1, X);
    for (fc_index first = 0; first < n; first += STRIP)
        solve(&(equations){true, 'N', n - first, fc_min(STRIP, n - first), L + first * (n + 1), n,
                           X + first * (n + 1), n});
    for (fc_index first = 0; first < n; first += STRIP) {
        const fc_index height = fc_min(STRIP, n - first);
        fc_gemm("TN", height, first + height, n - first, 1, X + first * (n + 1), n, X + first * n, n, 0,
                L + first * n, n);
    }
    fc_mirror(n, L);
}
