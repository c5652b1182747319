/* Private to the EM driver: where a run of it stands. */
#ifndef FC_OPTIMIZE_EM_STATE_H
#define FC_OPTIMIZE_EM_STATE_H

#include "optimize/lbfgs.h"

enum { FC_PHASE_EM, FC_PHASE_QUASI_NEWTON, FC_AT_MAXIMUM };

typedef struct {
    const fc_context *ctx;
    const fc_em_problem *problem;
    const fc_em_controls *controls;
    fc_em_report *report;
    fc_stage_id stage;
    int phase;
    fc_em_point best;
    fc_index began; /* the length of the trace when the phase did */

    double longest; /* SQUAREM's bound on its step */
    bool at_best;   /* the model was last evaluated there */

    fc_lbfgs pairs;
    double next_keep; /* on fc_clock */
} fc_em_state;

/* Collective. The last phase, from the point last evaluated. */
void fc_quasi_newton(fc_em_state *c);

/* Collective. Puts all that into the journal, between two iterations; large pairs only now and then. */
void fc_em_state_save(fc_em_state *c);

/* Collective. Takes it from there if it can, and leaves the model at the best point. */
bool fc_em_state_restore(fc_em_state *c);

#endif
