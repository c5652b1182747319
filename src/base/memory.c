#include "base/memory.h"
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/resource.h>
#ifdef __GLIBC__
#include <malloc.h>
#endif

enum { ALIGNMENT = 64, FIRST_CAPACITY = 8, LARGE_PAGE = 1 << 21 };

/* A block of this many bytes or more is mapped from the system on its own, and not taken from the heap. */
enum { MAPPED_BYTES = 1 << 24 };

/* Stands before each block of memory. `release` is NULL unless it comes from fc_pool_defer. */
struct fc_pool_entry {
    struct fc_pool_entry *older;
    void (*release)(void *);
    void *object;
};

void fc_pool_release(void *pool)
{
    fc_pool *self = pool;
    while (self->newest) {
        struct fc_pool_entry *entry = self->newest;
        self->newest = entry->older;
        if (entry->release)
            entry->release(entry->object);
        free(entry);
    }
}

void fc_pool_defer(fc_pool *pool, void (*release)(void *), void *object)
{
    fc_allocate(pool, 0, 1);
    pool->newest->release = release;
    pool->newest->object = object;
}

fc_pool *fc_pool_within(fc_pool *pool)
{
    fc_pool *inner = FC_NEW(pool, fc_pool, 1);
    inner->ctx = pool->ctx;
    fc_pool_defer(pool, fc_pool_release, inner);
    return inner;
}

void fc_pool_adopt(fc_pool *pool, fc_pool *from)
{
    assert(pool != from);
    struct fc_pool_entry **end = &from->newest;
    while (*end)
        end = &(*end)->older;
    *end = pool->newest;
    pool->newest = from->newest;
    from->newest = NULL;
}

/* calloc leaves the pages of a large block untouched, so space that is never written costs nothing. */
void *fc_allocate(fc_pool *pool, fc_index count, size_t size)
{
    const double bytes = (double)count * (double)size;
    struct fc_pool_entry *entry = NULL;
    if (bytes >= 0 && bytes < 0x1p60)
        entry = calloc(1, sizeof *entry + ALIGNMENT + (size_t)count * size);
    if (!entry)
        fc_fatal(pool->ctx, "out of memory: rank %d asked for %.3g GB more. Use more ranks or a smaller model",
                 pool->ctx->process->rank, bytes / 1e9);
    entry->older = pool->newest;
    pool->newest = entry;
    char *start = (char *)(entry + 1);
    return start + (ALIGNMENT - (uintptr_t)start % ALIGNMENT);
}

double *fc_doubles(fc_pool *pool, fc_index count)
{
    return FC_NEW(pool, double, count);
}

double *fc_filled(fc_pool *pool, fc_index count, double value)
{
    double *values = fc_doubles(pool, count);
    for (fc_index i = 0; i < count; i++)
        values[i] = value;
    return values;
}

double *fc_clone(fc_pool *pool, fc_index count, const double *source)
{
    double *values = fc_doubles(pool, count);
    if (count > 0)
        memcpy(values, source, (size_t)count * sizeof *values);
    return values;
}

char *fc_format(fc_pool *pool, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    const int length = vsnprintf(NULL, 0, format, arguments);
    va_end(arguments);
    char *text = FC_NEW(pool, char, length + 1);
    va_start(arguments, format);
    vsnprintf(text, (size_t)length + 1, format, arguments);
    va_end(arguments);
    return text;
}

/* The capacity is FIRST_CAPACITY, and doubles whenever it is reached. The old copies stay in the pool. */
void *fc_grow(fc_pool *pool, void *array, fc_index count, size_t size)
{
    const bool full = count == 0 || (count >= FIRST_CAPACITY && (count & (count - 1)) == 0);
    if (!full)
        return array;
    void *larger = fc_allocate(pool, fc_max(2 * count, FIRST_CAPACITY), size);
    if (count > 0)
        memcpy(larger, array, (size_t)count * size);
    return larger;
}

void fc_memory_start(void)
{
#ifdef __GLIBC__
    mallopt(M_MMAP_THRESHOLD, MAPPED_BYTES);
    mallopt(M_TRIM_THRESHOLD, 1 << 27);
#endif
}

void fc_advise_pages(double *values, fc_index count, bool large)
{
#ifdef MADV_HUGEPAGE
    const size_t bytes = (size_t)count * sizeof *values, skipped = LARGE_PAGE - (uintptr_t)values % LARGE_PAGE;
    const int advice = large ? MADV_HUGEPAGE : MADV_NOHUGEPAGE;
    if (bytes >= MAPPED_BYTES)
        madvise((char *)values + skipped, (bytes - skipped) / LARGE_PAGE * LARGE_PAGE, advice);
#else
    (void)values, (void)count, (void)large;
#endif
}

double fc_peak_memory(void)
{
    struct rusage usage;
    getrusage(RUSAGE_SELF, &usage);
#ifdef __APPLE__
    return (double)usage.ru_maxrss;
#else
    return 1024 * (double)usage.ru_maxrss;
#endif
}
