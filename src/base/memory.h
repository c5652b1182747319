/* Pools, which own all memory and all handles of libraries. Nothing is freed on its own: a pool releases all
 * that it owns together, newest first, when it goes out of scope.
 *
 *     double *smooth(fc_pool *pool, fc_index n)
 *     {
 *         FC_POOL(scratch, pool->ctx);
 *         double *work = fc_doubles(scratch, n);    // released on return
 *         double *result = fc_doubles(pool, n);     // lives as long as the caller's pool
 *         ...
 *
 * A function that takes a pool works in that pool's context, and what it returns belongs to that pool. Nothing
 * here is collective, but releasing a pool is if it owns a collective handle, such as a grid of ranks. */
#ifndef FC_BASE_MEMORY_H
#define FC_BASE_MEMORY_H

#include "base/context.h"

typedef struct {
    const fc_context *ctx;
    struct fc_pool_entry *newest;
} fc_pool;

/* Declares an empty pool, to be used as `fc_pool *name`. It is released on every way out of its block. */
#define FC_POOL(name, context) __attribute__((cleanup(fc_pool_release))) fc_pool name[1] = {{.ctx = (context)}}

/* Releases all that a pool owns. It may then be used again. The argument is an `fc_pool *`. */
void fc_pool_release(void *pool);

/* Arranges for `release(object)` to be called when the pool is released. */
void fc_pool_defer(fc_pool *pool, void (*release)(void *), void *object);

/* A new pool that is released with `pool`. It can also be released earlier, any number of times. */
fc_pool *fc_pool_within(fc_pool *pool);

/* Moves all that `from` owns into `pool`, and leaves `from` empty. */
void fc_pool_adopt(fc_pool *pool, fc_pool *from);

/* An array of `count` elements, filled with zeros and aligned to 64 bytes. It is never NULL, even for a count
 * of zero. If memory runs out, the program ends with a message. */
#define FC_NEW(pool, type, count) ((type *)fc_allocate(pool, count, sizeof(type)))
void *fc_allocate(fc_pool *pool, fc_index count, size_t size) __attribute__((returns_nonnull));

/* New arrays of `count` doubles: zeros, all equal to `value`, or a copy of `source`. */
double *fc_doubles(fc_pool *pool, fc_index count);
double *fc_filled(fc_pool *pool, fc_index count, double value);
double *fc_clone(fc_pool *pool, fc_index count, const double *source);

/* A new string, formatted as by printf. */
char *fc_format(fc_pool *pool, const char *format, ...) FC_PRINTF(2, 3);

/* Appends `value` to `array` and adds one to `count`. The array may move. Its capacity is inferred from its
 * count, so it must have started with a count of 0 and have grown only in this way. */
#define FC_APPEND(pool, array, count, value)                                                                   \
    ((array) = fc_grow(pool, (void *)(array), count, sizeof *(array)), (array)[(count)++] = (value))

/* Returns such an array, or a larger copy of it, with room for one more than its `count` elements. */
void *fc_grow(fc_pool *pool, void *array, fc_index count, size_t size);

/* Call once, at the start. Tells the C library to keep freed memory, so that the next pass of a fit can reuse
 * it without page faults. */
void fc_memory_start(void);

/* A hint to the system about a large array. Large pages are faster if all of it will be used. With small pages,
 * the parts that are never written take no memory. */
void fc_advise_pages(double *values, fc_index count, bool large);

/* The peak resident memory of this process, in bytes. */
double fc_peak_memory(void);

#endif
