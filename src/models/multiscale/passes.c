/* One pass of the fit. The record is cut into eras, which are taken as independent. Each has only the stations
 * that report in it, which saves most of the work where stations come and go. The differences between the eras
 * also measure the score's noise. */
#include "base/journal.h"
#include "linalg/dense.h"
#include "models/multiscale/estimate.h"

/* The number of eras is even, and at least two. A record gets more only if each has SHORTEST_ERA times. */
static const fc_index MOST_ERAS = 8;
static const fc_index SHORTEST_ERA = 150;

/* A range of times, and the stations that have a value in it. */
typedef struct {
    fc_range times;
    fc_index count;
    fc_local *which;
} era;

static era find_era(fc_pool *pool, fc_index n, const fc_field_record *record, fc_range times, const bool *used)
{
    era e = {times, 0, FC_NEW(pool, fc_local, n)};
    for (fc_local i = 0; i < n; i++) {
        bool reports = false;
        for (fc_index t = times.first; (!used || used[i]) && !reports && t < fc_range_end(times); t++)
            reports = !isnan(record->values[t * n + i]);
        if (reports)
            e.which[e.count++] = i;
    }
    return e;
}

/* Copies the era's stations from some rows of a table with n columns. NULL gives NULL. */
static double *take_part(fc_pool *pool, const era *e, fc_range rows, fc_index n, const double *table)
{
    if (!table)
        return NULL;
    double *part = fc_doubles(pool, rows.count * e->count);
    for (fc_index row = 0; row < rows.count; row++)
        for (fc_index j = 0; j < e->count; j++)
            part[row * e->count + j] = table[(rows.first + row) * n + e->which[j]];
    return part;
}

/* Where entry `at` of the era's blocks × stations × stations stands in the table for all n stations. */
static fc_index whole_entry(const era *e, fc_index n, fc_index at)
{
    const fc_index m = e->count;
    return (at / (m * m) * n + e->which[at / m % m]) * n + e->which[at % m];
}

/* Adds an era's terms to the score, with `sign` in the contrast, and returns its log-likelihood. */
static double add_era(const fc_context *ctx, const fc_fields *fields, const fc_field_record *record,
                      const era *e, double sign, const fc_score *score)
{
    FC_POOL(pool, ctx);
    const fc_index n = fields->sites, size = fc_fields_blocks(fields) * e->count * e->count;
    fc_field_record part = {.times = e->times.count,
                            .values = take_part(pool, e, e->times, n, record->values),
                            .noise = take_part(pool, e, e->times, n, record->noise),
                            .floors = take_part(pool, e, e->times, n, record->floors),
                            .reach = take_part(pool, e, fc_range_all(1), n, record->reach)};
    if (record->scales)
        part.scales = record->scales + e->times.first;
    if (record->restarts)
        part.restarts = record->restarts + e->times.first;
    fc_fields own = *fields;
    own.sites = e->count;
    own.covariance = fc_doubles(pool, size);
    for (fc_index at = 0; at < size; at++)
        own.covariance[at] = fields->covariance[whole_entry(e, n, at)];
    double *R = fc_doubles(pool, size), *N = fc_doubles(pool, size);
    fc_field_filter *filter = fc_field_filter_create(pool, &own, &part, NULL);
    fc_field_score(filter, R, N);
    for (fc_index at = 0; at < size; at++) {
        const fc_index whole = whole_entry(e, n, at);
        score->R[whole] += R[at];
        score->N[whole] += N[at];
        score->contrast[whole] += sign * (R[at] - N[at]);
    }
    return fc_field_loglik(filter);
}

fc_score fc_score_pass(fc_pool *pool, const fc_fields *fields, const fc_field_record *record, const bool *used)
{
    FC_POOL(scratch, pool->ctx);
    const fc_index size = fc_fields_blocks(fields) * fields->sites * fields->sites;
    const fc_index eras = fc_max(2, fc_min(MOST_ERAS, record->times / SHORTEST_ERA / 2 * 2));
    double *outcome = fc_doubles(pool, 3 * size + 1), *loglik = outcome + 3 * size;
    fc_score score = {outcome, outcome + size, outcome + 2 * size};
    const fc_memo memo = fc_memo_create(pool->ctx, size, fields->covariance, (fc_piece){3 * size + 1, outcome});
    if (!fc_recall(&memo)) {
        for (fc_index k = 0; k < eras; k++) {
            const fc_range times = fc_range_part(fc_range_all(record->times), eras, k);
            const era e = find_era(scratch, fields->sites, record, times, used);
            const double sign = k % 2 == 0 ? 1 : -1;
            if (e.count > 0)
                *loglik += add_era(pool->ctx, fields, record, &e, sign, &score);
        }
        fc_remember(&memo);
    }
    score.loglik = *loglik;
    return score;
}
