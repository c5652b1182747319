#include "models/tfn/predict.h"
#include "linalg/factor.h"
#include <math.h>

static const double CUT = 1e-10; /* the share of a response that predictions cut off */

double fc_tfn_error_variance(const fc_tfn_fit *fit)
{
    return fc_tfn_noise_ratio(fit) * fit->values[FC_TFN_VARIANCE];
}

/* With zeros for its means, variances and Jacobian. */
static fc_tfn_prediction prediction_create(fc_pool *pool, const fc_tfn_fit *fit, fc_index count,
                                           const double *times)
{
    return (fc_tfn_prediction){.count = count,
                               .times = times,
                               .mean = fc_doubles(pool, count),
                               .variance = fc_doubles(pool, count),
                               .jacobian = fc_doubles(pool, count * fit->size)};
}

/* Turns each variance P, a share of the noise's stationary variance σ², into σ² P + g C gᵀ. */
static void complete_variances(const fc_context *ctx, const fc_tfn_fit *fit, const fc_tfn_prediction *out)
{
    FC_POOL(scratch, ctx);
    const fc_index p = fit->size, batch = 512;
    double *work = fc_doubles(scratch, batch * p), *forms = fc_doubles(scratch, batch);
    for (fc_index first = 0; first < out->count; first += batch) {
        const fc_index count = fc_min(batch, out->count - first);
        fc_quadratic_forms(count, p, out->jacobian + first * p, fit->covariance, p, work, forms);
        for (fc_index i = 0; i < count; i++)
            out->variance[first + i] =
                fmax(0, fit->values[FC_TFN_VARIANCE] * out->variance[first + i]) + fmax(0, forms[i]);
    }
}

fc_tfn_prediction fc_tfn_simulate(fc_pool *pool, const fc_tfn_well *well, const fc_tfn_fit *fit, fc_index count,
                                  const double *times, bool with_variance)
{
    fc_tfn_prediction out = {count, times, fc_doubles(pool, count)};
    if (with_variance) {
        out.variance = fc_filled(pool, count, 1);
        out.jacobian = fc_doubles(pool, count * fit->size);
    }
    out.heads = fc_tfn_heads_create(pool, well, count, times);
    fc_tfn_heads_convolve(out.heads, fit, CUT, with_variance);
    fc_tfn_heads_combine(out.heads, fit, out.mean, out.jacobian);
    if (with_variance)
        complete_variances(pool->ctx, fit, &out);
    return out;
}

static double *residuals_of(fc_pool *pool, const fc_tfn_history *history)
{
    double *residuals = fc_clone(pool, history->simulated.count, history->heads);
    fc_axpy(history->simulated.count, -1, history->simulated.mean, residuals);
    return residuals;
}

/* Sets column a of the Jacobian, which is the decay's or the ratio's, by a forward difference of the smoothed
 * noise. Its value at time i with the fit's own parameters is smoothed[i × stride]. */
static void differentiate_noise(const fc_context *ctx, const fc_tfn_history *history, fc_index a,
                                const double *smoothed, fc_index stride, const fc_tfn_prediction *out)
{
    FC_POOL(scratch, ctx);
    const fc_tfn_prediction *seen = &history->simulated;
    fc_tfn_fit moved = *history->fit;
    const double h = 1e-6 * moved.values[moved.free[a]];
    double *noise = fc_doubles(scratch, out->count), *variances = fc_doubles(scratch, out->count);
    moved.values[moved.free[a]] += h;
    fc_tfn_smooth_noise(ctx, &moved, seen->count, seen->times, 1, residuals_of(scratch, history), out->count,
                        out->times, noise, variances);
    for (fc_index i = 0; i < out->count; i++)
        out->jacobian[i * moved.size + a] = (noise[i] - smoothed[i * stride]) / h;
}

/* With S the noise's smoother, the mean is simulation + S (heads - simulation at the heads). An error in a
 * parameter shows in the residuals too, so the Jacobian is J - S (J at the heads). S is applied to those p
 * columns and to the residuals at once. */
fc_tfn_prediction fc_tfn_given_all(fc_pool *pool, const fc_tfn_history *history,
                                   const fc_tfn_prediction *simulated)
{
    assert(simulated->jacobian && history->simulated.jacobian);
    FC_POOL(scratch, pool->ctx);
    const fc_tfn_fit *fit = history->fit;
    const fc_tfn_prediction *seen = &history->simulated;
    const fc_index n = simulated->count, p = fit->size, width = p + 1;
    const fc_tfn_prediction out = prediction_create(pool, fit, n, simulated->times);
    double *columns = fc_doubles(scratch, seen->count * width), *noise = fc_doubles(scratch, n * width);
    fc_copy_block(seen->count, p, seen->jacobian, p, columns, width);
    fc_copy_block(seen->count, 1, residuals_of(scratch, history), 1, columns + p, width);
    fc_tfn_smooth_noise(pool->ctx, fit, seen->count, seen->times, width, columns, n, out.times, noise,
                        out.variance);
    for (fc_index i = 0; i < n; i++) {
        out.mean[i] = simulated->mean[i] + noise[i * width + p];
        for (fc_index a = 0; a < p; a++)
            out.jacobian[i * p + a] = simulated->jacobian[i * p + a] - noise[i * width + a];
    }
    for (fc_index a = 0; a < p; a++)
        if (fit->free[a] == FC_TFN_DECAY || fit->free[a] == FC_TFN_NOISE_RATIO)
            differentiate_noise(pool->ctx, history, a, noise + p, width, &out);
    complete_variances(pool->ctx, fit, &out);
    return out;
}

/* A prediction is the head minus its innovation, so the filter's whitened columns are its Jacobian. */
fc_tfn_prediction fc_tfn_given_earlier(fc_pool *pool, const fc_tfn_history *history)
{
    assert(history->simulated.jacobian);
    const fc_tfn_fit *fit = history->fit;
    const fc_index n = history->simulated.count;
    const fc_tfn_prediction out = prediction_create(pool, fit, n, history->simulated.times);
    fc_copy(n * fit->size, history->simulated.jacobian, out.jacobian);
    const fc_tfn_whitened whitened = {.innovations = out.mean,
                                      .variances = out.variance,
                                      .columns = out.jacobian,
                                      .d_log_variances = fc_allocate(pool, n, sizeof(double[2]))};
    fc_tfn_whiten(fit, n, out.times, residuals_of(pool, history), &whitened);
    for (fc_index i = 0; i < n; i++) {
        out.mean[i] = history->heads[i] - whitened.innovations[i];
        out.variance[i] -= fc_tfn_noise_ratio(fit);
    }
    complete_variances(pool->ctx, fit, &out);
    return out;
}

/* Draws one path of noise at unit variance, with measurement error, at the times of two lists. values[k] gets
 * it at those of lists[k]. A time that is in both has one value. */
static void draw_noise(const fc_tfn_fit *fit, const fc_tfn_prediction *const lists[2], fc_stream stream,
                       fc_index site, double *const values[2])
{
    const double ratio = fc_tfn_noise_ratio(fit);
    double noise = 0, before = -INFINITY;
    fc_index at[2] = {0};
    for (fc_index draws = 0; at[0] < lists[0]->count || at[1] < lists[1]->count; draws += 2) {
        double next[2];
        for (int k = 0; k < 2; k++)
            next[k] = at[k] < lists[k]->count ? lists[k]->times[at[k]] : INFINITY;
        const double now = fmin(next[0], next[1]);
        const double phi = fc_tfn_noise_correlation(fit, now - before);
        noise = phi * noise + sqrt(1 - phi * phi) * fc_random_normal(stream, site, draws);
        double error = 0;
        if (ratio > 0)
            error = sqrt(ratio) * fc_random_normal(stream, site, draws + 1);
        for (int k = 0; k < 2; k++)
            if (next[k] == now)
                values[k][at[k]++] = noise + error;
        before = now;
    }
}

/* Draws the free parameters' departures from their estimates. Their scales differ by many orders of magnitude,
 * so it is their correlation matrix that is factored. */
static void draw_parameters(fc_pool *pool, const fc_tfn_fit *fit, fc_stream stream, fc_index site,
                            double *shift)
{
    const fc_index p = fit->size;
    double *factor = fc_clone(pool, p * p, fit->covariance);
    double *normals = fc_doubles(pool, p), *scales = fc_doubles(pool, p);
    for (fc_index a = 0; a < p; a++) {
        normals[a] = fc_random_normal(stream, site, a);
        scales[a] = sqrt(factor[a * p + a]);
    }
    for (fc_index a = 0; a < p; a++)
        for (fc_index b = 0; b < p; b++)
            if (factor[a * p + b] != 0)
                factor[a * p + b] /= scales[a] * scales[b];
    fc_cholesky_semidefinite(p, factor);
    for (fc_index a = 0; a < p; a++)
        shift[a] = scales[a] * fc_dot(p, factor + a * p, normals);
}

/* value = mean + σ (e - S e) + J δ, where e is a path of noise, S e its smoothed value from the history's times
 * alone, and δ the parameters' departure. */
void fc_tfn_draw(const fc_context *ctx, const fc_tfn_fit *fit, const fc_tfn_prediction *around,
                 const fc_tfn_history *history, fc_stream stream, fc_index site, double *values)
{
    assert(around->jacobian);
    FC_POOL(scratch, ctx);
    fc_tfn_prediction seen = {0};
    if (history)
        seen = history->simulated;
    const fc_index n = around->count, p = fit->size;
    double *at_heads = fc_doubles(scratch, seen.count), *smoothed = fc_doubles(scratch, n);
    draw_noise(fit, (const fc_tfn_prediction *const[]){around, &seen}, stream, site,
               (double *const[]){values, at_heads});
    fc_tfn_smooth_noise(ctx, fit, seen.count, seen.times, 1, at_heads, n, around->times, smoothed,
                        fc_doubles(scratch, n));
    double shift[FC_TFN_PARAMETERS];
    stream.purpose++;
    draw_parameters(scratch, fit, stream, site, shift);
    for (fc_index i = 0, next = 0; i < n; i++) {
        values[i] = around->mean[i] + sqrt(fit->values[FC_TFN_VARIANCE]) * (values[i] - smoothed[i]) +
                    fc_dot(p, around->jacobian + i * p, shift);
        while (next < seen.count && seen.times[next] < around->times[i])
            next++;
        if (history && next < seen.count && seen.times[next] == around->times[i])
            values[i] = history->heads[next];
    }
}

fc_tfn_prediction fc_tfn_noise_impulse(fc_pool *pool, const fc_tfn_well *well, const fc_tfn_fit *fit,
                                       fc_index steps)
{
    const fc_tfn_prediction out = prediction_create(pool, fit, steps, NULL);
    const double decay = fit->values[FC_TFN_DECAY];
    for (fc_index k = 0; k < steps; k++) {
        const double t = (double)k * fc_tfn_step(well);
        out.mean[k] = sqrt(2 * fit->values[FC_TFN_VARIANCE] / decay) * fc_tfn_noise_correlation(fit, t);
        for (fc_index a = 0; a < fit->size; a++)
            if (fit->free[a] == FC_TFN_DECAY)
                out.jacobian[k * fit->size + a] = out.mean[k] * (t / decay - 0.5) / decay;
    }
    complete_variances(pool->ctx, fit, &out);
    return out;
}

fc_tfn_prediction fc_tfn_impulse(fc_pool *pool, const fc_tfn_well *well, const fc_tfn_fit *fit, int part,
                                 fc_index steps)
{
    assert(part < well->settings->part_count && well->settings->parts[part].kind != FC_TFN_TREND);
    const fc_index p = fit->size;
    const fc_tfn_prediction out = prediction_create(pool, fit, steps, NULL);
    const double *slots = fit->values + fc_tfn_slot(part, 0);
    double *kernels[FC_TFN_SLOTS] = {NULL};
    for (int slot = 0; slot < FC_TFN_REFERENCE; slot++)
        if (!isnan(slots[slot]))
            kernels[slot] = fc_doubles(pool, steps);
    fc_tfn_response(pool->ctx, fit->choices[FC_TFN_RESPONSE + part], slots, fc_tfn_step(well), CUT, steps,
                    kernels);
    fc_axpy(steps, slots[FC_TFN_GAIN], kernels[FC_TFN_GAIN], out.mean);
    for (fc_index a = 0; a < p; a++) {
        const int slot = fit->free[a] - fc_tfn_slot(part, 0);
        if (slot < 0 || slot >= FC_TFN_REFERENCE || !kernels[slot])
            continue;
        const double factor = slot == FC_TFN_GAIN ? 1 : slots[FC_TFN_GAIN];
        for (fc_index k = 0; k < steps; k++)
            out.jacobian[k * p + a] = kernels[slot][k] * factor;
    }
    complete_variances(pool->ctx, fit, &out);
    return out;
}
