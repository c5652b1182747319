/* A well's results at the times of its heads. */
#include "analysis/wells/private.h"
#include "linalg/dense.h"
#include <gsl/gsl_statistics_double.h>

/* All heads, except in an update. */
static fc_range new_heads(const fc_well_case *c)
{
    const fc_index old = c->wells->carried ? c->wells->carried[c->site - c->wells->records.own.first] : 0;
    return (fc_range){old, c->record->count - old};
}

static void write_flags(fc_pool *pool, const fc_well_case *c, const fc_band *ahead, const double *innovations,
                        fc_well_writer *writer)
{
    const fc_index n = innovations ? c->record->count : 0;
    double *scores = innovations ? fc_doubles(pool, n) : NULL,
           *flags = innovations ? fc_doubles(pool, n) : NULL, count = 0;
    for (fc_index i = 0; i < n; i++) {
        scores[i] = innovations[i] / ahead->figures[FC_BAND_SD][i];
        flags[i] = isnan(scores[i]) ? NAN : (double)(fabs(scores[i]) > c->wells->flag_limit);
        count += flags[i] == 1;
    }
    fc_well_writer_put(writer, "/flags/score", "obs", "a new head's innovation, in standard deviations", false,
                       scores);
    fc_well_writer_put(writer, "/flags/expected", "obs", "its prediction from the earlier heads", true,
                       ahead->figures[FC_BAND_MEAN]);
    fc_well_writer_put(writer, "/flags/flagged", "obs", "1 if the score is beyond the threshold", false, flags);
    fc_well_writer_number(writer, "/flags/site_flagged", "new heads that are flagged", count);
}

static void score(const fc_well_case *c, const fc_band *bands, const fc_tally *tallies, fc_well_writer *writer)
{
    const fc_range scored = c->has_model ? fc_range_overlap(fc_range_overlap(c->covered, new_heads(c)),
                                                            fc_record_within(c->record, c->wells->score_window))
                                         : (fc_range){0, 0};
    for (fc_index i = scored.first; bands[0].figures[FC_BAND_MEAN] && i < fc_range_end(scored); i++) {
        const double *head = c->record->values + i;
        for (int k = 0; k < FC_SCORE_PERSISTENCE; k++) {
            double *const *f = bands[k].figures;
            fc_tally_add_error(&tallies[k], writer->site, f[FC_BAND_MEAN][i] - *head);
            tallies[k].covered[writer->site] += *head >= f[FC_BAND_LOWER][i] && *head <= f[FC_BAND_UPPER][i];
        }
        if (i > 0)
            fc_tally_add_error(&tallies[FC_SCORE_PERSISTENCE], writer->site, head[-1] - *head);
    }
    const double spread =
        scored.count > 1 ? gsl_stats_tss(c->record->values + scored.first, 1, (size_t)scored.count) : 0;
    fc_well_writer_number(writer, "/scores/simulation/site_nse", "Nash-Sutcliffe efficiency",
                          spread > 0 ? 1 - tallies[FC_SCORE_SIMULATION].squared[writer->site] / spread : NAN);
}

fc_tfn_predictor fc_well_write_record(fc_pool *pool, const fc_well_case *c, const fc_tally *tallies,
                                      fc_well_writer *writer)
{
    fc_tfn_predictor o = {&c->fit};
    fc_band bands[FC_SCORE_PERSISTENCE] = {{{NULL}}};
    double *innovations = NULL;
    if (c->has_model) {
        const fc_index n = c->record->count;
        const fc_range used = fc_record_within(c->record, c->supply.spans[FC_TFN_INPUTS]);
        o.heads = c->record->values + used.first;
        o.simulated = fc_tfn_simulate(pool, &c->well, &c->fit, used.count, c->times + used.first, true);
        const fc_tfn_trace ahead = fc_tfn_given_earlier(pool, &o);
        for (int k = 0; k < FC_SCORE_PERSISTENCE; k++)
            bands[k] = fc_band_of(pool, c->wells, k == FC_SCORE_ONESTEP ? &ahead : &o.simulated,
                                  fc_tfn_error_variance(&c->fit), used.first, n);
        for (int k = 0; k < FC_BAND_FIGURES; k++) /* the heads before those are no longer at hand */
            fc_fill(new_heads(c).first, NAN, bands[FC_SCORE_ONESTEP].figures[k]);
        innovations = fc_clone(pool, n, c->record->values);
        fc_axpy(n, -1, bands[FC_SCORE_ONESTEP].figures[FC_BAND_MEAN], innovations);
    }
    score(c, bands, tallies, writer);
    if (c->wells->carried)
        write_flags(pool, c, &bands[FC_SCORE_ONESTEP], innovations, writer);
    if (c->wells->settings.outputs[FC_TFN_ONESTEP]) {
        fc_band_write(pool, c->wells, "/onestep", "obs", true, &bands[FC_SCORE_ONESTEP], writer);
        fc_well_writer_put(writer, "/diagnostics/simulated", "obs", "the simulation at the time of each head",
                           true, bands[FC_SCORE_SIMULATION].figures[FC_BAND_MEAN]);
        fc_well_writer_put(writer, "/diagnostics/innovation", "obs",
                           "head minus its prediction from the earlier ones", true, innovations);
    }
    return o;
}
