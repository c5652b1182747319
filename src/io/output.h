/* Writing an HDF5 file that is also netCDF-4. The file grows beside its target and is renamed when whole.
 *
 * Large variables are written by all ranks, slab by slab. All else (axes, small arrays, attributes) is noted in
 * memory and written by the first rank at the end, because parallel HDF5 cannot write strings of varying length.
 * Every rank makes every call, with the same arguments except for panels.
 *
 * Paths are absolute, and groups appear as they are needed. `dimensions` is a list like "time,site" ("" for a
 * scalar); each name is an axis declared before, in the variable's group or one above it. */
#ifndef FC_IO_OUTPUT_H
#define FC_IO_OUTPUT_H

#include "linalg/dmatrix.h"
#include "linalg/panel.h"

enum { FC_FORMAT_VERSION = 1 };

typedef struct fc_output fc_output;

/* Call it before MPI starts. HDF5 then does not tidy up at the end, where it would crash on a file that could not be written, or wait
 * for a rank that has failed. */
void fc_output_start(void);

/* Collective. Fails if no file can be made beside `path`, so that this shows before long work. */
fc_status fc_output_probe(const fc_context *ctx, const char *path);

/* Collective. */
fc_status fc_output_create(fc_pool *pool, const char *path, fc_output **out);
fc_status fc_output_commit(fc_output *out);

/* Has later paths start at a group, until fc_output_leave is given what this returns. The axes above it stay in reach. */
const char *fc_output_enter(fc_output *out, const char *group);
void fc_output_leave(fc_output *out, const char *outer);

/* Axes: of numbers, of first, first + 1, ..., and of strings. */
void fc_output_axis(fc_output *out, const char *path, fc_index length, const double *values);
void fc_output_counter(fc_output *out, const char *path, fc_index length, fc_index first);
void fc_output_labels(fc_output *out, const char *path, fc_index length, const char *const *labels);

/* A dimension without values. */
void fc_output_dimension(fc_output *out, const char *path, fc_index length);

/* Small variables, with their `long_name`. The values are copied. */
void fc_output_array(fc_output *out, const char *path, const char *dimensions, const double *values,
                     const char *meaning);
void fc_output_integers(fc_output *out, const char *path, const char *dimensions, const double *values,
                        const char *meaning);
void fc_output_scalar(fc_output *out, const char *path, double value, const char *meaning);

/* Attributes of a variable or, if the path is none, of a group. */
void fc_output_text(fc_output *out, const char *path, const char *name, const char *text);
void fc_output_real(fc_output *out, const char *path, const char *name, double value);
void fc_output_count(fc_output *out, const char *path, const char *name, fc_index value);

/* Collective. Declares a large variable. */
fc_status fc_output_define(fc_output *out, const char *path, const char *dimensions, const char *meaning);

/* Collective. Writes a panel into a large variable, whose first dimension is the panel's rows and whose others,
 * flattened, are its columns from `first_column` on; a panel spans whole rows of a grid. With `layer` ≥ 0 the
 * same holds of that entry of a further, leading dimension. */
fc_status fc_output_write(fc_output *out, const char *path, fc_index layer, fc_index first_column,
                          const fc_panel *panel);

/* Collective. The same from row `first_row` on. */
fc_status fc_output_write_from(fc_output *out, const char *path, fc_index layer, fc_index first_row,
                               fc_index first_column, const fc_panel *panel);

/* Collective. Writes the square block `part` of a symmetric matrix in the same way. */
fc_status fc_output_matrix(fc_output *out, const char *path, fc_index layer, const fc_dmatrix *A,
                           fc_range part);

/* Collective. Declares a large variable that ranks write on their own, by entries of its last dimension. */
fc_status fc_output_define_columns(fc_output *out, const char *path, const char *dimensions,
                                   const char *meaning);

/* Not collective. Writes those entries, with all of any other dimensions. NULL stands for NaN. */
fc_status fc_output_put(fc_output *out, const char *path, fc_range entries, const double *values);

/* The time that this rank has spent in fc_output_write. */
double fc_output_seconds(const fc_output *out);

/* "HDF5 1.10.8" and the like. */
const char *fc_hdf5_version(fc_pool *pool);

#endif
