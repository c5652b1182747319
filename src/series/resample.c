#include "series/resample.h"
#include "linalg/dense.h"
#include <gsl/gsl_statistics_double.h>
#include <gsl/gsl_statistics_long.h>
#include <math.h>
#include <stdlib.h>

static const fc_stamp LONGEST_BRIDGE = 31 * (fc_stamp)FC_DAY, YEAR = 365 * (fc_stamp)FC_DAY;

/* So many like intervals in a row make a regular stretch. */
static const fc_index REGULAR = 6;

/* Among uneven stamps, an interval holds a gap if it is this many times the median, and too long to bridge. */
static const fc_stamp HOLE = 20;

static bool alike(fc_stamp a, fc_stamp b)
{
    return 6 * llabs(a - b) <= b;
}

/* The interval that each value stands for; and their median. The stamps are even if half of them lie in regular stretches, or all at
 * multiples of the median. Then the next such stretch tells how much of a longer interval is a gap. */
static fc_stamp *lengths_of(fc_pool *pool, const fc_record *record, fc_stamp *median)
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
        next = !even ? *median : usual[i] > 0 ? usual[i] : next;
        const bool gap = even ? 2 * since[i] > 3 * next : since[i] > fc_max(LONGEST_BRIDGE, HOLE * next);
        since[i] = i == 0 || gap ? next : since[i];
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
    const fc_stamp *lengths = lengths_of(scratch, &mirror, &median);
    fc_calendar_find_step(scratch, true, n, record->stamps, "auto", &calendar);
    for (fc_index i = 0; i < n; i++) {
        const fc_stamp end = calendar.monthly ? fc_calendar_advance(&calendar, record->stamps[i], 1)
                                              : record->stamps[i] + lengths[n - 1 - i];
        moved.stamps[i] = i + 1 < n ? fc_min(end, record->stamps[i + 1]) : end;
    }
    return moved;
}

/* Sums by step of value × seconds, and of seconds. */
typedef struct {
    const fc_steps *steps;
    double *sums, *seconds;
} tally;

fc_index fc_step_of(const fc_steps *steps, fc_stamp stamp)
{
    return (fc_index)ceil((double)(stamp - steps->origin) / (double)steps->step);
}

/* The value goes from `start` to `end`; a step takes that at the end of its piece. */
static void spread(const tally *t, fc_stamp from, fc_stamp to, double start, double end)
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

static void fill_the_rest(const tally *t, fc_resampling how, fc_resampled *r)
{
    const fc_steps *s = t->steps;
    double sums[13] = {0}, seconds[13] = {0};
    for (fc_index j = r->known.first; j < fc_range_end(r->known); j++) {
        const int month = month_of(s, j);
        sums[month] += t->sums[j];
        seconds[month] += t->seconds[j];
        sums[12] += t->sums[j];
        seconds[12] += t->seconds[j];
    }
    r->mean = sums[12] / seconds[12];
    r->before = how.starts_at_zero ? 0 : r->mean;
    for (fc_index j = 0; j < s->count; j++) {
        const double missing = (double)s->step - t->seconds[j];
        const int month = missing > 0 ? month_of(s, j) : 0;
        const double usual = j <= r->known.first  ? r->before
                             : seconds[month] > 0 ? sums[month] / seconds[month]
                                                  : r->mean;
        r->values[j] = (t->sums[j] + missing * usual) / (double)s->step;
    }
    const fc_index end = fc_range_end(r->known), recent = fc_min(r->known.count, 1 + YEAR / s->step);
    if (how.starts_at_zero && recent > 0)
        fc_fill(s->count - end, gsl_stats_mean(r->values + end - recent, 1, (size_t)recent), r->values + end);
}

fc_resampled fc_resample(fc_pool *pool, const fc_record *record, const fc_steps *steps, fc_resampling how)
{
    FC_POOL(scratch, pool->ctx);
    const tally t = {steps, fc_doubles(scratch, steps->count), fc_doubles(scratch, steps->count)};
    fc_stamp usual;
    const fc_stamp *lengths = lengths_of(scratch, record, &usual), *stamps = record->stamps;
    const fc_index first = fc_step_of(steps, stamps[0] - lengths[0] + 1);
    fc_resampled r = {fc_doubles(pool, steps->count), .interval = (double)usual / FC_DAY};
    r.known = fc_range_overlap((fc_range){first, fc_step_of(steps, stamps[record->count - 1]) + 1 - first},
                               fc_range_all(steps->count));
    double earlier = 0;
    for (fc_index i = 0; i < record->count; i++) {
        const fc_stamp since = i > 0 ? stamps[i] - stamps[i - 1] : lengths[0], length = lengths[i],
                       start = stamps[i] - length;
        const double value = record->values[i] * (how.totals ? (double)FC_DAY / (double)length : 1);
        const bool bridged = since > length && how.bridges && since - length <= LONGEST_BRIDGE;
        const double from = i > 0 && (bridged || since == length)
                                ? value + (earlier - value) * (double)length / (double)since
                                : value;
        if (bridged)
            spread(&t, stamps[i - 1], start, earlier, from);
        spread(&t, start, stamps[i], how.level && length > steps->step ? from : value, value);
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
    return stamps[i] == at
               ? y[0]
               : y[0] + (y[1] - y[0]) * (double)(at - stamps[i]) / (double)(stamps[i + 1] - stamps[i]);
}
