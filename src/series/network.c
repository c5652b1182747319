#include "series/network.h"
#include "base/log.h"
#include <math.h>

void fc_network_count_gaps(const fc_context *ctx, fc_network *network)
{
    const fc_panel *x = &network->values;
    double gaps = 0;
    for (fc_index at = 0; at < fc_panel_size(x); at++)
        gaps += isnan(x->values[at]) != 0;
    network->gap_share = fc_sum_one(ctx, gaps) / (double)x->times / (double)x->sites;
}

bool fc_network_is_survey(const fc_context *ctx, const fc_network *network)
{
    const fc_panel *x = &network->values;
    fc_index most = 0;
    for (fc_index i = 0; i < x->columns.count && most < 2; i++) {
        fc_index count = 0;
        for (fc_index t = 0; t < x->times; t++)
            count += !isnan(fc_panel_row(x, t)[i]);
        most = fc_max(most, count);
    }
    return fc_all(ctx, most < 2);
}

void fc_network_label(const fc_network *network, fc_output *out, const char *path)
{
    if (network->sites.x)
        fc_output_text(out, path, "coordinates", fc_sites_coordinates(&network->sites));
    if (network->units)
        fc_output_text(out, path, "units", network->units);
}

fc_status fc_network_write(const fc_network *network, fc_output *out, fc_pool *pool, bool covariates)
{
    assert(network->values.times == network->calendar.count && network->values.sites == network->sites.count);
    fc_calendar_write(&network->calendar, out, pool, "/time", NULL, fc_range_all(network->calendar.count),
                      NULL);
    fc_sites_write(&network->sites, out, pool, "", "site", covariates);
    FC_TRY(fc_output_define(out, "/values", "time,site", "measured value"));
    fc_network_label(network, out, "/values");
    fc_output_text(out, "/", "featureType", "timeSeries");

    return fc_output_write(out, "/values", -1, 0, &network->values);
}

void fc_network_describe(const fc_context *ctx, const fc_network *network)
{
    FC_POOL(scratch, ctx);
    const fc_calendar *calendar = &network->calendar;
    const fc_index n = network->sites.count, T = calendar->count;
    const fc_column_moments moments = fc_panel_moments(scratch, &network->values, fc_range_all(T));
    double seen = 0, *by_time = fc_doubles(scratch, T);
    long long empty_sites = 0, empty_times = 0;
    for (fc_index t = 0; t < T; t++)
        for (fc_index i = 0; i < network->values.columns.count; i++)
            by_time[t] += !isnan(fc_panel_row(&network->values, t)[i]);
    fc_sum(ctx, T, by_time);
    for (fc_index t = 0; t < T; t++) {
        seen += by_time[t];
        empty_times += by_time[t] == 0;
    }
    for (fc_index i = 0; i < n; i++)
        empty_sites += moments.count[i] == 0;
    fc_say(ctx, "data        %lld sites x %lld times, %s to %s, step %s", (long long)n, (long long)T,
           fc_calendar_label(scratch, calendar, 0), fc_calendar_label(scratch, calendar, T - 1),
           fc_calendar_step_text(scratch, calendar));
    fc_say(ctx, "gaps        %.1f%% missing, %.0f values; %lld empty sites, %lld empty times",
           100 * (1 - seen / ((double)n * (double)T)), seen, empty_sites, empty_times);
}
