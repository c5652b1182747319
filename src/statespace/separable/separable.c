/* Piece by piece, by the cheaper route. */
#include "linalg/dense.h"
#include "statespace/separable/private.h"

/* A variance below this share of the place's own is zero but for rounding. */
static const double ROUNDING = 1e-12;

fc_separable *fc_separable_create(fc_pool *pool, const fc_separable_record *record, fc_space *space)
{
    fc_separable *field = FC_NEW(pool, fc_separable, 1);
    *field = (fc_separable){pool, record, space, FC_NEW(pool, const fc_basis *, record->piece_count),
                            FC_NEW(pool, double *, record->piece_count)};
    return field;
}

/* The filter knows no trend, and gains nothing where times are independent. It does without a regular complete record. */
static bool corrects(const fc_correction *c, double by_correction, double by_filter)
{
    const fc_separable_record_source *source = &c->field->record->source;
    if (source->independent || source->route == FC_BY_CORRECTION)
        return true;
    return source->route != FC_BY_FILTER && c->regular && by_correction <= by_filter;
}

static double piece_loglik(fc_correction *c, fc_filtering *f)
{
    const double by_correction = fc_correction_cost(c),
                 by_filter = fc_filtering_cost(c->field, c->law, c->piece->times);
    c->field->operations += fmin(by_correction, by_filter);
    if (!corrects(c, by_correction, by_filter))
        return fc_deviance_loglik(fc_filtering_deviance(f, c->number));
    return fc_correction_solve(c) ? fc_deviance_loglik(c->deviance) : -INFINITY;
}

double fc_separable_loglik(fc_separable *field, const fc_law *law)
{
    FC_POOL(pool, field->pool->ctx);
    fc_filtering f = fc_filtering_create(pool, field, law);
    double loglik = field->record->trend_logdet / 2;
    field->operations = 0;
    for (fc_index piece = 0; loglik > -INFINITY && piece < field->record->piece_count; piece++) {
        FC_POOL(scratch, pool->ctx);
        fc_correction c = fc_correction_plan(scratch, field, law, piece);
        loglik += piece_loglik(&c, &f);
        fc_broadcast(pool->ctx, 0, 1, &loglik);
    }
    return loglik;
}

double fc_separable_operations(const fc_separable *field)
{
    return field->operations;
}

void fc_posterior_rest(fc_posterior *posterior, fc_correction *c)
{
    const double size = 3 * (double)c->chain.stored;
    if (c->kept || size == 0)
        return;
    c->kept = posterior->held + size <= FC_BAND_VALUES || posterior->field->record->piece_count == 1;
    posterior->held += c->kept * size;
    if (c->kept)
        return;
    fc_pool_release(c->pool);
    *c = (fc_correction){c->pool,  c->field, c->law,     c->number, c->piece,
                         c->basis, c->count, c->windows, c->widest, c->regular};
}

fc_posterior *fc_posterior_create(fc_pool *pool, fc_separable *field, const fc_law *law, double *loglik)
{
    fc_posterior *p = FC_NEW(pool, fc_posterior, 1);
    *p = (fc_posterior){pool, field, *law, FC_NEW(pool, fc_correction, field->record->piece_count)};
    p->filtering = fc_filtering_create(pool, field, &p->law);
    double total = field->record->trend_logdet / 2;
    for (fc_index piece = 0; piece < field->record->piece_count; piece++) {
        p->corrections[piece] = fc_correction_plan(pool, field, &p->law, piece);
        total += loglik ? piece_loglik(&p->corrections[piece], &p->filtering) : 0;
        fc_posterior_rest(p, &p->corrections[piece]);
    }
    if (loglik)
        *loglik = total;
    return fc_all(pool->ctx, total > -INFINITY) ? p : NULL;
}

static void round_off(const fc_posterior *p, const fc_places *places, const fc_panel *variance)
{
    const fc_index n = p->field->record->stations;
    const double *matrix = p->field->space->geometry.matrix, least = ROUNDING * fc_ar_variance(&p->law.ar);
    for (fc_index e = variance->rows.first; e < fc_range_end(variance->rows); e++)
        for (fc_index j = 0; j < variance->sites; j++) {
            const double own =
                places->cross
                    ? places->variance[places->paired ? e : j]
                    : p->law.nugget + p->law.sill * (matrix ? matrix[(places->which.first + j) * (n + 1)] : 1);
            double *v = fc_panel_row(variance, e) + j;
            *v = *v < least * own ? 0 : *v;
        }
}

/* `whole` keeps the places in the whole basis for later pieces, in `pool`. */
static bool predict_piece(fc_pool *pool, fc_posterior *posterior, fc_correction *c, const fc_places *places,
                          const fc_answer *answer, fc_mode_loadings *whole)
{
    FC_POOL(scratch, pool->ctx);
    fc_separable *field = posterior->field;
    const fc_index m = !places->cross ? field->record->stations : answer->mean->sites;
    const bool corrected =
        corrects(c, fc_correction_predict_cost(c, m, answer),
                 fc_filtering_predict_cost(&posterior->filtering, c->number, places, answer));
    const bool own_basis = corrected && c->piece->sites;
    if (!own_basis && !whole->places && (corrected || places->cross))
        *whole =
            fc_loadings_create(pool, field->space, fc_space_basis(pool, field->space, 0, NULL), c->law, places);
    const fc_mode_loadings loadings =
        own_basis ? fc_loadings_create(scratch, field->space, c->basis, c->law, places) : *whole;
    const bool done = corrected
                          ? fc_correction_predict(c, &loadings, answer)
                          : fc_filtering_predict(&posterior->filtering, c->number, places, &loadings, answer);
    fc_posterior_rest(posterior, c);
    return done;
}

/* A piece sees only its own entries and their places, counted from its first. */
static bool predict_pairs(fc_posterior *posterior, fc_correction *c, const fc_places *all, const fc_answer *a)
{
    FC_POOL(scratch, posterior->pool->ctx);
    const fc_separable_record *record = posterior->field->record;
    const fc_index first = a->entries.first;
    const fc_places places = {fc_range_all(a->entries.count), all->cross + first * record->stations,
                              all->variance + first, all->trend + first * record->trend_size, true};
    const fc_query query = {a->query->ahead, a->query->means_only, a->entries.count, a->query->times + first};
    fc_panel mean = *a->mean, variance = *a->variance;
    mean.rows.first = variance.rows.first = a->mean->rows.first - first;
    return predict_piece(scratch, posterior, c, &places, &(fc_answer){&query, places.which, &mean, &variance},
                         &(fc_mode_loadings){0});
}

bool fc_posterior_predict(fc_posterior *posterior, const fc_places *places, const fc_query *query,
                          const fc_panel *mean, const fc_panel *variance)
{
    FC_POOL(pool, posterior->pool->ctx);
    fc_mode_loadings whole = {0};
    fc_answer answer = {query, {0, 0}, mean, variance};
    for (fc_index piece = 0; piece < posterior->field->record->piece_count; piece++) {
        fc_correction *c = &posterior->corrections[piece];
        const fc_index first = fc_range_end(answer.entries);
        answer.entries = (fc_range){
            first, fc_range_among(c->piece->times, query->count - first, query->times + first).count};
        if (answer.entries.count > 0 &&
            !(places->paired ? predict_pairs(posterior, c, places, &answer)
                             : predict_piece(pool, posterior, c, places, &answer, &whole)))
            return false;
    }
    round_off(posterior, places, variance);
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
    for (fc_correction *c = posterior->corrections; q > 0 && c < posterior->corrections + record->piece_count;
         c++) {
        if (!fc_correction_solve(c))
            return false;
        fc_correction_invert(c);
        for (fc_index t = 0; t < c->piece->times.count; t++) {
            const fc_range own = {c->piece->before[t + 1] - q, q};
            if (!c->piece->seen[t])
                continue;
            fc_copy(q, c->solution + own.first, coefficients + (c->piece->times.first + t) * q);
            fc_chain_covariance(&c->chain, own, one);
            fc_axpy(q * q, 1, one, covariance);
        }
        fc_posterior_rest(posterior, c);
    }
    return true;
}
