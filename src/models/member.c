#include "models/member.h"

static const char *group_of(fc_pool *pool, const fc_member *member)
{
    return fc_format(pool, "/members/%s", member->model->name);
}

void fc_member_save(const fc_member *member, fc_output *out, fc_pool *pool)
{
    assert(member->fitted);
    const char *outer = fc_output_enter(out, group_of(pool, member));
    fc_output_text(out, "/", "model", member->model->name);
    member->model->save(member->fitted, out, pool);
    fc_output_leave(out, outer);
}

fc_status fc_member_load(const fc_input *in, const fc_scope *scope, fc_index stored, const fc_local *order,
                         fc_member *member)
{
    const fc_input own = fc_input_within(in, group_of(in->pool, member));
    return member->model->load(&own, member->settings, scope, stored, order, &member->fitted);
}

fc_status fc_member_save_posterior(const fc_member *member, void *posterior, fc_index times, fc_index leads,
                                   fc_output *out, fc_pool *pool)
{
    if (!member->model->save_posterior)
        return FC_OK;
    const char *outer = fc_output_enter(out, group_of(pool, member));
    if (leads > 0)
        fc_output_counter(out, "/forecast/lead", leads, 1);
    const fc_status status = member->model->save_posterior(posterior, times, out, pool);
    fc_output_leave(out, outer);
    return status;
}

fc_status fc_member_save_state(const fc_member *advanced, fc_output *out, fc_pool *pool)
{
    assert(advanced->model->updates.save_state);
    const char *outer = fc_output_enter(out, group_of(pool, advanced));
    const fc_status status = advanced->model->updates.save_state(advanced->fitted, out, pool);
    fc_output_leave(out, outer);
    return status;
}

fc_status fc_member_load_state(const fc_input *in, const fc_scope *scope, const fc_member *member)
{
    assert(member->model->updates.load_state);
    const fc_input own = fc_input_within(in, group_of(in->pool, member));
    return member->model->updates.load_state(&own, scope, member->fitted);
}
