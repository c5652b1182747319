/* The values that a comparison holds out. They follow from the pattern of gaps and a seed, never from the values. */
#ifndef FC_ANALYSIS_COMPARE_SPLITS_H
#define FC_ANALYSIS_COMPARE_SPLITS_H

#include "series/network.h"

typedef enum { FC_BY_LEAD, FC_BY_GAPS, FC_BY_SITES, FC_SPLIT_KINDS } fc_split_kind;

typedef struct {
    double time, site, value;
    double part; /* the round of gaps, or the fold of sites, that holds it out */
} fc_held;

/* Replicated, by site and then by time. */
typedef struct {
    fc_split_kind kind;
    fc_index lead;
    const char *name;
    fc_index count;
    fc_held *cells;
} fc_holdout;

typedef struct {
    fc_range fit_times, test_times; /* for the leads */
    fc_index lead_count;
    const fc_index *leads; /* rising */
    fc_index origins;      /* for leads above 1 */
    fc_index rounds;       /* of gaps; 0 for none, and negative for as many as give steady scores */
    fc_index run_length;   /* negative for lengths like those of the record's gaps */
    fc_index folds;        /* of sites; 0 for none */
    fc_index folds_run;    /* the first so many of them */
    uint64_t seed;
} fc_split_rules;

typedef struct {
    const fc_network *network;
    fc_split_rules rules;           /* as they were settled */
    fc_index parts[FC_SPLIT_KINDS]; /* the fits that each kind takes */
    fc_index *origins;              /* rising: the first time that is unknown */
    const fc_index *fold_of;        /* by site */
    fc_index longest_run;
    fc_index count;
    fc_holdout *holdouts; /* those that hold any values */
} fc_splits;

/* Collective. */
fc_splits fc_splits_create(fc_pool *pool, const fc_network *network, const fc_split_rules *rules);

/* For want of a given window: the last fifth of some times, or their last year if that is more and at most a third. */
fc_range fc_usual_test_times(const fc_calendar *calendar, fc_range times);

/* The steps in a year, or in its season; NaN without dates. */
double fc_steps_a_year(const fc_calendar *calendar);

#endif
