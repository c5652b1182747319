/* The steps of a transform, and the layout of their coefficients. */
#include "base/names.h"
#include "transform/private.h"
#include <string.h>

fc_status fc_transform_parse(fc_pool *pool, const char *text, fc_transform *transform)
{
    char **words;
    const fc_index count = fc_split_list(pool, text, ", ", &words);
    *transform = (fc_transform){.text = text, .curve = FC_STEP_NONE};
    for (fc_index i = 0; i < count; i++) {
        const int step = fc_word_index(FC_STEPS, words[i]);
        if (step < 0)
            return FC_FAIL(pool->ctx, FC_BAD_INPUT, "'%s' is no step; expected %s", words[i],
                           fc_key_describe(pool, &(fc_key){.type = FC_KEY_CHOICE, .words = FC_STEPS}));
        if (step <= FC_STEP_BOXCOX && i > 0)
            return FC_FAIL(pool->ctx, FC_BAD_INPUT, "%s needs positive values, so it must be the first step",
                           words[i]);
        if (step == FC_STEP_YEAR_EFFECT && i < count - 1)
            return FC_FAIL(pool->ctx, FC_BAD_INPUT, "year_effect must be the last step");
        if (step <= FC_STEP_BOXCOX)
            transform->curve = (fc_step)step;
        else if (step != FC_STEP_NONE)
            FC_APPEND(pool, transform->stages, transform->stage_count, ((fc_stage){(fc_step)step}));
    }
    return FC_OK;
}

bool fc_steps_have_cycle(const char *steps)
{
    return strcasestr(steps, "harmonic") || strcasestr(steps, "seasonal");
}

bool fc_transform_has_stage(const fc_transform *transform, fc_step step)
{
    for (fc_index s = 0; s < transform->stage_count; s++)
        if (transform->stages[s].step == step)
            return true;
    return false;
}

void fc_transform_lay_out(fc_transform *transform)
{
    transform->width = transform->curve == FC_STEP_BOXCOX ? 2 : 0;
    for (fc_index s = 0; s < transform->stage_count; s++) {
        fc_stage *stage = &transform->stages[s];
        const fc_index levels[FC_STEP_NONE] = {[FC_STEP_CENTER] = 1,
                                               [FC_STEP_STANDARDIZE] = 1,
                                               [FC_STEP_HARMONIC] = 1 + 2 * transform->harmonics,
                                               [FC_STEP_SEASONAL] = transform->seasons,
                                               [FC_STEP_DETREND] = 2};
        const fc_index scales[FC_STEP_NONE] = {
            [FC_STEP_STANDARDIZE] = 1, [FC_STEP_SEASONAL] = transform->seasons};
        assert(stage->step > FC_STEP_BOXCOX && stage->step < FC_STEP_NONE);
        stage->level = (fc_range){transform->width, levels[stage->step]};
        stage->scale = (fc_range){fc_range_end(stage->level), scales[stage->step]};
        transform->width = fc_range_end(stage->scale);
    }
}

bool fc_transform_is_scale(const fc_transform *transform, fc_index coefficient)
{
    bool is_scale = transform->curve == FC_STEP_BOXCOX && coefficient == 1;
    for (fc_index s = 0; s < transform->stage_count; s++)
        is_scale |= fc_range_holds(transform->stages[s].scale, coefficient);
    return is_scale;
}
