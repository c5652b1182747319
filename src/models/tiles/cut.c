/* Cutting a network into tiles. Stations come and go, so the nearest are not enough: a halo is chosen era by era, from the
 * stations that report in each. */
#include "linalg/dense.h"
#include "models/tiles/tiling.h"
#include <gsl/gsl_sort_double.h>

/* The share of a tile's stations that are its core. */
static const double CORE_SHARE = 0.5;

/* The fit window is cut into this many eras, one for each bit of a station's presence. */
enum { ERAS = 64 };

/* A core's station looks for neighbours among so many times a tile's stations, and takes so many in each era. */
enum { CANDIDATES = 4, NEIGHBOURS = 16 };

/* An era in which a core's station does not report counts less, since its fills there are rough anyway. */
static const double ABSENT_WEIGHT = 0.25;

fc_index fc_tile_count(fc_index stations, fc_index size)
{
    const fc_index core = (fc_index)ceil(CORE_SHARE * (double)size);
    return (stations + core - 1) / core;
}

/* Halves the stations in `order` across their longest direction, until each of `tiles` has its own. */
static void bisect(const fc_context *ctx, fc_points points, fc_local *order, fc_index count, fc_range tiles,
                   const fc_tiling *tiling)
{
    fc_sort_along_widest(ctx, points, count, order);
    if (tiles.count > 1) {
        const fc_index half = tiles.count / 2, taken = count * half / tiles.count;
        bisect(ctx, points, order, taken, (fc_range){tiles.first, half}, tiling);
        bisect(ctx, points, order + taken, count - taken, (fc_range){tiles.first + half, tiles.count - half},
               tiling);
        return;
    }
    for (fc_index j = 0; j < count; j++) {
        tiling->stations[tiles.first * tiling->size + j] = order[j];
        tiling->core_of[order[j]] = (fc_local)tiles.first;
    }
}

/* By station: the eras in which it has at least a quarter as many values as times, or else those in which it has any. */
static uint64_t *find_presence(fc_pool *pool, const fc_data *data)
{
    FC_POOL(scratch, pool->ctx);
    const fc_panel *x = data->values;
    const fc_range known = fc_range_overlap(data->times, fc_range_all(x->times));
    uint64_t *presence = FC_NEW(pool, uint64_t, x->sites),
             *traces = FC_NEW(scratch, uint64_t, x->columns.count);
    double *counts = fc_doubles(scratch, x->columns.count);
    for (int era = 0; era < ERAS; era++) {
        const fc_range times = fc_range_part(known, ERAS, era);
        fc_fill(x->columns.count, 0, counts);
        for (fc_index t = times.first; t < fc_range_end(times); t++)
            for (fc_index i = 0; i < x->columns.count; i++)
                counts[i] += !isnan(fc_panel_row(x, t)[i]);
        for (fc_index i = 0; i < x->columns.count; i++) {
            const uint64_t bit = (uint64_t)(counts[i] > 0) << era;
            traces[i] |= bit;
            presence[x->columns.first + i] |= 4 * counts[i] >= (double)times.count ? bit : 0;
        }
    }
    for (fc_index i = 0; i < x->columns.count; i++)
        if (presence[x->columns.first + i] == 0)
            presence[x->columns.first + i] = traces[i];
    fc_share_bytes(pool->ctx, x->sites, sizeof *presence, presence);
    return presence;
}

typedef struct {
    const fc_tiling *tiling;
    const uint64_t *presence;
    fc_tree reporting; /* the stations with values */
    fc_neighbour *near;
    double *votes;   /* by station; zero between tiles */
    fc_local *voted; /* the stations that have any */
    fc_index voted_count;
} election;

/* In each era a station gives its r-th nearest reporting neighbour 1 / r^1.5 of a vote. */
static void cast_votes(election *e, fc_local station)
{
    const fc_index count = fc_tree_nearest(&e->reporting, e->reporting.points.at[station],
                                           CANDIDATES * e->tiling->size, INFINITY, e->near);
    for (int era = 0; era < ERAS; era++) {
        const double weight = e->presence[station] >> era & 1 ? 1 : ABSENT_WEIGHT;
        double rank = 0;
        for (fc_index j = 0; j < count && rank < (double)fc_max(NEIGHBOURS, e->tiling->size / 3); j++) {
            const fc_local other = e->near[j].point;
            if (other == station || !(e->presence[other] >> era & 1))
                continue;
            rank++;
            if (e->tiling->core_of[other] == e->tiling->core_of[station])
                continue;
            if (e->votes[other] == 0)
                e->voted[e->voted_count++] = other;
            e->votes[other] += weight / (rank * sqrt(rank));
        }
    }
}

static void elect_halo(const fc_context *ctx, election *e, fc_index tile)
{
    FC_POOL(scratch, ctx);
    fc_local *stations = e->tiling->stations + tile * e->tiling->size;
    const fc_index core = fc_tile_size(e->tiling, tile);
    e->voted_count = 0;
    for (fc_index j = 0; j < core; j++)
        cast_votes(e, stations[j]);
    const fc_index seats = fc_min(e->voted_count, e->tiling->size - core);
    double *votes = fc_doubles(scratch, e->voted_count);
    size_t *winners = FC_NEW(scratch, size_t, seats);
    for (fc_index j = 0; j < e->voted_count; j++) {
        votes[j] = e->votes[e->voted[j]];
        e->votes[e->voted[j]] = 0;
    }
    gsl_sort_largest_index(winners, (size_t)seats, votes, 1, (size_t)e->voted_count);
    for (fc_index j = 0; j < seats; j++)
        stations[core + j] = e->voted[winners[j]];
}

static void add_halos(const fc_context *ctx, const fc_data *data, fc_points points, const fc_tiling *tiling)
{
    FC_POOL(scratch, ctx);
    const fc_index n = points.count;
    const uint64_t *presence = find_presence(scratch, data);
    fc_local *reporting = FC_NEW(scratch, fc_local, n), count = 0;
    for (fc_local i = 0; i < n; i++)
        if (presence[i])
            reporting[count++] = i;
    election e = {tiling,
                  presence,
                  fc_tree_create(scratch, points, count, reporting),
                  FC_NEW(scratch, fc_neighbour, CANDIDATES * tiling->size),
                  fc_doubles(scratch, n),
                  FC_NEW(scratch, fc_local, n)};
    const fc_range own = fc_own_range(ctx, tiling->count);
    for (fc_index tile = own.first; tile < fc_range_end(own); tile++)
        elect_halo(ctx, &e, tile);
    fc_share_bytes(ctx, tiling->count, tiling->size * (fc_index)sizeof(fc_local), tiling->stations);
}

/* A model then need not predict the others. */
static void put_weighted_first(const fc_tiling *tiling, fc_index tile)
{
    fc_local *stations = tiling->stations + tile * tiling->size;
    double *weights = tiling->weights + tile * tiling->size;
    for (fc_index j = 0, next = 0; j < tiling->size; j++) {
        const fc_local station = stations[j];
        const double weight = weights[j];
        if (weight == 0)
            continue;
        stations[j] = stations[next];
        weights[j] = weights[next];
        stations[next] = station;
        weights[next++] = weight;
    }
}

fc_tiling fc_tiling_create(fc_pool *pool, const fc_data *data, fc_index size)
{
    FC_POOL(scratch, pool->ctx);
    const fc_index n = data->sites->count, count = fc_tile_count(n, size);
    const fc_frame frame = fc_frame_of(data->sites);
    const fc_points points = fc_points_of(scratch, &frame, data->sites);
    fc_tiling tiling = {count, size, FC_NEW(pool, fc_local, count * size), FC_NEW(pool, fc_local, n)};
    fc_local *order = FC_NEW(scratch, fc_local, n);
    for (fc_local i = 0; i < n; i++)
        order[i] = i;
    for (fc_index at = 0; at < count * size; at++)
        tiling.stations[at] = -1;
    bisect(pool->ctx, points, order, n, fc_range_all(count), &tiling);
    add_halos(pool->ctx, data, points, &tiling);
    fc_tiling_weigh(pool, data->sites, &tiling);
    for (fc_index tile = 0; tile < count; tile++)
        put_weighted_first(&tiling, tile);
    return tiling;
}
