#include "series/resample.h"
#include "linalg/dense.h"
#include <gsl/gsl_statistics_double.h>
#include <gsl/gsl_statistics_long.h>
#include <math.h>
#include <stdlib.h>

static const fc_stamp LONGEST_BRIDGE = 31 * (fc_stamp)FC_DAY, YEAR = 365 * (fc_stamp)FC_DAY;

/* So many similar intervals in a row make a regular stretch. */
static const fc_index REGULAR = 6;

/* Among uneven stamps, an interval holds a gap if it is this many times the median, and too long to
 * interpolate. */
static const fc_stamp GAP_FACTOR = 20;

static bool alike(fc_stamp a, fc_stamp b)
{
    return 6 * llabs(a - b) <= b;
}

/* Returns the length of the interval that each value stands for, and sets the median distance between stamps.
 * The stamps count as even if half of them lie in regular stretches, or if all distances are multiples of the
 * median. After a gap, a value then gets the interval of the next regular stretch. */
static fc_stamp *interval_lengths(fc_pool *pool, const fc_record *record, fc_stamp *median)
{
    const fc_index n = record->count;
    fc_stamp *since = FC_NEW(pool, fc_stamp, n), *usual = FC_NEW(pool, fc_stamp, n),
             *sorted = FC_NEW(pool, fc_stamp, n);
    for (fc_index i = 1; i < n; i++)
        sorted[i] = since[i] = record->stamps[i] - record->stamps[i - 1];
    *median = n > 1 ? gsl_stats_long_select(sorted + 1, 1, (size_t)n - 1, (size_t)(n - 2) / 2) : FC_DAY;
    fc_index regular = 0, whole = 0;
    fc_stamp next = *median;
    for (fc_index i = 1, end; i < n; i = end) {
        for (end = i; end < n && alike(since[end], since[i]); end++)
            whole += since[end] % *median == 0;
        for (fc_index k = i; end - i >= REGULAR && k < end; k++, regular++)
            next = usual[k] = since[k];
    }
    const bool even = 2 * regular >= n || whole == n - 1;
    for (fc_index i = n - 1; i >= 0; i--) {
        if (!even)
            next = *median;
        else if (usual[i] > 0)
            next = usual[i];
        const bool gap = even ? 2 * since[i] > 3 * next : since[i] > fc_max(LONGEST_BRIDGE, GAP_FACTOR * next);
        if (i == 0 || gap)
            since[i] = next;
    }
    return since;
}

/* The intervals that follow stamps are those that precede them in the record's mirror image. */
fc_record fc_stamp_at_ends(fc_pool *pool, const fc_record *record)
{
    FC_POOL(scratch, pool->ctx);
    const fc_index n = record->count;
    fc_record mirror = {n, FC_NEW(scratch, fc_stamp, n)},
              moved = {n, FC_NEW(pool, fc_stamp, n), record->values};
    fc_calendar calendar;
    fc_stamp median;
    if (n == 0)
        return moved;
    for (fc_index i = 0; i < n; i++)
        mirror.stamps[i] = -record->stamps[n - 1 - i];
    const fc_stamp *lengths = interval_lengths(scratch, &mirror, &median);
    fc_calendar_find_step(scratch, true, n, record->stamps, "auto", &calendar);
    for (fc_index i = 0; i < n; i++) {
        fc_stamp end = record->stamps[i] + lengths[n - 1 - i];
        if (calendar.monthly)
            end = fc_calendar_advance(&calendar, record->stamps[i], 1);
        if (i + 1 < n)
            end = fc_min(end, record->stamps[i + 1]);
        moved.stamps[i] = end;
    }
    return moved;
}

/* For each step: the sum of value × seconds over the time that is known, and those seconds. */
typedef struct {
    const fc_steps *steps;
    double *sums, *seconds;
} step_sums;

fc_index fc_step_of(const fc_steps *steps, fc_stamp stamp)
{
    return (fc_index)ceil((double)(stamp - steps->origin) / (double)steps->step);
}

/* Adds an interval over which the value goes linearly from `start` to `end`. Each step takes the value at the
 * end of its overlap with the interval. */
static void add_interval(const step_sums *t, fc_stamp from, fc_stamp to, double start, double end)
{
    const fc_steps *s = t->steps;
    for (fc_index j = fc_max(0, fc_step_of(s, from + 1)); j < s->count && j <= fc_step_of(s, to); j++) {
        const fc_stamp high = fc_min(to, s->origin + j * s->step),
                       low = fc_max(from, s->origin + (j - 1) * s->step);
        t->sums[j] += (double)(high - low) * (end + (start - end) * (double)(to - high) / (double)(to - from));
        t->seconds[j] += (double)(high - low);
    }
}

static int month_of(const fc_steps *steps, fc_index j)
{
    return fc_date_of(steps->origin + j * steps->step).month - 1;
}

/* Turns the sums into means, and fills the time that is not known as fc_resampled describes. */
static void fill_the_rest(const step_sums *t, fc_resampling how, fc_resampled *r)
{
    const fc_steps *s = t->steps;
    enum { ALL_MONTHS = 12 };
    double sums[ALL_MONTHS + 1] = {0}, seconds[ALL_MONTHS + 1] = {0};
    for (fc_index j = r->known.first; j < fc_range_end(r->known); j++) {
        const int month = month_of(s, j);
        sums[month] += t->sums[j];
        seconds[month] += t->seconds[j];
        sums[ALL_MONTHS] += t->sums[j];
        seconds[ALL_MONTHS] += t->seconds[j];
    }
    r->mean = sums[ALL_MONTHS] / seconds[ALL_MONTHS];
    r->before = how.starts_at_zero ? 0 : r->mean;
    for (fc_index j = 0; j < s->count; j++) {
        const double missing = (double)s->step - t->seconds[j];
        const int month = missing > 0 ? month_of(s, j) : 0;
        double usual = r->mean;
        if (j <= r->known.first)
            usual = r->before;
        else if (seconds[month] > 0)
            usual = sums[month] / seconds[month];
        r->values[j] = (t->sums[j] + missing * usual) / (double)s->step;
    }
    const fc_index end = fc_range_end(r->known), recent = fc_min(r->known.count, 1 + YEAR / s->step);
    if (how.starts_at_zero && recent > 0)
        fc_fill(s->count - end, gsl_stats_mean(r->values + end - recent, 1, (size_t)recent), r->values + end);
}

fc_resampled fc_resample(fc_pool *pool, const fc_record *record, const fc_steps *steps, fc_resampling how)
{
    assert(record->count > 0 && steps->step > 0);
    FC_POOL(scratch, pool->ctx);
    const step_sums t = {steps, fc_doubles(scratch, steps->count), fc_doubles(scratch, steps->count)};
    fc_stamp usual;
    const fc_stamp *lengths = interval_lengths(scratch, record, &usual), *stamps = record->stamps;
    const fc_index first = fc_step_of(steps, stamps[0] - lengths[0] + 1);
    fc_resampled r = {fc_doubles(pool, steps->count), .interval = (double)usual / FC_DAY};
    r.known = fc_range_overlap((fc_range){first, fc_step_of(steps, stamps[record->count - 1]) + 1 - first},
                               fc_range_all(steps->count));
    double earlier = 0;
    for (fc_index i = 0; i < record->count; i++) {
        const fc_stamp length = lengths[i], start = stamps[i] - length;
        const fc_stamp since = i > 0 ? stamps[i] - stamps[i - 1] : length;
        double value = record->values[i];
        if (how.totals)
            value *= (double)FC_DAY / (double)length;
        const bool bridged = since > length && how.interpolates_gaps && since - length <= LONGEST_BRIDGE;
        double at_start = value; /* on the line from the earlier value, where the two are joined */
        if (i > 0 && (bridged || since == length))
            at_start = value + (earlier - value) * (double)length / (double)since;
        if (bridged)
            add_interval(&t, stamps[i - 1], start, earlier, at_start);
        if (how.level && length > steps->step)
            add_interval(&t, start, stamps[i], at_start, value);
        else
            add_interval(&t, start, stamps[i], value, value);
        r.filled += (double)(since - length) / FC_DAY;
        earlier = value;
    }
    fill_the_rest(&t, how, &r);
    return r;
}

double fc_interpolate(const fc_record *record, double stamp)
{
    const fc_stamp at = llround(stamp), *stamps = record->stamps;
    const fc_index i = fc_record_within(record, (const fc_stamp[]){-FC_NEVER, at}).count - 1;
    if (i < 0 || (i == record->count - 1 && stamps[i] < at))
        return NAN;
    const double *y = record->values + i;
    if (stamps[i] == at)
        return y[0];
    return y[0] + (y[1] - y[0]) * (double)(at - stamps[i]) / (double)(stamps[i + 1] - stamps[i]);
}
