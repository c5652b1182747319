/* model.type = auto: settles the transform, the models, their sizes and their blend by trials within the fit window. */
#ifndef FC_ANALYSIS_COMPARE_CHOOSE_H
#define FC_ANALYSIS_COMPARE_CHOOSE_H

#include "analysis/compare/table.h"
#include "models/blend/blend.h"

/* What the run will ask for. */
typedef struct {
    fc_range fit_times;
    fc_index horizon;
    bool maps;
} fc_wishes;

typedef struct {
    fc_params *params;   /* those given, with the choice in place of auto */
    const char *reasons; /* comments for a parameter file */
    fc_comparison comparison;
} fc_choice;

bool fc_is_automatic(const fc_params *params);

/* Collective. Keys that were given stay as they are. */
fc_status fc_choose(fc_pool *pool, const fc_params *params, const fc_network *network, const fc_wishes *wishes,
                    fc_choice *choice);

/* Not collective. With fit.load there is nothing to choose: takes the model, and a blend's members, from that result. */
fc_status fc_choose_as_loaded(fc_params *params);

/* Not collective. Whether auto takes a network as a region, for which it tries only the multiscale model, on a few patches. */
bool fc_is_regional(const fc_params *params, const fc_network *network);

/* Collective (sample.c). The part of a network, and of its fit window, on which the trials are made. */
fc_network *fc_trial_sample(fc_pool *pool, const fc_network *network, fc_range window, bool regional);

/* ---- The transform (screening.c) ---- */

/* Collective. The shift to try before a logarithm; NaN if no curve can be tried. A curve must take every value of the `whole`
 * record, so that much is known of those held out. */
double fc_shift_for_log(const fc_context *ctx, const fc_network *whole, const fc_network *part);

/* The steps in a day, if the record is long enough for a daily cycle; else 0. */
double fc_steps_a_day(const fc_calendar *calendar);

/* The geometric mean of RMSE and CRPS over the splits, of which the gaps count twice; infinite after a failure. And a line of the
 * reasons that gives it. */
double fc_screening_loss(const fc_splits *splits, const fc_method *method);
const char *fc_screening_line(fc_pool *pool, double loss, const fc_method *method);

/* Settings as for fc_suggest, from the calendar alone. */
const char *fc_usual_transform(const fc_calendar *calendar, fc_index times);

/* Collective. Suggests the steps under which a quick model does best on `part`, and gives the reasons. */
const char *fc_screen_transforms(fc_pool *pool, fc_params *params, const fc_network *whole,
                                 const fc_network *part, const fc_split_rules *rules);

/* ---- The form of the multiscale model (refinements.c) ---- */

/* Settings as for fc_suggest. */
typedef struct {
    const char *settings; /* with the transform */
    const char *cycle;    /* those among them that suit any transform without a cycle */
    const char *dynamics; /* and those that suit any at all */
    const char *reasons;
} fc_refinement;

/* Collective. The form that does best on `part`. */
fc_refinement fc_screen_refinements(fc_pool *pool, const fc_params *params, const fc_network *whole,
                                    const fc_network *part, const fc_split_rules *rules);

/* ---- The weights (weights.c). Not collective. ---- */

typedef struct {
    double weights[FC_MOST_MEMBERS];
    double error; /* the RMSE of the weighted means; NaN if the product was not tried */
} fc_mixture;

/* The weights from 0, adding up to 1, of least squared error on a product's holdouts. */
fc_mixture fc_mix(const fc_context *ctx, const fc_splits *splits, fc_product product, fc_index count,
                  const fc_method *const *members);

/* The spread with which the mixture's intervals cover `level` of them. */
double fc_calibrate(const fc_context *ctx, const fc_splits *splits, fc_product product, fc_index count,
                    const fc_method *const *members, const double *weights, double level);

#endif
