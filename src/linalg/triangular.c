/* Cholesky factors and triangular solves. OpenBLAS's triangular routines reach only a fifth of the speed of its
 * products, so all but the smallest triangles are cut up into products here. */
#include "base/comm.h"
#include "linalg/factor.h"
#include <cblas.h>
#include <lapacke.h>
#include <math.h>

enum {
    LEAF = 8,    /* the order of the triangles that are solved by substitution */
    CHUNK = 128, /* the right-hand sides of one substitution */
    STRIP = 64   /* the columns that are inverted at a time; the factorisation takes half as many */
};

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

/* Whether the unknowns are solved from first to last. */
static bool runs_forward(const equations *e)
{
    return e->left == (e->op == 'N');
}

/* B = L⁻¹ B by forward substitution, or B = L⁻ᵀ B by back substitution. Each step updates a whole row of B. */
FC_VECTORISED static void substitute(bool forward, fc_index n, const double *L, fc_index ldl, fc_index columns,
                                     double *B, fc_index ldb)
{
    for (fc_index step = 0; step < n; step++) {
        fc_index i = step, first = 0, end = step; /* row i depends on the rows from `first` to before `end` */
        if (!forward) {
            i = n - 1 - step;
            first = i + 1;
            end = n;
        }
        double *row = B + i * ldb;
        for (fc_index k = first; k < end; k++) {
            const double entry = forward ? L[i * ldl + k] : L[k * ldl + i];
            const double *known = B + k * ldb;
#pragma omp simd
            for (fc_index j = 0; j < columns; j++)
                row[j] -= entry * known[j];
        }
        const double reciprocal = 1 / L[i * ldl + i];
        for (fc_index j = 0; j < columns; j++)
            row[j] *= reciprocal;
    }
}

/* Solves for the n ≤ LEAF unknowns from `first` on, once all that they depend on has been subtracted. */
static void solve_leaf(const equations *e, fc_index first, fc_index n)
{
    double transposed[LEAF * CHUNK];
    const double *L = e->L + first * (e->ldl + 1);
    for (fc_index at = 0; at < e->count; at += CHUNK) {
        const fc_index count = fc_min(CHUNK, e->count - at);
        if (e->left) {
            substitute(runs_forward(e), n, L, e->ldl, count, e->B + first * e->ldb + at, e->ldb);
            continue;
        }
        double *part = e->B + at * e->ldb + first;
        fc_transpose_block(count, n, part, e->ldb, transposed, CHUNK);
        substitute(runs_forward(e), n, L, e->ldl, count, transposed, CHUNK);
        fc_transpose_block(n, count, transposed, CHUNK, part, e->ldb);
    }
}

/* Subtracts the terms of the `solved` unknowns from the equations of the `pending` ones. */
static void eliminate(const equations *e, fc_range solved, fc_range pending)
{
    const fc_index m = pending.count, k = solved.count;
    const double *block = e->L + solved.first * e->ldl + pending.first;
    const char *ops_left = "TN", *ops_right = "NN";
    if (runs_forward(e)) {
        block = e->L + pending.first * e->ldl + solved.first;
        ops_left = "NN";
        ops_right = "NT";
    }
    if (e->left)
        fc_gemm(ops_left, m, e->count, k, -1, block, e->ldl, e->B + solved.first * e->ldb, e->ldb, 1,
                e->B + pending.first * e->ldb, e->ldb);
    else
        fc_gemm(ops_right, e->count, m, k, -1, e->B + solved.first, e->ldb, block, e->ldl, 1,
                e->B + pending.first, e->ldb);
}

static void solve_with_blas(const equations *e)
{
    const enum CBLAS_TRANSPOSE op = e->op == 'T' ? CblasTrans : CblasNoTrans;
    const int n = (int)e->n, count = (int)e->count, ldl = (int)e->ldl, ldb = (int)e->ldb;
    if (e->left)
        cblas_dtrsm(CblasRowMajor, CblasLeft, CblasLower, op, CblasNonUnit, n, count, 1, e->L, ldl, e->B, ldb);
    else
        cblas_dtrsm(CblasRowMajor, CblasRight, CblasLower, op, CblasNonUnit, count, n, 1, e->L, ldl, e->B, ldb);
}

/* The unknowns that are solved in the steps first, ..., first + count - 1. */
static fc_range unknowns_at(const equations *e, fc_index first, fc_index count)
{
    if (runs_forward(e))
        return (fc_range){first, count};
    return (fc_range){e->n - first - count, count};
}

/* Recursive halving, written as a loop: whenever a run of 2ᵏ leaves is solved, it is eliminated from the next
 * run of the same length, in one product. */
static void solve(const equations *e)
{
    assert(e->op == 'N' || e->op == 'T');
    const fc_index n = e->n;
    if (e->count < LEAF) {
        if (n > 0 && e->count > 0)
            solve_with_blas(e);
        return;
    }
    for (fc_index done = 0; done < n;) {
        const fc_range leaf = unknowns_at(e, done, fc_min(LEAF, n - done));
        solve_leaf(e, leaf.first, leaf.count);
        done += leaf.count;
        const fc_index run = done & -done; /* the largest power of two that divides `done` */
        if (done < n)
            eliminate(e, unknowns_at(e, done - run, run), unknowns_at(e, done, fc_min(run, n - done)));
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

/* Left-looking, a strip of columns at a time. LAPACK sees the row-major lower triangle as an upper one. */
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
        for (fc_index j = 0; j < i; j++) {
            const double *earlier = A + j * n;
            if (earlier[j] > 0)
                row[j] = (row[j] - fc_dot(j, row, earlier)) / earlier[j];
            else
                row[j] = 0;
        }
        const double pivot = row[i] - fc_dot(i, row, row);
        row[i] = pivot > 1e-14 * row[i] ? sqrt(pivot) : 0;
    }
    clear_upper(n, A);
}

/* Computes X = L⁻¹ and then XᵀX, in strips that skip the zeros above the diagonal. */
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
