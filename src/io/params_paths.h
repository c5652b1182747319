/* Private to io/: the files that settings name. Their paths are made absolute as they are assigned, so that the copy in a result
 * holds from any folder. In a list, a comma after a backslash is part of an item. */
#ifndef FC_IO_PARAMS_PATHS_H
#define FC_IO_PARAMS_PATHS_H

#include "io/params.h"

const char *fc_absolute_path(fc_pool *pool, const char *folder, const char *path);
fc_index fc_split_items(fc_pool *pool, const char *list, char ***items);

/* Whether a key has a list that may name files; and the file that one of its items names, or NULL. */
bool fc_lists_files(const fc_key *key);
const char *fc_file_in(fc_pool *pool, const fc_key *key, const char *item);

/* A list that names no file stays as it was written. */
const char *fc_with_absolute_paths(fc_pool *pool, const fc_key *key, const char *folder, const char *list);

#endif
