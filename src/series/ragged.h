/* Records in which each site has its own times. A rank holds a run of sites, chosen to even out their values. */
#ifndef FC_SERIES_RAGGED_H
#define FC_SERIES_RAGGED_H

#include "series/network.h"

/* The open end of a window of time; twice this does not overflow. */
#define FC_NEVER (INT64_MAX / 2)

typedef struct {
    fc_index count;
    fc_stamp *stamps;
    double *values;
    fc_index *lines; /* while it is read: of the file, or 0 */
} fc_record;

typedef struct {
    fc_sites sites;
    fc_index *starts; /* where each site's values stand among all, and their total */
    fc_range own;
    fc_record *records; /* of this rank's sites */
    fc_stamp first, last;
    const char *units; /* or NULL */
} fc_ragged;

/* Collective. Sets the starts, and the first and last time, from each rank's records. */
void fc_ragged_count(fc_pool *pool, fc_ragged *ragged);

/* Collective. Writes /site and the positions, and /row_size, /time and /values as a CF contiguous ragged array along /obs. */
fc_status fc_ragged_write(const fc_ragged *ragged, fc_output *out, fc_pool *pool, bool covariates);

void fc_ragged_describe(const fc_context *ctx, const fc_ragged *ragged);

/* The entries of a record within such a window. */
fc_range fc_record_within(const fc_record *record, const fc_stamp window[2]);

#endif
