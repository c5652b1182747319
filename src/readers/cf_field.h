/* A variable of an HDF5 or netCDF-4 file as a field: which of its axes is time, and which lie across its places. A place is
 * a station, or a cell of a grid; cells count along the last of those axes first. Nothing here is collective. */
#ifndef FC_READERS_CF_FIELD_H
#define FC_READERS_CF_FIELD_H

#include "series/sites.h"

enum { FC_CF_TIME, FC_CF_ROW, FC_CF_COLUMN, FC_CF_ROLES };

typedef struct {
    fc_input in;
    fc_variable values;
    fc_index count; /* of the variables beside it, in its group and those of its axes */
    fc_variable *beside;
    int *timeliness;               /* of each */
    const char *time;              /* the variable with the times */
    int axes[FC_CF_ROLES];         /* of `values`, or -1; its others have length one */
    fc_index lengths[FC_CF_ROLES]; /* 1 without the axis */
    bool gridded;
} fc_cf_field;

/* `name` may be NULL if the file holds just one such variable. */
fc_status fc_cf_field_find(const fc_input *in, const char *name, fc_cf_field *field);

/* The group that holds an absolute path. */
const char *fc_cf_group(fc_pool *pool, const char *path);

/* Above zero if a variable may hold times; the more, the plainer. */
int fc_cf_timeliness(const fc_input *in, const char *path);

/* As fc_position_kind, by a variable's CF attributes or else its name. */
int fc_cf_position_kind(const fc_input *in, const char *path);

/* All places, with their names, and their positions and covariates where the file gives them. */
fc_status fc_cf_places(const fc_cf_field *field, fc_sites *places);

/* A variable that lies across the places, as a value for each. */
fc_status fc_cf_spread(const fc_cf_field *field, const char *name, double **values);

/* Names the cells of a grid by their positions, as in 52.25N_4.5E or x155000_y463000. */
void fc_cf_name_cells(fc_pool *pool, fc_sites *cells);

/* Calls `take` for each value that is no gap, at some `times` and the places that are `wanted`, which it may
 * strike out. A place's times rise. Each chunk of the file is read once at most. */
typedef fc_status fc_cf_taker(void *self, fc_index time, fc_index place, double value);
fc_status fc_cf_walk(const fc_cf_field *field, const fc_input *in, fc_range times, const bool *wanted,
                     fc_cf_taker *take, void *self);

#endif
