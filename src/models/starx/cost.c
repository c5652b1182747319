/* The size of a model before it is fitted, and the memory and work that follow. */
#include "models/starx/fitted.h"

/* A group has a rank for every so many entries of the state's covariance. */
static const double ENTRIES_A_RANK = 4e6;

static fc_index largest_state(const fc_starx_settings *s, fc_index n)
{
    const fc_index lags = fc_max(s->largest.own, s->layer ? s->largest.covariate : 0);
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
    const double others = (double)(s->covariates.count * (s->largest.covariate + 1) + (s->layer ? n : 0));
    const double regressors = others > 0 ? (double)p + others : 0, links = s->links;
    const double dense =
        s->innovations == FC_FORM_FULL || s->innovations == FC_FORM_SHRUNK || s->noise == FC_FORM_FULL
            ? fc_em_memory((double)(n * n) / 2, ranks)
            : 0;
    return square * (steady ? 24 : 10 + fc_wide_filter_matrices(p, T)) + 16 * (double)p * (double)T * share +
           dense + 2 * regressors * (regressors + (double)T) * share + fc_em_memory((double)n * links, ranks) +
           2 * (double)n * links * links * share + 4 * (double)s->covariates.count * (double)T;
}

/* That of the largest order, of which each group fits its share. */
fc_cost fc_starx_cost(const void *settings, const fc_data *data, int ranks)
{
    const fc_starx_settings *s = settings;
    const fc_index n = data->sites->count, groups = fc_starx_groups(s, n, ranks);
    const int sharers = ranks / (int)groups;
    const fc_wide_shape shape = {data->times.count, largest_state(s, n), n, data->gap_share};
    const bool steady = fc_starx_is_steady(s, data->gap_share == 0);
    const fc_cost pass = fc_wide_cost(&shape, steady ? FC_WIDE_STEADY : FC_WIDE_SMOOTHER, sharers);
    fc_cost cost = {0};
    fc_cost_add(&cost, 1 / (double)groups, pass);
    return cost;
}
