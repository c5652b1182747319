/* An error is kriged from those of its peers, with an unknown shift that all share: what moves the whole network surprises nobody. */
#include "analysis/update/peers.h"
#include "linalg/factor.h"
#include "spatial/points.h"
#include <gsl/gsl_sort_double.h>
#include <gsl/gsl_statistics_double.h>

/* A station has so many peers, and is judged by the closest USED of them that have a reading. */
enum { PEERS = 20, USED = 10 };

/* A past error counts as at most CLIP. A variance is drawn to 1, and a correlation to its group's mean, as if by PRIOR errors more.
 * Pairs that overlap in part give no valid matrix of correlations, so its eigenvalues are raised to FLOOR. */
static const double CLIP = 5, PRIOR = 10, FLOOR = 0.02;

/* A time's own spread is measured if it has FEWEST readings, once the worst of them, at most one in FEWEST, are set aside. */
static const fc_index FEWEST = 5;
static const double NORMAL_MEDIAN = 0.6745;

/* By station: its errors with zeros in the gaps, and ones where it has one. */
typedef struct {
    fc_index times;
    double *errors, *seen;
} history;

static void choose_group(const fc_context *ctx, const fc_peers *p, fc_points points, const double *readings,
                         const history *h, fc_index i)
{
    FC_POOL(scratch, ctx);
    const fc_index n = p->sites;
    double *remoteness = fc_doubles(scratch, n);
    size_t *closest = FC_NEW(scratch, size_t, p->width);
    if (points.count == 0)
        fc_gemv('N', n, h->times, -1, h->errors, h->times, h->errors + i * h->times, 0, remoteness);
    for (fc_index j = 0; j < n; j++)
        remoteness[j] = j == i             ? -INFINITY
                        : readings[j] == 0 ? INFINITY
                        : points.count > 0 ? fc_distance(points.at[i], points.at[j])
                                           : remoteness[j];
    gsl_sort_smallest_index(closest, (size_t)p->width, remoteness, 1, (size_t)n);
    for (fc_index k = 0; k < p->width; k++)
        p->groups[i * p->width + k] = (fc_local)closest[k];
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
            C[at] = C[at] == 0 ? 0 : C[at] / sqrt(squares[at] * squares[b * w + a]);
            sum += a == b ? 0 : counts[at] * C[at];
            total += a == b ? 0 : counts[at];
        }
    for (fc_index at = 0; at < w * w; at++)
        C[at] = at / w == at % w ? 1 : (counts[at] * C[at] + PRIOR * sum / total) / (counts[at] + PRIOR);
    raise_eigenvalues(ctx, w, C);
    for (fc_index at = 0; at < w * w; at++)
        for (int side = 0; side < 2; side++) {
            const fc_index own = (side ? at / w : at % w) * (w + 1);
            C[at] *= sqrt((squares[own] + PRIOR) / (counts[own] + PRIOR));
        }
    p->experience[i] = counts[0];
}

fc_peers fc_peers_create(fc_pool *pool, const fc_sites *stations, const double *readings, fc_index times,
                         const double *errors)
{
    const fc_context *ctx = pool->ctx;
    FC_POOL(scratch, ctx);
    const fc_index n = stations->count, w = fc_min(n, PEERS + 1);
    const fc_range own = fc_own_range(ctx, n);
    const fc_frame frame = fc_sites_are_placed(stations) ? fc_frame_of(stations) : (fc_frame){0};
    const fc_points points =
        fc_sites_are_placed(stations) ? fc_points_of(scratch, &frame, stations) : (fc_points){0};
    const fc_peers p = {n, w, FC_NEW(pool, fc_local, n * w), fc_doubles(pool, n * w * w), fc_doubles(pool, n)};
    const history h = {times, fc_doubles(scratch, n * times), fc_doubles(scratch, n * times)};
    fc_transpose(times, n, errors, h.errors);
    for (fc_index at = 0; at < n * times; at++) {
        h.seen[at] = !isnan(h.errors[at]);
        h.errors[at] = isnan(h.errors[at]) ? 0 : fmax(-CLIP, fmin(CLIP, h.errors[at]));
    }
    for (fc_index i = own.first; i < fc_range_end(own); i++)
        if (readings[i] > 0) {
            choose_group(ctx, &p, points, readings, &h, i);
            measure_group(ctx, &p, &h, i);
        }
    fc_share_bytes(ctx, n, w * (fc_index)sizeof(fc_local), p.groups);
    fc_share_rows(ctx, n, w * w, p.covariances);
    fc_share_rows(ctx, n, 1, p.experience);
    return p;
}

/* One time's errors. */
typedef struct {
    const fc_peers *peers;
    const double *u, *sd;
    bool *aside;
    double *expected, *scores;
} hearing;

/* With L Lᵀ the covariance of the peers and then the station, the last entry of L⁻¹ x is what the peers leave of the station's x. */
static void judge_one(const hearing *h, fc_index i)
{
    const fc_index w = h->peers->width;
    const fc_local *group = h->peers->groups + i * w;
    const double *C = h->peers->covariances + i * w * w;
    fc_index members[USED + 1], k = 0;
    double L[(USED + 1) * (USED + 1)], x[2 * (USED + 1)], information = 0, evidence = 0;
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
        information += x[2 * a + 1] * x[2 * a + 1];
        evidence += x[2 * a + 1] * x[2 * a];
    }
    const double exposure = k > 0 ? x[2 * k + 1] / information : 0, surprise = x[2 * k] - exposure * evidence,
                 samples = h->peers->experience[i] + 3 * USED, /* the weights are only estimates */
        variance = (1 + exposure * x[2 * k + 1]) * (samples + (double)k) / (samples - (double)k);
    h->expected[i] = h->u[i] - surprise * L[k * (k + 2)];
    h->scores[i] = surprise / sqrt(variance);
}

/* Sets stations aside one by one, the worst first, so that none makes its neighbours look bad. Of two that only contradict each
 * other, the worse is that which the past predicts less well. */
static void set_aside(const hearing *h, double threshold, fc_index most)
{
    const fc_index n = h->peers->sites, w = h->peers->width;
    for (fc_index i = 0; i < n; i++)
        h->aside[i] = false;
    for (fc_index i = 0; i < n; i++)
        if (!isnan(h->u[i]))
            judge_one(h, i);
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
                judge_one(h, at / w);
    }
}

/* When most stations disagree with their peers more than usual, it takes more to stand out. */
static double spread_of(fc_pool *pool, const hearing *h, double threshold, fc_index readings)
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

void fc_peers_judge(const fc_context *ctx, const fc_peers *peers, const double *u, const double *sd,
                    double threshold, double *expected, double *scores)
{
    FC_POOL(scratch, ctx);
    const hearing h = {peers, u, sd, FC_NEW(scratch, bool, peers->sites), expected, scores};
    fc_index readings = 0;
    for (fc_index i = 0; i < peers->sites; i++) {
        expected[i] = scores[i] = NAN;
        readings += !isnan(u[i]);
    }
    const double spread = spread_of(scratch, &h, threshold, readings);
    set_aside(&h, spread * threshold, readings / 2);
    fc_scale(peers->sites, 1 / spread, scores);
}
