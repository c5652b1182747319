/* Sharing work among the ranks of a context. All but the range functions are collective. */
#ifndef FC_BASE_COMM_H
#define FC_BASE_COMM_H

#include "base/memory.h"

/* The indices first, ..., first + count - 1. */
typedef struct {
    fc_index first, count;
} fc_range;

/* Part `part` of `whole` cut into `parts` nearly equal ones; some are empty if there are more parts than items. */
fc_range fc_range_part(fc_range whole, fc_index parts, fc_index part);
fc_range fc_range_overlap(fc_range a, fc_range b);

static inline fc_range fc_range_all(fc_index count)
{
    return (fc_range){0, count};
}

static inline fc_index fc_range_end(fc_range range)
{
    return range.first + range.count;
}

static inline bool fc_range_holds(fc_range range, fc_index i)
{
    return i >= range.first && i < fc_range_end(range);
}

/* The list first, first + 1, ... */
fc_index *fc_range_list(fc_pool *pool, fc_range range);

/* This rank's part of 0, ..., count - 1. */
fc_range fc_own_range(const fc_context *ctx, fc_index count);

/* Which entries of a rising list fall in a range. */
fc_range fc_range_among(fc_range range, fc_index count, const fc_index *list);

/* The other way round: from the first to the last of some entries of such a list. */
fc_range fc_range_spanned(fc_range entries, const fc_index *list);

/* A pool within `pool` whose context is this rank alone. Not collective. */
fc_pool *fc_pool_alone(fc_pool *pool);

/* The ranks of `pool`'s context that give the same colour, in their order. */
fc_context *fc_split(fc_pool *pool, int colour);

/* In place, with the result on every rank. */
void fc_sum(const fc_context *ctx, fc_index count, double *values);
double fc_sum_one(const fc_context *ctx, double value);
double fc_max_one(const fc_context *ctx, double value);
bool fc_all(const fc_context *ctx, bool truth);
void fc_broadcast(const fc_context *ctx, int root, fc_index count, double *values);

/* Receives from the rank `offset` away, and sends as far the other way. False if there is none to receive from. */
bool fc_shift(const fc_context *ctx, int offset, fc_index count, const double *sent, double *received);

/* Each rank has filled its fc_own_range of the rows of `values`, rows × width; afterwards all have all. */
void fc_share_rows(const fc_context *ctx, fc_index rows, fc_index width, double *values);
void fc_share_bytes(const fc_context *ctx, fc_index rows, fc_index width, void *bytes);

#endif
