/* The pattern of a record's gaps, and its division into pieces. */
#include "linalg/factor.h"
#include "statespace/separable/private.h"

/* For choosing whether a piece gets eigenvectors of its own: the filter's usual memory; their cost in a likelihood, per
 * cube of the stations and at the least; and how many entries of such vectors a rank may keep. */
static const double USUAL_MEMORY = 20, EIGEN_COST = 10, LEAST_EIGEN_COST = 3e5, MOST_ENTRIES = 1.5e7;

void fc_separable_record_fetch(const fc_separable_record *record, fc_index first, fc_panel *panel)
{
    fc_panel_fetch(record->pool->ctx, record->source.values, record->source.times.first + first, 0, panel);
    for (fc_index at = 0; at < fc_panel_size(panel); at++)
        panel->values[at] -= record->source.offset;
}

/* log det FᵀF over the stations with a value; NaN if they do not determine the trend. */
static double trend_logdet(const fc_geometry *g, const double *row, double *F, double *gram)
{
    const fc_index q = g->trend_size;
    fc_index count = 0;
    double logdet = 0;
    for (fc_index i = 0; q > 0 && i < g->points.count; i++)
        if (!isnan(row[i]))
            fc_copy(q, g->trend + i * q, F + count++ * q);
    fc_mul("TN", q, q, count, 1, F, F, 0, gram);
    fc_cholesky_semidefinite(q, gram);
    for (fc_index j = 0; j < q; j++) {
        const double pivot = gram[j * q + j] * gram[j * q + j];
        logdet += pivot > 1e-9 * fc_dot(q, gram + j * q, gram + j * q) ? log(pivot) : NAN;
    }
    return count >= q ? logdet : NAN;
}

static void read_pattern(fc_separable_record *r, const fc_geometry *geometry)
{
    FC_POOL(scratch, r->pool->ctx);
    const fc_index T = r->source.times.count, n = r->stations, q = r->trend_size;
    fc_panel rows = fc_panel_by_times(scratch, T, n);
    double *logdets = fc_doubles(scratch, T), *F = fc_doubles(scratch, n * q),
           *gram = fc_doubles(scratch, q * q);
    fc_separable_record_fetch(r, 0, &rows);
    for (fc_index t = rows.rows.first; t < fc_range_end(rows.rows); t++) {
        const double *row = fc_panel_row(&rows, t);
        for (fc_index i = 0; i < n; i++)
            r->bits[t * r->width + i / 8] |= (uint8_t)(!isnan(row[i]) << i % 8);
        logdets[t] = trend_logdet(geometry, row, F, gram);
    }
    fc_share_bytes(scratch->ctx, T, r->width, r->bits);
    fc_share_rows(scratch->ctx, T, 1, logdets);
    for (fc_index t = 0; t < T; t++) {
        for (fc_index at = 0; at < r->width; at++)
            r->present[t] += __builtin_popcount(r->bits[t * r->width + at]);
        r->seen[t] = r->present[t] > 0 && !isnan(logdets[t]);
        r->thin += r->present[t] > 0 && !r->seen[t];
        r->trend_logdet += r->seen[t] ? logdets[t] : 0;
        r->present[t] *= r->seen[t];
    }
}

static double correction_cost(const fc_separable_record *r, double times, double stations, double values)
{
    const double gaps = stations - values / times,
                 span = gaps * (r->source.independent ? 1 : fmin(times, USUAL_MEMORY));
    return times * gaps * span * (stations + span / 2);
}

/* Stations without a value in the piece are left out of it if that saves more than new eigenvectors cost. */
static void choose_stations(fc_separable_record *r, fc_segment *piece, double *entries)
{
    FC_POOL(scratch, r->pool->ctx);
    uint8_t *any = FC_NEW(scratch, uint8_t, r->width);
    double times = 0, values = 0;
    for (fc_index t = piece->times.first; t < fc_range_end(piece->times); t++) {
        for (fc_index at = 0; r->seen[t] && at < r->width; at++)
            any[at] |= r->bits[t * r->width + at];
        times += r->seen[t];
        values += (double)r->present[t];
    }
    fc_local *sites = FC_NEW(r->pool, fc_local, r->stations), count = 0;
    for (fc_local i = 0; i < r->stations; i++)
        if (any[i / 8] >> i % 8 & 1)
            sites[count++] = i;
    piece->size = r->stations;
    if (count == 0 || count == r->stations || r->source.route == FC_BY_FILTER)
        return;
    const double saved =
        correction_cost(r, times, (double)r->stations, values) - correction_cost(r, times, count, values);
    if (r->piece_count > 1 && (saved < EIGEN_COST * pow(count, 3) + LEAST_EIGEN_COST ||
                               *entries + pow(count, 2) > MOST_ENTRIES * r->pool->ctx->size))
        return;
    *entries += pow(count, 2);
    piece->size = count;
    piece->sites = sites;
}

fc_separable_record *fc_separable_record_create(fc_pool *pool, const fc_separable_record_source *source,
                                                const fc_geometry *geometry)
{
    const fc_index T = source->times.count, n = geometry->points.count, width = (n + 7) / 8;
    fc_separable_record *r = FC_NEW(pool, fc_separable_record, 1);
    *r = (fc_separable_record){pool,
                               *source,
                               n,
                               geometry->trend_size,
                               width,
                               FC_NEW(pool, uint8_t, T * width),
                               FC_NEW(pool, fc_index, T),
                               FC_NEW(pool, bool, T)};
    read_pattern(r, geometry);
    for (fc_index t = 1, first = 0; t <= T; t++)
        if (t == T || fc_calendar_opens_season(source->calendar, source->shift + source->times.first + t) ||
            (source->independent && t - first == FC_INDEPENDENT_TIMES)) {
            FC_APPEND(pool, r->pieces, r->piece_count,
                      ((fc_segment){{first, t - first}, .seen = r->seen + first}));
            first = t;
        }
    double entries = 0;
    for (fc_segment *piece = r->pieces; piece < r->pieces + r->piece_count; piece++) {
        choose_stations(r, piece, &entries);
        piece->before = FC_NEW(pool, fc_index, piece->times.count + 1);
        for (fc_index t = 0; t < piece->times.count; t++)
            piece->before[t + 1] =
                piece->before[t] +
                piece->seen[t] * (piece->size - r->present[piece->times.first + t] + r->trend_size);
    }
    return r;
}

void fc_segment_list_unknowns(const fc_separable_record *record, fc_segment *piece)
{
    if (piece->rows)
        return;
    fc_local *next = piece->rows = FC_NEW(record->pool, fc_local, piece->before[piece->times.count]);
    for (fc_index t = 0; t < piece->times.count; t++)
        for (fc_local i = 0; piece->before[t + 1] > piece->before[t] && i < piece->size + record->trend_size;
             i++)
            if (i >= piece->size ||
                !fc_separable_record_has(record, piece->times.first + t, piece->sites ? piece->sites[i] : i))
                *next++ = i;
}

bool fc_separable_record_seen(const fc_separable_record *record, fc_index t)
{
    return record->seen[t];
}

fc_index fc_separable_record_thin(const fc_separable_record *record)
{
    return record->thin;
}
