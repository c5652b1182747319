/* kkf.dynamics = shrunk: one step of EM from a fitted diagonal P toward an unconstrained one, as a ridge
 * regression of the innovations η(t) on the states α(t-1). With C = Σ E[η αᵀ] and M = Σ E[α αᵀ],
 *
 *     P ← P + C (M + λ I)⁻¹.
 *
 * So the strong patterns of the record get dynamics of their own, while those that are weak or seldom seen keep
 * the diagonal's. Any part of this step raises the likelihood. Ση stays as it was, which allows for the step's
 * own error. */
#include "base/log.h"
#include "linalg/factor.h"
#include "models/kkf/estimate.h"

/* Plain cross-validation sometimes shrinks far too little, so each degree of freedom counts as this many. */
static const double FREEDOM_WEIGHT = 1.4;

enum { RIDGES = 40 };  /* λ falls from 16 times M's largest eigenvalue, by halves */
enum { HALVINGS = 6 }; /* of a step that would make P explosive */

/* The regression in the eigenvectors of M = V diag(m) Vᵀ. */
typedef struct {
    fc_index k, p;
    double *V, *m;
    double *cross;  /* C V, k × p */
    double squares; /* Σ E[ηᵀ η], which is T tr Ση at the fit's maximum */
    double freedom; /* T, less the diagonal's lags */
} regression;

/* C = Ση ∂ℓ/∂P. */
static regression regression_of(fc_pool *pool, const fc_system *system, const fc_state_sums *sums, fc_index T)
{
    const fc_index p = system->size, k = system->visible, lags = p / k;
    regression r = {.k = k,
                    .p = p,
                    .V = fc_clone(pool, p * p, sums->second_moment),
                    .m = fc_doubles(pool, p),
                    .cross = fc_doubles(pool, k * p),
                    .freedom = (double)(T - lags)};
    double *C = fc_doubles(pool, k * p);
    fc_eigen(pool->ctx, p, r.V, r.m);
    fc_gemm("NN", k, p, k, 1, system->covariance, p, sums->transition_score, p, 0, C, p);
    fc_mul("NN", k, p, p, 1, C, r.V, 0, r.cross);
    for (fc_index i = 0; i < k; i++)
        r.squares += (double)T * system->covariance[i * p + i];
    return r;
}

/* Σ m / (m + λ): the degrees of freedom of each row of the step. */
static double freedom_used(const regression *r, double ridge)
{
    double sum = 0;
    for (fc_index j = 0; j < r->p; j++)
        sum += r->m[j] / (r->m[j] + ridge);
    return sum;
}

/* Generalised cross-validation: the squares that the step leaves, over the square of the freedom that it
 * leaves. With c_j column j of C V, it takes Σ |c_j|² (m_j + 2 λ) / (m_j + λ)² off the squares. The fields are
 * orthogonal with a mean square of 1, so this measures the one-step error at the sites. The criterion is
 * infinite for a step that uses half of the freedom or more. */
static double cross_validation(const regression *r, double ridge)
{
    const double freedom = r->freedom - FREEDOM_WEIGHT * freedom_used(r, ridge);
    if (freedom <= r->freedom / 2)
        return INFINITY;
    double squares = r->squares;
    for (fc_index at = 0; at < r->k * r->p; at++) {
        const double m = r->m[at % r->p];
        squares -= r->cross[at] * r->cross[at] * (m + 2 * ridge) / ((m + ridge) * (m + ridge));
    }
    return squares / (freedom * freedom);
}

/* The best λ; infinity if no step is better than none. */
static double best_ridge(const regression *r)
{
    double best = INFINITY, least = r->squares / (r->freedom * r->freedom);
    for (int j = 0; j < RIDGES; j++) {
        const double ridge = ldexp(r->m[0], 4 - j), criterion = cross_validation(r, ridge);
        if (criterion < least) {
            least = criterion;
            best = ridge;
        }
    }
    return best;
}

/* Adds the step to P, halved as often as it takes to keep the spectral radius within 1, or within what it was.
 * Returns the part of the step that was taken. */
static double take_step(const fc_context *ctx, const regression *r, double ridge, double *P)
{
    FC_POOL(scratch, ctx);
    const fc_index k = r->k, p = r->p;
    const double limit = fmax(1, fc_spectral_radius(ctx, p, P));
    double *scaled = fc_doubles(scratch, k * p), *moved = fc_doubles(scratch, p * p);
    for (fc_index at = 0; at < k * p; at++)
        scaled[at] = r->cross[at] / (r->m[at % p] + ridge);
    for (int halvings = 0; halvings <= HALVINGS; halvings++) {
        const double part = ldexp(1, -halvings);
        fc_copy(p * p, P, moved);
        fc_mul("NT", k, p, p, part, scaled, r->V, 1, moved);
        if (fc_all(ctx, fc_spectral_radius(ctx, p, moved) <= limit)) {
            fc_copy(p * p, moved, P);
            return part;
        }
    }
    return 0;
}

/* The step adds its posterior variance, Ση_ii ((M + λ I)⁻¹)_jj, to that of P_ij. */
static void widen_errors(const regression *r, double ridge, const fc_system *system, double *errors)
{
    const fc_index p = r->p;
    for (fc_index j = 0; j < p; j++) {
        double inverse = 0;
        for (fc_index e = 0; e < p; e++)
            inverse += r->V[j * p + e] * r->V[j * p + e] / (r->m[e] + ridge);
        for (fc_index i = 0; i < r->k; i++)
            errors[i * p + j] = hypot(errors[i * p + j], sqrt(system->covariance[i * p + i] * inverse));
    }
}

/* Takes the step from a pass that has smoothed the model. Returns the parameters that it amounts to. */
static double regress_innovations(const fc_kkf_pass *pass, fc_kkf *model)
{
    const fc_context *ctx = pass->layout.all;
    FC_POOL(scratch, ctx);
    const regression r = regression_of(scratch, &model->system, &pass->filter->sums, pass->layout.times);
    double ridge = best_ridge(&r);
    fc_broadcast(ctx, 0, 1, &ridge);
    if (isinf(ridge))
        return 0;
    const double part = take_step(ctx, &r, ridge, model->system.transition);
    if (part == 0)
        return 0;
    model->dynamics = FC_SHRUNK;
    if (model->errors.transition)
        widen_errors(&r, ridge, &model->system, model->errors.transition);
    return part * freedom_used(&r, ridge) * (double)(r.k - 1);
}

/* Dividing the coefficients of lag j by ρ^j divides every eigenvalue of P by ρ, its spectral radius. Returns
 * whether P was explosive, and so has changed. */
static bool damp(const fc_context *ctx, const fc_system *system)
{
    const fc_index p = system->size, k = system->visible;
    double radius = fc_spectral_radius(ctx, p, system->transition);
    fc_broadcast(ctx, 0, 1, &radius);
    if (!(radius > FC_KKF_EXPLOSIVE))
        return false;
    for (fc_index at = 0; at < k * p; at++) {
        const fc_index lag = 1 + at % p / k;
        system->transition[at] /= pow(radius, (double)lag);
    }
    fc_note(ctx, "the fitted dynamics were explosive, with a spectral radius of %.3f, and are damped to 1",
            radius);
    return true;
}

fc_status fc_kkf_shrink(fc_kkf_estimator *estimator, fc_fit_report *report)
{
    fc_kkf *model = estimator->model;
    fc_kkf_pass *pass = estimator->pass;
    assert(model->dynamics <= FC_DIAGONAL && report->em.length > 0);
    if (model->dynamics == FC_DIAGONAL) {
        if (fc_kkf_pass_filter(pass, model) == -INFINITY)
            return fc_kkf_pass_failure(pass, model);
        fc_filter_smooth(pass->filter, &model->system);
        report->parameters += lround(regress_innovations(pass, model));
    }
    const bool damped = damp(pass->layout.all, &model->system);
    if (!damped && model->dynamics != FC_SHRUNK)
        return FC_OK;
    report->loglik = fc_kkf_pass_filter(pass, model);
    if (report->loglik == -INFINITY)
        return fc_kkf_pass_failure(pass, model);
    report->em.trace[report->em.length - 1] = report->loglik;
    return FC_OK;
}
