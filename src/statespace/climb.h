/* Private to the EM driver: where a run of it stands. */
#ifndef FC_STATESPACE_CLIMB_H
#define FC_STATESPACE_CLIMB_H

#include "statespace/em.h"

enum { FC_BY_EM, FC_BY_QUASI_NEWTON, FC_AT_TOP };

/* The pairs that the quasi-Newton method keeps. */
enum { FC_CLIMB_MEMORY = 60 };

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

    fc_index pairs;          /* ever stored; the newest are kept */
    double *steps, *changes; /* of theta, and of minus the score */
    double curvature[FC_CLIMB_MEMORY];
} fc_climb;

/* Collective. The last phase, from the point last evaluated. */
void fc_quasi_newton(fc_climb *c);

/* Puts all that into the journal, between two iterations. */
void fc_climb_keep(fc_climb *c);

/* Collective. Takes it from there if it can, and leaves the model at the best point. */
bool fc_climb_resume(fc_climb *c);

#endif
