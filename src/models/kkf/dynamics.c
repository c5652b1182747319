#include "models/kkf/dynamics.h"
#include "linalg/factor.h"

static bool has_lags(const fc_kkf_dynamics *form)
{
    return form->motion <= FC_AR;
}

fc_system fc_kkf_system_create(fc_pool *pool, const fc_kkf_dynamics *form, fc_index width)
{
    const bool separate = form->motion == FC_SEPARATE;
    const fc_index k = separate ? 2 * form->order : width;
    const fc_index p = separate ? 3 * form->order : k * (has_lags(form) ? form->order : 1 + (form->motion == FC_LEVEL_SLOPE));
    const fc_system system = fc_system_create(pool, p, k);
    double *P = system.transition;
    for (fc_index i = 0; i < p; i++) {
        const fc_index partner = i - (separate ? form->order : k);
        P[i * p + (has_lags(form) && i >= k ? partner : i)] = 1;
        if (!has_lags(form) && i >= k)
            P[partner * p + i] = 1;
        if (form->phi)
            P[i % k * p + i] = form->phi[i / k];
    }
    return system;
}

bool fc_kkf_is_isotropic(const fc_kkf_dynamics *form)
{
    return form->motion == FC_SEPARATE || (form->full_covariance && form->motion != FC_DIAGONAL);
}

/* The parameter that entry (i, j) of P's first rows is, or -1. */
static fc_index coefficient_at(const fc_kkf_motion_map *map, fc_index i, fc_index j)
{
    if (map->coefficients == 0)
        return -1;
    if (map->form.motion == FC_UNCONSTRAINED)
        return i * map->size + j;
    return j % map->visible != i ? -1 : map->form.motion == FC_DIAGONAL ? j : j / map->visible;
}

/* The same for entry (i, j) of L, counted from the first such parameter. */
static fc_index factor_at(const fc_kkf_motion_map *map, fc_index i, fc_index j)
{
    return map->form.full_covariance ? (j <= i ? i * (i + 1) / 2 + j : -1) : (j == i ? i : -1);
}

fc_kkf_motion_map fc_kkf_motion_create(fc_pool *pool, const fc_kkf_dynamics *form, const fc_system *system,
                                       fc_index times, double unit)
{
    const fc_index k = system->visible, p = system->size, d = has_lags(form) ? k : p;
    fc_kkf_motion_map map = {pool->ctx, *form, k, p, d, .times = (double)times, .unit = unit};
    if (has_lags(form) && !form->phi)
        map.coefficients = form->motion == FC_UNCONSTRAINED ? k * p : form->motion == FC_DIAGONAL ? p : form->order;
    map.factors = form->full_covariance ? d * (d + 1) / 2 : d;
    map.count = map.coefficients + map.factors + (form->estimate_initial ? p : 0);
    map.factor = fc_doubles(pool, d * d);
    map.covariance = fc_doubles(pool, d * d);
    map.initial_covariance = fc_doubles(pool, p * p);
    map.inverse = fc_doubles(pool, p * p);
    return map;
}

/* The parameters of L from `scale` times the free entries of a driven × driven matrix. */
static void take_factors(const fc_kkf_motion_map *map, const double *L, double scale, double *theta)
{
    for (fc_index i = 0; i < map->driven; i++)
        for (fc_index j = 0; j <= i; j++)
            if (factor_at(map, i, j) >= 0)
                theta[map->coefficients + factor_at(map, i, j)] = scale * L[i * map->driven + j];
}

static void give_factors(const fc_kkf_motion_map *map, const double *theta, double scale, double *L)
{
    for (fc_index i = 0; i < map->driven; i++)
        for (fc_index j = 0; j < map->driven; j++)
            L[i * map->driven + j] = factor_at(map, i, j) < 0 ? 0 : scale * theta[map->coefficients + factor_at(map, i, j)];
}

/* Destroys the driven × driven Q. */
static void pack_covariance(const fc_kkf_motion_map *map, double *Q, double *theta)
{
    for (fc_index i = 0; i < map->driven; i++)
        for (fc_index j = 0; j < i; j++)
            Q[i * map->driven + j] *= map->form.full_covariance;
    fc_cholesky_semidefinite(map->driven, Q);
    take_factors(map, Q, 1 / map->unit, theta);
}

void fc_kkf_motion_pack(const fc_kkf_motion_map *map, const fc_system *system, double *theta)
{
    FC_POOL(scratch, map->ctx);
    const fc_index p = map->size, d = map->driven;
    for (fc_index at = 0; at < map->visible * p; at++)
        if (coefficient_at(map, at / p, at % p) >= 0)
            theta[coefficient_at(map, at / p, at % p)] = system->transition[at];
    double *Q = fc_doubles(scratch, d * d);
    fc_copy_block(d, d, system->covariance, p, Q, d);
    pack_covariance(map, Q, theta);
    for (fc_index i = 0; map->form.estimate_initial && i < p; i++)
        theta[map->coefficients + map->factors + i] = system->initial_mean[i] / map->unit;
}

void fc_kkf_motion_unpack(const fc_kkf_motion_map *map, const double *theta, fc_system *system)
{
    const fc_index p = map->size, d = map->driven;
    for (fc_index at = 0; at < map->visible * p; at++)
        if (coefficient_at(map, at / p, at % p) >= 0)
            system->transition[at] = theta[coefficient_at(map, at / p, at % p)];
    give_factors(map, theta, map->unit, map->factor);
    fc_mul("NT", d, d, d, 1, map->factor, map->factor, 0, map->covariance);
    fc_symmetrize(d, map->covariance);
    fc_copy_block(d, d, map->covariance, d, system->covariance, p);
    for (fc_index i = 0; map->form.estimate_initial && i < p; i++)
        system->initial_mean[i] = theta[map->coefficients + map->factors + i] * map->unit;
    fc_copy(p * p, system->initial_covariance, map->initial_covariance);
}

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

/* With L → L (I + A) for a lower triangular A, the information of A's entries is T, and 2T on the diagonal. */
void fc_kkf_motion_precondition(const fc_kkf_motion_map *map, const double *v, double *out)
{
    FC_POOL(scratch, map->ctx);
    const fc_index k = map->visible, p = map->size, d = map->driven, mean = map->coefficients + map->factors;
    const double squared_unit = map->unit * map->unit;
    double *a = fc_doubles(scratch, p * p), *b = fc_doubles(scratch, p * p);
    if (map->form.motion == FC_UNCONSTRAINED) {
        fc_mul("NN", k, p, k, 1, map->covariance, v, 0, a);
        fc_mul("NN", k, p, p, 1, a, map->inverse, 0, out);
    } else {
        fc_gemv('N', map->coefficients, map->coefficients, 1, map->inverse, map->coefficients, v, 0, out);
    }
    give_factors(map, v, 1, a);
    fc_mul("TN", d, d, d, 1, map->factor, a, 0, b);
    for (fc_index i = 0; i < d; i++) {
        b[i * d + i] /= 2;
        fc_fill(d - i - 1, 0, b + i * d + i + 1);
    }
    fc_mul("NN", d, d, d, 1, map->factor, b, 0, a);
    take_factors(map, a, 1 / (map->times * squared_unit), out);
    if (map->form.estimate_initial)
        fc_gemv('N', p, p, 1 / squared_unit, map->initial_covariance, p, v + mean, 0, out + mean);
}

/* With G and S the scores of P and of 2Ση, the innovations have Σ E[η ηᵀ] = T Ση + Ση S Ση and Σ E[η αᵀ] = Ση G. A
 * change Δ of P takes Δ α off each. */
static void update_covariance(const fc_kkf_motion_map *map, const fc_state_sums *sums, const double *theta, double *update)
{
    FC_POOL(scratch, map->ctx);
    const fc_index p = map->size, d = map->driven;
    double *Q = fc_doubles(scratch, d * d), *change = fc_doubles(scratch, d * p), *work = fc_doubles(scratch, d * p);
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

void fc_kkf_motion_step(const fc_kkf_motion_map *map, const fc_state_sums *sums, const double *theta, double *score,
                        double *update)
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
    fc_kkf_motion_precondition(map, score, update); /* exact for the parameters that enter the mean */
    fc_axpy(map->count, 1, theta, update);
    update_covariance(map, sums, theta, update);
}

/* The variance of (L Lᵀ)_ij, whose gradient is row j of L in row i and row i of L in row j. */
static double product_variance(const fc_kkf_motion_map *map, const double *covariance, fc_index stride, fc_index i, fc_index j)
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

void fc_kkf_motion_errors(fc_pool *pool, const fc_kkf_motion_map *map, const double *covariance, fc_index stride,
                          fc_kkf_errors *errors)
{
    const fc_index p = map->size, d = map->driven;
    const double *Q = map->covariance;
    errors->transition = fc_doubles(pool, p * p);
    errors->covariance = fc_doubles(pool, p * p);
    for (fc_index at = 0; at < map->visible * p; at++) {
        const fc_index i = at / p, j = at % p, which = coefficient_at(map, i, j);
        if (which >= 0)
            errors->transition[at] = sqrt(covariance                              ? covariance[which * (stride + 1)]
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
