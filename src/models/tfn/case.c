#include "models/tfn/fit.h"
#include "models/tfn/network.h"
#include <math.h>

/* The heads of a range, without those that follow the last one kept by less than tfn.thin. */
static fc_tfn_sample thin(fc_pool *pool, const fc_well_case *c, fc_range range)
{
    double *times = fc_doubles(pool, range.count), *heads = fc_doubles(pool, range.count);
    fc_index count = 0;
    for (fc_index i = range.first; i < fc_range_end(range); i++)
        if (count == 0 || c->times[i] - times[count - 1] >= c->network->settings.thinning - 1e-7) {
            times[count] = c->times[i];
            heads[count++] = c->record->values[i];
        }
    return (fc_tfn_sample){count, times, heads};
}

/* Constant heads will do if nothing is estimated, the variance is held, or the user's own model is taken off
 * them. */
static fc_tfn_failure check_heads(const fc_well_case *c)
{
    const fc_tfn_settings *s = &c->network->settings;
    const fc_index fewest = fc_tfn_fewest_heads(s);
    if (c->fitted.count < fewest)
        return FC_TFN_FEW_HEADS;
    if (fewest == 1 || c->well.own_model || !isnan(s->given[FC_TFN_VARIANCE]))
        return FC_TFN_FINE;
    for (fc_index i = 1; i < c->fitted.count; i++)
        if (c->fitted.heads[i] != c->fitted.heads[0])
            return FC_TFN_FINE;
    return FC_TFN_CONSTANT;
}

void fc_well_prepare(fc_pool *pool, const fc_tfn_network *network, fc_index k, fc_well_case *c)
{
    const fc_ragged_task *task = network->task;
    assert(k >= 0 && k < task->records.own.count);
    const fc_record *record = &task->records.records[k];
    *c = (fc_well_case){network, record, task->records.own.first + k, .covered = fc_range_all(record->count)};
    c->report = fc_tfn_well_create(pool, &network->stresses, k, &c->well);
    if (c->report.failure != FC_TFN_FINE)
        return;
    double *times = fc_doubles(pool, record->count);
    for (fc_index i = 0; i < record->count; i++)
        times[i] = fc_tfn_days(&c->well, record->stamps[i]);
    c->times = times;
    for (int i = 0; i < FC_TFN_INPUTS; i++)
        c->covered = fc_range_overlap(c->covered, fc_record_within(record, c->report.spans[i]));
    c->fitted = thin(pool, c, fc_range_overlap(c->covered, fc_record_within(record, task->fit_window)));
    if (!network->has_models)
        c->report.failure = check_heads(c);
}

void fc_well_take_model(fc_well_case *c, const fc_tfn_fit *fit, double millimetres)
{
    c->fit = *fit;
    if (c->report.failure != FC_TFN_FINE)
        return;
    const bool needs_unit = fit->choices[FC_TFN_RECHARGE] != FC_TFN_LINEAR || fit->choices[FC_TFN_SNOW];
    if (isnan(fit->values[FC_TFN_BASE]))
        c->report.failure = FC_TFN_NOT_STORED;
    else if (fabs(c->well.millimetres - millimetres) > 0) /* false if either unit is not known */
        c->report.failure = FC_TFN_OTHER_UNIT;
    else if (isnan(c->well.millimetres) && needs_unit)
        c->report.failure = FC_TFN_NO_UNIT;
    c->has_model = c->report.failure == FC_TFN_FINE;
}

/* In a checkpoint a fit is these numbers, and then the values of the parameters in use, the list of the free
 * ones, and their covariance. */
enum {
    HAS_MODEL,
    SIZE,
    ON_BOUND,
    CONVERGED,
    ITERATIONS,
    VALIDATION,
    CHOICES,
    NUMBERS = CHOICES + FC_TFN_CHOICES
};

static int parameters_in_use(const fc_well_case *c)
{
    return fc_tfn_slot(c->network->settings.part_count, 0);
}

static void checkpoint_fit(const fc_context *ctx, fc_stage_id stage, fc_well_case *c)
{
    fc_tfn_fit *fit = &c->fit;
    const fc_index size = c->has_model ? fit->size : 0;
    double numbers[NUMBERS] = {[HAS_MODEL] = c->has_model,
                               [SIZE] = (double)size,
                               [ON_BOUND] = fit->on_bound,
                               [CONVERGED] = fit->converged,
                               [ITERATIONS] = (double)fit->iterations,
                               [VALIDATION] = fit->validation};
    double free_list[FC_TFN_PARAMETERS];
    for (int k = 0; k < FC_TFN_CHOICES; k++)
        numbers[CHOICES + k] = fit->choices[k];
    for (int k = 0; k < size; k++)
        free_list[k] = fit->free[k];
    const fc_piece pieces[] = {{NUMBERS, numbers},
                               {parameters_in_use(c), fit->values},
                               {size, free_list},
                               {size * size, fit->covariance}};
    fc_journal_keep(ctx, stage, FC_COUNT(pieces), pieces);
}

/* Returns false if the checkpoint holds no fit of the right size. */
static bool restore_fit(fc_pool *pool, fc_piece kept, fc_well_case *c)
{
    if (kept.count <= NUMBERS)
        return false;
    const double *numbers = kept.values;
    const int in_use = parameters_in_use(c);
    const fc_index size = (fc_index)numbers[SIZE];
    if (size > in_use || kept.count != NUMBERS + in_use + size * (size + 1))
        return false;
    const double *values = numbers + NUMBERS, *free_list = values + in_use;
    c->has_model = numbers[HAS_MODEL] != 0;
    c->fit = (fc_tfn_fit){.size = (int)size,
                          .covariance = fc_clone(pool, size * size, free_list + size),
                          .on_bound = numbers[ON_BOUND] != 0,
                          .converged = numbers[CONVERGED] != 0,
                          .iterations = (fc_index)numbers[ITERATIONS],
                          .validation = numbers[VALIDATION]};
    for (int k = 0; k < FC_TFN_CHOICES; k++)
        c->fit.choices[k] = (int)numbers[CHOICES + k];
    for (int k = 0; k < size; k++)
        c->fit.free[k] = (int)free_list[k];
    for (int k = 0; k < FC_TFN_PARAMETERS; k++)
        c->fit.values[k] = k < in_use ? values[k] : NAN;
    return true;
}

fc_status fc_well_find_model(fc_pool *pool, fc_stage_id stage, fc_well_case *c)
{
    assert(c->record && !c->has_model);
    if (c->report.failure != FC_TFN_FINE)
        return FC_OK;
    if (c->network->stored) {
        fc_tfn_fit fit;
        double millimetres;
        FC_TRY(fc_stored_wells_fit(pool, c->network->stored, c->site, &fit, &millimetres));
        fc_well_take_model(c, &fit, millimetres);
        return FC_OK;
    }
    const fc_context *alone = fc_pool_alone(pool)->ctx;
    const fc_stage_id own_stage = fc_stage_part(stage, c->site);
    if (!restore_fit(pool, fc_journal_find(alone, own_stage), c)) {
        c->has_model = fc_tfn_fit_well(pool, &c->well, c->fitted, &c->fit);
        checkpoint_fit(alone, own_stage, c);
    }
    if (!c->has_model)
        c->report.failure = FC_TFN_OVERFLOW;
    return FC_OK;
}
