/* Private to the EM driver: the state of a run, and its checkpoint. Every function is collective. */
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
    fc_index phase_start; /* the length of the trace when this phase began */

    double max_step; /* SQUAREM's bound on the length of its step */
    bool at_best;    /* the model was last evaluated at `best` */

    fc_lbfgs pairs;
    double next_save; /* the time on fc_clock before which a large checkpoint is not saved again */
} fc_em_state;

/* Runs the quasi-Newton phase. The model must be at state->best, and is left at the new best point. */
void fc_quasi_newton(fc_em_state *state);

/* Saves the state in the journal, between two iterations. A large state is saved only now and then. */
void fc_em_state_save(fc_em_state *state);

/* Restores the state from the journal, and leaves the model at the best point. False if the journal has no
 * checkpoint of this stage, or one that does not fit the problem. */
bool fc_em_state_restore(fc_em_state *state);

#endif
