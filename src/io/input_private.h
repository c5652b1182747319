/* Private to the files that implement input.h. */
#ifndef FC_IO_INPUT_PRIVATE_H
#define FC_IO_INPUT_PRIVATE_H

#include "io/hdf.h"
#include "io/input.h"

/* Turns a path relative to in->root into one from the root of the file. */
const char *fc_input_locate(const fc_input *in, const char *path);

/* These open a dataset or an attribute until `pool` is released. The handle is negative if there is none. */
hid_t fc_input_dataset(fc_pool *pool, const fc_input *in, const char *path);
hid_t fc_input_attribute(fc_pool *pool, const fc_input *in, const char *path, const char *name);

/* Reads `count` trimmed UTF-8 strings from an open dataset or attribute. False if it holds no such strings. */
bool fc_input_strings(fc_pool *pool, hid_t object, fc_index count, const char **strings);

/* Records why a dataset could not be read as `what`, such as "numbers", and returns FC_BAD_INPUT. */
fc_status fc_input_blame(const fc_input *in, const char *path, const char *what);

#endif
