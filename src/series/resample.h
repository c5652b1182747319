/* Resampling a record to even steps. Each value, before and after, stands for the interval that ends at its
 * stamp. Nothing here is collective. */
#ifndef FC_SERIES_RESAMPLE_H
#define FC_SERIES_RESAMPLE_H

#include "series/ragged.h"

/* The stamps origin + j × step, for j from 0 to count - 1. */
typedef struct {
    fc_stamp origin, step;
    fc_index count;
} fc_steps;

/* The first j whose stamp is not before `stamp`. It may be negative, or `count` or more. */
fc_index fc_step_of(const fc_steps *steps, fc_stamp stamp);

typedef struct {
    bool totals; /* the values are amounts in their intervals, and become rates a day */
    bool level;  /* the quantity changes gradually, so it is interpolated over intervals longer than a step */
    bool interpolates_gaps; /* gaps of up to a month are interpolated; all other gaps get their calendar month's
                               mean */
    bool starts_at_zero;    /* the quantity is zero before the record, and its last year's mean after it */
} fc_resampling;

/* The steps before the record get the value `before`. Those after it get the mean of their calendar month,
 * unless the quantity `starts_at_zero`. */
typedef struct {
    double *values; /* one for each step */
    double mean, before;
    fc_range known;  /* the steps that the record spans */
    double filled;   /* the days of gaps within the record */
    double interval; /* the median interval of the record, in days */
} fc_resampled;

/* The mean over each step of a record that is not empty; totals are conserved. If the record's stamps are
 * evenly spaced, a longer interval holds a gap. If they are not, each value covers its whole interval, unless
 * that is very long. */
fc_resampled fc_resample(fc_pool *pool, const fc_record *record, const fc_steps *steps, fc_resampling how);

/* For a record whose stamps are the starts of their intervals: one that shares its values, stamped with the
 * ends. */
fc_record fc_stamp_at_ends(fc_pool *pool, const fc_record *record);

/* The record's value at a time, by linear interpolation; NaN outside the record. */
double fc_interpolate(const fc_record *record, double stamp);

#endif
