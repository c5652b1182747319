/* One step of the wide filter and smoother. D is the covariance of the innovations, and C the one-step
 * covariance plus R, swept on the sites seen. The diagonal o is 1 at those sites and 0 elsewhere, and the
 * diagonal s is R there and 1 elsewhere. With Ψ = s C + o, the gain is K = Ψ o, the filtered covariance is Ψ s,
 * and D⁻¹ = -o C o. */
#include "statespace/wide/step.h"
#include "linalg/dense.h"
#include <math.h>

double fc_deviance_loglik(fc_deviance deviance)
{
    const double total = deviance.values * FC_LOG_2PI + deviance.logdet + deviance.squares;
    return isfinite(total) ? -total / 2 : -INFINITY;
}

fc_wide_pattern fc_wide_pattern_create(fc_pool *pool, fc_index size)
{
    return (fc_wide_pattern){FC_NEW(pool, bool, size), fc_doubles(pool, size), fc_doubles(pool, size),
                             fc_doubles(pool, size)};
}

void fc_wide_pattern_set(const fc_wide_system *system, const double *row, const fc_wide_pattern *pattern)
{
    for (fc_index i = 0; i < system->size; i++) {
        const bool seen = row && i < system->observed && !isnan(row[i]);
        pattern->seen[i] = seen;
        pattern->o[i] = seen;
        pattern->s[i] = seen ? system->noise[i] : 1;
        pattern->y[i] = seen ? row[i] : 0;
    }
}

/* This rank's columns of Ψ, or of Ψ s if `both_sides` is true. */
FC_VECTORISED static void scale_step(const fc_wide_pattern *pattern, fc_columns C, bool both_sides,
                                     double *restrict out)
{
    const double *restrict s = pattern->s;
    for (fc_index j = 0; j < C.count; j++, out += C.rows) {
        const double *restrict column = C.values + j * C.rows, factor = both_sides ? s[C.index[j]] : 1;
        for (fc_index i = 0; i < C.rows; i++)
            out[i] = s[i] * column[i] * factor;
        out[C.index[j]] += pattern->o[C.index[j]] * factor;
    }
}

void fc_wide_filtered(const fc_wide_pattern *pattern, const fc_dmatrix *C, fc_dmatrix *out)
{
    scale_step(pattern, fc_dmatrix_columns(C), true, fc_dmatrix_columns(out).values);
}

void fc_wide_predict(const fc_wide_system *system, fc_dmatrix *P, fc_dmatrix *const work[2])
{
    fc_dmatrix_mul_sparse(P, &system->transition, work[1], work[0]);
    fc_dmatrix_sparse_mul(&system->transition, work[0], P);
    fc_dmatrix_combine(1, system->covariance, 1, P);
}

void fc_wide_advance(const fc_wide_system *system, fc_dmatrix *P)
{
    FC_POOL(scratch, system->ctx);
    fc_wide_predict(system, P, (fc_dmatrix *[]){fc_dmatrix_like(scratch, P), fc_dmatrix_like(scratch, P)});
}

bool fc_wide_condition(const fc_wide_pattern *pattern, fc_dmatrix *P, double *logdet)
{
    const fc_columns own = fc_dmatrix_columns(P);
    for (fc_index j = 0; j < own.count; j++)
        own.values[j * own.rows + own.index[j]] += pattern->o[own.index[j]] * pattern->s[own.index[j]];
    return fc_dmatrix_sweep(P, pattern->seen, logdet);
}

/* mean += K e = e + s C e, and `product` turns from C e into D⁻¹ e. */
double fc_wide_update_mean(const fc_wide_pattern *pattern, fc_index size, const double *e, double *product,
                           double *mean)
{
    for (fc_index i = 0; i < size; i++) {
        mean[i] += e[i] + pattern->s[i] * product[i];
        product[i] *= -pattern->o[i];
    }
    return fc_dot(size, e, product);
}

/* mean += s Ψᵀ r, and r += u with u = D⁻¹ e - o Ψᵀ r. `product` is C s r, and `weighted` is D⁻¹ e. */
void fc_wide_smooth_mean(const fc_wide_pattern *pattern, fc_index size, fc_index observed,
                         const double *weighted, const double *product, double *mean, double *r,
                         double *noise_score)
{
    for (fc_index i = 0; i < size; i++) {
        const double Psi_r = product[i] + pattern->o[i] * r[i];
        const double u = pattern->o[i] * (weighted[i] - Psi_r);
        mean[i] += pattern->s[i] * Psi_r;
        r[i] += u;
        if (i < observed)
            noise_score[i] += u * u;
    }
}

fc_wide_backward fc_wide_backward_create(fc_pool *pool, const fc_wide_system *system)
{
    fc_wide_backward back = {.noise = fc_doubles(pool, system->size)};
    fc_dmatrix **all[] = {&back.N,       &back.later_N, &back.V,       &back.NFP,
                          &back.work[0], &back.work[1], &back.work[2], &back.work[3]};
    for (fc_index i = 0; i < FC_COUNT(all); i++)
        *all[i] = fc_dmatrix_like(pool, system->covariance);
    return back;
}

/* Finishes column j of a backward step. On entry `N` holds Ñ, `V` holds Y, and `NFP` lacks its last factor s.
 * Only the entries from the diagonal down are formed, and the caller mirrors them, because any asymmetry of N
 * would grow from step to step. */
FC_VECTORISED static void combine_column(const fc_wide_pattern *pattern, fc_index size, fc_index j,
                                         const double *restrict C, const double *restrict X,
                                         const double *restrict Xt, double *restrict N, double *restrict V,
                                         double *restrict NFP, double *noise)
{
    const double *restrict o = pattern->o, *restrict s = pattern->s;
    *noise = o[j] * (V[j] - C[j]);
    for (fc_index i = j; i < size; i++) {
        const double rest = V[i] - C[i];
        N[i] += o[j] * (o[i] * rest - X[i]) - o[i] * Xt[i];
        V[i] = -s[i] * rest * s[j];
    }
    fc_scale(size, s[j], NFP);
    V[j] += o[j] * s[j];
}

/* With Ñ = Fᵀ later_N F, X = Ñ Ψ and Y = Ψᵀ X,
 *
 *     N = Ñ - X o - o Xᵀ + o (Y - C) o,        V = (Ψ - s Y) s,
 *     NFP = later_N F Ψ s,                     noise = the diagonal of o (Y - C) o. */
void fc_wide_backward_step(const fc_wide_system *system, const fc_wide_pattern *pattern, const fc_dmatrix *C,
                           fc_wide_backward *back)
{
    const fc_index p = system->size;
    const fc_columns own = fc_dmatrix_columns(C);
    fc_dmatrix *Psi = back->work[0], *NF = back->work[1], *X = back->work[2], *Xt = back->work[3],
               *later = back->N;
    back->N = back->later_N;
    back->later_N = later;
    scale_step(pattern, own, false, fc_dmatrix_columns(Psi).values);
    fc_dmatrix_mul_sparse(later, &system->transposed, X, NF);
    fc_dmatrix_sparse_mul(&system->transposed, NF, back->N);
    fc_dmatrix_mul("NN", 1, NF, Psi, 0, back->NFP);
    fc_dmatrix_sparse_mul(&system->transposed, back->NFP, X);
    fc_dmatrix_transpose(X, Xt);
    fc_dmatrix_mul_lower(Xt, Psi, back->V);

    fc_fill(p, 0, back->noise);
    for (fc_index j = 0, at = 0; j < own.count; j++, at += p)
        combine_column(pattern, p, own.index[j], own.values + at, fc_dmatrix_columns(X).values + at,
                       fc_dmatrix_columns(Xt).values + at, fc_dmatrix_columns(back->N).values + at,
                       fc_dmatrix_columns(back->V).values + at, fc_dmatrix_columns(back->NFP).values + at,
                       back->noise + own.index[j]);
    fc_dmatrix_mirror(back->N);
    fc_dmatrix_mirror(back->V);
    fc_sum(system->ctx, system->observed, back->noise);
}

fc_wide_sums fc_wide_sums_create(fc_pool *pool, const fc_wide_system *system, fc_index times)
{
    const fc_index p = system->size;
    return (fc_wide_sums){.transition_score = fc_dmatrix_like(pool, system->covariance),
                          .covariance_score = fc_dmatrix_like(pool, system->covariance),
                          .uncertainty = fc_dmatrix_like(pool, system->covariance),
                          .noise_score = fc_doubles(pool, system->observed),
                          .input_score = fc_panel_by_times(pool, times, p),
                          .state = fc_panel_by_times(pool, times, p),
                          .earlier = fc_panel_by_times(pool, times, p)};
}

void fc_wide_sums_clear(const fc_wide_system *system, const fc_wide_sums *sums)
{
    fc_dmatrix_zero(sums->transition_score);
    fc_dmatrix_zero(sums->covariance_score);
    fc_dmatrix_zero(sums->uncertainty);
    fc_fill(system->observed, 0, sums->noise_score);
}

void fc_wide_sums_finish(const fc_wide_system *system, const fc_wide_sums *sums, const double *initial)
{
    fc_panel earlier = sums->earlier;
    const fc_panel *r = &sums->input_score;
    fc_panel_fetch(system->ctx, &sums->state, -1, 0, &earlier);
    fc_panel_set_row(&earlier, 0, initial);
    fc_dmatrix_add_outer(sums->transition_score, 1, r->rows.count, r->values, earlier.values);
    fc_dmatrix_add_outer(sums->covariance_score, 1, r->rows.count, r->values, r->values);
}
