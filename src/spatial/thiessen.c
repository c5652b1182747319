/* Qhull's Delaunay triangulation proposes the pairs, and each is kept if the two polygons share a boundary of some length.
 * Where there is no triangulation, on a line or for a site that is put into another diagram, every pair is tried. */
#include "spatial/neighbours.h"
#include <gsl/gsl_sort_double.h>
#include <libqhull_r/libqhull_r.h>

/* In units of the two sites' distance: a shorter boundary is a point, and one further out is rounding error. */
static const double SHORTEST = 1e-6, FARTHEST = 1e7;

typedef struct {
    double x, y;
} position;

static position *flatten(fc_pool *pool, const fc_frame *frame, const fc_sites *sites)
{
    const double scale = frame->geographic ? cos(frame->center[1] * FC_PI / 180) : 1;
    position *at = FC_NEW(pool, position, sites->count);
    for (fc_index i = 0; i < sites->count; i++)
        at[i] = (position){scale * fc_frame_offset(frame, sites->x[i]), sites->y[i] - frame->center[1]};
    return at;
}

/* Whether some length of the bisector of `centre` and `other` is nearer to them than to every rival. */
static bool shares_boundary(position centre, position other, fc_index count, const position *rivals)
{
    const double dx = other.x - centre.x, dy = other.y - centre.y;
    double low = -FARTHEST, high = FARTHEST; /* along (dx, dy) / 2 + u (-dy, dx) */
    for (fc_index k = 0; k < count && high - low > SHORTEST; k++) {
        const double x = rivals[k].x - centre.x, y = rivals[k].y - centre.y;
        const double room = (x * (x - dx) + y * (y - dy)) / 2, rate = dx * y - dy * x;
        if ((x == dx && y == dy) || (x == 0 && y == 0))
            continue;
        if (rate == 0 && room < 0)
            return false;
        high = rate > 0 ? fmin(high, room / rate) : high;
        low = rate < 0 ? fmax(low, room / rate) : low;
    }
    return high - low > SHORTEST;
}

/* For each site the first at its position. */
static fc_local *leaders_of(fc_pool *pool, fc_index n, const position *at)
{
    size_t *order = FC_NEW(pool, size_t, n);
    fc_local *leader = FC_NEW(pool, fc_local, n);
    gsl_sort_index(order, &at->x, 2, (size_t)n);
    for (fc_index i = 0; i < n; i++) {
        leader[order[i]] = (fc_local)order[i];
        for (fc_index j = i - 1; j >= 0 && at[order[j]].x == at[order[i]].x; j--)
            if (at[order[j]].y == at[order[i]].y)
                leader[order[i]] = leader[order[j]];
    }
    return leader;
}

/* The edges between leaders, both ways. */
static fc_index delaunay_edges(fc_pool *pool, fc_index n, const position *at, const fc_local *leader,
                               fc_entry **edges)
{
    position *points = FC_NEW(pool, position, n);
    fc_local *site = FC_NEW(pool, fc_local, n), distinct = 0;
    for (fc_local i = 0; i < n; i++)
        if (leader[i] == i) {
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

/* Marks which of the candidates are neighbours of `centre`. The nearest go first, as they rule out most. */
static void choose(const fc_context *ctx, position centre, const position *at, fc_index count,
                   const fc_local *candidates, bool *chosen)
{
    FC_POOL(scratch, ctx);
    double *distances = fc_doubles(scratch, count);
    size_t *order = FC_NEW(scratch, size_t, count);
    position *rivals = FC_NEW(scratch, position, count);
    for (fc_index k = 0; k < count; k++)
        distances[k] = hypot(at[candidates[k]].x - centre.x, at[candidates[k]].y - centre.y);
    gsl_sort_index(order, distances, 1, (size_t)count);
    for (fc_index k = 0; k < count; k++)
        rivals[k] = at[candidates[order[k]]];
    for (fc_index k = 0; k < count; k++)
        chosen[candidates[k]] = distances[k] == 0 || shares_boundary(centre, at[candidates[k]], count, rivals);
}

fc_sparse fc_thiessen(fc_pool *pool, const fc_sites *to, const fc_sites *from)
{
    FC_POOL(scratch, pool->ctx);
    const fc_frame frame = fc_frame_of(to);
    const fc_index n = from ? from->count : to->count;
    const position *centres = flatten(scratch, &frame, to),
                   *at = from ? flatten(scratch, &frame, from) : centres;
    const fc_local *leader = leaders_of(scratch, n, at);
    fc_entry *edges = NULL, *links = NULL;
    const fc_index edge_count = from ? 0 : delaunay_edges(scratch, n, at, leader, &edges);
    const fc_sparse proposed = fc_sparse_create(scratch, n, n, edge_count, edges);
    fc_local *everyone = FC_NEW(scratch, fc_local, n);
    bool *chosen = FC_NEW(scratch, bool, n);
    fc_index count = 0;
    for (fc_local i = 0; i < to->count; i++) {
        for (fc_local j = 0; j < n; j++) {
            everyone[j] = j;
            chosen[j] = !from && j == leader[i];
        }
        const fc_index *row = edge_count > 0 ? proposed.start + leader[i] : NULL;
        choose(pool->ctx, centres[i], at, row ? row[1] - row[0] : n, row ? proposed.index + row[0] : everyone,
               chosen);
        for (fc_local j = 0; j < n; j++)
            if (chosen[leader[j]])
                FC_APPEND(scratch, links, count, ((fc_entry){i, j, 1}));
    }
    return fc_sparse_create(pool, to->count, n, count, links);
}
