/* Files that appear whole or not at all. Nothing here is collective. */
#ifndef FC_BASE_FILES_H
#define FC_BASE_FILES_H

#include "base/memory.h"

/* An unfinished file has its target's name, this and a number. */
#define FC_PARTIAL ".partial-"

/* Both are safe in a signal handler, and return errno or 0. The first has an unfinished file reach the disk, and then renames it. The
 * second also writes it, and leaves none behind. */
int fc_file_publish(const char *path, const char *partial);
int fc_file_replace(const char *path, const char *partial, const char *bytes, size_t size);

/* Whether two paths, of which the first may be NULL, lead to one file. */
bool fc_same_file(const char *a, const char *b);

/* The files whose names are `path`, `infix` and a number. */
fc_index fc_files_numbered(fc_pool *pool, const char *path, const char *infix, const char ***paths);

/* What follows the last slash of a path, on disk or within an HDF5 file; all of it without one. */
const char *fc_path_end(const char *path);

/* A path without its extension, and then `ending`. */
const char *fc_file_beside(fc_pool *pool, const char *path, const char *ending);

/* The bytes that are free where a file would be; infinite if that cannot be told. */
double fc_free_space(const fc_context *ctx, const char *path);

#endif
