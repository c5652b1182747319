/* Symmetric positive definite matrices that are block tridiagonal. One rank holds them whole, and nothing here is
 * collective. Rows are counted over all blocks. */
#ifndef FC_LINALG_CHAIN_H
#define FC_LINALG_CHAIN_H

#include "base/comm.h"

typedef struct {
    fc_range rows;
    bool linked; /* its entries with the block before it may differ from zero */
    double *entries
        [2]; /* its rows, in its own columns and in those of the block before; later the Cholesky factor */
    double *inverse[3]; /* the same of the inverse, which reaches one block further */
} fc_chain_block;

typedef struct {
    fc_index count;
    fc_chain_block *blocks;
    fc_index stored;
    double *values; /* all entries in one array, so that ranks can sum them */
} fc_chain;

/* Of zeros, with the `rows` and `linked` of the given blocks. */
fc_chain fc_chain_create(fc_pool *pool, fc_index count, const fc_chain_block *blocks);

/* Sets part of a row. Entries right of the row's own block are passed over; none may lie left of the block before. */
void fc_chain_put(const fc_chain *chain, fc_index row, fc_range columns, const double *values);

/* A = L Lᵀ, from the lower triangle. False if A is not positive definite to working precision. */
bool fc_chain_factor(const fc_chain *chain, double *logdet);

/* X = X L⁻ᵀ, for `count` rows that span `part`: whole blocks, the first of them not linked. */
void fc_chain_whiten(const fc_chain *chain, fc_range part, fc_index count, double *X);

/* x = A⁻¹ x. */
void fc_chain_solve(const fc_chain *chain, double *x);

/* After the factor: the blocks of the inverse that lie at most two from the diagonal. */
void fc_chain_invert(fc_pool *pool, const fc_chain *chain);

/* The square of the inverse on rows that span at most three blocks. */
void fc_chain_covariance(const fc_chain *chain, fc_range part, double *out);

#endif
