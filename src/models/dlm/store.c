/* The fitted model in a result, and back. */
#include "base/names.h"
#include "linalg/dense.h"
#include "models/dlm/fitted.h"
#include "models/state.h"
#include "models/stored.h"
#include <math.h>

static const char *const GROUP = "/parameters", *const SCALARS[] = {"f", "q", "r"};

/* fc_put_parameter writes nothing for NULL. */
static const double *unless_nan(const double *value)
{
    return isnan(*value) ? NULL : value;
}

void fc_dlm_save(const void *fitted, fc_output *out, fc_pool *pool)
{
    const fc_dlm *model = fitted;
    const fc_dlm_basis *basis = &model->basis;
    fc_output_text(out, GROUP, "basis", fc_word_at(pool, FC_DLM_BASES, (int)basis->kind));
    fc_output_count(out, GROUP, "diffuse", model->diffuse);
    for (int j = 0; j < FC_DLM_SCALARS; j++)
        fc_put_parameter(out, pool, SCALARS[j], "", unless_nan(&model->scalars[j]),
                         unless_nan(&model->errors[j]), "as a multiple of the identity");
    fc_put_system(out, pool, &model->system, NULL, NULL, NULL);
    fc_put_parameter(out, pool, "fields", "site,state", model->fields, NULL, "H");
    fc_put_parameter(out, pool, "noise_variance", "site", model->noise, NULL, "the diagonal of R");
    fc_put_parameter(out, pool, "season_period", "", unless_nan(&model->period), NULL, "in steps");
    fc_map_moments_write(model->map, out, pool);
    if (basis->count == 0)
        return;
    fc_output_counter(out, "/parameters/term", basis->count, 1);
    fc_output_labels(out, "/parameters/side", 4, (const char *const[]){"west", "east", "south", "north"});
    fc_put_parameter(out, pool, "bounds", "side", basis->bounds, NULL, "of the stations");
    if (basis->kind == FC_DLM_SINE_COSINE)
        fc_put_parameter(out, pool, "frequencies", "term", basis->frequencies, NULL, "of the waves");
}

/* Whether this run's dlm.basis_file gives the stored H at the stations. */
static bool table_matches_fields(fc_pool *pool, const fc_dlm *model)
{
    const fc_index size = model->stations->count * model->system.size;
    double *fields;
    if (model->basis.table.width != model->basis.size ||
        fc_dlm_fields(pool, &model->basis, model->period, model->stations, &fields) != FC_OK)
        return false;
    fc_axpy(size, -1, model->fields, fields);
    return fc_largest_magnitude(size, fields) <= 1e-6 * fc_largest_magnitude(size, model->fields);
}

static fc_status load_basis(const fc_stored *from, const fc_scope *scope, fc_dlm *model)
{
    fc_dlm_basis *basis = &model->basis;
    int kind;
    double *bounds;
    FC_TRY(fc_stored_word(from, "basis", FC_DLM_BASES, &kind));
    *basis = (fc_dlm_basis){(fc_dlm_kind)kind, model->system.size - fc_dlm_seasonal_states(model->period),
                            .table = model->settings->basis.table};
    if (kind == FC_DLM_FILE && scope->targets && !table_matches_fields(from->in->pool, model))
        return FC_FAIL(from->in->pool->ctx, FC_BAD_INPUT,
                       "%s: a map needs the dlm.basis_file that it was fitted with", from->in->path);
    if (kind == FC_DLM_IDENTITY)
        return fc_map_moments_load(from->in, scope, &model->map);
    if (kind == FC_DLM_FILE)
        return FC_OK;
    FC_TRY(fc_stored_length(from, "term", &basis->count));
    FC_TRY(fc_stored_get(from, "bounds", 4, &bounds, NULL));
    fc_copy(4, bounds, basis->bounds);
    if (fc_dlm_basis_size(basis) != basis->size || (kind == FC_DLM_BSPLINE && basis->count < 4))
        return fc_stored_damaged(from, "term");
    if (kind == FC_DLM_SINE_COSINE)
        return fc_stored_get(from, "frequencies", basis->count, &basis->frequencies, NULL);
    return FC_OK;
}

fc_status fc_dlm_load(const fc_input *in, const void *settings, const fc_scope *scope, fc_index stored,
                      const fc_local *order, void **fitted)
{
    const fc_stored from = {in, stored, scope->stations->count, order};
    fc_dlm *model = *fitted = FC_NEW(in->pool, fc_dlm, 1);
    *model = (fc_dlm){settings, scope->stations, .period = NAN, {NAN, NAN, NAN}, {NAN, NAN, NAN}};
    for (int j = 0; j < FC_DLM_SCALARS; j++)
        if (fc_stored_has(&from, SCALARS[j]))
            FC_TRY(fc_stored_number(&from, SCALARS[j], -1, &model->scalars[j], &model->errors[j]));
    if (fc_stored_has(&from, "season_period"))
        FC_TRY(fc_stored_number(&from, "season_period", 1, &model->period, NULL));
    model->diffuse = fc_input_real(in, GROUP, "diffuse") == 1;
    FC_TRY(fc_stored_system(&from, &model->system, NULL, NULL, NULL));
    FC_TRY(fc_stored_by_site(&from, "fields", model->system.size, &model->fields, NULL));
    FC_TRY(fc_stored_by_site(&from, "noise_variance", 1, &model->noise, NULL));
    return load_basis(&from, scope, model);
}

fc_status fc_dlm_save_state(const void *advanced, fc_output *out, fc_pool *pool)
{
    fc_state_put_start(out, pool, &((const fc_dlm *)advanced)->system);
    return FC_OK;
}

fc_status fc_dlm_load_state(const fc_input *in, const fc_scope *scope, void *fitted)
{
    (void)scope;
    return fc_state_get_start(in, &((fc_dlm *)fitted)->system);
}
