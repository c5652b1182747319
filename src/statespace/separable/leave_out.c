/* Each station given all others. With K the precision of the values seen and Kᵢ its block at station i, over time, the errors
 * of that prediction are Kᵢ⁻¹ (K z)ᵢ, and have the covariance Kᵢ⁻¹. K is that of the complete record, less what passes through
 * the unknowns. */
#include "linalg/dense.h"
#include "statespace/separable/private.h"

/* The doubles that a batch of stations may take; and that one may, before passes are preferred. */
static const double BATCH_VALUES = 8e6, MOST_VALUES = 3e7;

/* Times that are linked, and what a batch of stations has there. */
typedef struct {
    const fc_correction *c;
    fc_range times, unknowns;
    fc_index width, count;
    double *band;    /* stations × times × width: the complete Kᵢ up to the diagonal, which comes last */
    double *through; /* stations × times × unknowns */
    double *pull;    /* stations × times */
} stretch;

static stretch stretch_at(const fc_correction *c, fc_index first)
{
    stretch s = {c, c->widest == 1 ? (fc_range){first, 1} : fc_range_all(c->piece->times.count), .width = 1};
    s.unknowns = fc_segment_unknowns(c->piece, s.times);
    for (fc_index t = first; t < fc_range_end(s.times); t++)
        s.width = fc_max(s.width, t + 1 - c->windows[t].first);
    return s;
}

/* Without unknowns Kᵢ is a band. */
static fc_index block_length(const stretch *s)
{
    return fc_min(s->times.count, s->unknowns.count > 0 ? s->times.count : fc_max(s->width, 16));
}

static double values_of(const stretch *s)
{
    return (double)s->times.count * (double)(s->width + s->unknowns.count + 1);
}

bool fc_posterior_leaves_out(fc_posterior *posterior)
{
    const fc_separable_record *record = posterior->field->record;
    const double n = (double)record->stations, ranks = posterior->pool->ctx->size;
    double direct = 0, passes = 0;
    for (fc_correction *c = posterior->corrections; c < posterior->corrections + record->piece_count; c++) {
        const stretch s = stretch_at(c, 0);
        const double T = (double)s.times.count, g = (double)s.unknowns.count, length = (double)block_length(&s),
                     span = g * fmin(1, (double)c->widest / T), solve = fc_correction_cost(c);
        if (!c->regular || values_of(&s) + 2 * T * length > MOST_VALUES)
            return record->source.independent;
        direct +=
            solve +
            n * T * (2 * n * (span + (double)s.width) + g * (2 * span + 2 * T) + 3 * length * length) / ranks;
        passes += n * (10 * pow(n, 3) / ranks +
                       5 * fmin(solve, fc_filtering_cost(c->field, c->law, c->piece->times)));
    }
    return record->source.independent || record->source.route == FC_BY_CORRECTION ||
           (record->source.route != FC_BY_FILTER && direct < passes);
}

/* `rows` are those of the stations in the basis. */
static void gather(fc_pool *pool, stretch *s, const double *rows)
{
    const fc_correction *c = s->c;
    const fc_index T = s->times.count, g = s->unknowns.count, k = c->count, m = s->count;
    double *squares = fc_doubles(pool, m * k);
    s->band = fc_doubles(pool, m * T * (s->width + g + 1));
    s->through = s->band + m * T * s->width;
    s->pull = s->through + m * T * g;
    for (fc_index at = 0; at < m * k; at++)
        squares[at] = rows[at] * rows[at];
    for (fc_index row = 0, t = s->times.first; row < T; row++, t++) {
        FC_POOL(scratch, pool->ctx);
        const fc_range window = c->windows[t], span = fc_segment_unknowns(c->piece, window);
        const fc_index lags = t + 1 - window.first;
        if (!c->piece->seen[t])
            continue;
        double *weights = fc_doubles(scratch, window.count * k), *weighed = fc_doubles(scratch, span.count * k);
        fc_modes_weights(&c->modes, FC_MODES_ADJOINT, t, window, weights);
        fc_correction_weigh(c, weights, window, window, weighed);
        fc_gemm("NT", m, lags, k, 1, squares, k, weights, k, 0, s->band + (row + 1) * s->width - lags,
                T * s->width);
        fc_gemm("NT", m, span.count, k, 1, rows, k, weighed, k, 0,
                s->through + row * g + span.first - s->unknowns.first, T * g);
    }
    fc_mul("NT", m, T, k, 1, rows, c->pull + s->times.first * k, 0, s->pull);
    fc_sum(pool->ctx, m * T * (s->width + g + 1), s->band);
}

/* The errors of the batch's station j, and their variances; NaN without a value, or if Kᵢ is singular. */
static void solve_station(const stretch *s, fc_index j, fc_index station, double *error, double *variance)
{
    const fc_correction *c = s->c;
    FC_POOL(scratch, c->pool->ctx);
    const fc_index T = s->times.count, g = s->unknowns.count, length = block_length(s),
                   count = (T + length - 1) / length;
    fc_chain_block *blocks = FC_NEW(scratch, fc_chain_block, count);
    for (fc_index b = 0; b < count; b++)
        blocks[b] = (fc_chain_block){{b * length, fc_min(length, T - b * length)}, b > 0};
    const fc_chain K = fc_chain_create(scratch, count, blocks);
    bool *has = FC_NEW(scratch, bool, T), regular = true;
    double *through = s->through + j * T * g, *band = s->band + j * T * s->width, logdet;
    for (fc_index t = 0; t < T; t++) {
        has[t] = fc_separable_record_has(c->field->record, c->piece->times.first + s->times.first + t, station);
        const fc_range lags = fc_range_overlap((fc_range){t + 1 - s->width, s->width}, fc_range_all(T));
        double *row = band + (t + 1) * s->width - lags.count;
        for (fc_index u = 0; u < lags.count; u++)
            row[u] = has[t] && has[lags.first + u] ? row[u] : u == lags.count - 1;
        fc_chain_put(&K, t, lags, row);
        fc_fill(has[t] ? 0 : g, 0, through + t * g);
        error[t] = has[t] ? s->pull[j * T + t] : 0;
    }
    if (g > 0) {
        fc_mul("NT", T, T, g, -1, through, through, 1, K.values);
        for (fc_index t = 0; t < T; t++)
            regular &= K.values[t * T + t] > 1e-9 * band[(t + 1) * s->width - 1];
    }
    regular = regular && fc_chain_factor(&K, &logdet);
    if (regular) {
        fc_chain_solve(&K, error);
        fc_chain_invert(scratch, &K);
    }
    for (fc_index t = 0; t < T; t++)
        if (regular && has[t])
            fc_chain_covariance(&K, (fc_range){t, 1}, variance + t);
        else
            error[t] = variance[t] = NAN;
}

static void answer_batch(stretch *s, const fc_local *places, const fc_local *in_basis, fc_index first_station,
                         const fc_answer *a)
{
    const fc_correction *c = s->c;
    FC_POOL(scratch, c->pool->ctx);
    const fc_index T = s->times.count, g = s->unknowns.count;
    const fc_range own = fc_own_range(scratch->ctx, s->count),
                   entries = fc_range_overlap(a->entries, a->mean->rows);
    double *rows = fc_doubles(scratch, s->count * c->count), *found = fc_doubles(scratch, s->count * 2 * T);
    fc_take_rows(s->count, in_basis, c->count, c->basis->rows, rows);
    gather(scratch, s, rows);
    if (g > 0)
        fc_chain_whiten(&c->chain, s->unknowns, own.count * T, s->through + own.first * T * g);
    for (fc_index j = own.first; j < fc_range_end(own); j++)
        solve_station(s, j, first_station + places[j], found + 2 * j * T, found + (2 * j + 1) * T);
    fc_share_rows(scratch->ctx, s->count, 2 * T, found);
    for (fc_index e = entries.first; e < fc_range_end(entries); e++)
        for (fc_index j = 0, t = a->query->times[e] - c->piece->times.first - s->times.first; j < s->count;
             j++) {
            fc_panel_row(a->mean, e)[places[j]] -= found[2 * j * T + t];
            fc_panel_row(a->variance, e)[places[j]] = fdim(found[(2 * j + 1) * T + t], c->law->noise);
        }
}

static bool answer_piece(fc_correction *c, fc_range stations, fc_answer a)
{
    FC_POOL(scratch, c->pool->ctx);
    if (!fc_correction_solve(c))
        return false;
    if (!c->pull)
        fc_modes_smooth(&c->modes, c->filled, c->ahead, NULL,
                        c->pull = fc_doubles(c->pool, c->piece->times.count * c->count));
    fc_local *places = FC_NEW(scratch, fc_local, stations.count),
             *in_basis = FC_NEW(scratch, fc_local, stations.count), count = 0;
    for (fc_local i = 0; i < c->basis->size; i++)
        if (fc_range_holds(stations, c->basis->sites[i])) {
            places[count] = (fc_local)(c->basis->sites[i] - stations.first);
            in_basis[count++] = i;
        }
    const fc_index end = fc_range_end(a.entries);
    for (fc_index e = a.entries.first; e < end; e += a.entries.count) {
        stretch s = stretch_at(c, c->widest == 1 ? a.query->times[e] - c->piece->times.first : 0);
        const fc_index batch = (fc_index)fmax(1, BATCH_VALUES / values_of(&s));
        a.entries = (fc_range){e, c->widest == 1 ? 1 : end - e};
        for (fc_index done = 0; done < count; done += batch) {
            s.count = fc_min(batch, count - done);
            answer_batch(&s, places + done, in_basis + done, stations.first, &a);
        }
    }
    return true;
}

bool fc_posterior_leave_out(fc_posterior *posterior, fc_range stations, const fc_query *query,
                            const fc_panel *mean, const fc_panel *variance)
{
    FC_POOL(scratch, posterior->pool->ctx);
    const fc_separable_record *record = posterior->field->record;
    fc_panel z = fc_panel_create(scratch, record->source.times.count, record->stations,
                                 fc_range_spanned(mean->rows, query->times), stations);
    fc_separable_record_fetch(record, 0, &z);
    for (fc_index e = mean->rows.first; e < fc_range_end(mean->rows); e++)
        fc_panel_keep(mean, e, fc_panel_row(&z, query->times[e]));
    fc_fill(fc_panel_size(variance), NAN, variance->values);
    for (fc_correction *c = posterior->corrections; c < posterior->corrections + record->piece_count; c++) {
        const fc_range entries = fc_range_among(c->piece->times, query->count, query->times);
        if (entries.count > 0 && !answer_piece(c, stations, (fc_answer){query, entries, mean, variance}))
            return false;
        fc_posterior_rest(posterior, c);
    }
    return true;
}
