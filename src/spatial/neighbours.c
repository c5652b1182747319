#include "spatial/neighbours.h"
#include "base/log.h"
#include "base/names.h"
#include "io/csv.h"
#include "readers/sites.h"
#include <gsl/gsl_sort_double.h>

typedef struct {
    fc_pool *pool;
    fc_index count;
    fc_entry *entries;
    fc_names to, from;
} collection;

static void add(collection *c, fc_index to, fc_index from)
{
    FC_APPEND(c->pool, c->entries, c->count, ((fc_entry){(fc_local)to, (fc_local)from, 1}));
}

fc_index fc_within_reach(fc_index count, const double *distances, double reach, fc_local *which)
{
    fc_index found = 0;
    for (fc_local i = 0; i < count; i++)
        if (distances[i] <= reach * (1 + 1e-9))
            which[found++] = i;
    return found;
}

/* Sites as near as the last of the `nearest` are taken too, so that their order does not matter. */
static void add_by_distance(collection *c, const fc_neighbour_rule *rule, const fc_sites *to,
                            const fc_sites *from, fc_index i, const fc_points points[2], double *distances,
                            fc_local *which)
{
    const fc_index n = from->count,
                   wanted = fc_min(n, rule->kind == FC_OWN ? 1 : (fc_index)rule->number + (to == from));
    for (fc_index j = 0; j < n; j++)
        distances[j] = fc_distance(points[0].at[i], points[1].at[j]);
    if (rule->kind != FC_RADIUS)
        gsl_sort_smallest(distances + n, (size_t)wanted, distances, 1, (size_t)n);
    const double reach = rule->kind == FC_RADIUS ? rule->number : distances[n + wanted - 1];
    for (fc_index k = 0, count = fc_within_reach(n, distances, reach, which); k < count; k++)
        add(c, i, which[k]);
}

static fc_status take_header(void *self, fc_csv_row *row)
{
    (void)self;
    if (fc_word_index(FC_SITE_HEADERS "|to", row->header[0]) < 0 ||
        fc_word_index("neighbour|neighbor|from", row->header[1]) < 0)
        return FC_FAIL(row->ctx, FC_BAD_INPUT, "%s:%lld: the header must start with site,neighbour", row->path,
                       (long long)row->line);
    return FC_OK;
}

static fc_status take_pair(void *self, fc_csv_row *row)
{
    collection *c = self;
    const fc_index to = fc_names_find(&c->to, row->fields[0]), from = fc_names_find(&c->from, row->fields[1]);
    if (to >= 0 && from >= 0)
        add(c, to, from);
    else
        fc_warn(row->ctx, "%s:%lld: %s is not among these sites, so the pair is passed over", row->path,
                (long long)row->line, row->fields[to >= 0]);
    return FC_OK;
}

fc_status fc_neighbours(fc_pool *pool, const fc_neighbour_rule *rule, const fc_sites *to, const fc_sites *from,
                        fc_sparse *links)
{
    FC_POOL(scratch, pool->ctx);
    const fc_sites *others = from ? from : to;
    collection c = {scratch, .to = fc_names_of(scratch, to->count, to->names),
                    .from = fc_names_of(scratch, others->count, others->names)};
    bool by_name = rule->kind == FC_OWN;
    for (fc_index i = 0; by_name && i < to->count; i++)
        by_name = fc_names_find(&c.from, to->names[i]) >= 0;
    const bool all = rule->kind == FC_ALL ||
                     (from && from->count == 1 && rule->kind != FC_RADIUS && rule->kind != FC_LISTED);
    const bool by_position = !all && !by_name && rule->kind != FC_LISTED;
    if (by_position) {
        FC_TRY(fc_sites_need_positions(pool->ctx, to));
        FC_TRY(fc_sites_need_same_kind(pool->ctx, others, to));
    }
    if (by_position && rule->kind == FC_THIESSEN) {
        *links = fc_thiessen(pool, to, from);
        return FC_OK;
    }
    if (rule->kind == FC_LISTED) {
        fc_text text;
        FC_TRY(fc_text_open(scratch, rule->path, &text));
        FC_TRY(fc_csv_read(pool->ctx, &text, take_header, take_pair, &c));
    }
    const fc_frame frame = by_position ? fc_frame_of(to) : (fc_frame){0};
    fc_points points[2] = {{0}};
    for (int k = 0; by_position && k < 2; k++)
        points[k] = fc_points_of(scratch, &frame, k ? others : to);
    double *distances = fc_doubles(scratch, 2 * others->count);
    fc_local *which = FC_NEW(scratch, fc_local, others->count);
    for (fc_index i = 0; i < to->count; i++) {
        for (fc_index j = 0; all && j < others->count; j++)
            add(&c, i, j);
        const fc_index namesake = rule->kind == FC_OWN || !from ? fc_names_find(&c.from, to->names[i]) : -1;
        if (namesake >= 0)
            add(&c, i, namesake);
        if (by_position && !(rule->kind == FC_OWN && namesake >= 0))
            add_by_distance(&c, rule, to, others, i, points, distances, which);
    }
    *links = fc_sparse_create(pool, to->count, others->count, c.count, c.entries);
    for (fc_index k = 0; k < links->start[to->count]; k++)
        links->value[k] = 1;
    return FC_OK;
}
