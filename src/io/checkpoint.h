/* The journal on disk. A rank that leads a fit has a file of its own, so that none waits for another: the first rank's has the
 * checkpoint's name, and the others' a dot and their number after it. A restart gathers them into the first. */
#ifndef FC_IO_CHECKPOINT_H
#define FC_IO_CHECKPOINT_H

#include "base/journal.h"
#include "base/stop.h"

/* `identity` has a line "key = value" for all that the outcome depends on. */

/* Not collective. The HDF5 file of some entries, of which the last of a stage counts; NULL if it cannot be made. */
fc_image *fc_checkpoint_image(const fc_context *ctx, const char *identity, fc_index count,
                              const fc_journal_entry *entries);

/* Not collective. The files that there are of a checkpoint, the first rank's first. */
fc_index fc_checkpoint_files(fc_pool *pool, const char *path, const char ***paths);

/* Collective. Gives the journal its earlier entries. Refuses a file that is damaged, or of another identity. */
fc_status fc_checkpoint_read(const char *path, const char *identity, fc_journal *journal);

#endif
