/* The forecast of the state past the end of the record, (32) and (33):
 *
 *     mean ← F mean + input × z(t),        P ← F P Fᵀ + the state's innovation covariance.
 *
 * Once the covariates z are themselves forecast, by their AR(1), their errors add Σ_h Σ_k g_k(h) g_k(h)ᵀ to P.
 * Here g_k(h) is the state's response to the covariates' k-th independent shock after h steps. */
#include "linalg/dense.h"
#include "models/starx/posterior.h"

/* The responses to this rank's share of the shocks. */
typedef struct {
    fc_range shocks;
    double *z, *state,
        *next;         /* a row for each shock: the response of z and its lags, g, and room for the next g */
    fc_dmatrix *total; /* the sum of g gᵀ so far, over all ranks */
} impulse_response;

/* Moves the responses one step on: g ← F g + input × z, where z is the shock at the `first` step and then
 * decays. */
static void advance_response(const fc_starx_posterior *self, impulse_response *r, bool first)
{
    const fc_covariates *c = self->model->covariates;
    const fc_index width = self->model->exogenous.count, nz = c->count;
    for (fc_index k = 0; k < r->shocks.count; k++) {
        double *z = r->z + k * width;
        fc_copy(width - nz, z, z + nz);
        if (first)
            fc_copy(nz, c->shocks + (r->shocks.first + k) * nz, z);
        else
            for (fc_index j = 0; j < nz; j++)
                z[j] *= c->ar[j];
    }
    fc_sparse_mul(self->system.wide.ctx, &self->system.wide.transition, r->shocks.count, r->state, r->next);
    fc_sparse_apply(&self->system.input, r->shocks.count, r->z, 1, r->next);
    fc_copy(r->shocks.count * self->model->size, r->next, r->state);
    fc_dmatrix_add_outer(r->total, 1, r->shocks.count, r->state, r->state);
}

void fc_starx_forecast(const fc_starx_posterior *posterior, fc_wide_visitor *visit, void *self)
{
    const fc_starx *model = posterior->model;
    const fc_wide_system *system = &posterior->system.wide;
    const fc_index p = model->size, width = model->exogenous.count;
    if (posterior->record.times == posterior->times.count)
        return;
    FC_POOL(scratch, system->ctx);
    const fc_index shock_count = width > 0 ? model->covariates->shock_count : 0;
    const fc_range shocks = fc_own_range(system->ctx, shock_count);
    fc_dmatrix *P = fc_dmatrix_like(scratch, system->covariance), *both = fc_dmatrix_like(scratch, P);
    impulse_response r = {shocks, fc_doubles(scratch, shocks.count * width),
                          fc_doubles(scratch, shocks.count * p), fc_doubles(scratch, shocks.count * p),
                          fc_dmatrix_like(scratch, P)};
    double *mean = fc_doubles(scratch, p), *before = fc_doubles(scratch, p), *z = fc_doubles(scratch, width);
    fc_wide_filter_after(posterior->filter, system, posterior->record.times, mean, P);
    for (fc_index t = posterior->record.times; t < posterior->times.count; t++) {
        const fc_index time = posterior->times.first + t;
        fc_copy(p, mean, before);
        fc_covariates_at(model->covariates, time, model->order.covariate, z);
        fc_sparse_apply(&system->transition, 1, before, 0, mean);
        fc_sparse_apply(&posterior->system.input, 1, z, 1, mean);
        fc_wide_advance(system, P);
        const fc_dmatrix *covariance = P;
        if (width > 0 && time >= model->covariates->known) {
            advance_response(posterior, &r, time == model->covariates->known);
            fc_dmatrix_add(P, r.total, both);
            covariance = both;
        }
        if (!visit(self, t, mean, covariance, true))
            return;
    }
}
