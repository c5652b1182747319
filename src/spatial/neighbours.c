#include "spatial/neighbours.h"
#include "base/log.h"
#include "base/names.h"
#include "io/csv.h"
#include "readers/sites.h"
#include "spatial/tree.h"

typedef struct {
    fc_pool *pool;
    fc_index count;
    fc_entry *entries;
    fc_names to, from;
} neighbour_links;

static void add(neighbour_links *c, fc_index to, fc_index from)
{
    FC_APPEND(c->pool, c->entries, c->count, ((fc_entry){(fc_local)to, (fc_local)from, 1}));
}

/* Links each site of `to` to those of `from` that are near it. Under the rule `own`, only a site whose name
 * `from` lacks is linked. */
static void add_by_distance(neighbour_links *c, const fc_neighbour_rule *rule, const fc_sites *to,
                            const fc_sites *from)
{
    const fc_frame frame = fc_frame_of(to);
    const fc_points places = fc_points_of(c->pool, &frame, to);
    const fc_tree tree = fc_tree_create(c->pool, fc_points_of(c->pool, &frame, from), from->count, NULL);
    fc_local *which = FC_NEW(c->pool, fc_local, from->count);
    for (fc_index i = 0; i < to->count; i++) {
        fc_index count = 0;
        if (rule->kind == FC_RADIUS)
            count = fc_tree_within(&tree, places.at[i], rule->number, which);
        else if (rule->kind == FC_NEAREST)
            count = fc_tree_nearest_and_ties(c->pool->ctx, &tree, places.at[i],
                                             (fc_index)rule->number + (to == from), which);
        else if (fc_names_find(&c->from, to->names[i]) < 0)
            count = fc_tree_nearest_and_ties(c->pool->ctx, &tree, places.at[i], 1, which);
        for (fc_index k = 0; k < count; k++)
            add(c, i, which[k]);
    }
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
    neighbour_links *c = self;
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
    neighbour_links c = {scratch, .to = fc_names_of(scratch, to->count, to->names),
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
    if (by_position)
        add_by_distance(&c, rule, to, others);
    for (fc_index i = 0; i < to->count; i++) {
        for (fc_index j = 0; all && j < others->count; j++)
            add(&c, i, j);
        const fc_index namesake = fc_names_find(&c.from, to->names[i]);
        if (namesake >= 0 && (rule->kind == FC_OWN || !from))
            add(&c, i, namesake);
    }
    *links = fc_sparse_create(pool, to->count, others->count, c.count, c.entries);
    for (fc_index k = 0; k < links->start[to->count]; k++) /* a link may have been added twice */
        links->value[k] = 1;
    return FC_OK;
}
