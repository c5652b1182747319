#include "series/resample.h"
#include <gsl/gsl_statistics_double.h>
#include <math.h>

/* Stamps are even if this share of their intervals is within a sixth of the median, or a whole multiple of it. */
static const double MOSTLY = 0.8;
static const fc_stamp LONGEST_BRIDGE = 31 * (fc_stamp)FC_DAY;

static fc_stamp usual_interval(const fc_context *ctx, const fc_record *record, bool *even)
{
    FC_POOL(scratch, ctx);
    const fc_index n = record->count - 1;
    double *intervals = fc_doubles(scratch, n), alike = 0, whole = 0;
    for (fc_index i = 0; i < n; i++)
        intervals[i] = (double)(record->stamps[i + 1] - record->stamps[i]);
    const double median = n > 0 ? gsl_stats_select(intervals, 1, (size_t)n, (size_t)(n - 1) / 2) : FC_DAY;
    for (fc_index i = 0; i < n; i++) {
        alike += fabs(intervals[i] - median) <= median / 6;
        whole += fmod(intervals[i], median) == 0;
    }
    *even = alike >= MOSTLY * (double)n || whole == (double)n;
    return (fc_stamp)median;
}

/* Sums by step of value × seconds, and of seconds. */
typedef struct {
    const fc_steps *steps;
    double *sums, *seconds;
} tally;

static fc_index step_of(const fc_steps *steps, fc_stamp stamp)
{
    return (fc_index)ceil((double)(stamp - steps->origin) / (double)steps->step);
}

/* The value goes from `start` to `end`; a step takes that at the end of its piece. */
static void spread(const tally *t, fc_stamp from, fc_stamp to, double start, double end)
{
    const fc_steps *s = t->steps;
    for (fc_index j = fc_max(0, step_of(s, from + 1)); j < s->count && j <= step_of(s, to); j++) {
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
}

fc_resampled fc_resample(fc_pool *pool, const fc_record *record, const fc_steps *steps, fc_resampling how)
{
    FC_POOL(scratch, pool->ctx);
    const tally t = {steps, fc_doubles(scratch, steps->count), fc_doubles(scratch, steps->count)};
    bool even;
    const fc_stamp usual = usual_interval(pool->ctx, record, &even), *stamps = record->stamps;
    const fc_index first = step_of(steps, stamps[0] - usual + 1);
    fc_resampled r = {fc_doubles(pool, steps->count), .interval = (double)usual / FC_DAY};
    r.known = fc_range_overlap((fc_range){first, step_of(steps, stamps[record->count - 1]) + 1 - first},
                               fc_range_all(steps->count));
    double earlier = 0;
    for (fc_index i = 0; i < record->count; i++) {
        const fc_stamp since = i > 0 ? stamps[i] - stamps[i - 1] : usual,
                       length = even && 2 * since > 3 * usual ? usual : since, start = stamps[i] - length;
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
    const fc_index i = fc_record_within(record, (const fc_stamp[]){-INT64_MAX / 2, at}).count - 1;
    if (i < 0 || (i == record->count - 1 && stamps[i] < at))
        return NAN;
    const double *y = record->values + i;
    return stamps[i] == at
               ? y[0]
               : y[0] + (y[1] - y[0]) * (double)(at - stamps[i]) / (double)(stamps[i + 1] - stamps[i]);
}
