/* Private to analysis/wells. */
#ifndef FC_ANALYSIS_WELLS_PRIVATE_H
#define FC_ANALYSIS_WELLS_PRIVATE_H

#include "analysis/scores.h"
#include "analysis/wells/wells.h"

/* ---- settings.c ---- */

/* What the keys say of the new heads of an update. */
typedef struct {
    const char *file;
    const char *units;                   /* NULL for those of the earlier result */
    const char *keep_sites, *drop_sites; /* names separated by commas, or NULL */
} fc_wells_update_settings;

/* Collective. Starts `wells` from the keys, with the model's settings but no heads. */
fc_status fc_wells_configure(fc_pool *pool, const fc_params *params, const fc_model *model, fc_wells *wells);

/* Collective. The same for an update, which also has settings of its own. */
fc_status fc_wells_configure_update(fc_pool *pool, const fc_params *params, const fc_model *model,
                                    fc_wells *wells, fc_wells_update_settings *update);

/* ---- scores.c ---- */

typedef struct {
    fc_tally simulation, onestep, persistence;

    /* For the verdict. */
    fc_paired_errors *paired; /* one step ahead and by persistence, at heads that follow another */
    fc_coverage *coverage;    /* one step ahead, at the same heads */
    double *absurd;           /* by well: the heads at which its simulation is absurd */
} fc_wells_scores;

fc_wells_scores fc_wells_scores_create(fc_pool *pool, fc_index wells);

/* Not collective, except while the writer declares. Adds the errors of the writer's well to the scores, and
 * writes its Nash-Sutcliffe efficiency. In an update it also flags the new heads that are far from their
 * predictions. */
void fc_wells_score(fc_pool *pool, const fc_wells *wells, const fc_ragged_site *site,
                    const fc_wells_scores *scores, fc_well_writer *writer);

/* Collective, with a closed writer. The first reports the flags of an update, and the second all scores. */
void fc_wells_report_flags(const fc_wells *wells, const fc_well_writer *writer);
void fc_wells_report_scores(const fc_wells *wells, const fc_wells_scores *scores, const fc_well_writer *writer);

/* Collective, after that. Adds what is wrong with the predictions to the verdict. */
void fc_wells_judge(const fc_wells *wells, const fc_wells_scores *scores, fc_verdict *verdict);

#endif
