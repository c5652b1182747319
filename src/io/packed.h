/* Small HDF5 files in memory, and the packing of many of them into one variable of a result. This lets the rank
 * that holds a tile store it with the model's own `save`, without the other ranks. */
#ifndef FC_IO_PACKED_H
#define FC_IO_PACKED_H

#include "io/input.h"
#include "io/output.h"

typedef struct {
    fc_index size;
    const char *at;
} fc_bytes;

/* An output in memory, which `pool` owns. The pool's context must be a single rank. */
fc_output *fc_output_in_memory(fc_pool *pool);

/* Not collective. Finishes such an output, in place of fc_output_commit, and copies its bytes into `pool`. */
fc_status fc_output_to_bytes(fc_pool *pool, fc_output *out, fc_bytes *bytes);

/* Not collective. Opens such bytes as an input, until the pool `open` is released. What is read from it belongs
 * to `pool`. Messages call the file `name`. */
fc_status fc_input_from_bytes(fc_pool *pool, fc_pool *open, const char *name, fc_bytes bytes, fc_input *in);

/* Collective. Writes `count` files end to end as the variable `path`, and their sizes as `path`_size, along the
 * existing axis `axis`. Each file is given by one rank, and has size 0 on the others. */
fc_status fc_output_packed(fc_output *out, const char *path, const char *axis, fc_index count,
                           const fc_bytes *files, const char *meaning);

/* Not collective. Of the `count` files packed in `path`, reads those with wanted[k] into files[k]. Their bytes
 * belong to `pool`. */
fc_status fc_input_packed(fc_pool *pool, const fc_input *in, const char *path, fc_index count,
                          const bool *wanted, fc_bytes *files);

#endif
