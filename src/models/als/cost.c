/* Estimates of the memory and the work of a run, for `fieldcast check`. */
#include "models/als/fitted.h"

/* The usual number of conjugate-gradient iterations in blocks.c. */
static const double ITERATIONS = 7;

static double sources_of(const fc_als_settings *s, const fc_data *data)
{
    if (s->form.neighbours < 0)
        return (double)data->sites->count;
    return (double)(s->form.neighbours + 1);
}

static double predictors_of(const fc_als_settings *s, const fc_data *data)
{
    return sources_of(s, data) * (double)s->form.lags + 2 +
           (double)(s->covariates.count * (s->form.covariate_lags + 1));
}

double fc_als_memory(const void *settings, const fc_data *data, int ranks)
{
    const fc_als_settings *s = settings;
    const double n = (double)data->sites->count, T = (double)data->times.count, sources = sources_of(s, data);
    const double smoothed = data->gap_share > 0 && n <= FC_ALS_SMOOTHED_WHOLE ? 5 * n * T : 0;
    if (s->loads) /* the size of the regression is in the file */
        return smoothed + 10 * n * T / ranks;
    const double m = predictors_of(s, data);
    double moments, held; /* the doubles of the regressions, and the share of the record that a rank copies */
    if (s->form.neighbours >= 0) {
        moments = 30 * m * m + 2 * m * n / ranks;
        held = fmin(1, sources / ranks);
    } else {
        const double sharers = m >= FC_ALS_SHARED_SIZE ? ranks : 1;
        moments = (4 * m + 2 * n) * m / sharers + 2000 * m;
        held = n * T <= FC_ALS_FEW_VALUES ? 1 : fmin(1, sharers / ranks);
    }
    const double correlations = s->time_count > 0 ? 2 * n * n / ranks : 0;
    return moments + smoothed + n * T * (10.0 / ranks + 2 * held) + correlations;
}

/* One run through the record at a given ρ and λ. */
fc_cost fc_als_cost(const void *settings, const fc_data *data, int ranks)
{
    const fc_als_settings *s = settings;
    const double n = (double)data->sites->count, T = (double)data->times.count, m = predictors_of(s, data);
    if (s->form.neighbours >= 0)
        return (fc_cost){ceil(n / ranks) * T * m * m * (m / 3 + 6), ceil(n / ranks) * T * m};
    const int blocks = fc_layout_blocks(ranks, data->times.count,
                                        fc_als_wanted_blocks((fc_index)m, data->time_blocks)),
              sharers = ranks / blocks;
    const double rows = ceil(T / blocks), length = (double)fc_als_longest_block((fc_index)m);
    fc_cost cost = {0};
    fc_cost_broadcast(&cost, 1 + ceil(log2(blocks)), m * (m + n) / sharers, blocks); /* the blocks' starts */
    if (m <= FC_ALS_FEW_PREDICTORS) { /* a Cholesky factor at every time */
        cost.flops += rows * m * (m * m / 3 + 4 * m + 4 * n);
        return cost;
    }
    cost.flops += rows * m * (ITERATIONS * 4 * length + (2 * (ITERATIONS + 1) * m + 4 * n) / sharers);
    fc_cost_dense(&cost, ceil(rows / length) + log2(length), m, sharers);
    fc_cost_sum(&cost, (ITERATIONS + 1) * rows / length, length * m, sharers);
    return cost;
}
