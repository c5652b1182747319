/* The score, information and M-step of the state equation α(t) = P α(t-1) + η(t), cov η = Ση = L Lᵀ, and its
 * standard errors. For a record of T times with log-likelihood ℓ, the smoother gives
 *
 *     G = ∂ℓ/∂P (transition_score),    S = 2 ∂ℓ/∂Ση (covariance_score),    M = Σ E[α(t-1) α(t-1)ᵀ].
 *
 * The state has p entries, of which the first k are visible and the first d have innovations. */
#include "models/kkf/dynamics_layout.h"
#include "spatial/fisher_scoring.h"

/* Sets map->inverse. The information between entries (i, j) and (a, b) of P is (Ση⁻¹)_ia M_jb. An unconstrained
 * P needs only M⁻¹; in the other forms each coefficient sums the information of the entries that it fills. */
static void invert_information(const fc_kkf_dynamics_map *map, const double *second_moment)
{
    FC_POOL(scratch, map->ctx);
    const fc_index k = map->visible, p = map->size, count = map->coefficients;
    if (map->form.kind == FC_UNCONSTRAINED) {
        fc_copy(p * p, second_moment, map->inverse);
        fc_invert_regularised(map->ctx, p, map->inverse);
        return;
    }
    double *precision = fc_clone(scratch, k * k, map->covariance);
    fc_invert_regularised(map->ctx, k, precision);
    fc_fill(count * count, 0, map->inverse);
    for (fc_index j = 0; j < p; j++)
        for (fc_index b = 0; b < p; b++)
            map->inverse[coefficient_at(map, j % k, j) * count + coefficient_at(map, b % k, b)] +=
                precision[j % k * k + b % k] * second_moment[j * p + b];
    fc_invert_regularised(map->ctx, count, map->inverse);
}

/* The information has a block for each part V of v. An unconstrained P gives Ση V M⁻¹, and other coefficients
 * map->inverse × V. L has the information of T independent draws of η. The initial mean gives C V, where C is
 * the initial state's covariance. */
void fc_kkf_dynamics_precondition(const fc_kkf_dynamics_map *map, const double *v, double *out)
{
    FC_POOL(scratch, map->ctx);
    const fc_index k = map->visible, p = map->size, d = map->driven, mean = map->coefficients + map->factors;
    const double squared_unit = map->unit * map->unit;
    double *a = fc_doubles(scratch, p * p);
    if (map->form.kind == FC_UNCONSTRAINED) {
        fc_mul("NN", k, p, k, 1, map->covariance, v, 0, a);
        fc_mul("NN", k, p, p, 1, a, map->inverse, 0, out);
    } else {
        fc_gemv('N', map->coefficients, map->coefficients, 1, map->inverse, map->coefficients, v, 0, out);
    }
    unpack_factor(map, v, 1, a);
    fc_root_precondition(map->ctx, d, map->factor, a);
    pack_factor(map, a, 1 / (map->times * squared_unit), out);
    if (map->form.estimate_initial)
        fc_gemv('N', p, p, 1 / squared_unit, map->initial_covariance, p, v + mean, 0, out + mean);
}

/* The M-step of Ση, once that of P has changed it by Δ. The innovations have Σ E[η ηᵀ] = T Ση + Ση S Ση and
 * Σ E[η αᵀ] = Ση G, and the change takes Δ α off each η. So
 *
 *     Ση ← Ση + (Ση S Ση - Ση G Δᵀ - Δ Gᵀ Ση + Δ M Δᵀ) / T. */
static void update_covariance(const fc_kkf_dynamics_map *map, const fc_state_sums *sums, const double *theta,
                              double *update)
{
    FC_POOL(scratch, map->ctx);
    const fc_index p = map->size, d = map->driven;
    double *Q = fc_doubles(scratch, d * d), *change = fc_doubles(scratch, d * p),
           *work = fc_doubles(scratch, d * p);
    for (fc_index at = 0; at < map->visible * p; at++) {
        const fc_index which = coefficient_at(map, at / p, at % p);
        if (which >= 0)
            change[at] = update[which] - theta[which];
    }
    fc_copy_block(d, d, sums->covariance_score, p, Q, d);
    fc_congruence(d, map->covariance, Q, work);
    fc_mul("NN", d, p, d, -2, map->covariance, sums->transition_score, 0, work);
    fc_mul("NN", d, p, p, 1, change, sums->second_moment, 1, work);
    fc_mul("NT", d, d, p, 1, work, change, 1, Q);
    fc_symmetrize(d, Q);
    fc_scale(d * d, 1 / map->times, Q);
    fc_axpy(d * d, 1, map->covariance, Q);
    pack_covariance(map, Q, update);
}

/* EM is slow where the data say little about a state, because its information takes the state as known. In the
 * observed information, the smoother's information N about an innovation stands in for Ση⁻¹. With N̄ the mean
 * of N over time and V the sum of the smoothed states' covariances, it is approximated by
 *
 *     N̄ ⊗ (M - V / 2)  for P,        N̄ ⊗ (2T Lᵀ N̄ L + 6 √T I)  for L.
 *
 * Without the term in √T, which is the size of the score's own noise, the second would vanish with a column of
 * L. The constants 1/2 and 6 only shape the steps; they were the best of a few tried on real and simulated
 * networks. This function stores the inverses of the three factors. */
static void approximate_observed_information(const fc_kkf_dynamics_map *map, const fc_state_sums *sums)
{
    FC_POOL(scratch, map->ctx);
    const fc_index p = map->size, d = map->driven;
    double *work = fc_doubles(scratch, d * d);
    fc_copy_block(d, d, sums->information, p, map->information_inverse, d);
    fc_mul("NN", d, d, d, 2, map->information_inverse, map->factor, 0, work);
    fc_mul("TN", d, d, d, 1, map->factor, work, 0, map->factor_inverse);
    fc_add_diagonal(d, 6 * sqrt(map->times), map->factor_inverse);
    fc_scale(d * d, 1 / map->times, map->information_inverse);
    fc_copy(p * p, sums->second_moment, map->corrected_moment_inverse);
    fc_axpy(p * p, -0.5, sums->uncertainty, map->corrected_moment_inverse);
    fc_invert_regularised(map->ctx, d, map->information_inverse);
    fc_invert_regularised(map->ctx, d, map->factor_inverse);
    fc_invert_regularised(map->ctx, p, map->corrected_moment_inverse);
}

void fc_kkf_dynamics_accelerate(const fc_kkf_dynamics_map *map, const double *v, double *out)
{
    FC_POOL(scratch, map->ctx);
    const fc_index p = map->size, d = map->driven;
    double *work = fc_doubles(scratch, d * p);
    fc_kkf_dynamics_precondition(map, v, out);
    if (!map->form.full_covariance)
        return;
    if (map->form.kind == FC_UNCONSTRAINED) {
        fc_mul("NN", d, p, d, 1, map->information_inverse, v, 0, work);
        fc_mul("NN", d, p, p, 1, work, map->corrected_moment_inverse, 0, out);
    }
    fc_mul("NN", d, d, d, 1 / (map->unit * map->unit), map->information_inverse, v + map->coefficients, 0,
           work);
    fc_mul("NN", d, d, d, 1, work, map->factor_inverse, 0, out + map->coefficients);
}

/* A coefficient's score is the sum of G over the entries that it fills, and ∂ℓ/∂L = S L. The complete-data
 * log-likelihood is quadratic in the coefficients and the initial mean, so their M-step is θ + I⁻¹ score. */
void fc_kkf_dynamics_step(const fc_kkf_dynamics_map *map, const fc_state_sums *sums, const double *theta,
                          double *score, double *update)
{
    FC_POOL(scratch, map->ctx);
    const fc_index p = map->size, d = map->driven;
    double *by_factor = fc_doubles(scratch, d * d);
    fc_fill(map->coefficients, 0, score);
    for (fc_index at = 0; at < map->visible * p; at++)
        if (coefficient_at(map, at / p, at % p) >= 0)
            score[coefficient_at(map, at / p, at % p)] += sums->transition_score[at];
    fc_gemm("NN", d, d, d, 1, sums->covariance_score, p, map->factor, d, 0, by_factor, d);
    pack_factor(map, by_factor, map->unit, score);
    for (fc_index i = 0; map->form.estimate_initial && i < p; i++)
        score[map->coefficients + map->factors + i] = sums->initial_score[i] * map->unit;

    if (map->coefficients > 0)
        invert_information(map, sums->second_moment);
    if (map->form.full_covariance)
        approximate_observed_information(map, sums);
    fc_kkf_dynamics_precondition(map, score, update);
    fc_axpy(map->count, 1, theta, update);
    update_covariance(map, sums, theta, update);
}

/* The variance of Ση_ij = Σ_c L_ic L_jc by the delta method. Its gradient is L_jc in L_ic, and L_ic in L_jc. */
static double product_variance(const fc_kkf_dynamics_map *map, const double *covariance, fc_index stride,
                               fc_index i, fc_index j)
{
    const fc_index d = map->driven, rows[2] = {i, j};
    const double *block = covariance + map->coefficients * (stride + 1);
    double sum = 0;
    for (fc_index a = 0; a < 2 * d; a++)
        for (fc_index b = 0; b < 2 * d; b++) {
            const fc_index x = factor_at(map, rows[a / d], a % d), y = factor_at(map, rows[b / d], b % d);
            if (x >= 0 && y >= 0)
                sum += map->factor[rows[1 - a / d] * d + a % d] * map->factor[rows[1 - b / d] * d + b % d] *
                       block[x * stride + y];
        }
    return sum * map->unit * map->unit;
}

/* The variance of the free entry (i, j) of P under the complete-data information. */
static double complete_data_variance(const fc_kkf_dynamics_map *map, fc_index i, fc_index j)
{
    if (map->form.kind == FC_UNCONSTRAINED) /* Ση_ii (M⁻¹)_jj */
        return map->covariance[i * (map->driven + 1)] * map->inverse[j * (map->size + 1)];
    return map->inverse[coefficient_at(map, i, j) * (map->coefficients + 1)];
}

void fc_kkf_dynamics_errors(fc_pool *pool, const fc_kkf_dynamics_map *map, const double *covariance,
                            fc_index stride, fc_kkf_errors *errors)
{
    const fc_index p = map->size, d = map->driven;
    const double *Q = map->covariance;
    assert(stride >= map->count);
    errors->transition = fc_doubles(pool, p * p);
    for (fc_index at = 0; at < map->visible * p; at++) {
        const fc_index i = at / p, j = at % p, which = coefficient_at(map, i, j);
        if (which < 0)
            continue;
        if (covariance)
            errors->transition[at] = sqrt(covariance[which * (stride + 1)]);
        else
            errors->transition[at] = sqrt(complete_data_variance(map, i, j));
    }

    errors->covariance = fc_doubles(pool, p * p);
    for (fc_index i = 0; i < d; i++)
        for (fc_index j = 0; j <= i; j++) {
            if (factor_at(map, i, j) < 0)
                continue;
            double variance;
            if (covariance)
                variance = product_variance(map, covariance, stride, i, j);
            else /* that of a Wishart matrix */
                variance = (Q[i * d + i] * Q[j * d + j] + Q[i * d + j] * Q[i * d + j]) / map->times;
            errors->covariance[i * p + j] = errors->covariance[j * p + i] = sqrt(variance);
        }

    if (!map->form.estimate_initial)
        return;
    errors->initial_mean = fc_doubles(pool, p);
    for (fc_index i = 0; i < p; i++)
        if (covariance)
            errors->initial_mean[i] = map->unit * sqrt(covariance[(map->count - p + i) * (stride + 1)]);
        else
            errors->initial_mean[i] = sqrt(map->initial_covariance[i * p + i]);
}
