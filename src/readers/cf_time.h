/* Times by the CF conventions: numbers since a date, in any of its calendars. Nothing here is collective. */
#ifndef FC_READERS_CF_TIME_H
#define FC_READERS_CF_TIME_H

#include "base/comm.h"
#include "io/input.h"
#include "series/dates.h"

/* What becomes of a date that its calendar has and the real one has not, such as 30 February. */
typedef enum {
    FC_CF_DATES,   /* refused, with advice on data.calendar; this and the next two are that key's words */
    FC_CF_DROP,    /* it becomes FC_CF_UNREAL */
    FC_CF_NUMBERS, /* no time is a date: each is the file's number, rounded down */
    FC_CF_STRICT   /* refused */
} fc_cf_rule;

#define FC_CF_UNREAL INT64_MIN

/* Whether a variable has units like "hours since 1900-01-01". */
bool fc_cf_counts_time(const fc_input *in, const char *path);

/* The entries `part` of such a variable, or its only one. */
fc_status fc_cf_dates(const fc_input *in, const char *path, fc_cf_rule rule, fc_range part, fc_stamp *stamps);

/* All times of such a variable, or of one with ISO dates or plain whole numbers. */
fc_status fc_cf_times(const fc_input *in, const char *path, fc_cf_rule rule, bool *dated, fc_index *count,
                      fc_stamp **stamps);

/* The stamps of a CF time variable, or of one with ISO dates or plain whole numbers. */
fc_status fc_read_stamps(const fc_input *in, const char *path, bool *dated, fc_index *count, fc_stamp **stamps);

/* Of one that holds numbers since a date: the entries `part`. */
fc_status fc_read_dates(const fc_input *in, const char *path, fc_range part, fc_stamp *stamps);

#endif
