/* Reading HDF5 and netCDF-4 files. What is returned lives in the pool that opened the file. Only
 * fc_input_read_together is collective. */
#ifndef FC_IO_INPUT_H
#define FC_IO_INPUT_H

#include "base/memory.h"

enum { FC_INPUT_RANK = 4 };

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
    const char *axes[FC_INPUT_RANK]; /* the path of each dimension's scale, or NULL */
} fc_variable;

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

/* Numbers, with CF's _FillValue and missing_value as NaN, and scale_factor and add_offset applied.
 * fc_input_array demands `size` of them. */
fc_status fc_input_array(const fc_input *in, const char *path, fc_index size, double **values);
fc_status fc_input_read(const fc_input *in, const char *path, const fc_index *first, const fc_index *count,
                        double *values);

/* Collective: each rank reads its own box through MPI-IO. */
fc_status fc_input_read_together(const fc_input *in, const char *path, const fc_index *first,
                                 const fc_index *count, double *values);

/* A one-dimensional variable as strings, whether it holds strings or whole numbers. */
fc_status fc_input_labels(const fc_input *in, const char *path, fc_index *count, const char ***labels);

/* Attributes: NULL or NaN where there is none of that kind. */
const char *fc_input_text(const fc_input *in, const char *path, const char *name);
double fc_input_real(const fc_input *in, const char *path, const char *name);

/* The names of an object's attributes. */
fc_index fc_input_attributes(const fc_input *in, const char *path, const char ***names);

#endif
