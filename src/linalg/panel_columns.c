#include "linalg/panel_columns.h"

/* Columns are turned into series this many at a time, so that each row's part stays in the cache. */
enum { BLOCK = 16 };

/* For each rank: how many entries of a list of columns concern it, and where they start. */
typedef struct {
    int *counts, *starts;
} rank_counts;

typedef struct {
    rank_counts asked; /* of this rank's list, by the rank that owns the columns */
    rank_counts given; /* of `columns`, by the rank that lists them */
    fc_index count;
    fc_local *columns;   /* the `count` columns of this rank that are asked for, by asking rank */
    MPI_Datatype series; /* one column */
} exchange_plan;

static rank_counts create_counts(fc_pool *pool)
{
    return (rank_counts){FC_NEW(pool, int, pool->ctx->size), FC_NEW(pool, int, pool->ctx->size + 1)};
}

static void free_type(void *type)
{
    MPI_Type_free(type);
}

static const exchange_plan *plan_exchange(fc_pool *pool, const fc_panel *panel, fc_index length, fc_index count,
                                          const fc_local *which)
{
    const fc_context *ctx = pool->ctx;
    exchange_plan *r = FC_NEW(pool, exchange_plan, 1);
    r->asked = create_counts(pool);
    r->given = create_counts(pool);
    for (int rank = 0, next = 0; rank < ctx->size; rank++) {
        const fc_range owned = fc_range_part(fc_range_all(panel->sites), ctx->size, rank);
        r->asked.starts[rank] = next;
        while (next < count && which[next] < fc_range_end(owned))
            next++;
        r->asked.counts[rank] = next - r->asked.starts[rank];
    }
    assert(count == 0 || (which[0] >= 0 && which[count - 1] < panel->sites));
    MPI_Alltoall(r->asked.counts, 1, MPI_INT, r->given.counts, 1, MPI_INT, ctx->comm);
    for (int rank = 0; rank < ctx->size; rank++)
        r->given.starts[rank + 1] = r->given.starts[rank] + r->given.counts[rank];
    r->count = r->given.starts[ctx->size];
    r->columns = FC_NEW(pool, fc_local, r->count);
    MPI_Alltoallv(which, r->asked.counts, r->asked.starts, MPI_INT32_T, r->columns, r->given.counts,
                  r->given.starts, MPI_INT32_T, ctx->comm);
    MPI_Type_contiguous((int)length, MPI_DOUBLE, &r->series);
    MPI_Type_commit(&r->series);
    fc_pool_defer(pool, free_type, &r->series);
    return r;
}

void fc_panel_get_columns(const fc_context *ctx, const fc_panel *panel, fc_range times, fc_index count,
                          const fc_local *which, double *series)
{
    FC_POOL(scratch, ctx);
    const exchange_plan *r = plan_exchange(scratch, panel, times.count, count, which);
    double *sent = fc_doubles(scratch, r->count * times.count);
    for (fc_index first = 0; first < r->count; first += BLOCK)
        for (fc_index t = 0; t < times.count; t++)
            for (fc_index j = first; j < fc_min(r->count, first + BLOCK); j++)
                sent[j * times.count + t] =
                    fc_panel_row(panel, times.first + t)[r->columns[j] - panel->columns.first];
    MPI_Alltoallv(sent, r->given.counts, r->given.starts, r->series, series, r->asked.counts, r->asked.starts,
                  r->series, ctx->comm);
}

void fc_panel_add_columns(const fc_context *ctx, const fc_panel *panel, fc_index count, const fc_local *which,
                          const double *series)
{
    FC_POOL(scratch, ctx);
    const fc_index T = panel->times;
    const exchange_plan *r = plan_exchange(scratch, panel, T, count, which);
    double *received = fc_doubles(scratch, r->count * T);
    MPI_Alltoallv(series, r->asked.counts, r->asked.starts, r->series, received, r->given.counts,
                  r->given.starts, r->series, ctx->comm);
    for (fc_index first = 0; first < r->count; first += BLOCK)
        for (fc_index t = 0; t < T; t++)
            for (fc_index j = first; j < fc_min(r->count, first + BLOCK); j++)
                fc_panel_row(panel, t)[r->columns[j] - panel->columns.first] += received[j * T + t];
}
