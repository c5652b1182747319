/* Symmetric positive definite matrices that are block tridiagonal, called chains here. A rank holds the whole
 * matrix, and nothing here is collective. Rows and columns are numbered over the whole matrix.
 *
 * The order of calls is: create, put, factor, and then any of whiten, solve and invert. */
#ifndef FC_LINALG_CHAIN_H
#define FC_LINALG_CHAIN_H

#include "base/comm.h"

/* A block row. Its arrays are row-major, and entry [k] is the block k places left of the diagonal. */
typedef struct {
    fc_range rows;
    bool linked;        /* whether the block left of the diagonal may differ from zero */
    double *entries[2]; /* of the matrix A; after fc_chain_factor, of its Cholesky factor L */
    double *inverse[3]; /* of A⁻¹, after fc_chain_invert; NULL where a link is missing */
} fc_chain_block;

typedef struct {
    fc_index count;
    fc_chain_block *blocks;
    fc_index stored; /* the length of `values` */
    double *values;  /* all blocks' `entries` in one array, so that ranks can add up their parts with fc_sum */
} fc_chain;

/* A chain of zeros, with the `rows` and `linked` of the given blocks. Each block's rows follow those of the one
 * before, and the first block is not linked. */
fc_chain fc_chain_create(fc_pool *pool, fc_index count, const fc_chain_block *blocks);

/* Sets A(row, columns.first + j) = values[j]. Columns outside the row's own block and its linked one are
 * ignored. */
void fc_chain_put(const fc_chain *chain, fc_index row, fc_range columns, const double *values);

/* Overwrites A with the L of A = L Lᵀ, and gives log det A. Only the lower triangle is read. Returns false if A
 * is not positive definite to working precision. */
bool fc_chain_factor(const fc_chain *chain, double *logdet);

/* X = X L⁻ᵀ, with L restricted to the rows and columns `part`. X is count × part.count. The part must consist
 * of whole blocks, of which the first is not linked. */
void fc_chain_whiten(const fc_chain *chain, fc_range part, fc_index count, double *X);

/* x = A⁻¹ x. */
void fc_chain_solve(const fc_chain *chain, double *x);

/* Computes the blocks of A⁻¹ that lie at most two from the diagonal. They belong to the pool. L is kept. */
void fc_chain_invert(fc_pool *pool, const fc_chain *chain);

/* After fc_chain_invert: copies the rows and columns `part` of A⁻¹ to `out`, part.count × part.count. The part
 * may reach into at most three linked blocks. */
void fc_chain_covariance(const fc_chain *chain, fc_range part, double *out);

#endif
