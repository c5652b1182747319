/* Memory and work, estimated from the record's shape alone. The gaps are taken to fall at random. */
#include "linalg/dmatrix_cost.h"
#include "statespace/separable/private.h"

/* The times over which the filter links gaps. */
static double usual_memory(fc_index times, bool independent)
{
    return independent ? 1 : (double)fc_min(times, 25);
}

double fc_separable_memory(fc_index stations, fc_index times, fc_index order, bool independent,
                           double gap_share, int ranks)
{
    const double n = (double)stations, T = (double)times, p = (double)order;
    const double eigenvectors = 5 * n * n / ranks, modes = (7 + p) * n * T / ranks;
    const double each_time = (independent ? 2 : 5) * pow(gap_share * n, 2) * usual_memory(times, independent),
                 band = each_time * T,
                 filter = n * p * (fc_wide_filter_matrices(stations * order, times) * n * p + 3 * T) / ranks;
    return eigenvectors + modes +
           fmin(band, FC_BAND_VALUES + (independent ? each_time * FC_INDEPENDENT_TIMES : filter));
}

fc_cost fc_separable_cost(fc_index stations, fc_index times, fc_index order, bool independent, double gap_share,
                          int ranks)
{
    const double n = (double)stations, T = (double)times, modes = ceil(n / ranks);
    const double gaps = gap_share * n, band = gaps * usual_memory(times, independent);
    fc_cost cost = fc_plane_eigen_cost(stations, ranks),
            corrected = {2 * T * n * modes, T * (2 * n + 20 * (double)order * modes)};
    fc_cost_share(&corrected, 1, T * n, ranks);
    fc_cost_add(
        &corrected, T,
        (fc_cost){gaps * band * (2 * modes + (independent ? band / 3 : 7 * band / 3)), 3 * band * modes});
    fc_cost_sum(&corrected, gaps > 0, 2 * T * gaps * band, ranks);
    const fc_cost filtered =
        fc_wide_forward_cost(&(fc_wide_shape){times, stations * order, stations, gap_share}, ranks);
    fc_cost_add(&cost, 1,
                independent || fc_cost_seconds(corrected, ranks) < fc_cost_seconds(filtered, ranks) ? corrected
                                                                                                    : filtered);
    return cost;
}
