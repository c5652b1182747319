/* Predictions by the correction. Suppose first that the filled record had been measured. Let m and v be the
 * means and variances that the scalar filters then give, divided by λ as in modes.h. A place with the
 * covariances b has
 *
 *     mean = Σ b m + its trend,        variance = Σ (b² / λ) v + rest × the autoregression's variance,
 *
 * summed over the modes. That mean is linear in the unknowns, with some derivative Y. If the unknowns have the
 * covariance C, the variance therefore grows by Y C Yᵀ. Given the whole record, C is K_GG⁻¹ (correction.c).
 *
 * Given only the earlier times, the unknowns have another C, and their mean departs from the filled record by
 * some d, which adds Y d to the mean. An information filter over the unknowns gives C and d. */
#include "linalg/factor.h"
#include "statespace/separable/private.h"

/* The times in one matrix product. */
static const fc_index CHUNK_TIMES = 256;

/* The time of an entry of the query, counted from the segment's first. */
static fc_index time_of(const fc_correction *c, const fc_query_part *part, fc_index entry)
{
    return part->query->times[entry] - c->segment->times.first;
}

/* The times whose unknowns affect the prediction at t. */
static fc_range relevant_times(const fc_correction *c, fc_index t, bool ahead)
{
    const fc_range window = c->windows[t];
    if (ahead)
        return (fc_range){window.first, t - window.first};
    if (c->law->noise == 0 && c->segment->seen[t]) /* the filled values are then the signal itself */
        return (fc_range){t, 1};
    return window;
}

double fc_correction_predict_cost(const fc_correction *c, fc_index places, const fc_query_part *part)
{
    const bool ahead = part->query->ahead;
    const double m = (double)places, n = (double)c->segment->size, ranks = c->pool->ctx->size,
                 solve = fc_correction_cost(c);
    double cost = 0;
    if (isinf(solve) || !c->filled)
        cost = solve;
    if (part->query->means_only && !ahead)
        return cost;
    if (!c->inverted && !ahead)
        cost += 2 * solve;
    for (fc_index e = part->entries.first; e < fc_range_end(part->entries); e++) {
        const fc_range times = relevant_times(c, time_of(c, part, e), ahead);
        const double r = (double)fc_segment_unknowns(c->segment, times).count;
        const double covariance_cost = ahead ? r * r * (n / ranks + r) : 8 * r * r;
        cost += (2 * m * n * (2 + r) + m * r * r) / ranks + covariance_cost;
    }
    return cost;
}

/* The places that are wanted at some entries of the query. */
static fc_range places_of(const fc_mode_loadings *loadings, fc_range entries)
{
    return loadings->places->paired ? entries : fc_range_all(loadings->places->which.count);
}

/* panel(entry, place) = Σ table(time, mode) × loading(place, mode) over the modes of all ranks, for some
 * entries. The rows of `table` lie `stride` apart. */
static void sum_over_modes(const fc_correction *c, const fc_mode_loadings *loadings, const fc_query_part *part,
                           fc_range entries, const double *table, fc_index stride, const double *loading,
                           const fc_panel *panel)
{
    FC_POOL(scratch, c->pool->ctx);
    const fc_index k = c->count, m = panel->sites;
    double *rows = fc_doubles(scratch, entries.count * k), *sums = fc_doubles(scratch, entries.count * m);
    for (fc_index e = 0; e < entries.count; e++) {
        fc_copy(k, table + time_of(c, part, entries.first + e) * stride, rows + e * k);
        if (loadings->places->paired)
            sums[e] = fc_dot(k, rows + e * k, loading + (entries.first + e) * k);
    }
    if (!loadings->places->paired)
        fc_mul("NT", entries.count, m, k, 1, rows, loading, 0, sums);
    fc_sum(scratch->ctx, entries.count * m, sums);
    for (fc_index e = 0; e < entries.count; e++)
        fc_panel_set_row(panel, entries.first + e, sums + e * m);
}

/* The means and variances as if the filled record had been measured. */
static void predict_filled(const fc_correction *c, const fc_mode_loadings *loadings, const fc_query_part *part)
{
    const bool ahead = part->query->ahead;
    const fc_index end = fc_range_end(part->entries), q = c->field->record->trend_size;
    const double *means = c->mean, *variances = c->variance;
    fc_index variance_stride = c->count;
    if (ahead) {
        means = c->ahead;
        variances = c->modes.column;
        variance_stride = c->count * c->law->ar.order;
    }
    for (fc_index first = part->entries.first; first < end; first += CHUNK_TIMES) {
        const fc_range entries = {first, fc_min(CHUNK_TIMES, end - first)};
        sum_over_modes(c, loadings, part, entries, means, c->count, loadings->covariance, part->mean);
        if (!part->query->means_only)
            sum_over_modes(c, loadings, part, entries, variances, variance_stride, loadings->squares,
                           part->variance);
    }
    const fc_range own = fc_range_overlap(part->entries, part->mean->rows);
    const double stationary = fc_ar_variance(&c->law->ar);
    for (fc_index e = own.first; e < fc_range_end(own); e++) {
        const fc_range places = places_of(loadings, (fc_range){e, 1});
        const fc_index t = time_of(c, part, e);
        fc_axpy(places.count, stationary, loadings->rest + places.first, fc_panel_row(part->variance, e));
        if (q > 0 && !ahead && c->segment->seen[t])
            fc_gemv('N', places.count, q, 1, loadings->places->trend + places.first * q, q,
                    c->solution + c->segment->first_unknown[t + 1] - q, 1, fc_panel_row(part->mean, e));
    }
}

/* The derivatives of the modes' means at t with respect to the unknowns of the relevant times, as
 * unknowns × modes. */
static double *mean_sensitivity(fc_pool *pool, const fc_correction *c, fc_index t, bool ahead)
{
    const fc_range times = relevant_times(c, t, ahead);
    double *weights = fc_doubles(pool, c->windows[t].count * c->count);
    double *sensitivity = fc_doubles(pool, fc_segment_unknowns(c->segment, times).count * c->count);
    const fc_modes_row row = ahead ? FC_MODES_AHEAD : FC_MODES_MEAN;
    fc_modes_weights(&c->modes, row, t, c->windows[t], weights);
    fc_correction_sensitivity(c, weights, c->windows[t], times, sensitivity);
    return sensitivity;
}

/* Adds the effect of r unknowns to one entry's results. With Y = b × sensitivityᵀ, the variance grows by Y
 * covariance Yᵀ. Unless `departure` is NULL, the mean grows by Y departure. */
static void add_unknowns(const fc_correction *c, const fc_mode_loadings *loadings, const fc_query_part *part,
                         fc_index entry, fc_index r, const double *sensitivity, const double *covariance,
                         const double *departure)
{
    const fc_context *ctx = c->pool->ctx;
    FC_POOL(scratch, ctx);
    const fc_range places = places_of(loadings, (fc_range){entry, 1}), own = fc_own_range(ctx, places.count);
    const fc_index m = places.count, q = c->field->record->trend_size;
    double *Y = fc_doubles(scratch, m * r), *added = fc_doubles(scratch, m);
    fc_mul("NT", m, r, c->count, 1, loadings->covariance + places.first * c->count, sensitivity, 0, Y);
    fc_sum(ctx, m * r, Y);
    for (fc_index j = 0; q > 0 && j < m; j++) /* the trend's coefficients are the last unknowns */
        fc_axpy(q, 1, loadings->places->trend + (places.first + j) * q, Y + (j + 1) * r - q);
    fc_quadratic_forms(own.count, r, Y + own.first * r, covariance, r, fc_doubles(scratch, own.count * r),
                       added + own.first);
    fc_share_rows(ctx, m, 1, added);
    if (!fc_range_holds(part->mean->rows, entry))
        return;
    fc_axpy(m, 1, added, fc_panel_row(part->variance, entry));
    if (departure)
        fc_gemv('N', m, r, 1, Y, r, departure, 1, fc_panel_row(part->mean, entry));
}

/* Adds the unknowns' uncertainty given the whole record to the variances. */
static void correct_smoothed(fc_correction *c, const fc_mode_loadings *loadings, const fc_query_part *part)
{
    fc_correction_invert(c);
    for (fc_index e = part->entries.first; e < fc_range_end(part->entries); e++) {
        FC_POOL(scratch, c->pool->ctx);
        const fc_index t = time_of(c, part, e);
        const fc_range span = fc_segment_unknowns(c->segment, relevant_times(c, t, false));
        if (span.count == 0)
            continue;
        double *covariance = fc_doubles(scratch, span.count * span.count);
        fc_chain_covariance(&c->chain, span, covariance);
        add_unknowns(c, loadings, part, e, span.count, mean_sensitivity(scratch, c, t, false), covariance,
                     NULL);
    }
}

/* An information filter over the unknowns that the scalar filters still remember, given the times so far. */
typedef struct {
    fc_pool *pool; /* owns J */
    fc_range span; /* those unknowns */
    double *J; /* of order span.count + 1: their precision C⁻¹, bordered by C⁻¹ d as a last row and column */
} unknowns_filter;

/* Moves the filter on to a later span. The unknowns before it (1) are integrated out of those that stay (2), by
 * J₂₂ ← J₂₂ - J₂₁ J₁₁⁻¹ J₁₂. New unknowns get rows of zeros. False if J₁₁ is singular. */
static bool move_span(unknowns_filter *k, fc_range span)
{
    FC_POOL(scratch, k->pool->ctx);
    const fc_index old = k->span.count + 1, gone = fc_min(span.first, fc_range_end(k->span)) - k->span.first,
                   kept = old - gone, size = span.count + 1;
    double *L = fc_doubles(scratch, gone * gone), *X = fc_doubles(scratch, gone * kept),
           *rest = fc_doubles(scratch, kept * kept);
    fc_copy_block(gone, gone, k->J, old, L, gone);
    fc_copy_block(gone, kept, k->J + gone, old, X, kept);
    fc_copy_block(kept, kept, k->J + gone * old + gone, old, rest, kept);
    const bool nonsingular = fc_cholesky(gone, L);
    fc_triangular_solve('N', gone, L, kept, X);
    fc_add_gram(gone, kept, -1, X, rest);
    fc_pool_release(k->pool);
    k->span = span;
    k->J = fc_doubles(k->pool, size * size);
    fc_copy_block(kept - 1, kept - 1, rest, kept, k->J, size);
    fc_copy_block(kept - 1, 1, rest + kept - 1, kept, k->J + size - 1, size);
    fc_copy(kept - 1, rest + (kept - 1) * kept, k->J + (size - 1) * size);
    return nonsingular;
}

/* Adds the information in the innovations of time t: J += X W Xᵀ, where W has the modes' precisions. X has a
 * row for each unknown, with the derivatives of the modes' innovations. That is -λ × sensitivity for the r
 * earlier unknowns, and its row of the basis for one of time t. The last row of X is minus the innovations of
 * the filled record. */
static void add_innovations(const fc_correction *c, unknowns_filter *k, fc_index t, fc_index r,
                            const double *sensitivity)
{
    FC_POOL(scratch, c->pool->ctx);
    const fc_index size = k->span.count + 1, n = c->count;
    double *X = fc_doubles(scratch, size * n), *transposed = fc_doubles(scratch, n * size),
           *gram = fc_doubles(scratch, size * size);
    double *root = fc_doubles(scratch, n);
    fc_take_rows(size - 1 - r, c->segment->rows + c->segment->first_unknown[t], n, c->basis->rows, X + r * n);
    for (fc_index i = 0; i < n; i++) {
        root[i] = sqrt(c->modes.precision[t * n + i]);
        X[(size - 1) * n + i] = c->modes.lambda[i] * c->ahead[t * n + i] - c->filled[t * n + i];
    }
    for (fc_index j = 0; j < r; j++)
        for (fc_index i = 0; i < n; i++)
            X[j * n + i] = -c->modes.lambda[i] * sensitivity[j * n + i];
    for (fc_index j = 0; j < size; j++)
        for (fc_index i = 0; i < n; i++)
            X[j * n + i] *= root[i];
    fc_transpose(size, n, X, transposed);
    fc_add_gram(n, size, 1, transposed, gram);
    fc_sum(scratch->ctx, size * size, gram);
    fc_axpy(size * size, 1, gram, k->J);
}

/* Runs the information filter from the segment's first time, and corrects the means and variances at each time
 * of the query. False after a breakdown. */
static bool correct_ahead(const fc_correction *c, const fc_mode_loadings *loadings, const fc_query_part *part)
{
    FC_POOL(pool, c->pool->ctx);
    unknowns_filter k = {pool, {0, 0}, fc_doubles(pool, 1)};
    bool nonsingular = true;
    for (fc_index t = 0, e = part->entries.first; c->widest > 1 && e < fc_range_end(part->entries); t++) {
        FC_POOL(scratch, c->pool->ctx);
        const fc_range earlier = fc_segment_unknowns(c->segment, relevant_times(c, t, true));
        const fc_range span = {earlier.first, c->segment->first_unknown[t + 1] - earlier.first};
        const fc_index r = earlier.count, size = span.count + 1, entry = e;
        const bool wanted = time_of(c, part, entry) == t;
        if (wanted)
            e++;
        if (span.count == 0)
            continue;
        nonsingular &= move_span(&k, span);
        const double *sensitivity = mean_sensitivity(scratch, c, t, true);
        if (wanted && r > 0) {
            double *covariance = fc_doubles(scratch, r * r), *departure = fc_doubles(scratch, r);
            fc_copy_block(r, r, k.J, size, covariance, r);
            nonsingular &= fc_invert_positive(scratch->ctx, r, covariance, NULL);
            fc_gemv('N', r, r, 1, covariance, r, k.J + (size - 1) * size, 0, departure);
            add_unknowns(c, loadings, part, entry, r, sensitivity, covariance, departure);
        }
        if (c->segment->seen[t])
            add_innovations(c, &k, t, r, sensitivity);
    }
    return fc_all(c->pool->ctx, nonsingular);
}

bool fc_correction_predict(fc_correction *c, const fc_mode_loadings *loadings, const fc_query_part *part)
{
    const fc_query *query = part->query;
    const fc_index size = c->segment->times.count * c->count;
    if (!fc_correction_solve(c))
        return false;
    if (query->ahead) {
        predict_filled(c, loadings, part);
        return correct_ahead(c, loadings, part);
    }
    if (!c->mean) {
        c->mean = fc_doubles(c->pool, size);
        fc_modes_smooth(&c->modes, c->filled, c->ahead, c->mean, NULL);
    }
    if (!query->means_only && !c->variance) {
        c->variance = fc_doubles(c->pool, size);
        fc_modes_variance(&c->modes, c->variance);
    }
    predict_filled(c, loadings, part);
    if (!query->means_only)
        correct_smoothed(c, loadings, part);
    return true;
}
