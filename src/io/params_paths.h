/* Private to io/: the files that parameters name. Paths are made absolute when they are assigned, so that the
 * copy of the parameters in a result is valid from any folder. */
#ifndef FC_IO_PARAMS_PATHS_H
#define FC_IO_PARAMS_PATHS_H

#include "io/params.h"

/* The absolute form of a path that is relative to `folder`. That may itself be relative, or "". */
const char *fc_absolute_path(fc_pool *pool, const char *folder, const char *path);

/* Splits a list at commas into trimmed, non-empty items, and returns their count. `\,` is a comma in an
 * item. */
fc_index fc_split_items(fc_pool *pool, const char *list, char ***items);

/* Whether a key's value is a list whose items may name files. */
bool fc_lists_files(const fc_key *key);

/* The file that one item of such a key names, or NULL. */
const char *fc_file_in(fc_pool *pool, const fc_key *key, const char *item);

/* Such a list with every path made absolute. A list that names no file is returned as it is. */
const char *fc_with_absolute_paths(fc_pool *pool, const fc_key *key, const char *folder, const char *list);

#endif
