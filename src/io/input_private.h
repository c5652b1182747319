/* Private to the files that implement input.h. */
#ifndef FC_IO_INPUT_PRIVATE_H
#define FC_IO_INPUT_PRIVATE_H

#include "io/hdf.h"
#include "io/input.h"

/* A path as the file has it. */
const char *fc_input_locate(const fc_input *in, const char *path);

/* Handles that close with `pool`; negative where there is no such thing. */
hid_t fc_input_dataset(fc_pool *pool, const fc_input *in, const char *path);
hid_t fc_input_attribute(fc_pool *pool, const fc_input *in, const char *path, const char *name);

/* Fails with the cause for which a dataset could not be read as `what`. */
fc_status fc_input_blame(const fc_input *in, const char *path, const char *what);

#endif
