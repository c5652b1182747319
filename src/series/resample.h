/* A record at even steps. Each value, old or new, stands for the interval that ends at its stamp. Nothing here is collective. */
#ifndef FC_SERIES_RESAMPLE_H
#define FC_SERIES_RESAMPLE_H

#include "series/ragged.h"

/* The stamps origin + j × step. */
typedef struct {
    fc_stamp origin, step;
    fc_index count;
} fc_steps;

typedef struct {
    bool totals;  /* values are amounts in their intervals, to be turned into rates a day */
    bool level;   /* it changes gradually: between stamps further apart than a step it is interpolated */
    bool bridges; /* gaps of up to a month are interpolated; others get the mean of their calendar month */
    bool starts_at_zero; /* before the record; otherwise at its mean */
} fc_resampling;

typedef struct {
    double *values; /* at all steps */
    double mean, before;
    fc_range known;  /* the steps that the record spans. After them come the means of the calendar months */
    double filled;   /* days of gaps among them */
    double interval; /* the record's usual one, in days */
} fc_resampled;

/* Conserves totals. In a record with mostly even stamps, a longer interval holds a gap; otherwise its value covers it. */
fc_resampled fc_resample(fc_pool *pool, const fc_record *record, const fc_steps *steps, fc_resampling how);

/* The record's value at a time, linearly; NaN outside it. */
double fc_interpolate(const fc_record *record, double stamp);

#endif
