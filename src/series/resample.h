/* A record at even steps. Each value, old or new, stands for the interval that ends at its stamp. Nothing here is collective. */
#ifndef FC_SERIES_RESAMPLE_H
#define FC_SERIES_RESAMPLE_H

#include "series/ragged.h"

/* The stamps origin + j × step. */
typedef struct {
    fc_stamp origin, step;
    fc_index count;
} fc_steps;

/* The first that is not before a stamp; it may lie outside them. */
fc_index fc_step_of(const fc_steps *steps, fc_stamp stamp);

typedef struct {
    bool totals;  /* values are amounts in their intervals, to be turned into rates a day */
    bool level;   /* it changes gradually: between stamps further apart than a step it is interpolated */
    bool bridges; /* gaps of up to a month are interpolated; others get the mean of their calendar month */
    bool starts_at_zero; /* and goes on at the mean of its last year */
} fc_resampling;

typedef struct {
    double *values; /* at all steps */
    double mean, before;
    fc_range
        known; /* the steps that the record spans; otherwise its mean precedes them, and those of the calendar months follow */
    double filled;   /* days of gaps among them */
    double interval; /* the record's usual one, in days */
} fc_resampled;

/* Conserves totals. Among even stamps a longer interval holds a gap; among uneven ones its value covers it, unless it is very long. */
fc_resampled fc_resample(fc_pool *pool, const fc_record *record, const fc_steps *steps, fc_resampling how);

/* The same values stamped with the ends of their intervals, for a record that has their starts. */
fc_record fc_stamp_at_ends(fc_pool *pool, const fc_record *record);

/* The record's value at a time, linearly; NaN outside it. */
double fc_interpolate(const fc_record *record, double stamp);

#endif
