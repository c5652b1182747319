#include "models/tfn/predict.h"
#include "linalg/factor.h"
#include <math.h>

static const double CUT = 1e-10;

double fc_tfn_error_variance(const fc_tfn_fit *fit)
{
    return fc_tfn_ratio(fit) * fit->values[FC_TFN_VARIANCE];
}

/* Turns variances at unit noise into the whole. */
static void add_spread(const fc_context *ctx, const fc_tfn_fit *fit, const fc_tfn_trace *trace)
{
    FC_POOL(scratch, ctx);
    const fc_index p = fit->size, most = 512;
    double *work = fc_doubles(scratch, most * p), *forms = fc_doubles(scratch, most);
    for (fc_index first = 0; first < trace->count; first += most) {
        const fc_index count = fc_min(most, trace->count - first);
        fc_quadratic_forms(count, p, trace->jacobian + first * p, fit->covariance, p, work, forms);
        for (fc_index i = 0; i < count; i++)
            trace->variance[first + i] =
                fmax(0, fit->values[FC_TFN_VARIANCE] * trace->variance[first + i]) + fmax(0, forms[i]);
    }
}

fc_tfn_trace fc_tfn_simulate(fc_pool *pool, const fc_tfn_well *well, const fc_tfn_fit *fit, fc_index count,
                             const double *times, bool spread)
{
    const fc_tfn_trace t = {count,
                            times,
                            fc_doubles(pool, count),
                            fc_filled(pool, spread * count, 1),
                            spread ? fc_doubles(pool, count * fit->size) : NULL,
                            fc_tfn_heads_create(pool, well, count, times)};
    fc_tfn_respond(t.heads, fit, CUT, spread);
    fc_tfn_combine(t.heads, fit, t.mean, t.jacobian);
    if (spread)
        add_spread(pool->ctx, fit, &t);
    return t;
}

static double *residuals_of(fc_pool *pool, const fc_tfn_predictor *record)
{
    double *residuals = fc_clone(pool, record->simulated.count, record->heads);
    fc_axpy(record->simulated.count, -1, record->simulated.mean, residuals);
    return residuals;
}

/* The smoothed noise's derivative by a parameter of its own, from a difference. `smoothed` has a stride. */
static void differentiate(const fc_context *ctx, const fc_tfn_predictor *record, fc_index a,
                          const double *smoothed, const fc_tfn_trace *t)
{
    FC_POOL(scratch, ctx);
    fc_tfn_fit moved = *record->fit;
    const double h = 1e-6 * moved.values[moved.free[a]];
    double *noise = fc_doubles(scratch, t->count);
    moved.values[moved.free[a]] += h;
    fc_tfn_smooth_noise(ctx, &moved, record->simulated.count, record->simulated.times, 1,
                        residuals_of(scratch, record), t->count, t->times, noise,
                        fc_doubles(scratch, t->count));
    for (fc_index i = 0; i < t->count; i++)
        t->jacobian[i * moved.size + a] = (noise[i] - smoothed[i * (moved.size + 1)]) / h;
}

/* An error in a parameter shows in the residuals too, so the noise takes up part of it. */
fc_tfn_trace fc_tfn_given_all(fc_pool *pool, const fc_tfn_predictor *record, const fc_tfn_trace *simulated)
{
    FC_POOL(scratch, pool->ctx);
    const fc_tfn_trace *seen = &record->simulated;
    const fc_index n = simulated->count, p = record->fit->size;
    const fc_tfn_trace t = {n, simulated->times, fc_doubles(pool, n), fc_doubles(pool, n),
                            fc_doubles(pool, n * p)};
    double *columns = fc_doubles(scratch, seen->count * (p + 1)), *noise = fc_doubles(scratch, n * (p + 1));
    fc_copy_block(seen->count, p, seen->jacobian, p, columns, p + 1);
    fc_copy_block(seen->count, 1, residuals_of(scratch, record), 1, columns + p, p + 1);
    fc_tfn_smooth_noise(pool->ctx, record->fit, seen->count, seen->times, p + 1, columns, n, t.times, noise,
                        t.variance);
    for (fc_index i = 0; i < n; i++) {
        t.mean[i] = simulated->mean[i] + noise[i * (p + 1) + p];
        for (fc_index a = 0; a < p; a++)
            t.jacobian[i * p + a] = simulated->jacobian[i * p + a] - noise[i * (p + 1) + a];
    }
    for (fc_index a = 0; a < p; a++)
        if (record->fit->free[a] == FC_TFN_DECAY || record->fit->free[a] == FC_TFN_NOISE_RATIO)
            differentiate(pool->ctx, record, a, noise + p, &t);
    add_spread(pool->ctx, record->fit, &t);
    return t;
}

fc_tfn_trace fc_tfn_given_earlier(fc_pool *pool, const fc_tfn_predictor *record)
{
    const fc_tfn_trace *seen = &record->simulated;
    const fc_index n = seen->count;
    const fc_tfn_trace t = {n, seen->times, fc_doubles(pool, n), fc_doubles(pool, n),
                            fc_clone(pool, n * record->fit->size, seen->jacobian)};
    fc_tfn_whiten(record->fit, n, t.times, residuals_of(pool, record),
                  &(fc_tfn_whitened){t.mean, t.variance, t.jacobian, fc_allocate(pool, n, sizeof(double[2]))});
    for (fc_index i = 0; i < n; i++) {
        t.mean[i] = record->heads[i] - t.mean[i];
        t.variance[i] -= fc_tfn_ratio(record->fit);
    }
    add_spread(pool->ctx, record->fit, &t);
    return t;
}

/* Measured noise of unit variance at two rising lists of times. A time in both has one value. */
static void draw_noise(const fc_tfn_fit *fit, const fc_tfn_trace *const lists[2], fc_stream stream,
                       fc_index site, double *const values[2])
{
    double state = 0, before = -INFINITY;
    for (fc_index at[2] = {0}, k = 0; at[0] < lists[0]->count || at[1] < lists[1]->count; k += 2) {
        const double next[] = {at[0] < lists[0]->count ? lists[0]->times[at[0]] : INFINITY,
                               at[1] < lists[1]->count ? lists[1]->times[at[1]] : INFINITY},
                     now = fmin(next[0], next[1]), phi = fc_tfn_memory(fit, now - before);
        state = phi * state + sqrt(1 - phi * phi) * fc_random_normal(stream, site, k);
        const double error =
            fc_tfn_ratio(fit) > 0 ? sqrt(fc_tfn_ratio(fit)) * fc_random_normal(stream, site, k + 1) : 0;
        for (int side = 0; side < 2; side++)
            if (next[side] == now)
                values[side][at[side]++] = state + error;
        before = now;
    }
}

void fc_tfn_draw(const fc_context *ctx, const fc_tfn_fit *fit, const fc_tfn_trace *trace,
                 const fc_tfn_predictor *record, fc_stream stream, fc_index site, double *values)
{
    FC_POOL(scratch, ctx);
    const fc_tfn_trace *seen = record ? &record->simulated : &(fc_tfn_trace){0};
    const fc_index n = trace->count, p = fit->size;
    double *at_heads = fc_doubles(scratch, seen->count), *explained = fc_doubles(scratch, n),
           *factor = fc_clone(scratch, p * p, fit->covariance), normals[FC_TFN_PARAMETERS],
           shift[FC_TFN_PARAMETERS], *scales = fc_doubles(scratch, p);
    draw_noise(fit, (const fc_tfn_trace *const[]){trace, seen}, stream, site,
               (double *const[]){values, at_heads});
    fc_tfn_smooth_noise(ctx, fit, seen->count, seen->times, 1, at_heads, n, trace->times, explained,
                        fc_doubles(scratch, n));
    stream.purpose++;
    for (fc_index a = 0; a < p; a++) {
        normals[a] = fc_random_normal(stream, site, a);
        scales[a] = sqrt(factor[a * p + a]);
    }
    for (fc_index at = 0; at < p * p; at++)
        factor[at] = factor[at] == 0 ? 0 : factor[at] / (scales[at / p] * scales[at % p]);
    fc_cholesky_semidefinite(p, factor);
    for (fc_index a = 0; a < p; a++)
        shift[a] = scales[a] * fc_dot(p, factor + a * p, normals);
    for (fc_index i = 0, next = 0; i < n; i++) {
        values[i] = trace->mean[i] + sqrt(fit->values[FC_TFN_VARIANCE]) * (values[i] - explained[i]) +
                    fc_dot(p, trace->jacobian + i * p, shift);
        while (next < seen->count && seen->times[next] < trace->times[i])
            next++;
        if (record && next < seen->count && seen->times[next] == trace->times[i])
            values[i] = record->heads[next];
    }
}

/* The paper's φ(t) = √(2 α σ²) exp(-α t), whose band (24) is that from α alone. */
static void noise_impulse(const fc_tfn_fit *fit, double step, const fc_tfn_trace *t)
{
    const double decay = fit->values[FC_TFN_DECAY];
    for (fc_index k = 0; k < t->count; k++) {
        t->mean[k] = sqrt(2 * fit->values[FC_TFN_VARIANCE] / decay) * fc_tfn_memory(fit, (double)k * step);
        for (fc_index a = 0; a < fit->size; a++)
            t->jacobian[k * fit->size + a] =
                fit->free[a] == FC_TFN_DECAY ? t->mean[k] * ((double)k * step / decay - 0.5) / decay : 0;
    }
}

fc_tfn_trace fc_tfn_impulse(fc_pool *pool, const fc_tfn_well *well, const fc_tfn_fit *fit, int part,
                            fc_index steps)
{
    const fc_index p = fit->size;
    const fc_tfn_trace t = {steps, NULL, fc_doubles(pool, steps), fc_doubles(pool, steps),
                            fc_doubles(pool, steps * p)};
    const double *slots = fit->values + fc_tfn_slot(part, 0);
    if (part == well->settings->part_count) {
        noise_impulse(fit, fc_tfn_step(well), &t);
    } else {
        double *kernels[FC_TFN_SLOTS] = {NULL};
        for (int slot = 0; slot < FC_TFN_REFERENCE; slot++)
            kernels[slot] = isnan(slots[slot]) ? NULL : fc_doubles(pool, steps);
        fc_tfn_response(pool->ctx, fit->choices[FC_TFN_RESPONSE + part], slots, fc_tfn_step(well), CUT, steps,
                        kernels);
        fc_axpy(steps, slots[FC_TFN_GAIN], kernels[FC_TFN_GAIN], t.mean);
        for (fc_index a = 0; a < p; a++) {
            const int slot = fit->free[a] - fc_tfn_slot(part, 0);
            for (fc_index k = 0; slot >= 0 && slot < FC_TFN_REFERENCE && kernels[slot] && k < steps; k++)
                t.jacobian[k * p + a] = kernels[slot][k] * (slot == FC_TFN_GAIN ? 1 : slots[FC_TFN_GAIN]);
        }
    }
    add_spread(pool->ctx, fit, &t);
    return t;
}
