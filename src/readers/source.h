/* A file of values as it stands, before its rows are ordered and its sites chosen. */
#ifndef FC_READERS_SOURCE_H
#define FC_READERS_SOURCE_H

#include "readers/reading.h"
#include "series/ragged.h"

typedef struct fc_source {
    const char *path;
    bool dated;
    fc_index count; /* of stamps, which may repeat and be in any order */
    const fc_stamp *stamps;
    const fc_index *lines; /* where each first stands, or NULL */
    fc_sites sites;
    const char *units;  /* or NULL */
    fc_index *sizes;    /* by site: at most how many values it has */
    bool took_variable; /* it was chosen by name */
    bool at_ends;       /* set it before a scan to have a month or year stand for its last day */
    bool irregular;     /* each value has a time of its own */
    bool binned;        /* its stamps are those of bins */
    void *reader;

    /* Collective. Puts the value of stamp i and site j in row rows[i] and column columns[j] of a panel by sites
     * that holds NaN, unless either is negative. Columns keep their order. */
    fc_status (*fill)(const fc_context *ctx, const struct fc_source *source, const fc_index *rows,
                      const fc_index *columns, fc_panel *panel);

    /* Collective. Appends the values of site j to records[j], unless that has no room for any. */
    fc_status (*scan)(const fc_context *ctx, const struct fc_source *source, fc_record *records);

    const char **files;     /* of a folder: by site */
    bool shifted;           /* offsets have moved some of its stamps to UTC */
    bool is_long, is_empty; /* of a CSV file: it names the site in each row; it has no rows */
    bool vetted;            /* `fill` itself warns of codes for gaps */
} fc_source;

/* A CSV file. `reading` must last as long as the source. */
fc_status fc_source_csv(fc_pool *pool, const char *path, const fc_reading *reading, fc_source *source);

/* A folder with such a file for each site. It has no `fill` before fc_source_bin. */
fc_status fc_source_folder(fc_pool *pool, const char *path, const fc_reading *reading, fc_source *source);

/* The paths of a folder's tables, in the order of their names; -1 if it is none, or cannot be listed. */
fc_index fc_folder_files(fc_pool *pool, const char *path, const char ***files);

/* Collective. The variable need not be named if the file holds one that lies along time and sites. */
fc_status fc_source_hdf5(fc_pool *pool, const char *path, const fc_reading *reading, fc_source *source);

/* The same from a CF contiguous ragged array, given the variable with the number of values at each site. */
fc_status fc_source_ragged(const fc_input *in, const char *sizes, const char *variable, bool only_scanned,
                           fc_source *source);

/* The names and positions of `sites->count` sites along an axis, which may be NULL. */
fc_status fc_source_sites(const fc_input *in, const char *group, const char *axis, fc_sites *sites);

/* Puts a value into a cell that holds NaN or the same value, and counts the latter. */
fc_status fc_source_place(const fc_context *ctx, const fc_source *source, fc_index site, fc_stamp stamp,
                          double value, double *cell, double *repeats);

/* Has a source with its stamps give a value a site and bin, if data.resample asks for that, and one a site and time by data.duplicates. */
fc_status fc_source_bin(fc_pool *pool, const fc_params *params, fc_source *source);

/* Collective. Whichever of those the file is; and the one that [data] describes, binned unless it is only scanned. */
fc_status fc_source_open(fc_pool *pool, const char *path, const fc_reading *reading, fc_source *source);
fc_status fc_source_of_data(fc_pool *pool, const fc_params *params, bool only_scanned, fc_source *source);

/* Reads data.scale, which may not be zero. */
fc_status fc_source_scale(const fc_params *params, double *scale);

/* The unit of its values after data.scale, or NULL. */
const char *fc_source_units(const fc_params *params, const fc_source *source);

/* The sites that [data] chooses, and in `columns` the place among them of each of the source's, or -1. */
fc_status fc_source_choose(fc_pool *pool, const fc_params *params, const fc_source *source, fc_sites *sites,
                           fc_index *columns);

/* Collective. The sites that are `wanted`, each in order of time and without gaps, repeats or the codes of data.missing. */
fc_status fc_source_records(fc_pool *pool, const fc_params *params, const fc_source *source, const bool *wanted,
                            fc_record **records);

/* Collective. Fails with the first of their values that seems a code for a gap; if `surely`, only with -9999 and its like. */
fc_status fc_source_find_code(const fc_context *ctx, const fc_source *source, const fc_record *records,
                              bool surely);

/* Collective. The same as a warning. */
void fc_source_warn_of_code(const fc_context *ctx, const fc_source *source, const fc_record *records);

/* The failure for such a value. */
fc_status fc_source_blame_code(const fc_context *ctx, const fc_source *source, const char *path,
                               const char *site, fc_stamp stamp, double value);

/* Collective. Says how many values came more than once, given this rank's count. */
void fc_source_tell_repeats(const fc_context *ctx, const fc_source *source, double count);

/* The places of stamps in rising order; equal ones keep theirs. */
fc_index *fc_stamp_order(fc_pool *pool, fc_index count, const fc_stamp *stamps);

/* Collective. The rest of what [data] describes. */
fc_status fc_network_take(fc_pool *pool, const fc_params *params, const fc_source *source, fc_network *network);
fc_status fc_ragged_take(fc_pool *pool, const fc_params *params, const fc_source *source, fc_ragged *ragged);

#endif
