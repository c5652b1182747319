/* Predictions by the wide filter. Other places follow from the stations by simple kriging. With ŝ and V the
 * smoothed mean and covariance of the signal at the stations, and the weights w = cross Q⁻¹,
 *
 *     mean = w ŝ,        variance = w V wᵀ + γ (q - w crossᵀ),
 *
 * where q is the variance of the place's innovation, and γ that of the autoregression with unit innovations. */
#include "linalg/dense.h"
#include "statespace/separable/private.h"

/* Kriging leaves out a mode whose variance is below this share of the largest, since its weight would be
 * rounding error. */
static const double SMALLEST_MODE = 1e-11;

/* The times to filter for a part of a query: its own, and as many on both sides as the autoregression reaches.
 * For stations it is the whole segment. */
static fc_range times_for(const fc_filtering *f, fc_index segment, const fc_places *places,
                          const fc_query_part *part)
{
    const fc_range all = f->field->record->segments[segment].times,
                   wanted = fc_range_spanned(part->entries, part->query->times);
    const fc_index reach =
        places->cross ? fc_ar_reach(&f->law->ar, FC_NEGLIGIBLE_WEIGHT, all.count) : all.count;
    return fc_range_overlap(all, (fc_range){wanted.first - reach, wanted.count + 2 * reach});
}

/* Whether the latest forward pass can be smoothed for these times. */
static bool has_pass_for(const fc_filtering *f, fc_range times)
{
    return f->times.first <= times.first && fc_range_end(f->times) == fc_range_end(times);
}

double fc_filtering_predict_cost(const fc_filtering *f, fc_index segment, const fc_places *places,
                                 const fc_query_part *part)
{
    const double n = (double)f->field->record->stations, ranks = f->pool->ctx->size;
    const fc_range times = times_for(f, segment, places, part);
    const double forward = fc_filtering_cost(f->field, f->law, times),
                 backward = fc_filtering_backward_cost(f->field, f->law, times);
    if (!places->cross) /* one pass serves two queries: the one-step predictions and the smoothed ones */
        return f->stations[segment].known ? 0 : (forward + backward) / 2;
    const fc_index smoothed_times = fc_range_end(times) - part->query->times[part->entries.first];
    const fc_index places_per_time = places->paired ? 1 : places->which.count;
    double cost = has_pass_for(f, times) ? 0 : forward;
    cost += backward * (double)smoothed_times / (double)times.count;
    return cost + (double)(part->entries.count * places_per_time) * n * n / ranks;
}

/* ---- Stations ---- */

typedef struct {
    const fc_segment_moments *moments;
    double *diagonal; /* of the latest covariance */
} station_store;

static bool store_smoothed(void *self, fc_index t, const double *mean, const fc_dmatrix *covariance,
                           bool changed)
{
    const station_store *store = self;
    if (changed)
        fc_dmatrix_diagonal(covariance, store->diagonal);
    fc_panel_set_row(&store->moments->mean, t, mean);
    fc_panel_set_row(&store->moments->variance, t, store->diagonal);
    return true;
}

/* Filters and smooths a segment's times. False after a breakdown. */
static bool find_station_moments(fc_filtering *f, fc_range times, fc_segment_moments *moments)
{
    FC_POOL(scratch, f->pool->ctx);
    moments->mean = fc_panel_by_times(f->pool, times.count, f->field->record->stations);
    moments->variance = fc_panel_like(f->pool, &moments->mean);
    moments->ahead_mean = fc_panel_like(f->pool, &moments->mean);
    moments->ahead_variance = fc_panel_like(f->pool, &moments->mean);
    if (isnan(fc_filtering_run(f, times, true, &moments->ahead_mean, &moments->ahead_variance).logdet))
        return false;
    station_store store = {moments, fc_doubles(scratch, f->system.size)};
    fc_wide_smooth(f->filter, &f->system, NULL, store_smoothed, &store);
    moments->known = true;
    return true;
}

/* Copies the part's times and the stations from a table of the segment to the part's rows of `result`. */
static void copy_entries(const fc_context *ctx, const fc_panel *table, fc_range times, fc_range stations,
                         const fc_query_part *part, const fc_panel *result)
{
    fc_panel own = *result;
    own.rows = fc_range_overlap(part->entries, result->rows);
    if (own.rows.count > 0)
        own.values = fc_panel_row(result, own.rows.first);
    fc_panel_select(ctx, table, part->query->times, -times.first, stations.first, &own);
}

static bool predict_stations(fc_filtering *f, fc_index segment, fc_range stations, const fc_query_part *part)
{
    const fc_context *ctx = f->pool->ctx;
    const fc_range times = f->field->record->segments[segment].times;
    fc_segment_moments *moments = &f->stations[segment];
    if (!moments->known && !find_station_moments(f, times, moments))
        return false;
    if (part->query->ahead) {
        copy_entries(ctx, &moments->ahead_mean, times, stations, part, part->mean);
        copy_entries(ctx, &moments->ahead_variance, times, stations, part, part->variance);
    } else {
        copy_entries(ctx, &moments->mean, times, stations, part, part->mean);
        copy_entries(ctx, &moments->variance, times, stations, part, part->variance);
    }
    return true;
}

/* ---- Other places ---- */

typedef struct {
    const fc_places *places;
    const fc_query_part *part;
    fc_index stations;
    fc_index first_time; /* of the pass, in the record */
    fc_index next;       /* the entry of the query that the smoother reaches next */
    double *weights;     /* places × stations: w */
    double *rest;        /* by place: the variance that the stations' signal does not explain */
    double *variance;    /* of the latest entry */
    bool stale;          /* that variance does not hold for the next entry */
} place_predictor;

/* The smoother's visitor. Ends the pass after the part's first entry. */
static bool predict_places(void *self, fc_index t, const double *mean, const fc_dmatrix *covariance,
                           bool changed)
{
    place_predictor *predictor = self;
    const fc_query_part *part = predictor->part;
    const fc_index n = predictor->stations, m = part->mean->sites;
    const fc_index first = predictor->places->paired ? predictor->next : 0; /* the first place that is wanted */
    predictor->stale |= changed || predictor->places->paired;
    if (predictor->first_time + t != part->query->times[predictor->next])
        return true;
    if (predictor->stale && !part->query->means_only) {
        fc_dmatrix_quadratic_forms(covariance, n, m, predictor->weights + first * n, predictor->variance);
        fc_axpy(m, 1, predictor->rest + first, predictor->variance);
        predictor->stale = false;
    }
    if (fc_range_holds(part->mean->rows, predictor->next))
        fc_gemv('N', m, n, 1, predictor->weights + first * n, n, mean, 0,
                fc_panel_row(part->mean, predictor->next));
    fc_panel_set_row(part->variance, predictor->next, predictor->variance);
    predictor->next--;
    return predictor->next >= part->entries.first;
}

/* w = Σ (b / λ) uᵀ over the modes, with u a mode's eigenvector. The variance b² / λ of a mode that is left out
 * goes to `rest`. */
static void find_kriging_weights(const fc_filtering *f, const fc_mode_loadings *loadings,
                                 const place_predictor *predictor)
{
    FC_POOL(scratch, f->pool->ctx);
    const fc_basis *basis = f->field->space->whole;
    const fc_index m = loadings->places->which.count, k = basis->modes.count;
    const double *lambda = fc_basis_variances(scratch, basis, f->law),
                 smallest = SMALLEST_MODE * (f->law->sill * basis->values[basis->size - 1] + f->law->nugget);
    double *scaled = fc_doubles(scratch, m * k);
    for (fc_index j = 0; j < m; j++)
        for (fc_index i = 0; i < k; i++) {
            if (lambda[i] > smallest)
                scaled[j * k + i] = loadings->covariance[j * k + i] / lambda[i];
            else
                predictor->rest[j] += loadings->squares[j * k + i];
        }
    fc_mul("NT", m, basis->size, k, 1, scaled, basis->rows, 0, predictor->weights);
    fc_sum(scratch->ctx, m * basis->size, predictor->weights);
    fc_sum(scratch->ctx, m, predictor->rest);
    fc_axpy(m, 1, loadings->rest, predictor->rest);
    fc_scale(m, fc_ar_variance(&f->law->ar), predictor->rest);
}

bool fc_filtering_predict(fc_filtering *f, fc_index segment, const fc_places *places,
                          const fc_mode_loadings *loadings, const fc_query_part *part)
{
    if (!places->cross)
        return predict_stations(f, segment, places->which, part);
    const fc_range times = times_for(f, segment, places, part);
    if (!has_pass_for(f, times) && isnan(fc_filtering_run(f, times, true, NULL, NULL).logdet))
        return false;
    FC_POOL(scratch, f->pool->ctx);
    const fc_index m = places->which.count, n = f->field->record->stations;
    place_predictor predictor = {.places = places,
                                 .part = part,
                                 .stations = n,
                                 .first_time = f->times.first,
                                 .next = fc_range_end(part->entries) - 1,
                                 .weights = fc_doubles(scratch, m * n),
                                 .rest = fc_doubles(scratch, m),
                                 .variance = fc_doubles(scratch, m)};
    find_kriging_weights(f, loadings, &predictor);
    fc_wide_smooth(f->filter, &f->system, NULL, predict_places, &predictor);
    return true;
}
