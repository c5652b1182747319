/* Neighbours by Thiessen polygons. Qhull's Delaunay triangulation proposes pairs, and each is kept if the two
 * polygons share a boundary of some length. Every pair is tried where there is no triangulation: for sites on a
 * line, and for a site that is put into the diagram of others. */
#include "spatial/neighbours.h"
#include "spatial/tree.h"
#include <gsl/gsl_sort_double.h>
#include <libqhull_r/libqhull_r.h>

/* In units of the distance between two sites: a shorter boundary is a point, and one further out is rounding
 * error. */
static const double SHORTEST = 1e-6, FARTHEST = 1e7;

typedef struct {
    double x, y;
} plane_point;

static plane_point *flatten(fc_pool *pool, const fc_frame *frame, const fc_sites *sites)
{
    const double scale = frame->geographic ? cos(frame->center[1] * FC_PI / 180) : 1;
    plane_point *at = FC_NEW(pool, plane_point, sites->count);
    for (fc_index i = 0; i < sites->count; i++)
        at[i] = (plane_point){scale * fc_frame_offset(frame, sites->x[i]), sites->y[i] - frame->center[1]};
    return at;
}

/* Whether some length of the bisector of `centre` and `other` is nearer to those two than to all `others`. Each
 * of these cuts the bisector's parameter u by rate × u ≤ room. */
static bool shares_boundary(plane_point centre, plane_point other, fc_index count, const plane_point *others)
{
    const double dx = other.x - centre.x, dy = other.y - centre.y;
    double low = -FARTHEST, high = FARTHEST; /* along (dx, dy) / 2 + u (-dy, dx) */
    for (fc_index k = 0; k < count && high - low > SHORTEST; k++) {
        const double x = others[k].x - centre.x, y = others[k].y - centre.y;
        const double room = (x * (x - dx) + y * (y - dy)) / 2, rate = dx * y - dy * x;
        if ((x == dx && y == dy) || (x == 0 && y == 0))
            continue;
        if (rate == 0 && room < 0)
            return false;
        if (rate > 0)
            high = fmin(high, room / rate);
        if (rate < 0)
            low = fmax(low, room / rate);
    }
    return high - low > SHORTEST;
}

/* For each site, the first site at its position. */
static fc_local *representatives_of(fc_pool *pool, fc_index n, const plane_point *at)
{
    fc_point *points = FC_NEW(pool, fc_point, n);
    for (fc_index i = 0; i < n; i++)
        points[i] = (fc_point){at[i].x, at[i].y, 0};
    const fc_tree tree = fc_tree_create(pool, (fc_points){n, points}, n, NULL);
    fc_local *representative = FC_NEW(pool, fc_local, n);
    for (fc_local i = 0; i < n; i++) {
        fc_neighbour first = {i, 0};
        fc_tree_nearest(&tree, points[i], 1, 0, &first);
        representative[i] = first.point;
    }
    return representative;
}

/* The Delaunay edges between representatives, in both directions. Returns their count, or 0 without a
 * triangulation. */
static fc_index delaunay_edges(fc_pool *pool, fc_index n, const plane_point *at, const fc_local *representative,
                               fc_entry **edges)
{
    plane_point *points = FC_NEW(pool, plane_point, n);
    fc_local *site = FC_NEW(pool, fc_local, n), distinct = 0;
    for (fc_local i = 0; i < n; i++)
        if (representative[i] == i) {
            points[distinct] = at[i];
            site[distinct++] = i;
        }
    FILE *silence = fopen("/dev/null", "w");
    qhT *qh = FC_NEW(pool, qhT, 1);
    char options[] = "qhull d Qt Qbb Qz";
    fc_index count = 0;
    int still_long, total_long;
    qh_zero(qh, silence);
    const bool ok =
        distinct >= 4 && qh_new_qhull(qh, 2, distinct, &points->x, False, options, NULL, silence) == 0;
    for (const facetT *facet = ok ? qh->facet_list : NULL; facet && facet->next; facet = facet->next)
        for (int a = 0; a < 3; a++)
            for (int b = 0; b < 3; b++) {
                const int from = qh_pointid(qh, SETelemt_(facet->vertices, a, vertexT)->point);
                const int to = qh_pointid(qh, SETelemt_(facet->vertices, b, vertexT)->point);
                if (a != b && from >= 0 && to >= 0 && from < distinct && to < distinct)
                    FC_APPEND(pool, *edges, count, ((fc_entry){site[from], site[to], 1}));
            }
    const bool whole = ok && qh->num_vertices == distinct + 1; /* else it merged sites that lie very close */
    if (distinct >= 4) {
        qh_freeqhull(qh, !qh_ALL);
        qh_memfreeshort(qh, &still_long, &total_long);
    }
    if (silence)
        fclose(silence);
    return whole ? count : 0;
}

/* Marks which of the candidates are neighbours of `centre`. Each is tested against all the others, the nearest
 * first, since those end a test soonest. */
static void mark_neighbours(const fc_context *ctx, plane_point centre, const plane_point *at, fc_index count,
                            const fc_local *candidates, bool *chosen)
{
    FC_POOL(scratch, ctx);
    double *distances = fc_doubles(scratch, count);
    size_t *order = FC_NEW(scratch, size_t, count);
    plane_point *others = FC_NEW(scratch, plane_point, count);
    for (fc_index k = 0; k < count; k++)
        distances[k] = hypot(at[candidates[k]].x - centre.x, at[candidates[k]].y - centre.y);
    gsl_sort_index(order, distances, 1, (size_t)count);
    for (fc_index k = 0; k < count; k++)
        others[k] = at[candidates[order[k]]];
    for (fc_index k = 0; k < count; k++)
        chosen[candidates[k]] = distances[k] == 0 || shares_boundary(centre, at[candidates[k]], count, others);
}

fc_sparse fc_thiessen(fc_pool *pool, const fc_sites *to, const fc_sites *from)
{
    FC_POOL(scratch, pool->ctx);
    const fc_frame frame = fc_frame_of(to);
    const fc_index n = from ? from->count : to->count;
    const plane_point *centres = flatten(scratch, &frame, to), *at = centres;
    if (from)
        at = flatten(scratch, &frame, from);
    const fc_local *representative = representatives_of(scratch, n, at);
    fc_entry *edges = NULL, *links = NULL;
    fc_index edge_count = 0;
    if (!from)
        edge_count = delaunay_edges(scratch, n, at, representative, &edges);
    const fc_sparse proposed = fc_sparse_create(scratch, n, n, edge_count, edges);
    fc_local *everyone = FC_NEW(scratch, fc_local, n);
    bool *chosen = FC_NEW(scratch, bool, n);
    fc_index count = 0;
    for (fc_local i = 0; i < to->count; i++) {
        for (fc_local j = 0; j < n; j++) {
            everyone[j] = j;
            chosen[j] = !from && j == representative[i];
        }
        if (edge_count > 0) {
            const fc_index *row = proposed.start + representative[i];
            mark_neighbours(pool->ctx, centres[i], at, row[1] - row[0], proposed.index + row[0], chosen);
        } else {
            mark_neighbours(pool->ctx, centres[i], at, n, everyone, chosen);
        }
        for (fc_local j = 0; j < n; j++)
            if (chosen[representative[j]])
                FC_APPEND(scratch, links, count, ((fc_entry){i, j, 1}));
    }
    return fc_sparse_create(pool, to->count, n, count, links);
}
