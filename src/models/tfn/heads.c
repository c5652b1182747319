/* Heads at given times, interpolated between the steps around each. A stress is convolved as its departure from what it was before
 * the first step, which makes the warm-up endless and costs nothing. */
#include "linalg/dense.h"
#include "models/tfn/well.h"
#include <math.h>

struct fc_tfn_heads {
    fc_pool *pool;
    const fc_tfn_well *well;
    fc_index count;
    const double *times;
    double *offsets;               /* the user's own model */
    fc_index point_count, *points; /* the steps needed */
    fc_index *earlier;             /* by time: its point, */
    double *weights;               /* and the share of the next one, */
    fc_index *widths;              /* or else how many are averaged */

    /* Each is made when it is first needed. */
    double *kernels[FC_TFN_SLOTS], *series[FC_TFN_RECHARGE_SLOTS], *results[2 * FC_MOST_CONVOLVED];
    double *columns
        [FC_TFN_PARAMETERS]; /* by time, at unit gain: a gain's is its part's response, and the others are derivatives */
};

/* The steps in the bin of a time; none without bins. */
static fc_range steps_of_bin(const fc_tfn_well *well, fc_stamp seconds)
{
    const fc_steps *steps = well->steps;
    if (well->settings->bins.step == 0)
        return (fc_range){0, 0};
    const fc_range bin = fc_bin_span(&well->settings->bins, steps->origin + seconds);
    const fc_index first = fc_step_of(steps, bin.first);
    return fc_range_overlap((fc_range){first, fc_step_of(steps, fc_range_end(bin)) - first},
                            fc_range_all(steps->count));
}

/* Has the points end with those steps, which start no earlier than any before, and returns the position of the first. */
static fc_index add_points(fc_tfn_heads *self, fc_range steps)
{
    fc_index *n = &self->point_count;
    for (fc_index j = steps.first; j < fc_range_end(steps); j++)
        if (*n == 0 || self->points[*n - 1] < j)
            self->points[(*n)++] = j;
    return *n - 1 - (self->points[*n - 1] - steps.first);
}

static double value_at(const fc_tfn_heads *self, const double *at_points, fc_index i)
{
    const double *y = at_points + self->earlier[i];
    if (self->widths[i] == 0)
        return y[0] + self->weights[i] * (y[1] - y[0]);
    double sum = 0;
    for (fc_index k = 0; k < self->widths[i]; k++)
        sum += y[k];
    return sum / (double)self->widths[i];
}

fc_tfn_heads *fc_tfn_heads_create(fc_pool *pool, const fc_tfn_well *well, fc_index count, const double *times)
{
    fc_tfn_heads *self = FC_NEW(pool, fc_tfn_heads, 1);
    *self =
        (fc_tfn_heads){pool,
                       well,
                       count,
                       times,
                       fc_doubles(pool, count),
                       0,
                       FC_NEW(pool, fc_index, well->settings->bins.step ? well->steps->count + 1 : 2 * count),
                       FC_NEW(pool, fc_index, count),
                       fc_doubles(pool, count),
                       FC_NEW(pool, fc_index, count)};
    for (fc_index i = 0; i < count; i++) {
        const fc_stamp seconds = llround(times[i] * FC_DAY), step = well->steps->step;
        const fc_range bin = steps_of_bin(well, seconds), around = {seconds / step, 1 + (seconds % step > 0)};
        self->earlier[i] = add_points(self, bin.count > 0 ? bin : around);
        self->weights[i] = (double)(seconds % step) / (double)step;
        self->widths[i] = bin.count;
        self->offsets[i] =
            well->simulated ? fc_interpolate(well->simulated, (double)(well->steps->origin + seconds)) : 0;
    }
    return self;
}

static double *room(const fc_tfn_heads *self, double **array, fc_index count)
{
    return *array ? *array : (*array = fc_doubles(self->pool, count));
}

/* Adds a part's stress and its derivatives to a job, and to `targets` the parameter of each. */
static void add_series(fc_tfn_heads *self, const fc_tfn_fit *fit, int part, const bool *wanted,
                       fc_convolution *job, int *targets)
{
    const fc_tfn_well *well = self->well;
    if (well->settings->parts[part].kind != FC_TFN_RECHARGED) {
        job->series[0] = well->inputs[FC_TFN_WEATHER + part].values;
        job->levels[job->series_count++] = well->inputs[FC_TFN_WEATHER + part].before;
        return;
    }
    double *series[FC_TFN_RECHARGE_SLOTS], means[FC_TFN_RECHARGE_SLOTS] = {0};
    for (int k = 0; k < FC_TFN_RECHARGE_SLOTS; k++)
        series[k] = k == 0 || wanted[k] ? room(self, &self->series[k], well->steps->count) : NULL;
    fc_tfn_recharge(well, fit, self->points[self->point_count - 1] + 1, series, means);
    for (int k = 0; k < FC_TFN_RECHARGE_SLOTS; k++)
        if (series[k]) {
            if (k > 0)
                targets[job->kernel_count + job->series_count - 1] = k;
            job->series[job->series_count] = series[k];
            job->levels[job->series_count++] = means[k];
        }
}

static void respond_to(fc_tfn_heads *self, const fc_tfn_fit *fit, int part, double cut, const bool *wanted)
{
    const double *slots = fit->values + fc_tfn_slot(part, 0),
                 reference = isnan(slots[FC_TFN_REFERENCE]) ? 0 : slots[FC_TFN_REFERENCE];
    if (self->well->settings->parts[part].kind == FC_TFN_TREND) {
        double *years = room(self, &self->columns[fc_tfn_slot(part, FC_TFN_GAIN)], self->count);
        for (fc_index i = 0; i < self->count; i++)
            years[i] = (self->times[i] - fc_tfn_days(self->well, 0) - reference) / 365.25;
        return;
    }
    const fc_index length = self->points[self->point_count - 1] + 1;
    fc_convolution job = {0};
    double *kernels[FC_TFN_SLOTS] = {NULL};
    int targets[2 * FC_MOST_CONVOLVED] = {0};
    for (int slot = 0; slot < FC_TFN_REFERENCE; slot++)
        if (slot == FC_TFN_GAIN || wanted[fc_tfn_slot(part, slot)]) {
            targets[job.kernel_count] = fc_tfn_slot(part, slot);
            job.kernels[job.kernel_count++] = kernels[slot] = room(self, &self->kernels[slot], length);
        }
    job.lags = fc_tfn_response(self->pool->ctx, fit->choices[FC_TFN_RESPONSE + part], slots,
                               fc_tfn_step(self->well), cut, length, kernels);
    add_series(self, fit, part, wanted, &job, targets);
    const fc_index results = job.kernel_count + job.series_count - 1;
    for (fc_index r = 0; r < results; r++)
        job.results[r] = room(self, &self->results[r], self->point_count + 1);
    fc_convolve(self->well->convolver, &job, self->point_count, self->points);
    for (fc_index r = 0; r < results; r++) {
        const double *y = job.results[r], level = r == 0                 ? job.levels[0] - reference
                                                  : r < job.kernel_count ? 0
                                                                         : job.levels[r - job.kernel_count + 1];
        double *column = room(self, &self->columns[targets[r]], self->count);
        for (fc_index i = 0; i < self->count; i++)
            column[i] = level + value_at(self, y, i);
    }
}

void fc_tfn_respond(fc_tfn_heads *self, const fc_tfn_fit *fit, double cut, bool derivatives)
{
    bool wanted[FC_TFN_PARAMETERS] = {false};
    for (int a = 0; derivatives && a < fit->size; a++)
        wanted[fit->free[a]] = true;
    for (int part = 0; self->count > 0 && part < self->well->settings->part_count; part++)
        respond_to(self, fit, part, cut, wanted);
}

static void add_up(const fc_tfn_heads *self, const fc_tfn_fit *fit, double *heads)
{
    for (fc_index i = 0; i < self->count; i++)
        heads[i] = fit->values[FC_TFN_BASE] + self->offsets[i];
    for (int part = 0; part < self->well->settings->part_count; part++)
        fc_axpy(self->count, fit->values[fc_tfn_slot(part, FC_TFN_GAIN)],
                self->columns[fc_tfn_slot(part, FC_TFN_GAIN)], heads);
}

/* The factor of a parameter's column in the Jacobian. */
static double gain_of(const fc_tfn_fit *fit, int parameter)
{
    const int slot = parameter < FC_TFN_COMMON ? -1 : (parameter - FC_TFN_COMMON) % FC_TFN_SLOTS;
    return slot == FC_TFN_GAIN ? 1 : fit->values[slot < 0 ? fc_tfn_slot(0, FC_TFN_GAIN) : parameter - slot];
}

void fc_tfn_combine(const fc_tfn_heads *self, const fc_tfn_fit *fit, double *heads, double *jacobian)
{
    const fc_index p = jacobian ? fit->size : 0;
    const double level = fit->values[FC_TFN_THRESHOLD], drained = fit->values[FC_TFN_DRAINED];
    add_up(self, fit, heads);
    for (fc_index a = 0; a < p; a++) {
        const double *column = self->columns[fit->free[a]], gain = gain_of(fit, fit->free[a]);
        for (fc_index i = 0; i < self->count; i++)
            jacobian[i * p + a] = column ? gain * column[i] : fit->free[a] == FC_TFN_BASE;
    }
    for (fc_index i = 0; fit->choices[FC_TFN_DRAINS] && i < self->count; i++) {
        if (!(heads[i] > level))
            continue;
        for (fc_index a = 0; a < p; a++)
            jacobian[i * p + a] = fit->free[a] == FC_TFN_THRESHOLD ? drained
                                  : fit->free[a] == FC_TFN_DRAINED ? level - heads[i]
                                                                   : jacobian[i * p + a] * (1 - drained);
        heads[i] -= drained * (heads[i] - level);
    }
}

void fc_tfn_contribution(const fc_tfn_heads *self, const fc_tfn_fit *fit, int part, double *values)
{
    const int gain = fc_tfn_slot(part, FC_TFN_GAIN);
    const bool drainage = part == self->well->settings->part_count;
    if (drainage)
        add_up(self, fit, values);
    for (fc_index i = 0; i < self->count; i++)
        values[i] = !drainage ? fit->values[gain] * self->columns[gain][i]
                    : fit->choices[FC_TFN_DRAINS]
                        ? -fit->values[FC_TFN_DRAINED] * fmax(0, values[i] - fit->values[FC_TFN_THRESHOLD])
                        : 0;
}
