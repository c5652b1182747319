/* Positions that are not what their columns are called. */
#include "io/text.h"
#include "readers/sites.h"
#include "series/sites.h"
#include <gsl/gsl_statistics_double.h>
#include <math.h>

bool fc_is_on_earth(double lon, double lat)
{
    return !(fabs(lon) > 360) && !(fabs(lat) > 90);
}

static bool has_position(const fc_sites *sites, fc_index i)
{
    return isfinite(sites->x[i]) && isfinite(sites->y[i]);
}

/* Roughly, and the short way round. */
static double degrees_between(const double centre[2], double lon, double lat)
{
    return hypot(remainder(lon - centre[0], 360), lat - centre[1]);
}

/* The median position, and the median distance from it; NaN without positions. */
static double find_centre(const fc_context *ctx, const fc_sites *sites, double centre[2])
{
    FC_POOL(scratch, ctx);
    double *values = fc_doubles(scratch, sites->count), median = NAN;
    for (int k = 0; k < 3; k++) {
        size_t count = 0;
        for (fc_index i = 0; i < sites->count; i++)
            if (has_position(sites, i))
                values[count++] =
                    k == 2 ? degrees_between(centre, sites->x[i], sites->y[i]) : (k ? sites->y : sites->x)[i];
        median = count > 0 ? gsl_stats_select(values, 1, count, count / 2) : NAN;
        if (k < 2)
            centre[k] = median;
    }
    return median;
}

void fc_sites_warn_if_swapped(const fc_context *ctx, const fc_sites *sites, const fc_sites *stations)
{
    if (!sites->geographic || !sites->names || !sites->x || !stations->x)
        return;
    double centre[2];
    const double radius = find_centre(ctx, stations, centre);
    for (fc_index i = 0; i < sites->count; i++)
        if (degrees_between(centre, sites->x[i], sites->y[i]) > 6 * radius + 3 &&
            degrees_between(centre, sites->y[i], sites->x[i]) < 3 * radius + 1) {
            fc_warn_once(ctx,
                         "%s: %s, at lon %g and lat %g, lies far from the stations, but among them if the two "
                         "are swapped",
                         sites->source, sites->names[i], sites->x[i], sites->y[i]);
            return;
        }
}

/* Planar positions within the range of degrees tend to start near an origin of their own, or to be whole numbers. */
static bool seem_degrees(const fc_sites *sites)
{
    double low[2] = {INFINITY, INFINITY}, high[2] = {-INFINITY, -INFINITY};
    bool fractions = false, remote = false;
    for (fc_index i = 0; i < sites->count; i++)
        for (int k = 0; has_position(sites, i) && k < 2; k++) {
            const double value = (k ? sites->y : sites->x)[i];
            if (!fc_is_on_earth(sites->x[i], sites->y[i]))
                return false;
            low[k] = fmin(low[k], value);
            high[k] = fmax(high[k], value);
            fractions |= value != floor(value);
        }
    for (int k = 0; k < 2; k++)
        remote |= fmax(low[k], -high[k]) > fmax(10, (high[k] - low[k]) / 2);
    return fractions && remote;
}

fc_status fc_sites_settle(const fc_params *params, fc_sites *sites)
{
    const fc_context *ctx = params->pool->ctx;
    const int choice = fc_params_choice(params, "data.coordinates");
    if (!sites->x)
        return FC_OK;
    sites->geographic = choice == 0 ? sites->geographic : choice == 1;
    for (fc_index i = 0; sites->geographic && i < sites->count; i++)
        if (!fc_is_on_earth(sites->x[i], sites->y[i]))
            return FC_REJECT(params, "data.coordinates",
                             "%s: site %s has lon %g and lat %g, which is no place on Earth", sites->source,
                             sites->names[i], sites->x[i], sites->y[i]);
    if (choice == 0 && !sites->geographic && seem_degrees(sites))
        fc_warn_once(ctx,
                     "%s: x and y look like degrees, but are taken as planar. Call them lon and lat, or set "
                     "data.coordinates to degrees or planar",
                     sites->source);
    fc_sites_warn_if_swapped(ctx, sites, sites);
    return FC_OK;
}
