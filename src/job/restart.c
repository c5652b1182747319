/* Keeping a command's journal in a checkpoint, and going on from one. */
#include "job/restart.h"
#include "base/comm.h"
#include "base/files.h"
#include "base/log.h"
#include "base/names.h"
#include "io/checkpoint.h"
#include "io/input.h"
#include "io/text.h"
#include "job/inputs.h"
#include "series/dates.h"
#include <errno.h>
#include <math.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

/* What a stop would write is renewed this many seconds apart, or so many times what that takes. */
static const double FRESH = 1, RARITY = 30;

struct fc_checkpointer {
    fc_journal journal;
    const char *path, *own, *identity;
    double every;
    double renewed, written, cost; /* on fc_clock */
    bool warned;
};

/* "90", "3.5 hours" or "3:30:00"; NaN if it is unset. */
static fc_status read_seconds(const fc_params *params, const char *key, double *seconds)
{
    static const double UNITS[] = {1, 1, 1, 60, 60, 60, 3600, 3600, 3600, FC_DAY, FC_DAY, FC_DAY};
    const char *text = fc_params_text(params, key);
    *seconds = NAN;
    if (!text)
        return FC_OK;
    const size_t length = strspn(text, "0123456789.:");
    const char *word = fc_trim(fc_format(params->pool, "%s", text + length));
    const int unit =
        *word ? fc_word_index("s|second|seconds|min|minute|minutes|h|hour|hours|d|day|days", word) : 0;
    char **parts;
    const fc_index count =
        fc_split_list(params->pool, fc_format(params->pool, "%.*s", (int)length, text), ":", &parts);
    bool valid = unit >= 0 && (count == 1 || (count == 3 && !*word));
    double total = 0, part;
    for (fc_index k = 0; valid && k < count; k++) {
        valid = fc_parse_number(parts[k], &part) && part < 1e7;
        total = 60 * total + part;
    }
    if (!valid)
        return FC_REJECT(params, key, "expected a time like 90 seconds, 20 minutes, 3.5 hours or 3:30:00");
    *seconds = total * UNITS[unit];
    return FC_OK;
}

/* The first rank's file goes on holding the earlier entries. Returns errno or 0. */
static int renew(fc_checkpointer *k, bool writes)
{
    const fc_journal *j = &k->journal;
    FC_POOL(scratch, j->pool->ctx);
    const double start = fc_clock();
    const fc_index earlier = scratch->ctx->rank == 0 ? j->earlier_count : 0;
    fc_journal_entry *entries = FC_NEW(scratch, fc_journal_entry, earlier + j->count);
    for (fc_index at = 0; at < earlier + j->count; at++)
        entries[at] = at < earlier ? j->earlier[at] : j->entries[at - earlier];
    fc_image *image = fc_checkpoint_image(scratch->ctx, k->identity, earlier + j->count, entries);
    k->cost = (k->renewed = fc_clock()) - start;
    k->written = writes ? k->renewed : k->written;
    return image ? fc_stop_leave(image, writes) : ENOMEM;
}

/* A checkpoint that cannot be written is no reason to give up the run. */
static void on_change(void *checkpointer)
{
    fc_checkpointer *k = checkpointer;
    const bool due = fc_clock() - k->written >= k->every;
    const int cause = due || fc_clock() - k->renewed >= fmax(FRESH, RARITY * k->cost) ? renew(k, due) : 0;
    const fc_context own = {MPI_COMM_SELF, 0, 1, false,
                            k->journal.pool->ctx->process}; /* no other rank knows */
    if (cause && !k->warned)
        fc_warn(&own, "%s: cannot be written: %s. The run goes on", k->own, strerror(cause));
    k->warned |= cause != 0;
}

static void remove_all(fc_index count, const char *const *paths)
{
    for (fc_index k = 0; k < count; k++)
        unlink(paths[k]);
}

/* What killed runs left of a file. */
static void remove_partials(fc_pool *pool, const char *path)
{
    const char **paths;
    const fc_index count = fc_files_numbered(pool, path, FC_PARTIAL, &paths);
    remove_all(count, paths);
}

static void remove_checkpoint(fc_pool *pool, const char *path)
{
    const char **paths;
    const fc_index count = fc_checkpoint_files(pool, path, &paths);
    remove_all(count, paths);
    remove_partials(pool, path);
}

/* The other ranks' files go only when the first one's has their entries. */
static fc_status gather(fc_pool *pool, fc_checkpointer *k, const char *output)
{
    const char **parts;
    const fc_index count = fc_files_numbered(pool, k->path, ".", &parts);
    const int cause = renew(k, count > 0);
    if (cause)
        return FC_FAIL(pool->ctx, FC_FAILED, "%s: cannot be written: %s", k->path, strerror(cause));
    remove_all(count, parts);
    if (output)
        remove_partials(pool, output);
    if (k->journal.earlier_count > 0)
        fc_note(pool->ctx, "going on from %s", k->path);
    else
        fc_note(pool->ctx, "%s holds no work yet, so this run starts from the beginning", k->path);
    return FC_OK;
}

static const char *old_name(fc_pool *pool, const char *path)
{
    return fc_format(pool, "%s.old", path);
}

/* Somebody may only have forgotten --restart. */
static fc_status set_aside(fc_pool *pool, fc_checkpointer *k)
{
    const char **paths, *old = old_name(pool, k->path);
    const fc_index count = fc_checkpoint_files(pool, k->path, &paths);
    if (count > 0)
        remove_checkpoint(pool, old);
    for (fc_index i = 0; i < count; i++)
        if (rename(paths[i], fc_format(pool, "%s%s", old, paths[i] + strlen(k->path))) != 0)
            return FC_FAIL(pool->ctx, FC_BAD_INPUT, "%s: is in the way, and cannot be moved: %s", paths[i],
                           strerror(errno));
    if (count > 0)
        fc_note(pool->ctx, "without --restart this run starts afresh; the earlier checkpoint is now %s", old);
    renew(k, false);
    return FC_OK;
}

/* A file that does not open may be a damaged checkpoint; but not under a name that the user gave, unless it is HDF5. */
static fc_status check_own(const fc_params *params, const char *key, bool given, const char *path)
{
    FC_POOL(scratch, params->pool->ctx);
    const char **paths;
    for (fc_index k = fc_checkpoint_files(scratch, path, &paths) - 1; k >= 0; k--) {
        fc_input in;
        if (fc_input_open(scratch, paths[k], &in) == FC_OK ? !fc_input_text(&in, "/", "checkpoint_of")
                                                           : given && !fc_is_hdf5(paths[k]))
            return FC_REJECT(params, key, "its checkpoint would overwrite %s, which is none", paths[k]);
    }
    return FC_OK;
}

static fc_status find_path(fc_pool *pool, const fc_params *params, const char *output, const char **path)
{
    const bool given = fc_params_text(params, "checkpoint.file");
    const char *key = given ? "checkpoint.file" : "output.file";
    *path = given ? fc_params_text(params, key) : fc_file_beside(pool, output, "-checkpoint.h5");
    if (output && strcmp(*path, output) == 0)
        return FC_REJECT(params, key, "is the result's own file");
    FC_TRY(fc_check_writable(params, key, *path));
    for (int k = 0; k < 2; k++)
        FC_TRY(fc_agree(pool->ctx, pool->ctx->rank > 0
                                       ? FC_OK
                                       : check_own(params, key, given, k ? old_name(pool, *path) : *path)));
    return FC_OK;
}

static void detach(void *checkpointer)
{
    ((fc_checkpointer *)checkpointer)->journal.pool->ctx->process->journal = NULL;
    fc_stop_leave(NULL, false);
}

fc_status fc_checkpointer_start(fc_pool *pool, const fc_params *params, const char *command, const char *output,
                                bool restart, fc_checkpointer **checkpointer)
{
    const fc_context *ctx = pool->ctx;
    fc_checkpointer *k = *checkpointer = FC_NEW(pool, fc_checkpointer, 1);
    double budget;
    FC_TRY(read_seconds(params, "checkpoint.every", &k->every));
    FC_TRY(read_seconds(params, "checkpoint.wall_time", &budget));
    if (!output && !fc_params_text(params, "checkpoint.file")) {
        fc_stop_allow();
        return restart || !isnan(budget)
                   ? FC_FAIL(ctx, FC_BAD_INPUT, "a checkpoint of %s needs -o or checkpoint.file", command)
                   : FC_OK;
    }
    FC_TRY(find_path(pool, params, output, &k->path));
    k->own = ctx->rank == 0 ? k->path : fc_format(pool, "%s.%d", k->path, ctx->rank);
    FC_TRY(fc_job_identity(pool, params, command, &k->identity));
    k->journal = (fc_journal){pool, .newest = fc_pool_within(pool), .changed = on_change, k};
    k->renewed = k->written = fc_clock();
    fc_stop_prepare(k->own, k->path);
    fc_pool_defer(pool, detach, k);
    if (restart)
        FC_TRY(fc_checkpoint_read(k->path, k->identity, &k->journal));
    FC_TRY(fc_agree(ctx, ctx->rank > 0 ? FC_OK : restart ? gather(pool, k, output) : set_aside(pool, k)));
    ctx->process->journal = &k->journal;
    fc_stop_with_checkpoint(budget - (fc_clock() - ctx->process->started));
    return FC_OK;
}

fc_status fc_checkpointer_finish(fc_checkpointer *k, fc_status status)
{
    const fc_journal *j = &k->journal;
    if (!k->path)
        return status;
    FC_POOL(scratch, j->pool->ctx);
    fc_stop_no_more();
    if (status == FC_FAILED && j->count > 0 && fc_clock() - scratch->ctx->process->started > k->every)
        renew(k, true);
    if (status != FC_OK)
        return status;
    const double found = fc_sum_one(scratch->ctx, (double)j->found),
                 unfit = fc_sum_one(scratch->ctx, (double)j->unfit);
    if (j->earlier_count > 0)
        fc_note(scratch->ctx, "took %.0f of the checkpoint's %lld stages", found - unfit,
                (long long)j->earlier_count);
    if (scratch->ctx->rank == 0) {
        remove_checkpoint(scratch, k->path);
        remove_checkpoint(scratch, old_name(scratch, k->path));
    }
    return FC_OK;
}
