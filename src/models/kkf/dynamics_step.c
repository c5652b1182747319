/* The score, information and M-step of the dynamics, and their standard errors. */
#include "models/kkf/dynamics_layout.h"
#include "optimize/fisher_scoring.h"

/* The information of entries (i, j) and (a, b) of P is (Ση⁻¹)_ia × the second moment's entry jb. */
static void invert_information(const fc_kkf_motion_map *map, const double *second_moment)
{
    FC_POOL(scratch, map->ctx);
    const fc_index k = map->visible, p = map->size, count = map->coefficients;
    if (map->form.motion == FC_UNCONSTRAINED) {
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

void fc_kkf_motion_precondition(const fc_kkf_motion_map *map, const double *v, double *out)
{
    FC_POOL(scratch, map->ctx);
    const fc_index k = map->visible, p = map->size, d = map->driven, mean = map->coefficients + map->factors;
    const double squared_unit = map->unit * map->unit;
    double *a = fc_doubles(scratch, p * p);
    if (map->form.motion == FC_UNCONSTRAINED) {
        fc_mul("NN", k, p, k, 1, map->covariance, v, 0, a);
        fc_mul("NN", k, p, p, 1, a, map->inverse, 0, out);
    } else {
        fc_gemv('N', map->coefficients, map->coefficients, 1, map->inverse, map->coefficients, v, 0, out);
    }
    give_factors(map, v, 1, a);
    fc_root_precondition(map->ctx, d, map->factor, a);
    take_factors(map, a, 1 / (map->times * squared_unit), out);
    if (map->form.estimate_initial)
        fc_gemv('N', p, p, 1 / squared_unit, map->initial_covariance, p, v + mean, 0, out + mean);
}

/* With G and S the scores of P and of 2Ση, the innovations have Σ E[η ηᵀ] = T Ση + Ση S Ση and Σ E[η αᵀ] = Ση G. A
 * change Δ of P takes Δ α off each. */
static void update_covariance(const fc_kkf_motion_map *map, const fc_state_sums *sums, const double *theta,
                              double *update)
{
    FC_POOL(scratch, map->ctx);
    const fc_index p = map->size, d = map->driven;
    double *Q = fc_doubles(scratch, d * d), *change = fc_doubles(scratch, d * p),
           *work = fc_doubles(scratch, d * p);
    for (fc_index at = 0; at < map->visible * p; at++) {
        const fc_index which = coefficient_at(map, at / p, at % p);
        change[at] = which < 0 ? 0 : update[which] - theta[which];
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

/* EM crawls where the data see a state only faintly, since it takes the state for known. The data's own view has the
 * mean N of the smoother in place of Ση⁻¹, so the information is about N ⊗ Σ α̂ α̂ᵀ for P and N ⊗ 2T LᵀNL for L. The second
 * vanishes with a column of L, where the score's own noise, of order √T, takes over the curvature. The two constants
 * only shape steps; they were the best of a few tried on real and simulated networks. */
static void approximate_observed_information(const fc_kkf_motion_map *map, const fc_state_sums *sums)
{
    FC_POOL(scratch, map->ctx);
    const fc_index p = map->size, d = map->driven;
    double *work = fc_doubles(scratch, d * d);
    fc_copy_block(d, d, sums->information, p, map->blur, d);
    fc_mul("NN", d, d, d, 2, map->blur, map->factor, 0, work);
    fc_mul("TN", d, d, d, 1, map->factor, work, 0, map->factor_inverse);
    fc_add_diagonal(d, 6 * sqrt(map->times), map->factor_inverse);
    fc_scale(d * d, 1 / map->times, map->blur);
    fc_copy(p * p, sums->second_moment, map->seen_inverse);
    fc_axpy(p * p, -0.5, sums->uncertainty, map->seen_inverse);
    fc_invert_regularised(map->ctx, d, map->blur);
    fc_invert_regularised(map->ctx, d, map->factor_inverse);
    fc_invert_regularised(map->ctx, p, map->seen_inverse);
}

void fc_kkf_motion_accelerate(const fc_kkf_motion_map *map, const double *v, double *out)
{
    FC_POOL(scratch, map->ctx);
    const fc_index p = map->size, d = map->driven;
    double *work = fc_doubles(scratch, d * p);
    fc_kkf_motion_precondition(map, v, out);
    if (!map->form.full_covariance)
        return;
    if (map->form.motion == FC_UNCONSTRAINED) {
        fc_mul("NN", d, p, d, 1, map->blur, v, 0, work);
        fc_mul("NN", d, p, p, 1, work, map->seen_inverse, 0, out);
    }
    fc_mul("NN", d, d, d, 1 / (map->unit * map->unit), map->blur, v + map->coefficients, 0, work);
    fc_mul("NN", d, d, d, 1, work, map->factor_inverse, 0, out + map->coefficients);
}

void fc_kkf_motion_step(const fc_kkf_motion_map *map, const fc_state_sums *sums, const double *theta,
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
    take_factors(map, by_factor, map->unit, score);
    for (fc_index i = 0; map->form.estimate_initial && i < p; i++)
        score[map->coefficients + map->factors + i] = sums->initial_score[i] * map->unit;

    if (map->coefficients > 0)
        invert_information(map, sums->second_moment);
    if (map->form.full_covariance)
        approximate_observed_information(map, sums);
    fc_kkf_motion_precondition(map, score, update); /* exact for the parameters that enter the mean */
    fc_axpy(map->count, 1, theta, update);
    update_covariance(map, sums, theta, update);
}

/* The variance of (L Lᵀ)_ij, whose gradient is row j of L in row i and row i of L in row j. */
static double product_variance(const fc_kkf_motion_map *map, const double *covariance, fc_index stride,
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

void fc_kkf_motion_errors(fc_pool *pool, const fc_kkf_motion_map *map, const double *covariance,
                          fc_index stride, fc_kkf_errors *errors)
{
    const fc_index p = map->size, d = map->driven;
    const double *Q = map->covariance;
    errors->transition = fc_doubles(pool, p * p);
    errors->covariance = fc_doubles(pool, p * p);
    for (fc_index at = 0; at < map->visible * p; at++) {
        const fc_index i = at / p, j = at % p, which = coefficient_at(map, i, j);
        if (which >= 0)
            errors->transition[at] =
                sqrt(covariance                             ? covariance[which * (stride + 1)]
                     : map->form.motion == FC_UNCONSTRAINED ? Q[i * d + i] * map->inverse[j * p + j]
                                                            : map->inverse[which * (map->coefficients + 1)]);
    }
    for (fc_index i = 0; i < d; i++)
        for (fc_index j = map->form.full_covariance ? 0 : i; j <= i; j++)
            errors->covariance[i * p + j] = errors->covariance[j * p + i] =
                sqrt(covariance ? product_variance(map, covariance, stride, i, j)
                                : (Q[i * d + i] * Q[j * d + j] + Q[i * d + j] * Q[i * d + j]) / map->times);
    errors->initial_mean = map->form.estimate_initial ? fc_doubles(pool, p) : NULL;
    for (fc_index i = 0; errors->initial_mean && i < p; i++)
        errors->initial_mean[i] = covariance ? map->unit * sqrt(covariance[(map->count - p + i) * (stride + 1)])
                                             : sqrt(map->initial_covariance[i * p + i]);
}
