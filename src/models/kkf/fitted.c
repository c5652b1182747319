/* Copying a model, and keeping its fields H in step with its basis. */
#include "models/kkf/fitted.h"
#include "linalg/dense.h"

fc_kkf fc_kkf_clone(fc_pool *pool, const fc_kkf *model)
{
    const fc_index n = model->points.count, k = model->system.visible;
    fc_kkf copy = *model;
    copy.system = fc_system_clone(pool, &model->system);
    copy.fields = fc_clone(pool, n * k, model->fields);
    copy.noise.variance = fc_clone(pool, n, model->noise.variance);
    if (model->mixing)
        copy.mixing = fc_clone(pool, model->basis.width * k, model->mixing);
    if (model->effect)
        copy.effect = fc_clone(pool, n, model->effect);
    return copy;
}

void fc_kkf_mix(const fc_kkf *model, fc_index count, const double *values, double *out)
{
    assert(model->mixing || model->system.visible == model->basis.width);
    if (model->mixing)
        fc_mul("NN", count, model->system.visible, model->basis.width, 1, values, model->mixing, 0, out);
    else
        fc_copy(count * model->basis.width, values, out);
}

void fc_kkf_set_basis(fc_kkf *model, const fc_kkf_basis *basis)
{
    assert(basis->width == model->basis.width);
    model->basis = *basis;
    fc_kkf_mix(model, model->points.count, basis->values, model->fields);
}
