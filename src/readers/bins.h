/* The bins of data.resample. Bins of days or months hold whole days, and are stamped with the last of them; shorter ones end at
 * their stamp. They lie alike in every record: months count from a January, and all else from a Monday. Nothing here is collective. */
#ifndef FC_READERS_BINS_H
#define FC_READERS_BINS_H

#include "series/calendar.h"

#define FC_BIN_RULES "none|mean|median|last|sum"
typedef enum { FC_BIN_NONE, FC_BIN_MEAN, FC_BIN_MEDIAN, FC_BIN_LAST, FC_BIN_SUM, FC_BIN_FIRST } fc_bin_rule;

/* The same rules, and one more, for the values of one site and time. */
#define FC_DUPLICATE_RULES "refuse|mean|median|last|sum|first"

/* One value for several. May reorder them. */
double fc_sum_up(fc_bin_rule rule, fc_index count, double *values);

typedef struct {
    fc_bin_rule rule;
    fc_index step; /* in months if `monthly`, else in seconds; 0 without a rule */
    bool monthly;
} fc_bins;

fc_status fc_bins_configure(const fc_params *params, fc_bins *bins);

/* Of the bin that holds a time: the seconds that it covers, and its stamp. */
fc_range fc_bin_span(const fc_bins *bins, fc_stamp time);
fc_stamp fc_bin_stamp(const fc_bins *bins, fc_stamp time);

#endif
