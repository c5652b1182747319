/* Symmetric elimination on any grid, a block of pivots at a time: the Cholesky factor, the sweep operator and
 * the inverse. With L Lᵀ the pivots' own square and P their rows, a step takes Wᵀ W off the lower triangle,
 * where W = L⁻¹ P.
 *
 * P is cut into tiles, one a block of the matrix. A tile is solved at its home, the rank that has its diagonal
 * block, so that the solves are shared out; from there it goes along the grid's row and column. ScaLAPACK
 * leaves them to one column of ranks, and pads and copies the triangles of its updates. */
#include "linalg/columns.h"
#include "linalg/factor.h"
#include "linalg/scalapack.h"
#include <math.h>

enum { ROWS, COLUMNS };

/* A pivot below this share of its diagonal entry is rounding error. */
static const double SINGULAR_PIVOT = 1e-13;

typedef struct {
    fc_dmatrix *A;
    bool sweeps;         /* whether what lies before the pivots takes part */
    const double *least; /* that each pivot must exceed; NULL for zero */
    fc_index first, width, count;
    fc_local *within;          /* each pivot's place in its block */
    double *factor;            /* L, and after it log det L Lᵀ or NaN */
    double *homed;             /* the tiles whose home this rank is */
    double *lines[2];          /* W at this rank's rows, and at its columns */
    double *tile, *transposed; /* work space */
} step;

/* Tiles are named by their first index i. */
static fc_index width_at(const fc_dmatrix *A, fc_index i)
{
    return fc_min(A->block, A->size[0] - i);
}

static bool has(const fc_dmatrix *A, int axis, fc_index i)
{
    return fc_dmatrix_owner(A, axis, i) == A->grid->place[axis];
}

static int rank_at(const fc_dmatrix *A, fc_index i, fc_index j)
{
    return fc_dmatrix_owner(A, ROWS, i) * A->grid->shape[COLUMNS] + fc_dmatrix_owner(A, COLUMNS, j);
}

static double *entry(const fc_dmatrix *A, fc_index i, fc_index j)
{
    return A->values + fc_dmatrix_local(A, COLUMNS, j) * A->ld + fc_dmatrix_local(A, ROWS, i);
}

static bool takes_part(const step *s, fc_index i)
{
    if (i == s->first)
        return s->count < s->width;
    return i > s->first || s->sweeps;
}

/* The rank that stores a tile: as columns from the pivots' block down, and as rows before it. */
static int owner_of_tile(const step *s, fc_index i)
{
    return rank_at(s->A, fc_max(i, s->first), fc_min(i, s->first));
}

static double *homed(const step *s, fc_index i)
{
    return s->homed + fc_dmatrix_local(s->A, COLUMNS, i) * s->count;
}

static void take_tile(const step *s, fc_index i, double *tile)
{
    const fc_dmatrix *A = s->A;
    const fc_index width = width_at(A, i);
    const bool as_rows = i < s->first;
    const double *block = entry(A, fc_max(i, s->first), fc_min(i, s->first));
    fc_index ld = A->ld;
    if (as_rows) {
        fc_transpose_block(width, s->width, block, ld, s->transposed, width);
        block = s->transposed;
        ld = width;
    }
    for (fc_index k = 0; k < s->count; k++)
        fc_copy(width, block + s->within[k] * ld, tile + k * width);
}

static void put_columns(const step *s, fc_index i, const double *tile)
{
    const fc_index width = width_at(s->A, i);
    double *block = entry(s->A, i, s->first);
    for (fc_index k = 0; k < s->count; k++)
        fc_copy(width, tile + k * width, block + s->within[k] * s->A->ld);
}

static void put_rows(const step *s, fc_index i, const double *tile)
{
    const fc_index width = width_at(s->A, i), m = s->count, ld = s->A->ld;
    double *block = entry(s->A, s->first, i);
    if (m == s->width) {
        fc_transpose_block(m, width, tile, width, block, ld);
        return;
    }
    fc_transpose(m, width, tile, s->transposed);
    for (fc_index j = 0; j < width; j++)
        for (fc_index k = 0; k < m; k++)
            block[j * ld + s->within[k]] = s->transposed[j * m + k];
}

/* One rank decides, so that all agree on a failure. */
static double factor_square(const step *s)
{
    const fc_index m = s->count;
    const int root = rank_at(s->A, s->first, s->first);
    double *L = s->factor, *logdet = L + m * m;
    if (root == s->A->grid->ctx->rank) {
        const double *block = entry(s->A, s->first, s->first);
        for (fc_index l = 0; l < m; l++)
            for (fc_index k = 0; k < m; k++)
                L[k * m + l] = k < l ? 0 : block[s->within[l] * s->A->ld + s->within[k]];
        *logdet = fc_cholesky(m, L) ? 0 : NAN;
        for (fc_index k = 0; k < m; k++) {
            const double pivot = L[k * m + k] * L[k * m + k];
            const double least = s->least ? s->least[s->first + s->within[k]] : 0;
            *logdet += pivot > least ? log(pivot) : NAN;
        }
    }
    fc_broadcast(s->A->grid->ctx, root, m * m + 1, L);
    return *logdet;
}

static void solve_at_homes(const step *s)
{
    const fc_dmatrix *A = s->A;
    const fc_context *ctx = A->grid->ctx;
    for (fc_index i = 0; i < A->size[0]; i += A->block) {
        const int from = owner_of_tile(s, i), home = rank_at(A, i, i),
                  length = (int)(s->count * width_at(A, i));
        if (!takes_part(s, i) || from == home)
            continue;
        if (from == ctx->rank) {
            take_tile(s, i, s->tile);
            MPI_Send(s->tile, length, MPI_DOUBLE, home, 0, ctx->comm);
        } else if (home == ctx->rank)
            MPI_Recv(homed(s, i), length, MPI_DOUBLE, from, 0, ctx->comm, MPI_STATUS_IGNORE);
    }
    for (fc_index i = 0; i < A->size[0]; i += A->block) {
        if (!takes_part(s, i) || rank_at(A, i, i) != ctx->rank)
            continue;
        if (owner_of_tile(s, i) == ctx->rank)
            take_tile(s, i, homed(s, i));
        fc_triangular_solve('N', s->count, s->factor, width_at(A, i), homed(s, i));
    }
}

static void spread(const step *s, int axis)
{
    const fc_dmatrix *A = s->A;
    for (fc_index at = 0; at < A->count[axis]; at += A->block) {
        const fc_index i = A->global[axis][at], width = width_at(A, i);
        if (!takes_part(s, i))
            continue;
        double *tile = has(A, !axis, i) ? homed(s, i) : s->tile;
        fc_broadcast(A->grid->along[!axis], fc_dmatrix_owner(A, !axis, i), s->count * width, tile);
        fc_copy_block(s->count, width, tile, width, s->lines[axis] + at, A->count[axis]);
    }
}

/* A block of nothing but pivots is left out, as it is about to be replaced. */
static void update(const step *s)
{
    fc_dmatrix *A = s->A;
    const fc_lower_term term = {-1, 1, s->count, s->lines[ROWS], s->lines[COLUMNS], 'T', A->count[COLUMNS]};
    const fc_range all = fc_range_all(A->size[0]), before = fc_range_all(s->first),
                   after = {s->first + s->width, A->size[0] - s->first - s->width};
    if (takes_part(s, s->first)) {
        fc_dmatrix_add_lower(A, &term, all, all);
        return;
    }
    if (s->sweeps) {
        fc_dmatrix_add_lower(A, &term, after, before);
        fc_dmatrix_add_lower(A, &term, before, before);
    }
    fc_dmatrix_add_lower(A, &term, after, after);
}

/* The pivots' rows and columns become W for a factor, and L⁻ᵀ W for a sweep. */
static void store_lines(const step *s)
{
    const fc_dmatrix *A = s->A;
    for (fc_index i = 0; i < A->size[0]; i += A->block) {
        if (!takes_part(s, i) || owner_of_tile(s, i) != A->grid->ctx->rank)
            continue;
        const fc_index width = width_at(A, i);
        const int axis = i < s->first ? COLUMNS : ROWS;
        fc_copy_block(s->count, width, s->lines[axis] + fc_dmatrix_local(A, axis, i), A->count[axis], s->tile,
                      width);
        if (s->sweeps)
            fc_triangular_solve('T', s->count, s->factor, width, s->tile);
        if (i >= s->first)
            put_columns(s, i, s->tile);
        if (i <= s->first)
            put_rows(s, i, s->tile);
    }
}

/* Their own square becomes L, or minus its inverse. */
static void store_square(const step *s)
{
    const fc_index m = s->count;
    double *block = entry(s->A, s->first, s->first);
    if (s->sweeps)
        fc_invert_factored(s->A->grid->ctx, m, s->factor);
    for (fc_index l = 0; l < m; l++)
        for (fc_index k = 0; k < m; k++)
            block[s->within[l] * s->A->ld + s->within[k]] =
                s->sweeps ? -s->factor[l * m + k] : s->factor[k * m + l];
}

/* Leaves the result in the lower triangle. If `pivots` is NULL, every index is a pivot. */
static bool eliminate(fc_dmatrix *A, bool sweeps, const bool *pivots, const double *least, double *logdet)
{
    assert(A->size[0] == A->size[1]);
    FC_POOL(scratch, A->grid->ctx);
    const fc_index size = A->block;
    step s = {A,
              sweeps,
              least,
              .within = FC_NEW(scratch, fc_local, size),
              .factor = fc_doubles(scratch, size * size + 1),
              .homed = fc_doubles(scratch, size * A->count[COLUMNS]),
              .tile = fc_doubles(scratch, size * size),
              .transposed = fc_doubles(scratch, size * size)};
    const bool alone = A->grid->ctx->size == 1;
    s.lines[ROWS] = fc_doubles(scratch, size * A->count[ROWS]);
    s.lines[COLUMNS] = alone ? s.lines[ROWS] : fc_doubles(scratch, size * A->count[COLUMNS]);
    *logdet = 0;
    for (; s.first < A->size[0]; s.first += size) {
        s.width = width_at(A, s.first);
        s.count = 0;
        for (fc_local i = 0; i < s.width; i++)
            if (!pivots || pivots[s.first + i])
                s.within[s.count++] = i;
        if (s.count == 0)
            continue;
        *logdet += factor_square(&s);
        if (!isfinite(*logdet))
            return false;
        solve_at_homes(&s);
        spread(&s, ROWS);
        if (!alone)
            spread(&s, COLUMNS);
        update(&s);
        store_lines(&s);
        if (rank_at(A, s.first, s.first) == A->grid->ctx->rank)
            store_square(&s);
    }
    return true;
}

static bool eliminate_all(fc_dmatrix *A, bool sweeps, double *logdet)
{
    FC_POOL(scratch, A->grid->ctx);
    double *least = fc_doubles(scratch, A->size[0]);
    fc_dmatrix_diagonal(A, least);
    fc_scale(A->size[0], SINGULAR_PIVOT, least);
    fc_dmatrix *moved = fc_dmatrix_to_square(scratch, A, true);
    const bool regular = eliminate(moved, sweeps, NULL, least, logdet);
    fc_dmatrix_from_square(moved, A);
    return regular;
}

bool fc_dmatrix_cholesky(fc_dmatrix *A, double *logdet)
{
    const bool regular = eliminate_all(A, false, logdet);
    for (fc_index j = 0; j < A->count[COLUMNS]; j++)
        fc_fill(fc_dmatrix_first_row(A, A->global[COLUMNS][j]), 0, A->values + j * A->ld);
    return regular;
}

bool fc_dmatrix_invert(fc_dmatrix *A, double *logdet)
{
    const bool regular = eliminate_all(A, true, logdet);
    for (fc_index j = 0; j < A->count[COLUMNS]; j++) {
        const fc_index top = fc_dmatrix_first_row(A, A->global[COLUMNS][j]);
        fc_scale(A->count[ROWS] - top, -1, A->values + j * A->ld + top);
    }
    fc_dmatrix_mirror(A);
    return regular;
}

bool fc_dmatrix_sweep(fc_dmatrix *A, const bool *pivots, double *logdet)
{
    FC_POOL(scratch, A->grid->ctx);
    fc_dmatrix *moved = fc_dmatrix_to_square(scratch, A, true);
    const bool regular = eliminate(moved, true, pivots, NULL, logdet);
    fc_dmatrix_from_square(moved, A);
    fc_dmatrix_mirror(A);
    return regular;
}
