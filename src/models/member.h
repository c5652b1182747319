/* A model within another. In a result it has a group of its own, /members/NAME, which holds what it would write alone.
 * Functions are collective where the operation is. */
#ifndef FC_MODELS_MEMBER_H
#define FC_MODELS_MEMBER_H

#include "models/model.h"

typedef struct {
    const fc_model *model;
    void *settings, *fitted;
    fc_fit_report report;
} fc_member;

void fc_member_save(const fc_member *member, fc_output *out, fc_pool *pool);
fc_status fc_member_load(const fc_input *in, const fc_scope *scope, fc_index stored, const fc_local *order,
                         fc_member *member);

/* Of the first `times` times, which `leads` steps of forecast follow. */
fc_status fc_member_save_posterior(const fc_member *member, void *posterior, fc_index times, fc_index leads,
                                   fc_output *out, fc_pool *pool);

fc_status fc_member_save_state(const fc_member *advanced, fc_output *out, fc_pool *pool);
fc_status fc_member_load_state(const fc_input *in, const fc_scope *scope, const fc_member *member);

#endif
