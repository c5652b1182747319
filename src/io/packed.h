/* Small HDF5 files in memory, and many of them packed into one variable of a result. A tile stores its model so, on the rank
 * that holds it and by that model's own code. */
#ifndef FC_IO_PACKED_H
#define FC_IO_PACKED_H

#include "io/input.h"
#include "io/output.h"

typedef struct {
    fc_index size;
    const char *at;
} fc_bytes;

/* An output that lives in `pool`, whose context must be one rank; and its end, which leaves its bytes in another pool. */
fc_output *fc_output_in_memory(fc_pool *pool);
fc_status fc_output_to_bytes(fc_pool *pool, fc_output *out, fc_bytes *bytes);

/* Such a file as an input that is open until `open` is released. What is read from it lives in `pool`. `name` is for messages. */
fc_status fc_input_from_bytes(fc_pool *pool, fc_pool *open, const char *name, fc_bytes bytes, fc_input *in);

/* Collective. Writes the bytes of `count` files end to end as `path`, and their sizes as `path`_size along the axis `axis`. Each
 * rank gives the files that it has, and zeros for the others. */
fc_status fc_output_packed(fc_output *out, const char *path, const char *axis, fc_index count,
                           const fc_bytes *files, const char *meaning);

/* Not collective. Reads those of the files that are `wanted` into `pool`. */
fc_status fc_input_packed(fc_pool *pool, const fc_input *in, const char *path, fc_index count,
                          const bool *wanted, fc_bytes *files);

#endif
