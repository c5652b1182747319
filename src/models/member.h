/* A member is a model within another, such as a blend. In a result, the group /members/NAME holds what the
 * member would write if it ran alone.
 *
 * Each function calls the member's operation of the same name within that group. It takes that operation's
 * arguments, and is collective if that operation is; see models/model.h. */
#ifndef FC_MODELS_MEMBER_H
#define FC_MODELS_MEMBER_H

#include "models/model.h"

typedef struct {
    const fc_model *model;
    void *settings, *fitted;
    fc_fit_report report;
} fc_member;

void fc_member_save(const fc_member *member, fc_output *out, fc_pool *pool);

/* Sets member->fitted. The member's model and settings must be set. */
fc_status fc_member_load(const fc_input *in, const fc_scope *scope, fc_index stored, const fc_local *order,
                         fc_member *member);

/* Does nothing for a model without that operation. `leads` is the number of forecast steps after the
 * `times`. */
fc_status fc_member_save_posterior(const fc_member *member, void *posterior, fc_index times, fc_index leads,
                                   fc_output *out, fc_pool *pool);

/* For these two, the member's model must have the group `updates`. */
fc_status fc_member_save_state(const fc_member *advanced, fc_output *out, fc_pool *pool);
fc_status fc_member_load_state(const fc_input *in, const fc_scope *scope, const fc_member *member);

#endif
