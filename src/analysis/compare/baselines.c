/* Guesses that need no model. They are points, so their CRPS is their absolute error. */
#include "analysis/climate.h"
#include "analysis/compare/trials.h"
#include "spatial/points.h"

typedef struct {
    const fc_trial *trial;
    fc_climate climate;
    fc_panel values;           /* by sites for persistence, and otherwise by times */
    fc_points stations, sites; /* of the trial, and of the whole network */
} knowledge;

bool fc_baseline_applies(fc_baseline baseline, fc_split_kind kind, const fc_sites *sites)
{
    return baseline == FC_PERSISTENCE        ? kind != FC_BY_SITES
           : baseline == FC_INVERSE_DISTANCE ? kind != FC_BY_LEAD && fc_sites_are_placed(sites)
                                             : true;
}

/* A site that is left out has the mean of the others' climates. */
static double normal(const knowledge *k, fc_index t, fc_index site)
{
    const double *climate = fc_climate_at(&k->climate, t);
    double sum = 0;
    for (fc_index j = 0; k->trial->fold && j < k->climate.sites; j++)
        sum += climate[j];
    return k->trial->fold ? sum / (double)k->climate.sites : climate[site];
}

static double latest(const knowledge *k, fc_index t, fc_index site, fc_index lead)
{
    for (fc_index before = t - 1; before >= 0 && !fc_calendar_opens_season(k->climate.calendar, before + 1);
         before--) {
        const double value = fc_panel_row(&k->values, before)[site - k->values.columns.first];
        if (before <= t - lead && !isnan(value))
            return value;
    }
    return normal(k, t, site);
}

/* By inverse squared distance: the others' departures from their climates, or their values for a site that has none. */
static double around(const knowledge *k, fc_index t, fc_index site)
{
    const double *row = fc_panel_row(&k->values, t), *climate = fc_climate_at(&k->climate, t);
    const double own = normal(k, t, site);
    double sum = 0, total = 0;
    for (fc_index j = 0; j < k->stations.count; j++)
        if (!isnan(row[j])) {
            const double weight = 1 / fmax(1e-100, pow(fc_distance(k->sites.at[site], k->stations.at[j]), 2));
            sum += weight * (row[j] - (k->trial->fold ? own : climate[j]));
            total += weight;
        }
    return own + (total > 0 ? sum / total : 0);
}

void fc_try_baseline(const fc_context *ctx, const fc_trial *trial, const fc_method *method)
{
    FC_POOL(pool, ctx);
    const fc_network *network = &trial->network;
    const fc_splits *splits = trial->splits;
    knowledge k = {trial, fc_climate_create(pool, network, trial->fit_times), network->values};
    if (method->baseline != FC_PERSISTENCE) {
        k.values = fc_panel_by_times(pool, network->values.times, network->values.sites);
        fc_panel_fetch(ctx, &network->values, 0, 0, &k.values);
    }
    if (method->baseline == FC_INVERSE_DISTANCE) {
        const fc_frame frame = fc_frame_of(&splits->network->sites);
        k.stations = fc_points_of(pool, &frame, &network->sites);
        k.sites = fc_points_of(pool, &frame, &splits->network->sites);
    }
    for (const fc_holdout *h = splits->holdouts; h < splits->holdouts + splits->count; h++)
        for (const fc_held *c = h->cells; c < h->cells + h->count; c++) {
            const fc_index t = (fc_index)c->time, site = (fc_index)c->site;
            if (!fc_trial_holds(trial, h, c) || !fc_range_holds(k.values.rows, t) ||
                !(trial->fold || fc_range_holds(k.values.columns, site)))
                continue;
            const double mean = method->baseline == FC_PERSISTENCE   ? latest(&k, t, site, h->lead)
                                : method->baseline == FC_CLIMATOLOGY ? normal(&k, t, site)
                                                                     : around(&k, t, site);
            method->guesses[h - splits->holdouts][c - h->cells] =
                (fc_guess){mean, mean, mean, fabs(mean - c->value)};
        }
}
