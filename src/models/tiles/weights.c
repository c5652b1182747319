/* The tiles' weights at a place, and their assignment to ranks. Let d be the distance from the place to the
 * nearest station of a tile's core, d₁ that to the nearest of all stations, and `reach` a little more than that
 * to the tenth nearest. Then
 *
 *     weight ∝ x² (3 - 2 x),        x = (reach - d) / (reach - d₁).
 *
 * So a weight falls smoothly to zero within a few stations of the core, however dense the network is there. */
#include "models/tiles/tiling.h"

static const fc_index REACH_STATIONS = 10;
static const double REACH_MARGIN = 1.05;

/* A rank gets up to MOST_RUNS runs of successive tiles, each of about SHORTEST_RUN or more. More runs even out
 * the errors of the estimated costs, and longer ones need fewer of the other ranks' stations. */
enum { MOST_RUNS = 8, SHORTEST_RUN = 6 };

fc_index fc_tile_size(const fc_tiling *tiling, fc_index tile)
{
    assert(tile >= 0 && tile < tiling->count);
    fc_index size = 0;
    while (size < tiling->size && tiling->stations[tile * tiling->size + size] >= 0)
        size++;
    return size;
}

fc_index fc_tile_weighted(const fc_tiling *tiling, fc_index tile)
{
    fc_index count = tiling->size;
    while (count > 0 && tiling->weights[tile * tiling->size + count - 1] == 0)
        count--;
    return count;
}

fc_index fc_tiling_shares(const fc_tiling *tiling, fc_point place, fc_tile_share shares[FC_MOST_SHARES])
{
    fc_neighbour near[FC_MOST_SHARES];
    const fc_index few = fc_tree_nearest(&tiling->tree, place, REACH_STATIONS, INFINITY, near);
    const double nearest = near[0].distance, reach = REACH_MARGIN * near[few - 1].distance;
    const fc_index found = fc_tree_nearest(&tiling->tree, place, FC_MOST_SHARES, reach, near);
    fc_index count = 0;
    double total = 0;
    for (fc_index j = 0; j < found; j++) {
        const fc_local tile = tiling->core_of[near[j].point];
        const double x = reach > nearest ? (reach - near[j].distance) / (reach - nearest) : 1;
        bool is_new = x > 0;
        for (fc_index k = 0; k < count; k++)
            is_new &= shares[k].tile != tile;
        if (!is_new)
            continue;
        shares[count] = (fc_tile_share){tile, x * x * (3 - 2 * x)};
        total += shares[count++].weight;
    }
    for (fc_index k = 0; k < count; k++)
        shares[k].weight /= total;
    return count;
}

/* A station's entry in tiling->stations for some tile, or -1. */
static fc_index entry_of(const fc_tiling *tiling, fc_index tile, fc_local station)
{
    for (fc_index at = tile * tiling->size; at < (tile + 1) * tiling->size; at++)
        if (tiling->stations[at] == station)
            return at;
    return -1;
}

/* Sets the tiles' weights at a station, among those tiles that contain it. If very many stations at one
 * position crowd out the station's own tile, that tile gets all the weight. */
static void weigh_station(const fc_tiling *tiling, fc_local station)
{
    fc_tile_share shares[FC_MOST_SHARES];
    fc_index entries[FC_MOST_SHARES];
    const fc_index count = fc_tiling_shares(tiling, tiling->tree.points.at[station], shares);
    double total = 0;
    bool has_own = false;
    for (fc_index k = 0; k < count; k++) {
        entries[k] = entry_of(tiling, shares[k].tile, station);
        if (entries[k] >= 0)
            total += shares[k].weight;
        has_own |= shares[k].tile == tiling->core_of[station];
    }
    if (!has_own)
        tiling->weights[entry_of(tiling, tiling->core_of[station], station)] = 1;
    for (fc_index k = 0; has_own && k < count; k++)
        if (entries[k] >= 0)
            tiling->weights[entries[k]] = shares[k].weight / total;
}

void fc_tiling_weigh(fc_pool *pool, const fc_sites *stations, fc_tiling *tiling)
{
    tiling->frame = fc_frame_of(stations);
    tiling->tree = fc_tree_create(pool, fc_points_of(pool, &tiling->frame, stations), stations->count, NULL);
    tiling->weights = fc_doubles(pool, tiling->count * tiling->size);
    for (fc_local station = 0; station < stations->count; station++)
        weigh_station(tiling, station);
}

/* The runs go to the ranks in rising and falling order by turns, so that a trend in the true costs cancels. */
int *fc_assign_tiles(fc_pool *pool, fc_index count, const double *costs, int ranks)
{
    const fc_index rounds = fc_max(1, fc_min(MOST_RUNS, count / ranks / SHORTEST_RUN)), runs = rounds * ranks;
    int *rank_of = FC_NEW(pool, int, count);
    double total = 0, before = 0;
    for (fc_index tile = 0; tile < count; tile++)
        total += costs[tile];
    for (fc_index tile = 0; tile < count; before += costs[tile++]) {
        const fc_index run = fc_min(runs - 1, (fc_index)((before + costs[tile] / 2) / total * (double)runs));
        const int turn = (int)(run % ranks);
        rank_of[tile] = run / ranks % 2 == 0 ? turn : ranks - 1 - turn;
    }
    return rank_of;
}
