/* Which weights a model has: the spatial index matrices D and E of (3). */
#include "base/log.h"
#include "models/starx/fitted.h"

void fc_starx_set_sizes(fc_pool *pool, fc_starx *model)
{
    const fc_index n = model->stations->count;
    const bool layered = model->layer && model->order.covariate >= 0;
    assert(model->order.own >= 1 && model->order.covariate >= -1);
    model->points = (fc_points){n, NULL};
    if (model->stations->x)
        model->points = fc_points_of(pool, &model->frame, model->stations);
    model->innovations.points = model->noise.points = model->points;
    model->innovations.layer = model->noise.layer = model->layer;
    model->lags = layered ? fc_max(model->order.own, model->order.covariate) : model->order.own;
    model->offset = model->noise.form == FC_FORM_FULL ? n : 0;
    model->size = model->offset + n * model->lags;
    model->same_time.first = model->size;
    model->same_time.count = layered ? n : 0;
    model->exogenous =
        (fc_range){fc_range_end(model->same_time), model->covariates->count * (model->order.covariate + 1)};
}

/* The links found so far, as (station, regressor). */
typedef struct {
    fc_pool *pool;
    const fc_starx *model;
    fc_index count;
    fc_entry *entries;
} link_list;

/* Some stations with their numbers among all stations, or a file's covariates with theirs among all. */
typedef struct {
    fc_sites sites;
    const fc_local *number;
} site_group;

/* The stations of a layer that have at least three values. */
static site_group layer_group(fc_pool *pool, const fc_starx *model, const double *values, double layer)
{
    fc_local *number = FC_NEW(pool, fc_local, model->stations->count), count = 0;
    for (fc_local i = 0; i < model->stations->count; i++)
        if ((!model->layer || model->layer[i] == layer) && values[i] >= 3)
            number[count++] = i;
    return (site_group){fc_sites_take(pool, model->stations, count, number), number};
}

/* Where the lags first, ..., last of some sites are among the regressors. Site j at lag l is column
 * base + l × stride + j. But at lag 0 it is same_time + j, unless `same_time` is negative. */
typedef struct {
    fc_index first, last, base, stride, same_time;
} lag_columns;

/* Links each site of `to` with its neighbours in `from`, or in `to` itself if that is NULL, at all the lags. */
static fc_status add_lags(link_list *c, const fc_starx_rules *rules, const site_group *to,
                          const site_group *from, lag_columns lags)
{
    if (to->sites.count == 0 || (from && from->sites.count == 0))
        return FC_OK;
    const fc_sites *sources = from ? &from->sites : NULL;
    const fc_local *number = from ? from->number : to->number;
    fc_sparse links = {0};
    for (fc_index lag = lags.first; lag <= lags.last; lag++) {
        if (lag == lags.first || lag - lags.first < rules->count) /* later lags keep the last rule's links */
            FC_TRY(fc_neighbours(c->pool, &rules->rules[lag - lags.first], &to->sites, sources, &links));
        fc_index column = lags.base + lag * lags.stride;
        if (lag == 0 && lags.same_time >= 0)
            column = lags.same_time;
        for (fc_index i = 0; i < links.rows; i++)
            for (fc_index k = links.start[i]; k < links.start[i + 1]; k++) {
                const fc_entry link = {to->number[i], (fc_local)(column + number[links.index[k]]), 0};
                FC_APPEND(c->pool, c->entries, c->count, link);
            }
    }
    return FC_OK;
}

/* Links a layer's stations with each other, with the layer `above` unless that is NULL, and with the
 * covariates. */
static fc_status add_layer(link_list *c, const fc_starx_settings *s, const site_group *own,
                           const site_group *above)
{
    const fc_starx *model = c->model;
    const fc_index n = model->stations->count, base = model->offset - n, last = model->order.covariate;
    FC_TRY(add_lags(c, &s->neighbours, own, NULL, (lag_columns){1, model->order.own, base, n, -1}));
    if (above)
        FC_TRY(add_lags(c, &s->covariate_neighbours, own, above,
                        (lag_columns){0, last, base, n, model->same_time.first}));
    for (fc_index k = 0; k < model->covariates->source_count; k++) {
        const fc_covariate_source *source = &model->covariates->sources[k];
        const lag_columns lags = {0, last, model->exogenous.first, model->covariates->count, -1};
        fc_local *number = FC_NEW(c->pool, fc_local, source->network.sites.count);
        for (fc_index j = 0; j < source->network.sites.count; j++)
            number[j] = (fc_local)(source->columns.first + j);
        FC_TRY(add_lags(c, &s->covariate_neighbours, own, &(site_group){source->network.sites, number}, lags));
    }
    return FC_OK;
}

static bool is_own(const fc_starx *model, fc_entry e)
{
    return e.column < model->size && e.column % model->stations->count == e.row;
}

/* A station with at most one value more than it has links keeps only its own lags. A station with fewer than
 * three values, which has no links yet, gets its own first lag. */
static void thin_out(link_list *c, const double *values)
{
    const fc_starx *model = c->model;
    const fc_index n = model->stations->count;
    fc_index *links = FC_NEW(c->pool, fc_index, n), kept = 0, thin = 0, example = 0;
    for (fc_index k = 0; k < c->count; k++)
        links[c->entries[k].row]++;
    for (fc_index k = 0; k < c->count; k++)
        if (values[c->entries[k].row] > (double)links[c->entries[k].row] + 1 || is_own(model, c->entries[k]))
            c->entries[kept++] = c->entries[k];
    c->count = kept;
    for (fc_local i = 0; i < n; i++) {
        if (values[i] < 3)
            FC_APPEND(c->pool, c->entries, c->count, ((fc_entry){i, (fc_local)model->offset + i, 0}));
        if (values[i] <= (double)links[i] + 1 || values[i] < 3) {
            if (thin == 0)
                example = i;
            thin++;
        }
    }
    if (thin > 0)
        fc_warn(c->pool->ctx,
                "%lld of the sites, such as %s, have too few values for weights of neighbours, and depend on "
                "their own past alone",
                (long long)thin, model->stations->names[example]);
}

/* The next layer down from `layer`, or infinity after the last. Without layers, all are in layer 0. */
static double next_layer(const fc_starx *model, double layer)
{
    if (!model->layer)
        return layer < 0 ? 0 : INFINITY;
    double next = INFINITY;
    for (fc_index i = 0; i < model->stations->count; i++)
        if (model->layer[i] > layer)
            next = fmin(next, model->layer[i]);
    return next;
}

fc_status fc_starx_set_links(fc_pool *pool, const fc_starx_settings *settings, const double *values,
                             fc_starx *model)
{
    FC_POOL(scratch, pool->ctx);
    const fc_index n = model->stations->count;
    assert(model->size == model->offset + n * model->lags && model->lags >= 1);
    link_list c = {scratch, model};
    site_group previous;
    const site_group *above = NULL;
    double layer = next_layer(model, -INFINITY);
    while (!isinf(layer)) {
        const site_group own = layer_group(scratch, model, values, layer);
        FC_TRY(add_layer(&c, settings, &own, above));
        previous = own;
        above = &previous;
        layer = next_layer(model, layer);
    }
    thin_out(&c, values);
    model->weights = fc_sparse_create(pool, n, fc_range_end(model->exogenous), c.count, c.entries);
    return FC_OK;
}
