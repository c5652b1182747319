/* Joining a file of new readings to the window of a result. */
#include "analysis/update/settings.h"
#include "analysis/update/update.h"
#include "base/log.h"
#include "base/names.h"
#include "linalg/dense.h"
#include "readers/source.h"

/* The kinds of reading in a file. */
enum {
    NEW,       /* after the window */
    LATE,      /* in a gap of the window */
    CORRECTED, /* in the window, with another value */
    REPEATED,  /* in the window, with the same value */
    EARLY,     /* before the window */
    OUT_OF_SEASON,
    KINDS
};

/* Sets `key` in `own` to those sites of `list` that the file has, since one morning's file need not have them
 * all. */
static fc_status narrow_list(const char *key, const char *list, const fc_source *source, fc_params *own)
{
    fc_pool *pool = own->pool;
    const char **found = NULL;
    char **names;
    const fc_index count = fc_split_list(pool, list ? list : "", ",", &names);
    const fc_local *where = fc_sites_match(pool, &source->sites, count, (const char *const *)names);
    fc_index found_count = 0;
    for (fc_index i = 0; i < count; i++)
        if (where[i] >= 0)
            FC_APPEND(pool, found, found_count, names[i]);
    return fc_params_assign(own, key, fc_join(pool, found_count, found, ", "), source->path, "");
}

static bool same_time_of_day(fc_stamp a, fc_stamp b)
{
    return (a - b) % FC_DAY == 0;
}

/* Opens the file of new readings. A daily record whose UTC offset changes with the seasons was read by its
 * local clock. A short file shows no such change, so it too is read by its local clock if only that matches the
 * result's time of day. */
static fc_status open_file(fc_pool *pool, const fc_params *params, const fc_readings_settings *data,
                           const fc_calendar *known, fc_source *source)
{
    FC_TRY(fc_source_of_data(pool, params, false, source));
    const fc_stamp last = known->stamps[known->count - 1];
    if (!source->shifted || data->offsets_changed || !(known->monthly || known->step % FC_DAY == 0) ||
        same_time_of_day(source->stamps[0], last))
        return FC_OK;
    fc_params *local = fc_params_clone(pool, params);
    fc_source other;
    FC_TRY(fc_params_assign(local, "data.offsets", "ignore", source->path, ""));
    FC_TRY(fc_source_of_data(pool, local, false, &other));
    if (same_time_of_day(other.stamps[0], last))
        *source = other;
    return FC_OK;
}

/* The file as a network of its own, with a row for each of its times. */
static fc_status take_file(fc_pool *pool, const fc_params *params, const fc_readings_settings *data,
                           const fc_source *source, fc_network *file)
{
    fc_params own = *fc_params_clone(pool, params);
    FC_TRY(fc_params_assign(&own, "data.step", "rows", source->path, ""));
    FC_TRY(fc_params_assign(&own, "data.season", "none", source->path, ""));
    FC_TRY(narrow_list("data.keep_sites", data->keep_sites, source, &own));
    FC_TRY(narrow_list("data.drop_sites", data->drop_sites, source, &own));
    if (data->keep_sites && !fc_readings_settings_read(&own).keep_sites)
        return FC_REJECT(params, "data.keep_sites", "%s has none of these sites", source->path);
    return fc_network_take(pool, &own, source, file);
}

/* The file's values under the result's stations, by sites. */
static fc_status arrange(fc_pool *pool, const fc_readings_settings *data, const fc_network *file,
                         const fc_sites *stations, fc_panel *arranged)
{
    FC_POOL(scratch, pool->ctx);
    const fc_index T = file->calendar.count, count = file->sites.count;
    const fc_local *where = fc_sites_match(scratch, stations, count, file->sites.names);
    const char *dropped = data->drop_sites ? fc_format(scratch, "%.600s,", data->drop_sites) : "";
    const char **unknown_sites = NULL;
    fc_index unknown_count = 0;
    for (fc_index j = 0; j < count; j++)
        if (where[j] < 0)
            FC_APPEND(scratch, unknown_sites, unknown_count, file->sites.names[j]);
    const char *unknown = fc_join(scratch, unknown_count, unknown_sites, ",");
    if (*unknown)
        return FC_FAIL(pool->ctx, FC_BAD_INPUT,
                       "%s: %s has no site %.300s. Leave it out with --set \"data.drop_sites=%s%.600s\", "
                       "or fit anew with `fieldcast run`",
                       data->file, stations->source, unknown, dropped, unknown);
    fc_panel given = fc_panel_by_times(scratch, T, count),
             rows = fc_panel_by_times(scratch, T, stations->count);
    fc_panel_fetch(pool->ctx, &file->values, 0, 0, &given);
    fc_fill(fc_panel_size(&rows), NAN, rows.values);
    for (fc_index at = 0; at < fc_panel_size(&given); at++)
        rows.values[at / count * rows.sites + where[at % count]] = given.values[at];
    *arranged = fc_panel_by_sites(pool, T, stations->count);
    fc_panel_fetch(pool->ctx, &rows, 0, 0, arranged);
    return FC_OK;
}

/* Continues the window's calendar, `known`, to the file's times, `given`. `rows` gets the row in the new
 * calendar of each given time, which is negative if it has none, and then that of each known time. */
static fc_status extend_calendar(fc_pool *pool, bool by_rows, const fc_source *source, const fc_calendar *known,
                                 const fc_calendar *given, fc_calendar *calendar, fc_index *rows)
{
    fc_index culprit, at = 0;
    if (given->dated != known->dated)
        return FC_FAIL(pool->ctx, FC_BAD_INPUT, "%s: has times like %s, and the result times like %s",
                       source->path, fc_calendar_label(pool, given, 0),
                       fc_calendar_label(pool, known, known->count - 1));
    if (fc_calendar_extend(pool, known, by_rows, given->count, given->stamps, calendar, rows, &culprit) ==
        FC_OK)
        return FC_OK;
    if (culprit < 0)
        return FC_FAIL(pool->ctx, FC_BAD_INPUT, "%s: %s", source->path, pool->ctx->process->message);
    while (source->stamps[at] != given->stamps[culprit])
        at++;
    const char *line = source->lines ? fc_format(pool, ":%lld", (long long)source->lines[at]) : "";
    return FC_FAIL(pool->ctx, FC_BAD_INPUT,
                   "%s%s: %s is off the result's time step of %s, or implausibly far on from its last time, %s",
                   source->path, line, fc_calendar_label(pool, given, culprit),
                   fc_calendar_step_text(pool, known), fc_calendar_label(pool, known, known->count - 1));
}

/* The kind of a reading within the window, where the result has `stored`. */
static int kind_in_window(double stored, double value)
{
    if (isnan(stored))
        return LATE;
    return stored == value ? REPEATED : CORRECTED;
}

/* Puts the window's values and then the given ones in their `rows`, and counts this rank's given ones by
 * kind. */
static void merge(const fc_network *window, const fc_calendar *times, const fc_panel *given,
                  const fc_index *rows, const fc_panel *values, const fc_panel *fresh, double counts[KINDS])
{
    const fc_index *known = rows + given->times, last = known[window->calendar.count - 1];
    fc_fill(fc_panel_size(values), NAN, values->values);
    fc_fill(fc_panel_size(fresh), NAN, fresh->values);
    for (fc_index t = 0; t < window->calendar.count; t++)
        fc_panel_set_row(values, known[t], fc_panel_row(&window->values, t));
    for (fc_index t = 0; t < given->times; t++)
        for (fc_index i = 0; i < given->columns.count; i++) {
            const double value = fc_panel_row(given, t)[i];
            if (isnan(value))
                continue;
            if (rows[t] < 0) {
                const bool in_season = fc_season_holds(&window->calendar.season, times->stamps[t]);
                counts[in_season ? EARLY : OUT_OF_SEASON]++;
                continue;
            }
            double *cell = fc_panel_row(values, rows[t]) + i;
            if (rows[t] > last)
                counts[NEW]++;
            else
                counts[kind_in_window(*cell, value)]++;
            if (*cell != value)
                fc_panel_row(fresh, rows[t])[i] = *cell = value;
        }
}

static fc_status report(fc_pool *pool, const char *path, const fc_calendar *window, const fc_calendar *calendar,
                        const double counts[KINDS])
{
    const fc_context *ctx = pool->ctx;
    const char *first = fc_calendar_label(pool, window, 0),
               *last = fc_calendar_label(pool, window, window->count - 1);
    const double taken = counts[NEW] + counts[LATE] + counts[CORRECTED];
    if (counts[EARLY] > 0 && taken + counts[REPEATED] == 0)
        return FC_FAIL(ctx, FC_BAD_INPUT,
                       "%s: all its readings are before %s, where the result's window starts. Only `fieldcast "
                       "run` on the whole "
                       "record can take them; a longer update.window would have",
                       path, first);
    if (counts[EARLY] > 0)
        fc_warn(ctx,
                "%s: %.0f readings are before %s, where the result's window starts, and are left out. If any "
                "is late or corrected, "
                "use `fieldcast run`, and a longer update.window",
                path, counts[EARLY], first);
    if (counts[OUT_OF_SEASON] > 0)
        fc_warn(ctx, "%s: %.0f readings are outside the season %s, and are left out", path,
                counts[OUT_OF_SEASON], fc_season_text(pool, &window->season));
    if (taken == 0)
        fc_warn(ctx, "%s: has no reading that the result lacks", path);
    fc_say(ctx, "update      %lld times after %s; %.0f new readings, %.0f late, %.0f corrected, %.0f repeated",
           (long long)(calendar->count - window->count), last, counts[NEW], counts[LATE], counts[CORRECTED],
           counts[REPEATED]);
    return FC_OK;
}

/* Warns where the file's `rows` jump further than the window reaches, starting from the result's `last` row. A
 * mistyped date or a missed file does that, and no later update could then fill all the times between. */
static void warn_of_leap(fc_pool *pool, const fc_readings_settings *data, const fc_calendar *calendar,
                         fc_index count, const fc_index *rows, fc_index last)
{
    for (fc_index t = 0; t < count; t++) {
        if (rows[t] - last > data->window)
            fc_warn(pool->ctx,
                    "%s: skips from %s to %s, which is more than update.window. The times between are gaps, "
                    "and no later update can fill them all",
                    data->file, fc_calendar_label(pool, calendar, last),
                    fc_calendar_label(pool, calendar, rows[t]));
        last = fc_max(last, rows[t]);
    }
}

fc_status fc_update_read(fc_pool *pool, const fc_params *params, const fc_input *earlier, fc_network *network,
                         fc_panel *fresh)
{
    const fc_readings_settings data = fc_readings_settings_read(params);
    const fc_context *ctx = pool->ctx;
    FC_POOL(scratch, ctx);
    fc_network window, file;
    fc_source source;
    fc_panel given;
    double counts[KINDS] = {0};
    FC_TRY(fc_agree(ctx, fc_read_window(earlier, &window)));
    FC_TRY(open_file(scratch, params, &data, &window.calendar, &source));
    FC_TRY(take_file(scratch, params, &data, &source, &file));
    FC_TRY(arrange(scratch, &data, &file, &window.sites, &given));
    fc_index *rows = FC_NEW(scratch, fc_index, given.times + window.calendar.count);
    *network = window;
    network->units = data.units ? data.units : window.units;
    FC_TRY(extend_calendar(pool, data.by_rows, &source, &window.calendar, &file.calendar, &network->calendar,
                           rows));

    const fc_index T = network->calendar.count, n = network->sites.count;
    network->values = fc_panel_by_sites(pool, T, n);
    *fresh = fc_panel_like(pool, &network->values);
    merge(&window, &file.calendar, &given, rows, &network->values, fresh, counts);
    fc_sum(ctx, KINDS, counts);
    fc_network_count_gaps(ctx, network);
    warn_of_leap(scratch, &data, &network->calendar, given.times, rows,
                 rows[given.times + window.calendar.count - 1]);
    return report(scratch, source.path, &window.calendar, &network->calendar, counts);
}
