/* The simulation at given times. Convolutions are computed only at the steps that those times need, the
 * *points*. A time takes the linear interpolation between the two points around it, or with bins the mean of
 * those in its bin.
 *
 * A stress is convolved as its departure from its level before the first step. A response has unit gain, so
 * that level is simply added back, which amounts to an endless warm-up at no cost. */
#include "linalg/dense.h"
#include "models/tfn/well.h"
#include <math.h>

struct fc_tfn_heads {
    fc_pool *pool;
    const fc_tfn_well *well;
    fc_index count;
    const double *times;
    double *offsets;               /* by time: the user's own model, or 0 */
    fc_index point_count, *points; /* rising steps */
    fc_index *first_points;        /* by time: the position of its first point among those */
    double *weights;               /* by time: the weight of the next point in an interpolation */
    fc_index *widths;              /* by time: the number of points in its bin; 0 to interpolate */

    /* Buffers, each allocated when it is first needed. */
    double *kernels[FC_TFN_SLOTS], *series[FC_TFN_RECHARGE_SLOTS], *results[2 * FC_MOST_CONVOLVED];

    /* By parameter, and then by time. The column of a gain is its part's convolution at unit gain, and each
     * other is the derivative of that. Parameters that enter no convolution have none. */
    double *columns[FC_TFN_PARAMETERS];
};

/* The steps in the bin of a time, which is in seconds from the first step; none without bins. */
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

/* Appends those of the steps that are not yet points, and returns the position of the first step. No earlier
 * call may have had a later first step. */
static fc_index add_points(fc_tfn_heads *self, fc_range steps)
{
    fc_index n = self->point_count;
    for (fc_index j = steps.first; j < fc_range_end(steps); j++)
        if (n == 0 || self->points[n - 1] < j)
            self->points[n++] = j;
    self->point_count = n;
    return n - 1 - (self->points[n - 1] - steps.first);
}

/* The value at time i of a series that is given at the points. */
static double value_at(const fc_tfn_heads *self, const double *at_points, fc_index i)
{
    const double *y = at_points + self->first_points[i];
    if (self->widths[i] == 0)
        return y[0] + self->weights[i] * (y[1] - y[0]);
    double sum = 0;
    for (fc_index k = 0; k < self->widths[i]; k++)
        sum += y[k];
    return sum / (double)self->widths[i];
}

fc_tfn_heads *fc_tfn_heads_create(fc_pool *pool, const fc_tfn_well *well, fc_index count, const double *times)
{
    assert(count >= 0 && well->steps->step > 0);
    const fc_index most_points = well->settings->bins.step ? well->steps->count + 1 : 2 * count;
    fc_tfn_heads *self = FC_NEW(pool, fc_tfn_heads, 1);
    *self = (fc_tfn_heads){.pool = pool,
                           .well = well,
                           .count = count,
                           .times = times,
                           .offsets = fc_doubles(pool, count),
                           .points = FC_NEW(pool, fc_index, most_points),
                           .first_points = FC_NEW(pool, fc_index, count),
                           .weights = fc_doubles(pool, count),
                           .widths = FC_NEW(pool, fc_index, count)};
    for (fc_index i = 0; i < count; i++) {
        const fc_stamp seconds = llround(times[i] * FC_DAY), step = well->steps->step;
        fc_range needed = steps_of_bin(well, seconds);
        self->widths[i] = needed.count;
        if (needed.count == 0)
            needed = (fc_range){seconds / step, 1 + (seconds % step > 0)};
        self->first_points[i] = add_points(self, needed);
        self->weights[i] = (double)(seconds % step) / (double)step;
        if (well->own_model)
            self->offsets[i] = fc_interpolate(well->own_model, (double)(well->steps->origin + seconds));
    }
    return self;
}

static double *buffer(const fc_tfn_heads *self, double **array, fc_index count)
{
    if (!*array)
        *array = fc_doubles(self->pool, count);
    return *array;
}

/* Gives a job that has its kernels the stress of a part, and for recharge its wanted derivatives too.
 * targets[r] gets the parameter whose column result r of the job is. */
static void add_series(fc_tfn_heads *self, const fc_tfn_fit *fit, int part, const bool *wanted,
                       fc_convolution *job, int *targets)
{
    const fc_tfn_well *well = self->well;
    if (well->settings->parts[part].kind != FC_TFN_RECHARGE_PART) {
        job->series[0] = well->inputs[FC_TFN_WEATHER + part].values;
        job->levels[job->series_count++] = well->inputs[FC_TFN_WEATHER + part].before;
        return;
    }
    double *series[FC_TFN_RECHARGE_SLOTS] = {NULL}, means[FC_TFN_RECHARGE_SLOTS] = {0};
    for (int k = 0; k < FC_TFN_RECHARGE_SLOTS; k++)
        if (k == 0 || wanted[k])
            series[k] = buffer(self, &self->series[k], well->steps->count);
    fc_tfn_recharge(well, fit, self->points[self->point_count - 1] + 1, series, means);
    for (int k = 0; k < FC_TFN_RECHARGE_SLOTS; k++)
        if (series[k]) {
            if (k > 0)
                targets[job->kernel_count + job->series_count - 1] = k;
            job->series[job->series_count] = series[k];
            job->levels[job->series_count++] = means[k];
        }
}

/* The stress or day at which a part adds nothing. */
static double reference_of(const fc_tfn_fit *fit, int part)
{
    const double reference = fit->values[fc_tfn_slot(part, FC_TFN_REFERENCE)];
    return isnan(reference) ? 0 : reference;
}

/* The column of a trend holds the years since its reference. */
static void set_trend(fc_tfn_heads *self, const fc_tfn_fit *fit, int part)
{
    const double reference = reference_of(fit, part);
    double *years = buffer(self, &self->columns[fc_tfn_slot(part, FC_TFN_GAIN)], self->count);
    for (fc_index i = 0; i < self->count; i++)
        years[i] = (self->times[i] - fc_tfn_days(self->well, 0) - reference) / 365.25;
}

/* Sets the column of a part's gain, and those of its wanted parameters. */
static void convolve_part(fc_tfn_heads *self, const fc_tfn_fit *fit, int part, double cut, const bool *wanted)
{
    const fc_index length = self->points[self->point_count - 1] + 1;
    fc_convolution job = {0};
    double *kernels[FC_TFN_SLOTS] = {NULL};
    int targets[2 * FC_MOST_CONVOLVED] = {0};
    for (int slot = 0; slot < FC_TFN_REFERENCE; slot++)
        if (slot == FC_TFN_GAIN || wanted[fc_tfn_slot(part, slot)]) {
            kernels[slot] = buffer(self, &self->kernels[slot], length);
            targets[job.kernel_count] = fc_tfn_slot(part, slot);
            job.kernels[job.kernel_count++] = kernels[slot];
        }
    job.lags =
        fc_tfn_response(self->pool->ctx, fit->choices[FC_TFN_RESPONSE + part],
                        fit->values + fc_tfn_slot(part, 0), fc_tfn_step(self->well), cut, length, kernels);
    add_series(self, fit, part, wanted, &job, targets);
    const fc_index results = job.kernel_count + job.series_count - 1;
    for (fc_index r = 0; r < results; r++)
        job.results[r] = buffer(self, &self->results[r], self->point_count + 1);
    fc_convolve(self->well->convolver, &job, self->point_count, self->points);
    for (fc_index r = 0; r < results; r++) {
        double level = 0; /* the derivative of a response sums to zero, so it passes no level on */
        if (r == 0)
            level = job.levels[0] - reference_of(fit, part);
        else if (r >= job.kernel_count)
            level = job.levels[r - job.kernel_count + 1];
        double *column = buffer(self, &self->columns[targets[r]], self->count);
        for (fc_index i = 0; i < self->count; i++)
            column[i] = level + value_at(self, job.results[r], i);
    }
}

void fc_tfn_heads_convolve(fc_tfn_heads *self, const fc_tfn_fit *fit, double cut, bool derivatives)
{
    assert(cut > 0 && cut < 1);
    const fc_tfn_settings *s = self->well->settings;
    if (self->count == 0)
        return;
    bool wanted[FC_TFN_PARAMETERS] = {false};
    for (int a = 0; a < fit->size; a++)
        wanted[fit->free[a]] = derivatives;
    for (int part = 0; part < s->part_count; part++)
        if (s->parts[part].kind == FC_TFN_TREND)
            set_trend(self, fit, part);
        else
            convolve_part(self, fit, part, cut, wanted);
}

/* The simulation before any drainage. */
static void add_up(const fc_tfn_heads *self, const fc_tfn_fit *fit, double *heads)
{
    for (fc_index i = 0; i < self->count; i++)
        heads[i] = fit->values[FC_TFN_BASE] + self->offsets[i];
    for (int part = 0; part < self->well->settings->part_count; part++)
        fc_axpy(self->count, fit->values[fc_tfn_slot(part, FC_TFN_GAIN)],
                self->columns[fc_tfn_slot(part, FC_TFN_GAIN)], heads);
}

/* What multiplies a parameter's column in the Jacobian: the gain of its part, or 1 for a gain itself. The
 * common parameters that have columns are those of the recharge, which is part 0. */
static double column_factor(const fc_tfn_fit *fit, int parameter)
{
    const int slot = fc_tfn_slot_of(parameter);
    if (slot == FC_TFN_GAIN)
        return 1;
    if (slot < 0)
        return fit->values[fc_tfn_slot(0, FC_TFN_GAIN)];
    return fit->values[parameter - slot + FC_TFN_GAIN];
}

/* Applies the threshold to the heads, and to their Jacobian of p columns. */
static void drain(const fc_tfn_fit *fit, fc_index count, double *heads, fc_index p, double *jacobian)
{
    const double level = fit->values[FC_TFN_THRESHOLD], drained = fit->values[FC_TFN_DRAINED];
    for (fc_index i = 0; i < count; i++) {
        if (!(heads[i] > level))
            continue;
        for (fc_index a = 0; a < p; a++)
            if (fit->free[a] == FC_TFN_THRESHOLD)
                jacobian[i * p + a] = drained;
            else if (fit->free[a] == FC_TFN_DRAINED)
                jacobian[i * p + a] = level - heads[i];
            else
                jacobian[i * p + a] *= 1 - drained;
        heads[i] -= drained * (heads[i] - level);
    }
}

void fc_tfn_heads_combine(const fc_tfn_heads *self, const fc_tfn_fit *fit, double *heads, double *jacobian)
{
    const fc_index p = jacobian ? fit->size : 0;
    add_up(self, fit, heads);
    for (fc_index a = 0; a < p; a++) {
        const double *column = self->columns[fit->free[a]];
        const double factor = column_factor(fit, fit->free[a]);
        const double constant =
            fit->free[a] == FC_TFN_BASE; /* the derivative by a parameter without a column */
        for (fc_index i = 0; i < self->count; i++)
            jacobian[i * p + a] = column ? factor * column[i] : constant;
    }
    if (fit->choices[FC_TFN_DRAINS])
        drain(fit, self->count, heads, p, jacobian);
}

void fc_tfn_contribution(const fc_tfn_heads *self, const fc_tfn_fit *fit, int part, double *values)
{
    assert(part >= 0 && part < self->well->settings->part_count);
    const int gain = fc_tfn_slot(part, FC_TFN_GAIN);
    for (fc_index i = 0; i < self->count; i++)
        values[i] = fit->values[gain] * self->columns[gain][i];
}

void fc_tfn_drainage(const fc_tfn_heads *self, const fc_tfn_fit *fit, double *values)
{
    if (!fit->choices[FC_TFN_DRAINS]) {
        fc_fill(self->count, 0, values);
        return;
    }
    add_up(self, fit, values);
    for (fc_index i = 0; i < self->count; i++)
        values[i] = -fit->values[FC_TFN_DRAINED] * fmax(0, values[i] - fit->values[FC_TFN_THRESHOLD]);
}
