/* Predictions at targets. Each field is kriged from the stations with its own covariogram, and has an
 * independent residual whose variance is the kriging variance. The normal's coefficients are kriged likewise.
 * The amplitude is interpolated from the stations around. */
#include "linalg/factor.h"
#include "models/multiscale/fitted.h"

typedef struct {
    const fc_multiscale *model;
    fc_index n, count; /* of the stations, and of the targets */
    fc_terrain_points targets;
    const double *among, *between; /* the kernels among the stations, and between the targets and them */
    double *amplitude;             /* by target */
} geometry;

/* Simple kriging. With K the covariogram among the stations and k that between a target and them, sets weights
 * = kᵀ K⁻¹ (targets × stations) and residual = variance - kᵀ K⁻¹ k (by target). */
static void krige(const fc_context *ctx, const geometry *g, const double *sills, double *weights,
                  double *residual)
{
    FC_POOL(scratch, ctx);
    const fc_index n = g->n;
    double *inverse = fc_doubles(scratch, n * n), *cross = fc_doubles(scratch, g->count * n);
    fc_kernels_combine(n * n, g->among, sills, inverse);
    for (fc_index i = 0; i < n; i++) /* stations at one position would make K singular */
        inverse[i * (n + 1)] *= 1 + 1e-6;
    fc_invert_regularised(ctx, n, inverse);
    fc_kernels_combine(g->count * n, g->between, sills, cross);
    fc_mul("NN", g->count, n, n, 1, cross, inverse, 0, weights);
    for (fc_index j = 0; j < g->count; j++)
        residual[j] =
            fmax(0, fc_kernels_variance(&g->targets, j, sills) - fc_dot(n, weights + j * n, cross + j * n));
}

/* Adds the kriged normals and their kriging variances to `out`. `x` is from fc_timeline_terms. */
static void add_normals(const fc_context *ctx, const geometry *g, fc_index times, const double *x,
                        fc_field_moments out)
{
    FC_POOL(scratch, ctx);
    const fc_normals *normals = &g->model->normals;
    const fc_index n = g->n, q = g->count, terms = normals->terms;
    double *weights = fc_doubles(scratch, q * n), *departures = fc_doubles(scratch, n);
    double *mean = fc_doubles(scratch, q), *residual = fc_doubles(scratch, q);
    for (fc_index term = 0; term < terms; term++) {
        if (term == 0 || term % 2 == 1) /* a sine has its cosine's covariogram */
            krige(ctx, g, normals->sills + term * FC_KERNELS, weights, residual);
        for (fc_index i = 0; i < n; i++)
            departures[i] = normals->coefficients[i * terms + term] - normals->centres[term];
        fc_fill(q, normals->centres[term], mean);
        fc_gemv('N', q, n, 1, weights, n, departures, 1, mean);
        for (fc_index e = 0; e < times; e++) {
            fc_axpy(q, x[e * terms + term], mean, out.mean + e * q);
            fc_axpy(q, pow(x[e * terms + term], 2), residual, out.variance + e * q);
        }
    }
}

static double *interpolate_amplitudes(fc_pool *pool, const geometry *g)
{
    double *amplitude = fc_doubles(pool, g->count), *weights = fc_doubles(pool, g->n);
    for (fc_index j = 0; j < g->count; j++) {
        fc_terrain_weights(&g->model->terrain, g->targets.points.at[j], g->model->amplitude, weights);
        amplitude[j] = fc_dot(g->n, weights, g->model->amplitude);
    }
    return amplitude;
}

/* Each field's kriging weights and residual variances, in the data's units. */
static fc_field_places place_fields(fc_pool *pool, const geometry *g)
{
    const fc_multiscale *model = g->model;
    const fc_fields *fields = &model->fields;
    const fc_index n = g->n, q = g->count;
    double *weights = fc_doubles(pool, fields->count * q * n), *residual = fc_doubles(pool, fields->count * q);
    for (fc_index k = 0; k < fields->count; k++) {
        if (fields->ar[k] == 1) { /* the levels' errors, whose residual add_normals counts */
            krige(pool->ctx, g, model->normals.sills, weights + k * q * n, fc_doubles(pool, q));
            continue;
        }
        krige(pool->ctx, g, model->sills[k], weights + k * q * n, residual + k * q);
        for (fc_index j = 0; j < q; j++) {
            const double amplitude = g->amplitude[j];
            residual[k * q + j] *= amplitude * amplitude;
            for (fc_index i = 0; i < n; i++)
                weights[(k * q + j) * n + i] *= amplitude / model->amplitude[i];
        }
    }
    return (fc_field_places){q, weights, residual};
}

void fc_multiscale_map(const fc_multiscale_posterior *posterior, const fc_sites *targets,
                       const fc_request *request, fc_field_moments out)
{
    FC_POOL(scratch, posterior->pool->ctx);
    const fc_multiscale *model = posterior->model;
    const fc_terrain *terrain = &model->terrain;
    geometry g = {
        model, model->stations->count, targets->count,
        fc_terrain_points_of(scratch, terrain, targets, fc_multiscale_elevation(targets, model->elevation))};
    g.among = fc_kernels_between(scratch, terrain, &terrain->stations);
    g.between = fc_kernels_between(scratch, terrain, &g.targets);
    g.amplitude = interpolate_amplitudes(scratch, &g);
    const fc_timeline times = {request->time_count, fc_doubles(scratch, request->time_count)};
    for (fc_index e = 0; e < times.count; e++)
        times.phase[e] = posterior->timeline.phase[request->times[e]];
    const fc_field_places places = place_fields(scratch, &g);
    fc_field_map(posterior->filter, &places, times.count, request->times, out);
    add_normals(scratch->ctx, &g, times.count, fc_timeline_terms(scratch, &times, model->normals.terms), out);
    for (fc_index at = 0; at < times.count * g.count; at++)
        out.variance[at] =
            fc_multiscale_cap_variance(model, g.amplitude[at % g.count], out.mean[at], out.variance[at]);
}
