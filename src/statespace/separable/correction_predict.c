/* Predictions by the correction: those of the filled record, plus what the uncertainty of its unknowns does to them. */
#include "linalg/factor.h"
#include "statespace/separable/private.h"

static const fc_index CHUNK_TIMES = 256;

static fc_index time_of(const fc_correction *c, const fc_answer *a, fc_index entry)
{
    return a->query->times[entry] - c->piece->times.first;
}

/* The times whose unknowns matter at t. Without noise, a time that is seen needs no others. */
static fc_range sources(const fc_correction *c, fc_index t, bool ahead)
{
    const fc_range window = c->windows[t];
    return ahead                                     ? (fc_range){window.first, t - window.first}
           : c->law->noise == 0 && c->piece->seen[t] ? (fc_range){t, 1}
                                                     : window;
}

double fc_correction_predict_cost(const fc_correction *c, fc_index places, const fc_answer *answer)
{
    const bool ahead = answer->query->ahead;
    const double m = (double)places, n = (double)c->piece->size, ranks = c->pool->ctx->size,
                 solve = fc_correction_cost(c);
    double cost = isinf(solve) || !c->filled ? solve : 0;
    if (answer->query->means_only && !ahead)
        return cost;
    cost += c->inverted || ahead ? 0 : 2 * solve;
    for (fc_index e = answer->entries.first; e < fc_range_end(answer->entries); e++) {
        const double r = (double)fc_segment_unknowns(c->piece, sources(c, time_of(c, answer, e), ahead)).count;
        cost += (2 * m * n * (2 + r) + m * r * r) / ranks + (ahead ? r * r * (n / ranks + r) : 8 * r * r);
    }
    return cost;
}

/* The places that an entry is for. */
static fc_range places_of(const fc_mode_loadings *l, fc_range entries)
{
    return l->places->paired ? entries : fc_range_all(l->places->which.count);
}

/* panel = Σ over the modes of table(t) × loading, for some entries. */
static void combine(const fc_correction *c, const fc_mode_loadings *l, const fc_answer *a, fc_range entries,
                    const double *table, fc_index stride, const double *loading, const fc_panel *panel)
{
    FC_POOL(scratch, c->pool->ctx);
    const fc_index k = c->count, m = panel->sites;
    double *rows = fc_doubles(scratch, entries.count * k), *sums = fc_doubles(scratch, entries.count * m);
    for (fc_index e = 0; e < entries.count; e++) {
        fc_copy(k, table + time_of(c, a, entries.first + e) * stride, rows + e * k);
        sums[e] = l->places->paired ? fc_dot(k, rows + e * k, loading + (entries.first + e) * k) : 0;
    }
    if (!l->places->paired)
        fc_mul("NT", entries.count, m, k, 1, rows, loading, 0, sums);
    fc_sum(scratch->ctx, entries.count * m, sums);
    for (fc_index e = 0; e < entries.count; e++)
        fc_panel_keep(panel, entries.first + e, sums + e * m);
}

static void predict_filled(const fc_correction *c, const fc_mode_loadings *l, const fc_answer *a)
{
    const bool ahead = a->query->ahead;
    const fc_index end = fc_range_end(a->entries), q = c->field->record->trend_size;
    for (fc_index first = a->entries.first; first < end; first += CHUNK_TIMES) {
        const fc_range entries = {first, fc_min(CHUNK_TIMES, end - first)};
        combine(c, l, a, entries, ahead ? c->ahead : c->mean, c->count, l->covariance, a->mean);
        if (!a->query->means_only)
            combine(c, l, a, entries, ahead ? c->modes.column : c->variance,
                    c->count * (ahead ? c->law->ar.order : 1), l->squares, a->variance);
    }
    const fc_range own = fc_range_overlap(a->entries, a->mean->rows);
    const double stationary = fc_ar_variance(&c->law->ar);
    for (fc_index e = own.first; e < fc_range_end(own); e++) {
        const fc_range places = places_of(l, (fc_range){e, 1});
        const fc_index t = time_of(c, a, e);
        fc_axpy(places.count, stationary, l->rest + places.first, fc_panel_row(a->variance, e));
        if (q > 0 && !ahead && c->piece->seen[t])
            fc_gemv('N', places.count, q, 1, l->places->trend + places.first * q, q,
                    c->solution + c->piece->before[t + 1] - q, 1, fc_panel_row(a->mean, e));
    }
}

/* How the modes' means at t answer to the unknowns that matter there. */
static double *weigh(fc_pool *pool, const fc_correction *c, fc_index t, bool ahead)
{
    const fc_range times = sources(c, t, ahead);
    double *weights = fc_doubles(pool, c->windows[t].count * c->count);
    double *weighed = fc_doubles(pool, fc_segment_unknowns(c->piece, times).count * c->count);
    fc_modes_weights(&c->modes, ahead ? FC_MODES_AHEAD : FC_MODES_MEAN, t, c->windows[t], weights);
    fc_correction_weigh(c, weights, c->windows[t], times, weighed);
    return weighed;
}

/* Adds the effect of r unknowns with the given covariance and, unless it is NULL, departure from the filled record. */
static void add_unknowns(const fc_correction *c, const fc_mode_loadings *l, const fc_answer *a, fc_index entry,
                         fc_index r, const double *weighed, const double *covariance, const double *departure)
{
    const fc_context *ctx = c->pool->ctx;
    FC_POOL(scratch, ctx);
    const fc_range places = places_of(l, (fc_range){entry, 1}), own = fc_own_range(ctx, places.count);
    const fc_index m = places.count, q = c->field->record->trend_size;
    double *Y = fc_doubles(scratch, m * r), *added = fc_doubles(scratch, m);
    fc_mul("NT", m, r, c->count, 1, l->covariance + places.first * c->count, weighed, 0, Y);
    fc_sum(ctx, m * r, Y);
    for (fc_index j = 0; q > 0 && j < m; j++) /* the trend's coefficients are the last unknowns */
        fc_axpy(q, 1, l->places->trend + (places.first + j) * q, Y + (j + 1) * r - q);
    fc_quadratic_forms(own.count, r, Y + own.first * r, covariance, r, fc_doubles(scratch, own.count * r),
                       added + own.first);
    fc_share_rows(ctx, m, 1, added);
    if (!fc_range_holds(a->mean->rows, entry))
        return;
    fc_axpy(m, 1, added, fc_panel_row(a->variance, entry));
    if (departure)
        fc_gemv('N', m, r, 1, Y, r, departure, 1, fc_panel_row(a->mean, entry));
}

static void correct_smoothed(fc_correction *c, const fc_mode_loadings *l, const fc_answer *a)
{
    fc_correction_invert(c);
    for (fc_index e = a->entries.first; e < fc_range_end(a->entries); e++) {
        FC_POOL(scratch, c->pool->ctx);
        const fc_index t = time_of(c, a, e);
        const fc_range span = fc_segment_unknowns(c->piece, sources(c, t, false));
        if (span.count == 0)
            continue;
        double *covariance = fc_doubles(scratch, span.count * span.count);
        fc_chain_covariance(&c->chain, span, covariance);
        add_unknowns(c, l, a, e, span.count, weigh(scratch, c, t, false), covariance, NULL);
    }
}

/* What the times so far say of the unknowns that the filter still remembers: their precision, with their precision times
 * their departure as a last row and column. */
typedef struct {
    fc_pool *pool;
    fc_range span;
    double *J;
} knowledge;

/* Integrates out the unknowns before `span`, and makes room for those after. */
static bool slide(knowledge *k, fc_range span)
{
    FC_POOL(scratch, k->pool->ctx);
    const fc_index old = k->span.count + 1, gone = fc_min(span.first, fc_range_end(k->span)) - k->span.first,
                   kept = old - gone, size = span.count + 1;
    double *L = fc_doubles(scratch, gone * gone), *X = fc_doubles(scratch, gone * kept),
           *rest = fc_doubles(scratch, kept * kept);
    fc_copy_block(gone, gone, k->J, old, L, gone);
    fc_copy_block(gone, kept, k->J + gone, old, X, kept);
    fc_copy_block(kept, kept, k->J + gone * old + gone, old, rest, kept);
    const bool regular = fc_cholesky(gone, L);
    fc_triangular_solve('N', gone, L, kept, X);
    fc_add_gram(gone, kept, -1, X, rest);
    fc_pool_release(k->pool);
    k->span = span;
    k->J = fc_doubles(k->pool, size * size);
    fc_copy_block(kept - 1, kept - 1, rest, kept, k->J, size);
    fc_copy_block(kept - 1, 1, rest + kept - 1, kept, k->J + size - 1, size);
    fc_copy(kept - 1, rest + (kept - 1) * kept, k->J + (size - 1) * size);
    return regular;
}

/* Adds the innovations of time t, which answer to the r earlier unknowns by -λ `weighed`. */
static void learn(const fc_correction *c, knowledge *k, fc_index t, fc_index r, const double *weighed)
{
    FC_POOL(scratch, c->pool->ctx);
    const fc_index size = k->span.count + 1, n = c->count;
    double *X = fc_doubles(scratch, size * n), *turned = fc_doubles(scratch, n * size),
           *gram = fc_doubles(scratch, size * size);
    double *root = fc_doubles(scratch, n);
    fc_take_rows(size - 1 - r, c->piece->rows + c->piece->before[t], n, c->basis->rows, X + r * n);
    for (fc_index i = 0; i < n; i++) {
        root[i] = sqrt(c->modes.precision[t * n + i]);
        X[(size - 1) * n + i] = c->modes.lambda[i] * c->ahead[t * n + i] - c->filled[t * n + i];
    }
    for (fc_index j = 0; j < size; j++)
        for (fc_index i = 0; i < n; i++)
            X[j * n + i] = root[i] * (j < r ? -c->modes.lambda[i] * weighed[j * n + i] : X[j * n + i]);
    fc_transpose(size, n, X, turned);
    fc_add_gram(n, size, 1, turned, gram);
    fc_sum(scratch->ctx, size * size, gram);
    fc_axpy(size * size, 1, gram, k->J);
}

static bool correct_ahead(const fc_correction *c, const fc_mode_loadings *l, const fc_answer *a)
{
    FC_POOL(pool, c->pool->ctx);
    knowledge k = {pool, {0, 0}, fc_doubles(pool, 1)};
    bool regular = true;
    for (fc_index t = 0, e = a->entries.first; c->widest > 1 && e < fc_range_end(a->entries); t++) {
        FC_POOL(scratch, c->pool->ctx);
        const fc_range earlier = fc_segment_unknowns(c->piece, sources(c, t, true));
        const fc_range span = {earlier.first, c->piece->before[t + 1] - earlier.first};
        const fc_index r = earlier.count, size = span.count + 1, entry = time_of(c, a, e) == t ? e++ : -1;
        if (span.count == 0)
            continue;
        regular &= slide(&k, span);
        const double *weighed = weigh(scratch, c, t, true);
        if (entry >= 0 && r > 0) {
            double *covariance = fc_doubles(scratch, r * r), *departure = fc_doubles(scratch, r);
            fc_copy_block(r, r, k.J, size, covariance, r);
            regular &= fc_invert_positive(scratch->ctx, r, covariance, NULL);
            fc_gemv('N', r, r, 1, covariance, r, k.J + (size - 1) * size, 0, departure);
            add_unknowns(c, l, a, entry, r, weighed, covariance, departure);
        }
        if (c->piece->seen[t])
            learn(c, &k, t, r, weighed);
    }
    return fc_all(c->pool->ctx, regular);
}

bool fc_correction_predict(fc_correction *c, const fc_mode_loadings *loadings, const fc_answer *answer)
{
    const fc_query *query = answer->query;
    const fc_index size = c->piece->times.count * c->count;
    if (!fc_correction_solve(c))
        return false;
    if (!query->ahead && !c->mean)
        fc_modes_smooth(&c->modes, c->filled, c->ahead, c->mean = fc_doubles(c->pool, size), NULL);
    if (!query->ahead && !query->means_only && !c->variance)
        fc_modes_variance(&c->modes, c->variance = fc_doubles(c->pool, size));
    predict_filled(c, loadings, answer);
    if (!query->ahead && !query->means_only)
        correct_smoothed(c, loadings, answer);
    return !query->ahead || correct_ahead(c, loadings, answer);
}
