/* Filling, copying and transposing small dense matrices. */
#include "linalg/dense.h"
#include <string.h>

#define INLINE __attribute__((always_inline)) static inline

typedef double vector4 __attribute__((vector_size(4 * sizeof(double)), aligned(sizeof(double)), may_alias));
typedef double vector8 __attribute__((vector_size(8 * sizeof(double)), aligned(sizeof(double)), may_alias));

void fc_copy(fc_index n, const double *from, double *to)
{
    if (n > 0)
        memmove(to, from, (size_t)n * sizeof *to);
}

FC_VECTORISED void fc_fill(fc_index n, double value, double *x)
{
    for (fc_index i = 0; i < n; i++)
        x[i] = value;
}

/* to = scale × from. For short rows, calling memcpy costs more than the copy. The last vector may overlap the
 * one before it. */
INLINE void scale_row(fc_index n, double scale, const double *from, double *to)
{
    for (fc_index j = 0; n < 8 && j < n; j++)
        to[j] = scale * from[j];
    for (fc_index j = 0; j + 8 < n; j += 8)
        *(vector8 *)(to + j) = scale * *(const vector8 *)(from + j);
    if (n >= 8)
        *(vector8 *)(to + n - 8) = scale * *(const vector8 *)(from + n - 8);
}

FC_VECTORISED void fc_copy_block(fc_index rows, fc_index columns, const double *from, fc_index ld_from,
                                 double *to, fc_index ld_to)
{
    if (ld_from == columns && ld_to == columns) {
        fc_copy(rows * columns, from, to);
        return;
    }
    for (fc_index i = 0; i < rows; i++)
        scale_row(columns, 1, from + i * ld_from, to + i * ld_to);
}

FC_VECTORISED void fc_take_scaled_rows(fc_index count, const fc_local *which, fc_index width,
                                       const double *from, const double *scales, double *to)
{
    const fc_index ahead = 3, line = 8; /* the processor cannot foresee which rows come next */
    for (fc_index i = 0; i < count; i++) {
        for (fc_index j = 0; i + ahead < count && j < width; j += line)
            __builtin_prefetch(from + which[i + ahead] * width + j);
        const double scale = scales ? scales[which[i]] : 1;
        scale_row(width, scale, from + which[i] * width, to + i * width);
    }
}

void fc_take_rows(fc_index count, const fc_local *which, fc_index width, const double *from, double *to)
{
    fc_take_scaled_rows(count, which, width, from, NULL, to);
}

/* Loads a 4 × 4 block, transposed in registers. */
INLINE void transpose_4x4(const double *in, fc_index ld, vector4 out[4])
{
    const vector4 a = *(const vector4 *)in, b = *(const vector4 *)(in + ld),
                  c = *(const vector4 *)(in + 2 * ld), d = *(const vector4 *)(in + 3 * ld);
    const vector4 ab0 = {a[0], b[0], a[2], b[2]}, ab1 = {a[1], b[1], a[3], b[3]};
    const vector4 cd0 = {c[0], d[0], c[2], d[2]}, cd1 = {c[1], d[1], c[3], d[3]};
    out[0] = (vector4){ab0[0], ab0[1], cd0[0], cd0[1]};
    out[1] = (vector4){ab1[0], ab1[1], cd1[0], cd1[1]};
    out[2] = (vector4){ab0[2], ab0[3], cd0[2], cd0[3]};
    out[3] = (vector4){ab1[2], ab1[3], cd1[2], cd1[3]};
}

INLINE void store_4x4(const vector4 square[4], double *out, fc_index ld)
{
    for (int i = 0; i < 4; i++)
        *(vector4 *)(out + i * ld) = square[i];
}

FC_VECTORISED void fc_transpose_block(fc_index rows, fc_index columns, const double *from, fc_index ld_from,
                                      double *to, fc_index ld_to)
{
    const fc_index tile = 32, whole_rows = rows / 4 * 4, whole_columns = columns / 4 * 4;
    vector4 square[4] = {{0}};
    for (fc_index first = 0; first < whole_rows; first += tile)
        for (fc_index j = 0; j < whole_columns; j += 4)
            for (fc_index i = first; i < fc_min(whole_rows, first + tile); i += 4) {
                transpose_4x4(from + i * ld_from + j, ld_from, square);
                store_4x4(square, to + j * ld_to + i, ld_to);
            }
    for (fc_index i = 0; i < rows; i++)
        for (fc_index j = i < whole_rows ? whole_columns : 0; j < columns; j++)
            to[j * ld_to + i] = from[i * ld_from + j];
}

void fc_transpose(fc_index rows, fc_index columns, const double *from, double *to)
{
    fc_transpose_block(rows, columns, from, columns, to, rows);
}

void fc_identity(fc_index n, double *A)
{
    fc_fill(n * n, 0, A);
    fc_add_diagonal(n, 1, A);
}

void fc_add_diagonal(fc_index n, double value, double *A)
{
    for (fc_index i = 0; i < n; i++)
        A[i * n + i] += value;
}

/* Copies the lower triangle to the upper, or with `averages` gives both their mean. Entry (i, j) is at
 * i × down + j × along, and one of those two steps is 1. Whole 4 × 4 blocks go first, and then the rest. */
INLINE void match_triangles(fc_index n, bool averages, double *A, fc_index down, fc_index along)
{
    const fc_index whole = n / 4 * 4, ld = down * along;
    vector4 square[4] = {{0}};
    for (fc_index i = 0; i < whole; i += 4)
        for (fc_index j = 0; j < i; j += 4) {
            double *lower = A + i * down + j * along, *upper = A + j * down + i * along;
            transpose_4x4(lower, ld, square);
            for (int k = 0; averages && k < 4; k++)
                square[k] = 0.5 * (square[k] + *(const vector4 *)(upper + k * ld));
            store_4x4(square, upper, ld);
            if (averages) {
                transpose_4x4((const double *)square, 4, square);
                store_4x4(square, lower, ld);
            }
        }
    for (fc_index i = 0; i < n; i++)
        for (fc_index j = i < whole ? i / 4 * 4 : 0; j < i; j++) {
            double *lower = A + i * down + j * along, *upper = A + j * down + i * along;
            if (averages)
                *lower = 0.5 * (*lower + *upper);
            *upper = *lower;
        }
}

FC_VECTORISED void fc_symmetrize(fc_index n, double *A)
{
    match_triangles(n, true, A, n, 1);
}

FC_VECTORISED void fc_mirror(fc_index n, double *A)
{
    match_triangles(n, false, A, n, 1);
}

FC_VECTORISED void fc_mirror_upper(fc_index n, double *A, fc_index ld)
{
    match_triangles(n, false, A, 1, ld);
}
