#include "analysis/scores.h"
#include "analysis/climate.h"
#include "linalg/dense.h"
#include "spatial/tree.h"

/* The scores, in the order of the sums of a tally from which they follow. */
enum { COUNT, BIAS, MAE, RMSE, COVERAGE, SUMS };

enum { CRV_SUMS = 4 };

/* Inverse distance looks at so many stations, and at so many times at once. */
enum { NEAREST = 32, TIMES_AT_ONCE = 256 };

fc_tally fc_tally_create(fc_pool *pool, fc_index sites, bool has_intervals)
{
    double *sums = fc_doubles(pool, SUMS * sites);
    return (fc_tally){sites,           has_intervals, sums, sums + sites, sums + 2 * sites, sums + 3 * sites,
                      sums + 4 * sites};
}

void fc_tally_track_times(fc_pool *pool, fc_tally *tally, fc_index times)
{
    tally->times = times;
    tally->crv = fc_doubles(pool, CRV_SUMS * times);
}

void fc_tally_finish(const fc_context *ctx, const fc_tally *tally)
{
    fc_sum(ctx, CRV_SUMS * tally->times, tally->crv);
    fc_sum(ctx, SUMS * tally->sites, tally->count);
}

void fc_tally_add_error(const fc_tally *tally, fc_index site, double error)
{
    tally->count[site]++;
    tally->error[site] += error;
    tally->absolute[site] += fabs(error);
    tally->squared[site] += error * error;
}

void fc_tally_add(const fc_tally *tally, const fc_estimates *estimates, const fc_panel *measured,
                  fc_range times, const fc_local *sites)
{
    assert(fc_panel_size(measured) == fc_panel_size(&estimates->summary[FC_MEAN]));
    for (fc_index row = 0; row < measured->rows.count; row++) {
        const fc_index t = estimates->request.times[measured->rows.first + row];
        if (!fc_range_holds(times, t))
            continue;
        for (fc_index j = 0; j < measured->columns.count; j++) {
            const fc_index at = row * measured->columns.count + j;
            const fc_index place = estimates->request.places.first + measured->columns.first + j;
            const fc_index site = sites ? sites[place] : place;
            const double x = measured->values[at];
            if (isnan(x))
                continue;
            const double error = estimates->summary[FC_MEAN].values[at] - x;
            const double ratio = error == 0 ? 0 : error / estimates->summary[FC_SD].values[at];
            const double terms[CRV_SUMS] = {1, -ratio, ratio * ratio, error * error};
            fc_tally_add_error(tally, site, error);
            for (int k = 0; tally->crv && k < CRV_SUMS; k++)
                tally->crv[k * tally->times + t] += terms[k];
            tally->covered[site] +=
                x >= estimates->summary[FC_LOWER].values[at] && x <= estimates->summary[FC_UPPER].values[at];
        }
    }
}

void fc_tally_baselines(fc_pool *pool, const fc_plan *plan, const fc_network *network, fc_tally *persistence,
                        fc_tally *climatology)
{
    FC_POOL(scratch, pool->ctx);
    const fc_panel *x = &network->values;
    const fc_index n = x->columns.count;
    const fc_climate climate = fc_climate_create(scratch, network, plan->fit_times);
    double *latest = fc_filled(scratch, n, NAN);
    *persistence = fc_tally_create(pool, x->sites, false);
    *climatology = fc_tally_create(pool, x->sites, false);
    for (fc_index t = 0; t < fc_range_end(plan->score_times); t++) {
        if (fc_calendar_opens_season(&network->calendar, t))
            fc_fill(n, NAN, latest);
        const double *row = fc_panel_row(x, t), *normal = fc_climate_at(&climate, t) + x->columns.first;
        for (fc_index i = 0; i < n; i++) {
            if (isnan(row[i]))
                continue;
            if (t >= plan->score_times.first) {
                const double persisted = isnan(latest[i]) ? normal[i] : latest[i];
                fc_tally_add_error(persistence, x->columns.first + i, persisted - row[i]);
                fc_tally_add_error(climatology, x->columns.first + i, normal[i] - row[i]);
            }
            latest[i] = row[i];
        }
    }
    fc_tally_finish(pool->ctx, persistence);
    fc_tally_finish(pool->ctx, climatology);
}

static double record_mean(const fc_context *ctx, const fc_panel *x)
{
    double sum = 0, count = 0;
    for (fc_index at = 0; at < fc_panel_size(x); at++)
        if (!isnan(x->values[at])) {
            sum += x->values[at];
            count++;
        }
    sum = fc_sum_one(ctx, sum);
    return sum / fc_sum_one(ctx, count);
}

/* Σ w x / Σ w over the NEAREST `stations` that have a value x in `row`; or `otherwise` if no weight is left. */
static double weighted_mean(const double *row, const fc_local *stations, const double *weights,
                            double otherwise)
{
    double sum = 0, total = 0;
    for (int k = 0; k < NEAREST; k++)
        if (!isnan(row[stations[k]])) {
            sum += weights[k] * row[stations[k]];
            total += weights[k];
        }
    return total > 0 ? sum / total : otherwise;
}

fc_tally fc_tally_inverse_distance(fc_pool *pool, const fc_network *network, fc_range times,
                                   const fc_index *fold_of)
{
    FC_POOL(scratch, pool->ctx);
    const fc_index n = network->sites.count;
    const fc_frame frame = fc_frame_of(&network->sites);
    const fc_tree tree = fc_tree_create(scratch, fc_points_of(scratch, &frame, &network->sites), n, NULL);
    fc_local *stations = FC_NEW(scratch, fc_local, n * NEAREST);
    double *weights = fc_doubles(scratch, n * NEAREST);
    for (fc_index i = 0; i < n; i++) {
        fc_neighbour near[NEAREST];
        const fc_index found = fc_tree_nearest(&tree, tree.points.at[i], NEAREST, INFINITY, near);
        for (fc_index k = 0; k < found; k++) {
            stations[i * NEAREST + k] = near[k].point;
            if (fold_of[near[k].point] != fold_of[i])
                weights[i * NEAREST + k] = 1 / fmax(1e-100, pow(near[k].distance, 2));
        }
    }
    const double mean = record_mean(pool->ctx, &network->values);
    const fc_tally tally = fc_tally_create(pool, n, false);
    const fc_index height = (fc_index)TIMES_AT_ONCE * pool->ctx->size;
    for (fc_index done = 0; done < times.count; done += height) {
        FC_POOL(slab, pool->ctx);
        fc_panel x = fc_panel_by_times(slab, fc_min(height, times.count - done), n);
        fc_panel_fetch(pool->ctx, &network->values, times.first + done, 0, &x);
        for (fc_index t = x.rows.first; t < fc_range_end(x.rows); t++) {
            const double *row = fc_panel_row(&x, t);
            for (fc_index i = 0; i < n; i++) {
                if (isnan(row[i]))
                    continue;
                const double guess = weighted_mean(row, stations + i * NEAREST, weights + i * NEAREST, mean);
                fc_tally_add_error(&tally, i, guess - row[i]);
            }
        }
    }
    fc_tally_finish(pool->ctx, &tally);
    return tally;
}

static double score_from(int score, double sum, double count)
{
    if (score == COUNT)
        return sum;
    if (score == RMSE)
        return sqrt(sum / count);
    return sum / count;
}

const char *fc_tally_write(const fc_tally *tally, const char *name, fc_output *out, fc_pool *pool)
{
    const char *const names[SUMS] = {"count", "bias", "mae", "rmse", "coverage"};
    const char *const meanings[SUMS] = {"values scored", "mean of prediction minus measurement",
                                        "mean absolute error", "root mean squared error",
                                        "share of measurements between lower and upper"};
    double totals[SUMS] = {0}, scores[SUMS] = {0}, *by_site = fc_doubles(pool, tally->sites);
    const int written = tally->has_intervals ? SUMS : COVERAGE;
    for (int k = 0; k < written; k++) {
        for (fc_index i = 0; i < tally->sites; i++) {
            const double sum = tally->count[k * tally->sites + i];
            totals[k] += sum;
            by_site[i] = NAN;
            if (k == COUNT || tally->count[i] > 0)
                by_site[i] = score_from(k, sum, tally->count[i]);
        }
        scores[k] = score_from(k, totals[k], totals[COUNT]);
        fc_output_scalar(out, fc_format(pool, "/scores/%s/%s", name, names[k]), scores[k], meanings[k]);
        fc_output_array(out, fc_format(pool, "/scores/%s/site_%s", name, names[k]), "site", by_site,
                        meanings[k]);
    }
    if (totals[COUNT] == 0)
        return "no values to score";
    const char *errors = fc_format(pool, "RMSE %.4g, MAE %.4g", scores[RMSE], scores[MAE]);
    if (!tally->has_intervals)
        return errors;
    return fc_format(pool, "%s, coverage %.1f%%", errors, 100 * scores[COVERAGE]);
}

const char *fc_tally_write_crv(const fc_tally *tally, const char *name, fc_output *out, fc_pool *pool)
{
    const char *const meanings[CRV_SUMS] = {"values scored",
                                            "mean of measurement minus prediction, over its sd",
                                            "root mean square of that", "root mean squared error"};
    const double powers[CRV_SUMS] = {1, 1, 0.5, 0.5};
    const fc_index T = tally->times;
    assert(tally->crv);
    double scores[CRV_SUMS] = {0}, *by_time = fc_doubles(pool, T);
    fc_output_integers(out, fc_format(pool, "/scores/%s/time_count", name), "time", tally->crv, meanings[0]);
    for (fc_index k = 0; k < CRV_SUMS; k++) {
        for (fc_index t = 0; t < T; t++) {
            scores[k] += tally->crv[k * T + t];
            by_time[t] = pow(tally->crv[k * T + t] / tally->crv[t], powers[k]);
        }
        if (k == 0)
            continue;
        scores[k] = pow(scores[k] / scores[0], powers[k]);
        fc_output_scalar(out, fc_format(pool, "/scores/%s/crv%d", name, (int)k), scores[k], meanings[k]);
        fc_output_array(out, fc_format(pool, "/scores/%s/time_crv%d", name, (int)k), "time", by_time,
                        meanings[k]);
    }
    if (scores[0] == 0)
        return "no CRV";
    return fc_format(pool, "CRV1 %.4f, CRV2 %.4f, CRV3 %#.5g", scores[1], scores[2], scores[3]);
}
