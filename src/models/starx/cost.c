/* The size of a model before it is fitted, and the memory and work that follow. */
#include "models/starx/fitted.h"

/* A group of ranks needs one rank for every so many entries of the state's covariance. */
static const double ENTRIES_A_RANK = 4e6;

static fc_index largest_state(const fc_starx_settings *s, fc_index n)
{
    const fc_index lags = s->layer ? fc_max(s->largest.own, s->largest.covariate) : s->largest.own;
    return n * (lags + (s->noise == FC_FORM_FULL));
}

fc_index fc_starx_groups(const fc_starx_settings *s, fc_index n, int ranks)
{
    const double p = (double)largest_state(s, n);
    return fc_max(1, fc_min(s->order_count, (fc_index)(ranks / ceil(p * p / ENTRIES_A_RANK))));
}

double fc_starx_memory(const void *settings, const fc_data *data, int ranks)
{
    const fc_starx_settings *s = settings;
    const fc_index n = data->sites->count, p = largest_state(s, n), T = data->times.count;
    const double share = (double)fc_starx_groups(s, n, ranks) / ranks, square = (double)p * (double)p * share;
    const bool steady = fc_starx_is_steady(s, data->gap_share == 0);
    double others =
        (double)(s->covariates.count * (s->largest.covariate + 1)); /* regressors beside the state */
    if (s->layer)
        others += (double)n;
    const double regressors = others > 0 ? (double)p + others : 0, links = s->links;
    double dense = 0;
    if (s->innovations == FC_FORM_FULL || s->innovations == FC_FORM_SHRUNK || s->noise == FC_FORM_FULL)
        dense = fc_em_memory((double)(n * n) / 2, ranks);
    const double matrices = steady ? 24 : 10 + fc_wide_filter_matrices(p, T);
    const double states = 16 * (double)p * (double)T * share;
    const double moments = 2 * regressors * (regressors + (double)T) * share;
    const double regressions = 2 * (double)n * links * links * share;
    const double covariates = 4 * (double)s->covariates.count * (double)T;
    return square * matrices + states + dense + moments + fc_em_memory((double)n * links, ranks) + regressions +
           covariates;
}

/* A pass at the largest order, divided by the number of groups that fit orders at once. */
fc_cost fc_starx_cost(const void *settings, const fc_data *data, int ranks)
{
    const fc_starx_settings *s = settings;
    const fc_index n = data->sites->count, groups = fc_starx_groups(s, n, ranks);
    const int group_size = ranks / (int)groups;
    const fc_wide_shape shape = {data->times.count, largest_state(s, n), n, data->gap_share};
    const bool steady = fc_starx_is_steady(s, data->gap_share == 0);
    const fc_wide_work work = steady ? FC_WIDE_STEADY : FC_WIDE_SMOOTHER;
    const fc_cost pass = fc_wide_cost(&shape, work, group_size);
    fc_cost cost = {0};
    fc_cost_add(&cost, 1 / (double)groups, pass);
    return cost;
}
