/* A station's error is kriged from those of its peers, with an unknown shift that all share. So a change that
 * moves the whole network flags no station. */
#include "analysis/update/peers.h"
#include "linalg/factor.h"
#include "spatial/tree.h"
#include <gsl/gsl_sort_double.h>
#include <gsl/gsl_sort_int.h>
#include <gsl/gsl_statistics_double.h>

/* A station has so many peers, and is predicted from the closest USED of them that have a reading. */
enum { PEERS = 20, USED = 10 };

/* Past errors are clipped at CLIP. A variance is shrunk toward 1, and a correlation toward its group's mean,
 * with the weight of PRIOR errors. Correlations from partly overlapping records need not form a valid matrix,
 * so its eigenvalues are raised to FLOOR. */
static const double CLIP = 5, PRIOR = 10, FLOOR = 0.02;

/* The spread of a time's scores is measured if it has FEWEST readings. Up to one in FEWEST is set aside before
 * that. */
static const fc_index FEWEST = 5;
static const double NORMAL_MEDIAN = 0.6745; /* the median of |z| for a standard normal z */

/* Both arrays are sites × times: the errors with 0 in the gaps, and 1 where there is an error. */
typedef struct {
    fc_index times;
    double *errors, *seen;
} history;

/* The tree of the stations that have readings. It is empty if they have no positions. */
static fc_tree tree_of_reporting(fc_pool *pool, const fc_sites *stations, const double *readings)
{
    if (!fc_sites_are_placed(stations))
        return (fc_tree){0};
    const fc_frame frame = fc_frame_of(stations);
    fc_local *reporting = FC_NEW(pool, fc_local, stations->count), count = 0;
    for (fc_local i = 0; i < stations->count; i++)
        if (readings[i] > 0)
            reporting[count++] = i;
    return fc_tree_create(pool, fc_points_of(pool, &frame, stations), count, reporting);
}

/* Lists by rising number the stations that may belong to the group of station i, and returns how many there
 * are. These are the nearest with readings, and all that tie with the last of them. If the tree cannot fill a
 * group, they are all. */
static fc_index list_candidates(fc_pool *pool, const fc_peers *p, const fc_tree *tree, fc_index i,
                                int *candidates)
{
    if (tree->count < p->width) {
        for (int j = 0; j < p->sites; j++)
            candidates[j] = j;
        return p->sites;
    }
    fc_neighbour *near = FC_NEW(pool, fc_neighbour, tree->count);
    fc_tree_nearest(tree, tree->points.at[i], p->width, INFINITY, near);
    const double reach = near[p->width - 1].distance;
    const fc_index count = fc_tree_nearest(tree, tree->points.at[i], tree->count, reach, near);
    for (fc_index k = 0; k < count; k++)
        candidates[k] = near[k].point;
    gsl_sort_int(candidates, 1, (size_t)count);
    return count;
}

/* Fills the group of station i. Without positions, the closest peer is the one whose errors have the largest
 * sum of products with its own. Stations without readings only fill up a group that would be too small. */
static void choose_group(const fc_context *ctx, const fc_peers *p, const fc_tree *tree, const double *readings,
                         const history *h, fc_index i)
{
    FC_POOL(scratch, ctx);
    const fc_points points = tree->points;
    int *candidates = FC_NEW(scratch, int, p->sites);
    const fc_index count = list_candidates(scratch, p, tree, i, candidates);
    assert(count >= p->width);
    double *remoteness = fc_doubles(scratch, count);
    size_t *closest = FC_NEW(scratch, size_t, p->width);
    if (points.count == 0)
        fc_gemv('N', count, h->times, -1, h->errors, h->times, h->errors + i * h->times, 0, remoteness);
    for (fc_index k = 0; k < count; k++) {
        const fc_index j = candidates[k];
        if (j == i)
            remoteness[k] = -INFINITY;
        else if (readings[j] == 0)
            remoteness[k] = INFINITY;
        else if (points.count > 0)
            remoteness[k] = fc_distance(points.at[i], points.at[j]);
    }
    gsl_sort_smallest_index(closest, (size_t)p->width, remoteness, 1, (size_t)count);
    for (fc_index k = 0; k < p->width; k++)
        p->groups[i * p->width + k] = candidates[closest[k]];
}

static void raise_eigenvalues(const fc_context *ctx, fc_index w, double *R)
{
    FC_POOL(scratch, ctx);
    double *vectors = fc_clone(scratch, w * w, R), *values = fc_doubles(scratch, w);
    fc_eigen(ctx, w, vectors, values);
    for (fc_index at = 0; at < w * w; at++)
        vectors[at] *= sqrt(fmax(FLOOR, values[at % w]));
    fc_mul("NT", w, w, w, 1, vectors, vectors, 0, R);
}

/* Estimates the covariances of the group of station i. The correlation of two stations is r = Σ a b / sqrt(Σ a²
 * Σ b²) over the N times that they share, shrunk to (N r + PRIOR mean(r)) / (N + PRIOR). A variance is (Σ a² +
 * PRIOR) / (N + PRIOR). */
static void measure_group(const fc_context *ctx, const fc_peers *p, const history *h, fc_index i)
{
    FC_POOL(scratch, ctx);
    const fc_index w = p->width, T = h->times;
    double *z = fc_doubles(scratch, w * T), *seen = fc_doubles(scratch, w * T),
           *counts = fc_doubles(scratch, w * w), *squares = fc_doubles(scratch, w * w),
           *C = p->covariances + i * w * w, sum = 0, total = PRIOR;
    fc_take_rows(w, p->groups + i * w, T, h->errors, z);
    fc_take_rows(w, p->groups + i * w, T, h->seen, seen);
    fc_mul("NT", w, w, T, 1, z, z, 0, C);
    fc_mul("NT", w, w, T, 1, seen, seen, 0, counts);
    for (fc_index at = 0; at < w * T; at++)
        z[at] *= z[at];
    fc_mul("NT", w, w, T, 1, z, seen, 0, squares);
    for (fc_index a = 0; a < w; a++)
        for (fc_index b = 0, at = a * w; b < w; b++, at++) {
            if (C[at] != 0)
                C[at] /= sqrt(squares[at] * squares[b * w + a]);
            if (a == b)
                continue;
            sum += counts[at] * C[at];
            total += counts[at];
        }
    for (fc_index at = 0; at < w * w; at++)
        if (at / w == at % w)
            C[at] = 1;
        else
            C[at] = (counts[at] * C[at] + PRIOR * sum / total) / (counts[at] + PRIOR);
    raise_eigenvalues(ctx, w, C);
    double *sd = fc_doubles(scratch, w);
    for (fc_index a = 0; a < w; a++)
        sd[a] = sqrt((squares[a * w + a] + PRIOR) / (counts[a * w + a] + PRIOR));
    for (fc_index at = 0; at < w * w; at++)
        C[at] = C[at] * sd[at % w] * sd[at / w];
    p->sample_sizes[i] = counts[0];
}

fc_peers fc_peers_create(fc_pool *pool, const fc_sites *stations, const double *readings, fc_index times,
                         const double *errors)
{
    const fc_context *ctx = pool->ctx;
    FC_POOL(scratch, ctx);
    const fc_index n = stations->count, w = fc_min(n, PEERS + 1);
    const fc_range own = fc_own_range(ctx, n);
    const fc_tree tree = tree_of_reporting(scratch, stations, readings);
    const fc_peers p = {n, w, FC_NEW(pool, fc_local, n * w), fc_doubles(pool, n * w * w), fc_doubles(pool, n)};
    const history h = {times, fc_doubles(scratch, n * times), fc_doubles(scratch, n * times)};
    fc_transpose(times, n, errors, h.errors);
    for (fc_index at = 0; at < n * times; at++) {
        h.seen[at] = !isnan(h.errors[at]);
        h.errors[at] = isnan(h.errors[at]) ? 0 : fmax(-CLIP, fmin(CLIP, h.errors[at]));
    }
    for (fc_index i = own.first; i < fc_range_end(own); i++)
        if (readings[i] > 0) {
            choose_group(ctx, &p, &tree, readings, &h, i);
            measure_group(ctx, &p, &h, i);
        }
    fc_share_bytes(ctx, n, w * (fc_index)sizeof(fc_local), p.groups);
    fc_share_rows(ctx, n, w * w, p.covariances);
    fc_share_rows(ctx, n, 1, p.sample_sizes);
    return p;
}

/* The errors of one time, and their scores. All arrays are by site. */
typedef struct {
    const fc_peers *peers;
    const double *u, *sd;
    bool *aside; /* the station is not used to predict others */
    double *expected, *scores;
} cross_section;

/* Scores station i by kriging with an unknown shift. Let L Lᵀ be the covariance of its k peers and then itself,
 * e = L⁻¹ u the whitened errors, and f = L⁻¹ (sd_i / sd) the whitened effect of a shift. With sums over the
 * peers,
 *
 *     residual = e_k - f_k Σ f e / Σ f²,        variance = (1 + f_k² / Σ f²) (N + k) / (N - k).
 *
 * The last factor allows for weights that were estimated from about N errors. */
static void score_station(const cross_section *h, fc_index i)
{
    const fc_index w = h->peers->width;
    const fc_local *group = h->peers->groups + i * w;
    const double *C = h->peers->covariances + i * w * w;
    fc_index members[USED + 1], k = 0;
    double L[(USED + 1) * (USED + 1)], x[2 * (USED + 1)], ff = 0, fe = 0;
    for (fc_index a = 1; a < w && k < USED; a++)
        if (!isnan(h->u[group[a]]) && !h->aside[group[a]])
            members[k++] = a;
    members[k] = 0;
    for (fc_index a = 0; a <= k; a++) {
        for (fc_index b = 0; b <= k; b++)
            L[a * (k + 1) + b] = C[members[a] * w + members[b]];
        x[2 * a] = h->u[group[members[a]]];
        x[2 * a + 1] = h->sd[i] / h->sd[group[members[a]]]; /* the shift, in the units of u */
    }
    fc_cholesky_semidefinite(k + 1, L);
    fc_triangular_solve('N', k + 1, L, 2, x);
    for (fc_index a = 0; a < k; a++) {
        ff += x[2 * a + 1] * x[2 * a + 1];
        fe += x[2 * a + 1] * x[2 * a];
    }
    const double leverage = k > 0 ? x[2 * k + 1] / ff : 0;
    const double residual = x[2 * k] - leverage * fe;
    const double samples = h->peers->sample_sizes[i] + 3 * USED;
    const double variance = (1 + leverage * x[2 * k + 1]) * (samples + (double)k) / (samples - (double)k);
    h->expected[i] = h->u[i] - residual * L[k * (k + 2)];
    h->scores[i] = residual / sqrt(variance);
}

/* Scores all stations, and sets aside up to `most` of those beyond the threshold, the worst first, so that none
 * makes its neighbours look bad. Of two that only contradict each other, the one with the larger one-step error
 * is the worse. */
static void set_aside(const cross_section *h, double threshold, fc_index most)
{
    const fc_index n = h->peers->sites, w = h->peers->width;
    for (fc_index i = 0; i < n; i++)
        h->aside[i] = false;
    for (fc_index i = 0; i < n; i++)
        if (!isnan(h->u[i]))
            score_station(h, i);
    for (fc_index done = 0; done < most; done++) {
        fc_index worst = -1;
        double highest = 0;
        for (fc_index i = 0; i < n; i++) {
            const double badness = fabs(h->scores[i]) * (1 + 0.01 * log1p(fabs(h->u[i])));
            if (!h->aside[i] && fabs(h->scores[i]) > threshold && badness > highest) {
                worst = i;
                highest = badness;
            }
        }
        if (worst < 0)
            return;
        h->aside[worst] = true;
        for (fc_index at = 0; at < n * w; at++)
            if (h->peers->groups[at] == worst && !isnan(h->u[at / w]))
                score_station(h, at / w);
    }
}

/* A robust estimate of the sd of the scores, and at least 1. When most stations disagree with their peers more
 * than usual, it takes more to be flagged. */
static double spread_of(fc_pool *pool, const cross_section *h, double threshold, fc_index readings)
{
    double *sizes = fc_doubles(pool, readings);
    if (readings < FEWEST)
        return 1;
    set_aside(h, threshold, readings / FEWEST);
    for (fc_index i = 0, k = 0; i < h->peers->sites; i++)
        if (!isnan(h->u[i]))
            sizes[k++] = fabs(h->scores[i]);
    return fmax(1, gsl_stats_median(sizes, 1, (size_t)readings) / NORMAL_MEDIAN);
}

void fc_peers_score(const fc_context *ctx, const fc_peers *peers, const double *u, const double *sd,
                    double threshold, double *expected, double *scores)
{
    FC_POOL(scratch, ctx);
    const cross_section h = {peers, u, sd, FC_NEW(scratch, bool, peers->sites), expected, scores};
    fc_index readings = 0;
    for (fc_index i = 0; i < peers->sites; i++) {
        expected[i] = scores[i] = NAN;
        readings += !isnan(u[i]);
    }
    const double spread = spread_of(scratch, &h, threshold, readings);
    set_aside(&h, spread * threshold, readings / 2);
    fc_scale(peers->sites, 1 / spread, scores);
}
