#include "models/tfn/stresses.h"
#include "base/log.h"
#include "io/text.h"
#include "series/source.h"
#include "spatial/points.h"
#include <string.h>

static const fc_index MOST_STEPS = 10000000;
static const fc_stamp FURTHEST = 3653 * (fc_stamp)FC_DAY;

/* The positions of a file's stations: its own, or those of the first list that has any of them. */
static fc_status locate(fc_pool *pool, const fc_params *params, fc_sites *stations)
{
    const char **paths;
    const fc_index count = fc_params_paths(params, "tfn.stress_sites", &paths);
    for (fc_index k = 0; k <= count && !stations->x; k++) {
        const char *path = k < count ? paths[k] : fc_params_text(params, "data.sites");
        fc_sites listed;
        if (!path)
            break;
        FC_TRY(fc_sites_read_for(pool, path, stations, &listed));
        const fc_local *where = fc_sites_match(pool, &listed, stations->count, stations->names);
        const char **names = stations->names;
        for (fc_index j = 0; j < stations->count && !stations->x; j++)
            if (where[j] >= 0)
                *stations = fc_sites_take(pool, &listed, stations->count, where);
        stations->names = names;
    }
    return FC_OK;
}

static fc_status take_nearest(fc_pool *pool, const fc_params *params, const fc_source *source,
                              const fc_sites *wells, fc_local *chosen)
{
    fc_sites stations = source->sites;
    FC_TRY(locate(pool, params, &stations));
    if (!stations.x || !wells->x)
        return FC_OK;
    if (stations.geographic != wells->geographic)
        return fc_sites_need_same_kind(pool->ctx, &stations, wells);
    const fc_frame frame = {wells->geographic};
    const fc_points from = fc_points_of(pool, &frame, wells), to = fc_points_of(pool, &frame, &stations);
    for (fc_index i = 0; i < wells->count; i++) {
        double least = chosen[i] < 0 ? INFINITY : -1;
        for (fc_local j = 0; least > 0 && j < stations.count; j++)
            if (source->sizes[j] > 0 && fc_distance(from.at[i], to.at[j]) < least) {
                least = fc_distance(from.at[i], to.at[j]);
                chosen[i] = j;
            }
    }
    return FC_OK;
}

static fc_status choose_stations(fc_pool *pool, const fc_params *params, const fc_tfn_file *file,
                                 const fc_source *source, const char *column, const fc_ragged *ragged,
                                 fc_tfn_stress *stress)
{
    FC_POOL(scratch, pool->ctx);
    const fc_sites wells = fc_sites_part(scratch, &ragged->sites, ragged->own), *stations = &source->sites;
    const bool named = column && !source->took_variable;
    const bool shared = !file->exact || ragged->sites.count == 1;
    const fc_local only = named                            ? *fc_sites_match(scratch, stations, 1, &column)
                          : shared && stations->count == 1 ? 0
                                                           : -1;
    if (named && only < 0) {
        const char *known = stations->names[0];
        for (fc_index j = 1; j < fc_min(stations->count, 12); j++)
            known = fc_format(scratch, "%s, %s", known, stations->names[j]);
        return FC_REJECT(params, file->key, "%s has no column %s. It has %s%s", source->path, column, known,
                         stations->count > 12 ? ", ..." : "");
    }
    bool lacking = false;
    stress->chosen = fc_sites_match(pool, stations, wells.count, wells.names);
    for (fc_index i = 0; i < wells.count; i++) {
        fc_local *j = &stress->chosen[i];
        *j = only >= 0 ? only : *j >= 0 && source->sizes[*j] > 0 ? *j : -1;
        lacking |= *j < 0;
    }
    return lacking && !file->exact ? take_nearest(scratch, params, source, &wells, stress->chosen) : FC_OK;
}

static fc_status refuse_codes(const fc_context *ctx, const fc_tfn_stress *stress)
{
    FC_POOL(scratch, ctx);
    for (fc_index j = 0; j < stress->stations.count; j++)
        for (fc_index i = 0; i < stress->records[j].count; i++) {
            const double x = stress->records[j].values[i];
            if (x == -999 || x == -999.9 || x == -9999 || x == -99999)
                return FC_FAIL(ctx, FC_BAD_INPUT,
                               "%s: %s at %s is %g. If that stands for a gap, list it in data.missing",
                               stress->stations.source, stress->stations.names[j],
                               fc_format_time(scratch, stress->records[j].stamps[i], true, false), x);
        }
    return FC_OK;
}

/* The stations of the wells, or without wells all; the records go into `raw`. */
static fc_status read_file(fc_pool *pool, fc_pool *raw, const fc_params *params, const fc_tfn_file *file,
                           const fc_ragged *wells, fc_tfn_stress *stress)
{
    if (!file->text)
        return FC_OK;
    const char *column, *path = fc_split_column(pool, file->text, &column);
    fc_source source;
    FC_TRY(fc_source_open(raw, params, path, FC_FORM_AUTO, column, true, &source));
    const fc_index n = source.sites.count;
    bool *wanted = FC_NEW(raw, bool, n);
    stress->stations = (fc_sites){n, FC_NEW(pool, const char *, n), .source = path};
    for (fc_index j = 0; j < n; j++) {
        stress->stations.names[j] = fc_format(pool, "%s", source.sites.names[j]);
        wanted[j] = !wells;
    }
    if (wells)
        FC_TRY(fc_agree(pool->ctx, choose_stations(pool, params, file, &source, column, wells, stress)));
    for (fc_index i = 0; wells && i < wells->own.count; i++)
        if (stress->chosen[i] >= 0)
            wanted[stress->chosen[i]] = true;
    if (file->how.totals && source.units && (strstr(source.units, "s-1") || strstr(source.units, "/s")))
        return FC_REJECT(params, file->key, "is in %s, where amounts are expected. Convert it to mm or m a day",
                         source.units);
    source.at_ends = !file->exact;
    FC_TRY(fc_source_records(raw, params, &source, wanted, &stress->records));
    return fc_agree(pool->ctx, refuse_codes(pool->ctx, stress));
}

/* Collective. Widens a span to the intervals of a stress, and returns its time of day: 0 if it is finer than daily, -1 without values. */
static double widen(const fc_context *ctx, const fc_tfn_stress *stress, double span[2])
{
    double clock = -1;
    for (fc_index j = 0; j < stress->stations.count; j++) {
        const fc_record *r = &stress->records[j];
        if (r->count == 0)
            continue;
        const fc_stamp end = r->stamps[r->count - 1],
                       interval = r->count > 1
                                      ? fc_min(r->stamps[1] - r->stamps[0], end - r->stamps[r->count - 2])
                                      : FC_DAY;
        span[0] = fmin(span[0], (double)(r->stamps[0] - interval + 1));
        span[1] = fmax(span[1], (double)end);
        clock = fmax(clock, interval < FC_DAY ? 0 : (double)((end % FC_DAY + FC_DAY) % FC_DAY));
    }
    span[0] = -fc_max_one(ctx, -span[0]);
    span[1] = fc_max_one(ctx, span[1]);
    return fc_max_one(ctx, clock);
}

/* Collective. The first and last head, without any that lie far beyond the stresses, as a mistyped date does. */
static void span_heads(const fc_context *ctx, const fc_tfn_stresses *s, const double stresses[2],
                       double heads[2])
{
    const bool bounded = stresses[0] < stresses[1];
    const fc_stamp window[] = {
        bounded && s->settings->files[FC_TFN_RAIN].text ? (fc_stamp)stresses[0] - FURTHEST : -FC_NEVER,
        bounded ? (fc_stamp)stresses[1] + FURTHEST : FC_NEVER};
    double first = INFINITY, last = -INFINITY;
    for (fc_index k = 0; k < s->wells->own.count; k++) {
        const fc_record *r = &s->wells->records[k];
        const fc_range near = fc_record_within(r, window);
        first = near.count > 0 ? fmin(first, (double)r->stamps[near.first]) : first;
        last = near.count > 0 ? fmax(last, (double)r->stamps[fc_range_end(near) - 1]) : last;
    }
    heads[0] = -fc_max_one(ctx, -first);
    heads[1] = fc_max_one(ctx, last);
    for (int end = 0; end < 2; end++)
        heads[end] = isinf(heads[end]) ? stresses[1] : heads[end];
}

/* The steps fall at the time of day of the first stress. */
static fc_status lay_steps(const fc_context *ctx, const fc_params *params, const fc_tfn_period *period,
                           fc_index leads, fc_tfn_stresses *s)
{
    const fc_stamp step = s->settings->step;
    double span[] = {INFINITY, -INFINITY}, heads[2], offset = -1;
    for (int k = 0; k < FC_TFN_INPUTS; k++) {
        const double clock = widen(ctx, &s->inputs[k], span);
        offset = offset < 0 ? clock : offset;
    }
    if (period) {
        heads[0] = (double)period->first;
        heads[1] = (double)period->last;
    } else {
        span_heads(ctx, s, span, heads);
    }
    double first = fmin(span[0], heads[0] + 1 - (double)step);
    for (int part = 0; part < s->settings->part_count; part++)
        first = s->settings->parts[part].kind == FC_TFN_STEP
                    ? fmin(first, (double)s->settings->parts[part].date)
                    : first;
    offset = fmax(0, offset);
    const fc_stamp origin = (fc_stamp)offset + step * (fc_stamp)ceil((first - offset) / (double)step);
    s->spanned = 1 + ((fc_stamp)fmax(span[1], heads[1]) - origin + step - 1) / step;
    s->leads = (fc_range){((fc_stamp)heads[1] - origin) / step + 1, leads};
    if (period && period->end > period->last)
        s->leads.count = (period->end - origin + step - 1) / step + 1 - s->leads.first;
    s->steps = (fc_steps){origin, step, fc_max(s->spanned, fc_range_end(s->leads))};
    return s->steps.count <= MOST_STEPS
               ? FC_OK
               : FC_REJECT(params, "tfn.step", "gives %lld steps, and %lld are allowed",
                           (long long)s->steps.count, (long long)MOST_STEPS);
}

static void resample(fc_pool *pool, const fc_steps *steps, fc_resampling how, fc_tfn_stress *stress)
{
    stress->series = FC_NEW(pool, fc_resampled, stress->stations.count);
    for (fc_index j = 0; j < stress->stations.count; j++)
        if (stress->records[j].count > 0)
            stress->series[j] = fc_resample(pool, &stress->records[j], steps, how);
    stress->records = NULL;
}

static void make_step(fc_pool *pool, const fc_tfn_stresses *s, fc_stamp date, fc_tfn_stress *stress)
{
    stress->chosen = FC_NEW(pool, fc_local, s->wells->own.count);
    stress->series = FC_NEW(pool, fc_resampled, 1);
    *stress->series =
        (fc_resampled){fc_doubles(pool, s->steps.count), .known = fc_range_all(s->steps.count), .interval = 1};
    for (fc_index j = 0; j < s->steps.count; j++)
        stress->series->values[j] =
            fmax(0, fmin(1, (double)(s->steps.origin - date) / (double)s->steps.step + (double)j));
}

/* All ensembles have the members of the first, which `chosen` finds. */
static fc_status match_members(fc_pool *pool, const fc_params *params, fc_tfn_stresses *s)
{
    const fc_sites *first = NULL;
    for (int k = 0; k < FC_TFN_WEATHER; k++) {
        fc_tfn_stress *e = &s->ensembles[k];
        const char *key = s->settings->ensembles[k].key;
        if (!s->settings->ensembles[k].text)
            continue;
        first = first ? first : &e->stations;
        s->members = first->count;
        e->chosen = fc_sites_match(pool, &e->stations, first->count, first->names);
        for (fc_index m = 0; m < s->members; m++) {
            if (e->chosen[m] < 0 || !e->series[e->chosen[m]].values)
                return FC_REJECT(params, key, "has no values for the member %s", first->names[m]);
            const fc_range known = e->series[e->chosen[m]].known;
            if (s->leads.count == 0 || known.count == 0 || fc_range_end(known) < fc_range_end(s->leads))
                return FC_REJECT(params, key,
                                 s->leads.count ? "the member %s does not reach %s, where the forecast ends"
                                                : "needs forecast.steps",
                                 first->names[m],
                                 fc_format_time(pool,
                                                s->steps.origin + (fc_range_end(s->leads) - 1) * s->steps.step,
                                                true, false));
        }
    }
    return FC_OK;
}

static fc_status read_all(fc_pool *pool, const fc_params *params, const fc_tfn_settings *settings,
                          const fc_ragged *wells, const fc_tfn_period *period, fc_index leads,
                          fc_tfn_stresses *s)
{
    FC_POOL(raw, pool->ctx);
    *s = (fc_tfn_stresses){settings, wells, .convolver = fc_convolver_create(pool)};
    FC_TRY(read_file(pool, pool, params, &settings->simulated, wells, &s->simulated));
    for (int k = 0; k < FC_TFN_INPUTS; k++)
        FC_TRY(read_file(pool, raw, params, &settings->files[k], wells, &s->inputs[k]));
    FC_TRY(lay_steps(pool->ctx, params, period, leads, s));
    for (int k = 0; k < FC_TFN_INPUTS; k++)
        resample(pool, &s->steps, settings->files[k].how, &s->inputs[k]);
    for (int part = 0; part < settings->part_count; part++)
        if (settings->parts[part].kind == FC_TFN_STEP)
            make_step(pool, s, settings->parts[part].date, &s->inputs[FC_TFN_WEATHER + part]);
    if (period && s->leads.count == 0)
        return FC_OK;
    for (int k = 0; k < FC_TFN_WEATHER; k++) {
        FC_TRY(read_file(pool, raw, params, &settings->ensembles[k], NULL, &s->ensembles[k]));
        resample(pool, &s->steps, settings->ensembles[k].how, &s->ensembles[k]);
    }
    return match_members(pool, params, s);
}

fc_status fc_tfn_stresses_read(fc_pool *pool, const fc_params *params, const fc_tfn_settings *settings,
                               const fc_ragged *wells, fc_index leads, fc_tfn_stresses *s)
{
    return read_all(pool, params, settings, wells, NULL, leads, s);
}

fc_status fc_tfn_stresses_over(fc_pool *pool, const fc_params *params, const fc_tfn_settings *settings,
                               const fc_ragged *wells, const fc_tfn_period *period, fc_tfn_stresses *s)
{
    return read_all(pool, params, settings, wells, period, 0, s);
}
