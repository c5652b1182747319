/* The largest input that is read, and refusals that come before the memory is asked for. Nothing here is collective. */
#ifndef FC_IO_LIMITS_H
#define FC_IO_LIMITS_H

#include "base/context.h"

enum { FC_MOST_SITES = 10000000, FC_LONGEST_FIELD = 1 << 20, FC_LONGEST_ROW = 1 << 28 };

/* Sites × times in a table, or values at their own times. */
#define FC_MOST_VALUES 1e11

/* Fails if a file has more than `most` of some `things`. */
fc_status fc_within_limit(const fc_context *ctx, const char *path, double count, double most,
                          const char *things);

/* Fails if that many of them, at `size` bytes each, are more than this rank's memory. */
fc_status fc_within_memory(const fc_context *ctx, const char *path, double count, double size,
                           const char *things);

#endif
