/* The state past the end of the record. */
#include "linalg/dense.h"
#include "models/starx/posterior.h"

/* What one innovation of the covariates does to the state, step after step, for this rank's share of their shocks. */
typedef struct {
    fc_range shocks;
    double *z, *state, *next; /* a row a shock */
    fc_dmatrix *total;        /* the covariance that all innovations so far cause */
} response;

static void respond(const fc_starx_posterior *self, response *r, bool first)
{
    const fc_covariates *c = self->model->covariates;
    const fc_index width = self->model->exogenous.count, nz = c->count;
    for (fc_index k = 0; k < r->shocks.count; k++) {
        double *z = r->z + k * width;
        fc_copy(width - nz, z, z + nz);
        for (fc_index j = 0; j < nz; j++)
            z[j] = first ? c->shocks[(r->shocks.first + k) * nz + j] : c->memory[j] * z[j];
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
    const fc_range shocks = fc_own_range(system->ctx, width > 0 ? model->covariates->shock_count : 0);
    fc_dmatrix *P = fc_dmatrix_like(scratch, system->covariance), *both = fc_dmatrix_like(scratch, P);
    response r = {shocks, fc_doubles(scratch, shocks.count * width), fc_doubles(scratch, shocks.count * p),
                  fc_doubles(scratch, shocks.count * p), fc_dmatrix_like(scratch, P)};
    double *mean = fc_doubles(scratch, p), *before = fc_doubles(scratch, p), *z = fc_doubles(scratch, width);
    fc_wide_filter_after(posterior->filter, system, posterior->record.times, mean, P);
    for (fc_index t = posterior->record.times; t < posterior->times.count; t++) {
        const fc_index time = posterior->times.first + t;
        const bool uncertain = width > 0 && time >= model->covariates->known;
        fc_copy(p, mean, before);
        fc_covariates_at(model->covariates, time, model->order.covariate, z);
        fc_sparse_apply(&system->transition, 1, before, 0, mean);
        fc_sparse_apply(&posterior->system.input, 1, z, 1, mean);
        fc_wide_advance(system, P);
        if (uncertain) {
            respond(posterior, &r, time == model->covariates->known);
            fc_dmatrix_add(P, r.total, both);
        }
        if (!visit(self, t, mean, uncertain ? both : P, true))
            return;
    }
}
