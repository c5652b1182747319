/* Predicts each station from all the others. Let K be the precision matrix of the values seen, and Kᵢ its block
 * at station i, over time. The errors of that prediction are Kᵢ⁻¹ (K z)ᵢ, and their covariance is Kᵢ⁻¹.
 *
 * Let K° be the precision of the complete record, G the unknowns, and ẑ the filled record (correction.c). Then
 *
 *     Kᵢ = K°ᵢᵢ - K°ᵢG (K°_GG)⁻¹ K°_Gi,        (K z)ᵢ = (K° ẑ)ᵢ. */
#include "linalg/dense.h"
#include "statespace/separable/private.h"

/* The doubles that a batch of stations may take. If one station alone needs more than MOST_VALUES, whole passes
 * are used instead. */
static const double BATCH_VALUES = 8e6, MOST_VALUES = 3e7;

/* A batch of stations, over times that must be solved together: the whole segment, or a single time if all are
 * independent. */
typedef struct {
    const fc_correction *c;
    fc_range times, unknowns;
    fc_index width; /* of the band of K°ᵢᵢ, up to and including the diagonal */
    fc_index count; /* of the stations */
    double *band;   /* stations × times × width: the rows of K°ᵢᵢ, each ending on the diagonal */
    double *cross; /* stations × times × unknowns: K°ᵢG; later that times L⁻ᵀ, where K°_GG = L Lᵀ */
    double *adjoint; /* stations × times: (K° ẑ)ᵢ */
} station_batch;

/* A batch without stations, for the times that are solved together with time t. */
static station_batch batch_at(const fc_correction *c, fc_index t)
{
    station_batch s = {.c = c, .times = fc_range_all(c->segment->times.count), .width = 1};
    if (c->widest == 1)
        s.times = (fc_range){t, 1};
    s.unknowns = fc_segment_unknowns(c->segment, s.times);
    for (fc_index u = s.times.first; u < fc_range_end(s.times); u++)
        s.width = fc_max(s.width, u + 1 - c->windows[u].first);
    return s;
}

/* The order of the blocks in which Kᵢ is stored. Unknowns make it dense, and without them it is a band. */
static fc_index block_length(const station_batch *s)
{
    if (s->unknowns.count > 0)
        return s->times.count;
    return fc_min(s->times.count, fc_max(s->width, 16));
}

static double values_per_station(const station_batch *s)
{
    return (double)s->times.count * (double)(s->width + s->unknowns.count + 1);
}

bool fc_posterior_can_leave_out(fc_posterior *posterior)
{
    const fc_separable_record *record = posterior->field->record;
    const double n = (double)record->stations, ranks = posterior->pool->ctx->size;
    double direct = 0, passes = 0;
    for (fc_correction *c = posterior->corrections; c < posterior->corrections + record->segment_count; c++) {
        const station_batch s = batch_at(c, 0);
        const double T = (double)s.times.count, g = (double)s.unknowns.count, length = (double)block_length(&s),
                     span = g * fmin(1, (double)c->widest / T), solve = fc_correction_cost(c);
        if (!c->nonsingular || values_per_station(&s) + 2 * T * length > MOST_VALUES)
            return record->source.independent;
        direct +=
            solve +
            n * T * (2 * n * (span + (double)s.width) + g * (2 * span + 2 * T) + 3 * length * length) / ranks;
        passes += n * (10 * pow(n, 3) / ranks +
                       5 * fmin(solve, fc_filtering_cost(c->field, c->law, c->segment->times)));
    }
    if (record->source.independent || record->source.route == FC_BY_CORRECTION)
        return true;
    return record->source.route != FC_BY_FILTER && direct < passes;
}

/* Fills the batch's three arrays, as sums over the modes of all ranks. `rows` has the stations' rows of the
 * basis. */
static void compute_blocks(fc_pool *pool, station_batch *s, const double *rows)
{
    const fc_correction *c = s->c;
    const fc_index T = s->times.count, g = s->unknowns.count, k = c->count, m = s->count;
    double *squares = fc_doubles(pool, m * k);
    s->band = fc_doubles(pool, m * T * (s->width + g + 1));
    s->cross = s->band + m * T * s->width;
    s->adjoint = s->cross + m * T * g;
    for (fc_index at = 0; at < m * k; at++)
        squares[at] = rows[at] * rows[at];
    for (fc_index row = 0, t = s->times.first; row < T; row++, t++) {
        FC_POOL(scratch, pool->ctx);
        const fc_range window = c->windows[t], span = fc_segment_unknowns(c->segment, window);
        const fc_index lags = t + 1 - window.first;
        if (!c->segment->seen[t])
            continue;
        double *weights = fc_doubles(scratch, window.count * k),
               *sensitivity = fc_doubles(scratch, span.count * k);
        fc_modes_weights(&c->modes, FC_MODES_ADJOINT, t, window, weights);
        fc_correction_sensitivity(c, weights, window, window, sensitivity);
        fc_gemm("NT", m, lags, k, 1, squares, k, weights, k, 0, s->band + (row + 1) * s->width - lags,
                T * s->width);
        fc_gemm("NT", m, span.count, k, 1, rows, k, sensitivity, k, 0,
                s->cross + row * g + span.first - s->unknowns.first, T * g);
    }
    fc_mul("NT", m, T, k, 1, rows, c->adjoint + s->times.first * k, 0, s->adjoint);
    fc_sum(pool->ctx, m * T * (s->width + g + 1), s->band);
}

/* Gives the errors Kᵢ⁻¹ (K z)ᵢ of the batch's station j, and their variances, by time. They are NaN where the
 * station has no value, and everywhere if Kᵢ is singular. A time without a value has a row of the identity in
 * Kᵢ. */
static void solve_station(const station_batch *s, fc_index j, fc_index station, double *error, double *variance)
{
    const fc_correction *c = s->c;
    FC_POOL(scratch, c->pool->ctx);
    const fc_index T = s->times.count, g = s->unknowns.count, length = block_length(s),
                   count = (T + length - 1) / length;
    fc_chain_block *blocks = FC_NEW(scratch, fc_chain_block, count);
    for (fc_index b = 0; b < count; b++)
        blocks[b] = (fc_chain_block){{b * length, fc_min(length, T - b * length)}, b > 0};
    const fc_chain K = fc_chain_create(scratch, count, blocks);
    bool *has = FC_NEW(scratch, bool, T), nonsingular = true;
    double *cross = s->cross + j * T * g, *band = s->band + j * T * s->width, logdet;
    for (fc_index t = 0; t < T; t++) {
        has[t] =
            fc_separable_record_has(c->field->record, c->segment->times.first + s->times.first + t, station);
        const fc_range lags = fc_range_overlap((fc_range){t + 1 - s->width, s->width}, fc_range_all(T));
        double *row = band + (t + 1) * s->width - lags.count;
        for (fc_index u = 0; u < lags.count; u++)
            if (!has[t] || !has[lags.first + u])
                row[u] = u == lags.count - 1;
        fc_chain_put(&K, t, lags, row);
        if (!has[t])
            fc_fill(g, 0, cross + t * g);
        error[t] = has[t] ? s->adjoint[j * T + t] : 0;
    }
    if (g > 0) {
        assert(count == 1);
        fc_mul("NT", T, T, g, -1, cross, cross, 1, K.values);
        for (fc_index t = 0; t < T; t++) /* a diagonal that cancels means that the others cannot predict it */
            nonsingular &= K.values[t * T + t] > 1e-9 * band[(t + 1) * s->width - 1];
    }
    nonsingular = nonsingular && fc_chain_factor(&K, &logdet);
    if (nonsingular) {
        fc_chain_solve(&K, error);
        fc_chain_invert(scratch, &K);
    }
    for (fc_index t = 0; t < T; t++)
        if (nonsingular && has[t])
            fc_chain_covariance(&K, (fc_range){t, 1}, variance + t);
        else
            error[t] = variance[t] = NAN;
}

/* Solves a batch, whose stations the ranks divide among them. Station j is column places[j] of the results, and
 * row in_basis[j] of the basis. The result's mean holds the values, and the errors are subtracted from it. The
 * noise is subtracted from the errors' variance, which leaves that of the signal. */
static void leave_out_batch(station_batch *s, const fc_local *places, const fc_local *in_basis,
                            fc_index first_station, const fc_query_part *part)
{
    const fc_correction *c = s->c;
    FC_POOL(scratch, c->pool->ctx);
    const fc_index T = s->times.count, g = s->unknowns.count;
    const fc_range own = fc_own_range(scratch->ctx, s->count),
                   entries = fc_range_overlap(part->entries, part->mean->rows);
    double *rows = fc_doubles(scratch, s->count * c->count), *found = fc_doubles(scratch, s->count * 2 * T);
    fc_take_rows(s->count, in_basis, c->count, c->basis->rows, rows);
    compute_blocks(scratch, s, rows);
    if (g > 0)
        fc_chain_whiten(&c->chain, s->unknowns, own.count * T, s->cross + own.first * T * g);
    for (fc_index j = own.first; j < fc_range_end(own); j++)
        solve_station(s, j, first_station + places[j], found + 2 * j * T, found + (2 * j + 1) * T);
    fc_share_rows(scratch->ctx, s->count, 2 * T, found);
    for (fc_index e = entries.first; e < fc_range_end(entries); e++) {
        const fc_index t = part->query->times[e] - c->segment->times.first - s->times.first;
        for (fc_index j = 0; j < s->count; j++) {
            fc_panel_row(part->mean, e)[places[j]] -= found[2 * j * T + t];
            fc_panel_row(part->variance, e)[places[j]] = fdim(found[(2 * j + 1) * T + t], c->law->noise);
        }
    }
}

static bool leave_out_segment(fc_correction *c, fc_range stations, fc_query_part part)
{
    FC_POOL(scratch, c->pool->ctx);
    if (!fc_correction_solve(c))
        return false;
    if (!c->adjoint) {
        c->adjoint = fc_doubles(c->pool, c->segment->times.count * c->count);
        fc_modes_smooth(&c->modes, c->filled, c->ahead, NULL, c->adjoint);
    }
    fc_local *places = FC_NEW(scratch, fc_local, stations.count),
             *in_basis = FC_NEW(scratch, fc_local, stations.count), count = 0;
    for (fc_local i = 0; i < c->basis->size; i++)
        if (fc_range_holds(stations, c->basis->sites[i])) {
            places[count] = (fc_local)(c->basis->sites[i] - stations.first);
            in_basis[count++] = i;
        }
    const fc_index end = fc_range_end(part.entries);
    for (fc_index e = part.entries.first; e < end; e += part.entries.count) {
        station_batch s = batch_at(c, part.query->times[e] - c->segment->times.first);
        const fc_index batch = (fc_index)fmax(1, BATCH_VALUES / values_per_station(&s));
        const fc_index together = c->widest == 1 ? 1 : end - e;
        part.entries = (fc_range){e, together};
        for (fc_index done = 0; done < count; done += batch) {
            s.count = fc_min(batch, count - done);
            leave_out_batch(&s, places + done, in_basis + done, stations.first, &part);
        }
    }
    return true;
}

bool fc_posterior_leave_out(fc_posterior *posterior, fc_range stations, const fc_query *query,
                            const fc_panel *mean, const fc_panel *variance)
{
    assert(mean->times == query->count && mean->sites == stations.count);
    FC_POOL(scratch, posterior->pool->ctx);
    const fc_separable_record *record = posterior->field->record;
    fc_panel z = fc_panel_create(scratch, record->source.times.count, record->stations,
                                 fc_range_spanned(mean->rows, query->times), stations);
    fc_separable_record_fetch(record, 0, &z);
    for (fc_index e = mean->rows.first; e < fc_range_end(mean->rows); e++)
        fc_panel_set_row(mean, e, fc_panel_row(&z, query->times[e]));
    fc_fill(fc_panel_size(variance), NAN, variance->values);
    for (fc_correction *c = posterior->corrections; c < posterior->corrections + record->segment_count; c++) {
        const fc_range entries = fc_range_among(c->segment->times, query->count, query->times);
        if (entries.count > 0 &&
            !leave_out_segment(c, stations, (fc_query_part){query, entries, mean, variance}))
            return false;
        fc_posterior_keep_or_free(posterior, c);
    }
    return true;
}
