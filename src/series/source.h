/* Private to series/: a file of values as it stands, before its rows are ordered and its sites chosen. */
#ifndef FC_SERIES_SOURCE_H
#define FC_SERIES_SOURCE_H

#include "series/calendar.h"
#include "series/sites.h"

typedef struct fc_source {
    const char *path;
    bool dated;
    fc_index count; /* of stamps, which may repeat and be in any order */
    const fc_stamp *stamps;
    const fc_index *lines; /* where each first stands, or NULL */
    fc_sites sites;
    const char *units; /* or NULL */
    void *reader;

    /* Collective. Puts the value of stamp i and site j in row rows[i] and column columns[j] of a panel by sites
     * that holds NaN, unless either is negative. Columns keep their order. */
    fc_status (*fill)(const fc_context *ctx, const struct fc_source *source, const fc_index *rows,
                      const fc_index *columns, fc_panel *panel);
} fc_source;

typedef enum { FC_FORM_AUTO, FC_FORM_WIDE, FC_FORM_LONG } fc_form;

/* `variable` is the column of values in a long file with further columns; NULL for `value`. */
fc_status fc_source_csv(fc_pool *pool, const char *path, fc_form form, const char *variable, fc_source *source);

/* `variable` may be NULL if the file holds one that lies along time and sites. */
fc_status fc_source_hdf5(fc_pool *pool, const char *path, const char *variable, fc_source *source);

#endif
