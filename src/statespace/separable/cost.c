/* Memory and work, estimated from the record's shape alone. The gaps are taken to fall at random. */
#include "statespace/separable/private.h"

/* How many times the filter usually remembers, and so how far apart two gaps can be and still be linked. */
static double usual_memory(fc_index times, bool independent)
{
    return independent ? 1 : (double)fc_min(times, 25);
}

double fc_separable_memory(fc_index stations, fc_index times, fc_index order, bool independent,
                           double gap_share, int ranks)
{
    const double n = (double)stations, T = (double)times, p = (double)order;
    const double eigenvectors = 5 * n * n / ranks, modes = (7 + p) * n * T / ranks;
    const double copies = independent ? 2 : 5; /* of a time's entries, in the band and its inverse */
    const double each_time = copies * pow(gap_share * n, 2) * usual_memory(times, independent);
    const double filter = n * p * (fc_wide_filter_matrices(stations * order, times) * n * p + 3 * T) / ranks;

    /* Bands beyond FC_BAND_VALUES are not kept. One segment's band, or else the filter, then comes on top. */
    const double on_top = independent ? each_time * FC_INDEPENDENT_TIMES : filter;
    return eigenvectors + modes + fmin(each_time * T, FC_BAND_VALUES + on_top);
}

fc_cost fc_separable_cost(fc_index stations, fc_index times, fc_index order, bool independent, double gap_share,
                          int ranks)
{
    const double n = (double)stations, T = (double)times, modes = ceil(n / ranks);
    const double gaps = gap_share * n, band = gaps * usual_memory(times, independent);

    /* The eigensolver's reduction to tridiagonal form reads the rest of the matrix once for each column. */
    fc_cost cost = {.streamed = n * n * n / 6 / ranks};
    fc_cost_dense(&cost, 5, n, ranks);

    fc_cost corrected = {.flops = T * (2 * n * modes + gaps * band * (2 * modes + 2 * band))};
    fc_cost_sum(&corrected, 1, T * (n / 2 + 2 * gaps * band), ranks);
    const fc_wide_shape shape = {times, stations * order, stations, gap_share};
    const fc_cost filtered = fc_wide_cost(&shape, FC_WIDE_FILTER, ranks);
    const bool corrects = independent || fc_cost_seconds(corrected, ranks) < fc_cost_seconds(filtered, ranks);
    fc_cost_add(&cost, 1, corrects ? corrected : filtered);
    return cost;
}
