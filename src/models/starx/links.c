/* The spatial index matrices D and E of (3). */
#include "base/log.h"
#include "models/starx/fitted.h"

void fc_starx_set_sizes(fc_pool *pool, fc_starx *model)
{
    const fc_index n = model->stations->count;
    const bool layered = model->layer && model->order.covariate >= 0;
    model->points =
        model->stations->x ? fc_points_of(pool, &model->frame, model->stations) : (fc_points){n, NULL};
    model->innovations.points = model->noise.points = model->points;
    model->innovations.layer = model->noise.layer = model->layer;
    model->lags = fc_max(model->order.own, layered ? model->order.covariate : 0);
    model->offset = model->noise.form == FC_FORM_FULL ? n : 0;
    model->size = model->offset + n * model->lags;
    model->same_time = (fc_range){model->size, layered ? n : 0};
    model->exogenous =
        (fc_range){fc_range_end(model->same_time), model->covariates->count * (model->order.covariate + 1)};
}

typedef struct {
    fc_pool *pool;
    const fc_starx *model;
    fc_index count;
    fc_entry *entries;
} collection;

/* Some stations, and their numbers among all. */
typedef struct {
    fc_sites sites;
    const fc_local *number;
} group;

static group layer_group(fc_pool *pool, const fc_starx *model, const double *values, double layer)
{
    fc_local *number = FC_NEW(pool, fc_local, model->stations->count), count = 0;
    for (fc_local i = 0; i < model->stations->count; i++)
        if ((!model->layer || model->layer[i] == layer) && values[i] >= 3)
            number[count++] = i;
    return (group){fc_sites_take(pool, model->stations, count, number), number};
}

/* Adds the neighbours of `to` among `from` (NULL for themselves) at lags first, ..., last. Neighbour j of lag l is regressor
 * column(l) + its number, where column(l) = base + l × stride, but `same_time` for lag 0 if that is not negative. */
typedef struct {
    fc_index first, last, base, stride, same_time;
} lag_columns;

static fc_status add_lags(collection *c, const fc_starx_rules *rules, const group *to, const group *from,
                          lag_columns lags)
{
    const fc_local *number = from ? from->number : to->number;
    fc_sparse links = {0};
    for (fc_index lag = lags.first; lag <= lags.last && to->sites.count > 0 && (!from || from->sites.count > 0);
         lag++) {
        if (lag == lags.first || lag - lags.first < rules->count)
            FC_TRY(fc_neighbours(c->pool, &rules->rules[lag - lags.first], &to->sites,
                                 from ? &from->sites : NULL, &links));
        const fc_index column =
            lag == 0 && lags.same_time >= 0 ? lags.same_time : lags.base + lag * lags.stride;
        for (fc_index i = 0; i < links.rows; i++)
            for (fc_index k = links.start[i]; k < links.start[i + 1]; k++)
                FC_APPEND(
                    c->pool, c->entries, c->count,
                    ((fc_entry){to->number[i],
                                (fc_local)(column + (number ? number[links.index[k]] : links.index[k])), 0}));
    }
    return FC_OK;
}

static fc_status add_layer(collection *c, const fc_starx_settings *s, const group *own, const group *above)
{
    const fc_starx *model = c->model;
    const fc_index n = model->stations->count, base = model->offset - n, last = model->order.covariate;
    FC_TRY(add_lags(c, &s->neighbours, own, NULL, (lag_columns){1, model->order.own, base, n, -1}));
    if (above)
        FC_TRY(add_lags(c, &s->covariate_neighbours, own, above,
                        (lag_columns){0, last, base, n, model->same_time.first}));
    for (fc_index k = 0; k < model->covariates->source_count; k++) {
        const fc_covariate_source *source = &model->covariates->sources[k];
        const lag_columns lags = {0, last, model->exogenous.first + source->columns.first,
                                  model->covariates->count, -1};
        FC_TRY(add_lags(c, &s->covariate_neighbours, own, &(group){source->network.sites, NULL}, lags));
    }
    return FC_OK;
}

static bool is_own(const fc_starx *model, fc_entry e)
{
    return e.column < model->size && e.column % model->stations->count == e.row;
}

/* Keeps only their own lags for stations whose values cannot determine more. */
static void thin_out(collection *c, const double *values)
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
        if (values[i] <= (double)links[i] + 1 || values[i] < 3)
            example = thin++ ? example : i;
    }
    if (thin > 0)
        fc_warn(c->pool->ctx,
                "%lld of the sites, such as %s, have too few values for weights of neighbours, and depend on "
                "their own past alone",
                (long long)thin, model->stations->names[example]);
}

fc_status fc_starx_link(fc_pool *pool, const fc_starx_settings *settings, const double *values, fc_starx *model)
{
    FC_POOL(scratch, pool->ctx);
    const fc_index n = model->stations->count;
    collection c = {scratch, model};
    group above = {0};
    double layer = -INFINITY;
    for (bool top = true;; top = false) {
        double next = top && !model->layer ? 0 : INFINITY;
        for (fc_index i = 0; model->layer && i < n; i++)
            next = model->layer[i] > layer ? fmin(next, model->layer[i]) : next;
        if (isinf(next))
            break;
        layer = next;
        const group own = layer_group(scratch, model, values, layer);
        FC_TRY(add_layer(&c, settings, &own, top ? NULL : &above));
        above = own;
    }
    thin_out(&c, values);
    model->weights = fc_sparse_create(pool, n, fc_range_end(model->exogenous), c.count, c.entries);
    return FC_OK;
}
