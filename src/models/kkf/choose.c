/* What kkf.site_effect = auto and kkf.dynamics = auto decide from the data. */
#include "linalg/factor.h"
#include "models/kkf/estimate.h"

/* The stations' means are left out of the model if they have less than this share of the variance in time. */
static const double NEGLIGIBLE_LEVELS = 0.1;

/* An unconstrained P is considered only if at most this share of the times with values are sparse. */
static const double MOST_SPARSE = 0.01;

/* Σ N mean² against Σ N variance, over the stations with N ≥ 2 values. */
bool fc_kkf_has_levels(const fc_kkf_task *task)
{
    const fc_column_moments *m = &task->moments;
    double levels = 0, spread = 0;
    for (fc_index i = 0; i < task->data->sites->count; i++)
        if (m->count[i] >= 2) {
            levels += m->count[i] * m->mean[i] * m->mean[i];
            spread += m->count[i] * m->variance[i];
        }
    return levels > NEGLIGIBLE_LEVELS * spread;
}

/* A time is sparse if it has values, but fewer than there are fields. Some combination of the fields is then
 * unseen, and an unconstrained P is free to drive it anywhere. */
static bool has_sparse_eras(const fc_context *ctx, const fc_data *data, fc_index fields)
{
    FC_POOL(scratch, ctx);
    const fc_range rows = fc_range_overlap(data->values->rows, data->times);
    double *seen = fc_doubles(scratch, data->times.count), times = 0, sparse = 0;
    for (fc_index t = rows.first; t < fc_range_end(rows); t++)
        for (fc_index j = 0; j < data->values->columns.count; j++)
            seen[t - data->times.first] += !isnan(fc_panel_row(data->values, t)[j]);
    fc_sum(ctx, data->times.count, seen);
    for (fc_index t = 0; t < data->times.count; t++) {
        times += seen[t] > 0;
        sparse += seen[t] > 0 && seen[t] < (double)fields;
    }
    return sparse > MOST_SPARSE * times;
}

/* With G = ∂ℓ/∂P in the visible rows and M = Σ E[α(t-1) α(t-1)ᵀ], EM's step for an unconstrained P is
 * Δ = Ση G M⁻¹. It raises 2 ℓ by at least tr(Gᵀ Δ), which this returns. The bound is low where the data say
 * little about the states. */
static double gain_of_freeing(const fc_context *ctx, const fc_system *system, const fc_state_sums *sums)
{
    FC_POOL(scratch, ctx);
    const fc_index p = system->size, k = system->visible;
    double *inverse = fc_clone(scratch, p * p, sums->second_moment);
    double *work = fc_doubles(scratch, k * p), *step = fc_doubles(scratch, k * p);
    fc_invert_regularised(ctx, p, inverse);
    fc_gemm("NN", k, p, k, 1, system->covariance, p, sums->transition_score, p, 0, work, p);
    fc_mul("NN", k, p, p, 1, work, inverse, 0, step);
    return fc_dot(k * p, sums->transition_score, step);
}

bool fc_kkf_supports_unconstrained(const fc_context *ctx, const fc_kkf_task *task, const fc_kkf *model)
{
    assert(model->dynamics == FC_DIAGONAL);
    FC_POOL(scratch, ctx);
    const fc_index p = model->system.size, k = model->system.visible, T = task->data->times.count;
    if (k == 1 || T < FC_KKF_TIMES_PER_STATE * p || has_sparse_eras(ctx, task->data, k))
        return false;
    fc_kkf_pass *pass = fc_kkf_pass_create(scratch, model, task->data);
    if (fc_kkf_pass_filter(pass, model) == -INFINITY)
        return false;
    fc_filter_smooth(pass->filter, &model->system);
    const double penalty = (double)((k - 1) * p) * log((double)T); /* each entry of P rests on T steps */
    return fc_all(ctx, gain_of_freeing(ctx, &model->system, &pass->filter->sums) > penalty);
}
