/* Pools own memory and handles. A function that takes a pool works in that pool's context and leaves what it
 * returns there; everything is released together, newest first, when the pool goes out of scope. */
#ifndef FC_BASE_MEMORY_H
#define FC_BASE_MEMORY_H

#include "base/context.h"

typedef struct {
    const fc_context *ctx;
    struct fc_pool_entry *newest;
} fc_pool;

/* Declares `fc_pool *name`, released on every way out of the enclosing block. */
#define FC_POOL(name, context) __attribute__((cleanup(fc_pool_release))) fc_pool name[1] = {{.ctx = (context)}}

/* Empties a pool, which may then be used again. Takes an `fc_pool *`. */
void fc_pool_release(void *pool);

/* Has `release(object)` called when the pool is released. */
void fc_pool_defer(fc_pool *pool, void (*release)(void *), void *object);

/* A pool that `pool` releases, and that can be emptied on its own before. */
fc_pool *fc_pool_within(fc_pool *pool);

/* Hands all that `from` owns to `pool`. */
void fc_pool_adopt(fc_pool *pool, fc_pool *from);

/* Zeroed and aligned for vector loads; never NULL. Running out of memory ends the program with a message. */
void *fc_allocate(fc_pool *pool, fc_index count, size_t size) __attribute__((returns_nonnull));
#define FC_NEW(pool, type, count) ((type *)fc_allocate(pool, count, sizeof(type)))

double *fc_doubles(fc_pool *pool, fc_index count);
double *fc_filled(fc_pool *pool, fc_index count, double value);
double *fc_clone(fc_pool *pool, fc_index count, const double *source);
char *fc_format(fc_pool *pool, const char *format, ...) FC_PRINTF(2, 3);

/* Makes room for element `count` of an array that grows one element at a time from NULL, and returns it. */
void *fc_grow(fc_pool *pool, void *array, fc_index count, size_t size);
#define FC_APPEND(pool, array, count, value)                                                                   \
    ((array) = fc_grow(pool, (void *)(array), count, sizeof *(array)), (array)[(count)++] = (value))

/* Has the C library keep freed memory for the next pass of a fit. Fresh pages cost a fault each. */
void fc_memory_start(void);

/* Asks for large pages, which spare faults and misses where all of a large array is used; or for small ones, of which those that are
 * never written cost nothing. */
void fc_advise_pages(double *values, fc_index count, bool large);

/* The most bytes that this process has had resident. */
double fc_peak_memory(void);

#endif
