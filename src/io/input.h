/* Reading HDF5 and netCDF-4 files. What is returned lives in the pool that opened the file. Only
 * fc_input_together is collective. */
#ifndef FC_IO_INPUT_H
#define FC_IO_INPUT_H

#include "base/memory.h"

enum { FC_INPUT_RANK = 6 };

typedef struct {
    fc_pool *pool;
    const char *path;
    int64_t handle;   /* private to io/ */
    const char *root; /* the group at which paths start; "" for the file's */
} fc_input;

typedef struct {
    const char *path;
    bool is_text, is_axis;
    int rank; /* the last dimension of a netCDF char array is not counted */
    fc_index shape[FC_INPUT_RANK], size;
    const char *axes[FC_INPUT_RANK];   /* the path of each dimension's scale, or NULL */
    const char *labels[FC_INPUT_RANK]; /* HDF5's name of each dimension, or NULL */
    fc_index chunk[FC_INPUT_RANK];     /* the box that is read as a whole; ones without chunks */
    bool is_number, is_single;         /* the latter is float32 */
    bool is_char;                      /* text of one byte an entry */
    bool is_bare;                      /* a netCDF dimension without a variable, so it holds nothing */
} fc_variable;

/* Also true of the forms that are taken for it, such as netCDF-3, which fc_input_open refuses with advice. */
bool fc_is_hdf5(const char *path);

/* Refuses a file that a later release wrote in a later format. */
fc_status fc_input_open(fc_pool *pool, const char *path, fc_input *in);

/* The same file, with paths that start at one of its groups. */
fc_input fc_input_within(const fc_input *in, const char *group);

bool fc_input_has(const fc_input *in, const char *path);
bool fc_input_is_group(const fc_input *in, const char *path);

/* The paths of a group's members, in alphabetical order. */
fc_index fc_input_list(const fc_input *in, const char *group, const char ***paths);

fc_status fc_input_describe(const fc_input *in, const char *path, fc_variable *variable);

/* Refuses a variable that is larger than the memory of all ranks, if the file stores next to nothing of it or if
 * each rank is to hold the `whole`. */
fc_status fc_input_check_size(const fc_input *in, const fc_variable *variable, bool whole);

/* Numbers, with CF's _FillValue, missing_value and all outside valid_range as NaN, and _Unsigned, scale_factor and
 * add_offset applied. fc_input_array demands `size` of them. */
fc_status fc_input_array(const fc_input *in, const char *path, fc_index size, double **values);
fc_status fc_input_read(const fc_input *in, const char *path, const fc_index *first, const fc_index *count,
                        double *values);

/* Collective, as is the release of `pool`. The same file through MPI-IO, for each rank to read its own boxes. */
fc_input fc_input_together(fc_pool *pool, const fc_input *in);

/* A one-dimensional variable as strings, whether it holds strings or whole numbers. */
fc_status fc_input_labels(const fc_input *in, const char *path, fc_index *count, const char ***labels);

/* Attributes: NULL or NaN where there is none of that kind. */
const char *fc_input_text(const fc_input *in, const char *path, const char *name);
double fc_input_real(const fc_input *in, const char *path, const char *name);

/* The names of an object's attributes. */
fc_index fc_input_attributes(const fc_input *in, const char *path, const char ***names);

#endif
