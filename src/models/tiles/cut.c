/* Cuts a network into tiles. Stations come and go, so the nearest ones do not make a good halo. The fit window
 * is therefore cut into eras, and a halo takes the stations that are near the core and report in many of
 * them. */
#include "linalg/dense.h"
#include "models/tiles/tiling.h"
#include <gsl/gsl_sort_double.h>

/* The share of a tile's stations that are its core. */
static const double CORE_SHARE = 0.5;

/* The fit window is cut into this many eras, one for each bit of a station's presence. */
enum { ERAS = 64 };

/* A station's neighbours are sought among its nearest CANDIDATES × tile size stations. In each era it scores
 * NEIGHBOURS of them, or a third of a tile if that is more. */
enum { CANDIDATES = 4, NEIGHBOURS = 16 };

/* An era in which a core's station does not report counts less, since its fills there are rough anyway. */
static const double ABSENT_WEIGHT = 0.25;

fc_index fc_tile_count(fc_index stations, fc_index size)
{
    const fc_index core = (fc_index)ceil(CORE_SHARE * (double)size);
    return (stations + core - 1) / core;
}

/* Splits the stations in `order` across their longest direction, recursively, until each of `tiles` has its
 * core. */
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

/* By station: a bit for each era in which it has values at a quarter of the times or more. If there is no such
 * era, the bits mark those in which it has any value. */
static uint64_t *find_presence(fc_pool *pool, const fc_data *data)
{
    FC_POOL(scratch, pool->ctx);
    const fc_panel *x = data->values;
    const fc_range known = fc_range_overlap(data->times, fc_range_all(x->times));
    uint64_t *presence = FC_NEW(pool, uint64_t, x->sites),
             *any_value = FC_NEW(scratch, uint64_t, x->columns.count);
    double *counts = fc_doubles(scratch, x->columns.count);
    for (int era = 0; era < ERAS; era++) {
        const fc_range times = fc_range_part(known, ERAS, era);
        fc_fill(x->columns.count, 0, counts);
        for (fc_index t = times.first; t < fc_range_end(times); t++)
            for (fc_index i = 0; i < x->columns.count; i++)
                counts[i] += !isnan(fc_panel_row(x, t)[i]);
        for (fc_index i = 0; i < x->columns.count; i++) {
            const uint64_t bit = (uint64_t)(counts[i] > 0) << era;
            any_value[i] |= bit;
            if (4 * counts[i] >= (double)times.count)
                presence[x->columns.first + i] |= bit;
        }
    }
    for (fc_index i = 0; i < x->columns.count; i++)
        if (presence[x->columns.first + i] == 0)
            presence[x->columns.first + i] = any_value[i];
    fc_share_bytes(pool->ctx, x->sites, sizeof *presence, presence);
    return presence;
}

typedef struct {
    const fc_tiling *tiling;
    const uint64_t *presence;
    fc_tree reporting; /* the stations with values */
    fc_neighbour *near;
    double *scores;   /* by station; zero between tiles */
    fc_local *scored; /* the stations whose score is not zero */
    fc_index scored_count;
} halo_search;

/* For each era, adds 1 / r^1.5 to the score of the station's r-th nearest reporting neighbour, unless that is
 * in the same core. */
static void score_neighbours(halo_search *e, fc_local station)
{
    const fc_index count = fc_tree_nearest(&e->reporting, e->reporting.points.at[station],
                                           CANDIDATES * e->tiling->size, INFINITY, e->near);
    for (int era = 0; era < ERAS; era++) {
        const bool reports = e->presence[station] >> era & 1;
        const double weight = reports ? 1 : ABSENT_WEIGHT;
        double rank = 0;
        for (fc_index j = 0; j < count && rank < (double)fc_max(NEIGHBOURS, e->tiling->size / 3); j++) {
            const fc_local other = e->near[j].point;
            if (other == station || !(e->presence[other] >> era & 1))
                continue;
            rank++;
            if (e->tiling->core_of[other] == e->tiling->core_of[station])
                continue;
            if (e->scores[other] == 0)
                e->scored[e->scored_count++] = other;
            e->scores[other] += weight / (rank * sqrt(rank));
        }
    }
}

/* Fills a tile that has only its core with the stations of the highest scores. */
static void choose_halo(const fc_context *ctx, halo_search *e, fc_index tile)
{
    FC_POOL(scratch, ctx);
    fc_local *stations = e->tiling->stations + tile * e->tiling->size;
    const fc_index core = fc_tile_size(e->tiling, tile);
    e->scored_count = 0;
    for (fc_index j = 0; j < core; j++)
        score_neighbours(e, stations[j]);
    const fc_index room = fc_min(e->scored_count, e->tiling->size - core);
    double *scores = fc_doubles(scratch, e->scored_count);
    size_t *best = FC_NEW(scratch, size_t, room);
    for (fc_index j = 0; j < e->scored_count; j++) {
        scores[j] = e->scores[e->scored[j]];
        e->scores[e->scored[j]] = 0;
    }
    gsl_sort_largest_index(best, (size_t)room, scores, 1, (size_t)e->scored_count);
    for (fc_index j = 0; j < room; j++)
        stations[core + j] = e->scored[best[j]];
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
    halo_search e = {tiling,
                     presence,
                     fc_tree_create(scratch, points, count, reporting),
                     FC_NEW(scratch, fc_neighbour, CANDIDATES * tiling->size),
                     fc_doubles(scratch, n),
                     FC_NEW(scratch, fc_local, n)};
    const fc_range own = fc_own_range(ctx, tiling->count);
    for (fc_index tile = own.first; tile < fc_range_end(own); tile++)
        choose_halo(ctx, &e, tile);
    fc_share_bytes(ctx, tiling->count, tiling->size * (fc_index)sizeof(fc_local), tiling->stations);
}

/* Moves a tile's stations with a weight to its front, so that its model need not predict the others. */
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
    assert(size > 0 && data->values->sites == data->sites->count);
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
