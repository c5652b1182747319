/* Checkpoints: the journal (base/journal.h) as HDF5 files.
 *
 * Each rank that keeps entries writes a file of its own, so that none waits for another. The first rank's file
 * has the checkpoint's path. The others add a dot and their number. A restart merges them into the first.
 *
 * An `identity` is a text with a line "key = value" for everything that the results depend on. */
#ifndef FC_IO_CHECKPOINT_H
#define FC_IO_CHECKPOINT_H

#include "base/journal.h"
#include "base/stop.h"

/* Not collective. The bytes of a checkpoint file with these entries, or NULL if HDF5 or malloc fails. The
 * caller owns them. Where a stage has several entries, a reader takes the last. */
fc_checkpoint_bytes *fc_checkpoint_image(const fc_context *ctx, const char *identity, fc_index count,
                                         const fc_journal_entry *entries);

/* Not collective. Lists the existing files of a checkpoint, the first rank's first, and returns their count. */
fc_index fc_checkpoint_files(fc_pool *pool, const char *path, const char ***paths);

/* Collective. Reads all those files into journal->earlier, which must be empty. Fails if one is damaged or has
 * another identity. It is no failure if there are none. */
fc_status fc_checkpoint_read(const char *path, const char *identity, fc_journal *journal);

#endif
