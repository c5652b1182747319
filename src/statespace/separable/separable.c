/* The likelihood and the predictions, segment by segment, each by the cheaper route. */
#include "linalg/dense.h"
#include "statespace/separable/private.h"

/* A variance below this share of the place's stationary one is rounding error, and is set to zero. */
static const double ROUNDING = 1e-12;

fc_separable *fc_separable_create(fc_pool *pool, const fc_separable_record *record, fc_space *space)
{
    assert(record->stations == space->geometry.points.count &&
           record->trend_size == space->geometry.trend_size);
    fc_separable *field = FC_NEW(pool, fc_separable, 1);
    *field = (fc_separable){.pool = pool,
                            .record = record,
                            .space = space,
                            .bases = FC_NEW(pool, const fc_basis *, record->segment_count),
                            .rotated = FC_NEW(pool, double *, record->segment_count)};
    return field;
}

/* Chooses the route, given the cost of each. Independent times always take the correction: the filter gains
 * nothing there, and cannot take a trend. But only the filter works where the complete record's covariance is
 * singular. */
static bool uses_correction(const fc_correction *c, double by_correction, double by_filter)
{
    const fc_separable_record_source *source = &c->field->record->source;
    if (source->independent || source->route == FC_BY_CORRECTION)
        return true;
    return source->route != FC_BY_FILTER && c->nonsingular && by_correction <= by_filter;
}

static double segment_loglik(fc_correction *c, fc_filtering *f)
{
    const double by_correction = fc_correction_cost(c),
                 by_filter = fc_filtering_cost(c->field, c->law, c->segment->times);
    c->field->operations += fmin(by_correction, by_filter);
    if (!uses_correction(c, by_correction, by_filter))
        return fc_deviance_loglik(fc_filtering_run(f, c->segment->times, false, NULL, NULL));
    if (!fc_correction_solve(c))
        return -INFINITY;
    return fc_deviance_loglik(c->deviance);
}

double fc_separable_loglik(fc_separable *field, const fc_separable_parameters *law)
{
    FC_POOL(pool, field->pool->ctx);
    fc_filtering f = fc_filtering_create(pool, field, law);
    double loglik =
        field->record->trend_logdet / 2; /* makes the restricted likelihood's contrasts orthonormal */
    field->operations = 0;
    for (fc_index segment = 0; loglik > -INFINITY && segment < field->record->segment_count; segment++) {
        FC_POOL(scratch, pool->ctx);
        fc_correction c = fc_correction_plan(scratch, field, law, segment);
        loglik += segment_loglik(&c, &f);
        fc_broadcast(pool->ctx, 0, 1, &loglik);
    }
    return loglik;
}

double fc_separable_operations(const fc_separable *field)
{
    return field->operations;
}

void fc_posterior_keep_or_free(fc_posterior *posterior, fc_correction *c)
{
    const double size = 3 * (double)c->chain.stored; /* the factor, and its inverse */
    if (c->kept || size == 0)
        return;
    c->kept = posterior->kept_values + size <= FC_BAND_VALUES || posterior->field->record->segment_count == 1;
    if (c->kept) {
        posterior->kept_values += size;
        return;
    }
    fc_pool_release(c->pool);
    *c = (fc_correction){.pool = c->pool,
                         .field = c->field,
                         .law = c->law,
                         .number = c->number,
                         .segment = c->segment,
                         .basis = c->basis,
                         .count = c->count,
                         .windows = c->windows,
                         .widest = c->widest,
                         .nonsingular = c->nonsingular};
}

fc_posterior *fc_posterior_create(fc_pool *pool, fc_separable *field, const fc_separable_parameters *law,
                                  double *loglik)
{
    fc_posterior *p = FC_NEW(pool, fc_posterior, 1);
    *p = (fc_posterior){pool, field, *law, FC_NEW(pool, fc_correction, field->record->segment_count)};
    p->filtering = fc_filtering_create(pool, field, &p->law);
    double total = field->record->trend_logdet / 2;
    for (fc_index segment = 0; segment < field->record->segment_count; segment++) {
        p->corrections[segment] = fc_correction_plan(pool, field, &p->law, segment);
        if (loglik)
            total += segment_loglik(&p->corrections[segment], &p->filtering);
        fc_posterior_keep_or_free(p, &p->corrections[segment]);
    }
    if (loglik)
        *loglik = total;
    return fc_all(pool->ctx, total > -INFINITY) ? p : NULL;
}

/* The innovation variance of the place in column j of the results, at one entry of the query. */
static double innovation_variance(const fc_posterior *p, const fc_places *places, fc_index entry, fc_index j)
{
    if (places->cross)
        return places->variance[places->paired ? entry : j];
    const double *R = p->field->space->geometry.matrix;
    const double diagonal = R ? R[(places->which.first + j) * (p->field->record->stations + 1)] : 1;
    return p->law.nugget + p->law.sill * diagonal;
}

static void zero_tiny_variances(const fc_posterior *p, const fc_places *places, const fc_panel *variance)
{
    const double least = ROUNDING * fc_ar_variance(&p->law.ar);
    for (fc_index e = variance->rows.first; e < fc_range_end(variance->rows); e++) {
        double *row = fc_panel_row(variance, e);
        for (fc_index j = 0; j < variance->sites; j++)
            if (row[j] < least * innovation_variance(p, places, e, j))
                row[j] = 0;
    }
}

/* Predicts one segment's part of a query. `whole` holds the places' loadings in the basis of all stations. They
 * are made in `pool` when first needed, and serve the later segments too. */
static bool predict_segment(fc_pool *pool, fc_posterior *posterior, fc_correction *c, const fc_places *places,
                            const fc_query_part *part, fc_mode_loadings *whole)
{
    FC_POOL(scratch, pool->ctx);
    fc_space *space = posterior->field->space;
    const fc_index m = places->cross ? part->mean->sites : posterior->field->record->stations;
    const double by_correction = fc_correction_predict_cost(c, m, part);
    const double by_filter = fc_filtering_predict_cost(&posterior->filtering, c->number, places, part);
    const bool corrected = uses_correction(c, by_correction, by_filter);

    fc_mode_loadings loadings = {0}; /* the filter needs none for stations */
    if (corrected && c->segment->sites) {
        loadings = fc_mode_loadings_create(scratch, space, c->basis, c->law, places);
    } else if (corrected || places->cross) {
        if (!whole->places)
            *whole = fc_mode_loadings_create(pool, space, fc_space_basis(pool, space, 0, NULL), c->law, places);
        loadings = *whole;
    }

    bool done;
    if (corrected)
        done = fc_correction_predict(c, &loadings, part);
    else
        done = fc_filtering_predict(&posterior->filtering, c->number, places, &loadings, part);
    fc_posterior_keep_or_free(posterior, c);
    return done;
}

/* The same for paired places. A segment needs only the places of its own entries, so it gets a query of just
 * those, numbered from 0. */
static bool predict_pairs(fc_posterior *posterior, fc_correction *c, const fc_places *all,
                          const fc_query_part *part)
{
    assert(all->cross);
    FC_POOL(scratch, posterior->pool->ctx);
    const fc_separable_record *record = posterior->field->record;
    const fc_index first = part->entries.first;
    const fc_places places = {fc_range_all(part->entries.count), all->cross + first * record->stations,
                              all->variance + first, all->trend + first * record->trend_size, true};
    const fc_query query = {part->query->ahead, part->query->means_only, part->entries.count,
                            part->query->times + first};
    fc_panel mean = *part->mean, variance = *part->variance;
    mean.rows.first = variance.rows.first = part->mean->rows.first - first;
    return predict_segment(scratch, posterior, c, &places,
                           &(fc_query_part){&query, places.which, &mean, &variance}, &(fc_mode_loadings){0});
}

bool fc_posterior_predict(fc_posterior *posterior, const fc_places *places, const fc_query *query,
                          const fc_panel *mean, const fc_panel *variance)
{
    assert(mean->times == query->count && variance->times == query->count && mean->sites == variance->sites);
    FC_POOL(pool, posterior->pool->ctx);
    fc_mode_loadings whole = {0};
    fc_query_part part = {query, {0, 0}, mean, variance};
    for (fc_index segment = 0; segment < posterior->field->record->segment_count; segment++) {
        fc_correction *c = &posterior->corrections[segment];
        const fc_index first = fc_range_end(part.entries);
        part.entries = (fc_range){
            first, fc_range_among(c->segment->times, query->count - first, query->times + first).count};
        if (part.entries.count == 0)
            continue;
        bool done;
        if (places->paired)
            done = predict_pairs(posterior, c, places, &part);
        else
            done = predict_segment(pool, posterior, c, places, &part, &whole);
        if (!done)
            return false;
    }
    zero_tiny_variances(posterior, places, variance);
    return true;
}

bool fc_posterior_trend(fc_posterior *posterior, double *coefficients, double *covariance)
{
    FC_POOL(scratch, posterior->pool->ctx);
    const fc_separable_record *record = posterior->field->record;
    const fc_index q = record->trend_size;
    double *one = fc_doubles(scratch, q * q);
    fc_fill(record->source.times.count * q, NAN, coefficients);
    fc_fill(q * q, 0, covariance);
    for (fc_correction *c = posterior->corrections; q > 0 && c < posterior->corrections + record->segment_count;
         c++) {
        if (!fc_correction_solve(c))
            return false;
        fc_correction_invert(c);
        for (fc_index t = 0; t < c->segment->times.count; t++) {
            const fc_range own = {c->segment->first_unknown[t + 1] - q, q};
            if (!c->segment->seen[t])
                continue;
            fc_copy(q, c->solution + own.first, coefficients + (c->segment->times.first + t) * q);
            fc_chain_covariance(&c->chain, own, one);
            fc_axpy(q * q, 1, one, covariance);
        }
        fc_posterior_keep_or_free(posterior, c);
    }
    return true;
}
