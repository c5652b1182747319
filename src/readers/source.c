/* Opening a file of values, and choosing its sites. */
#include "readers/source.h"
#include "base/names.h"
#include "io/limits.h"
#include "readers/sites.h"
#include <sys/stat.h>

/* Values that fill less than this share of a table by time and site have times of their own. */
static const double SPARSE = 0.1;

static fc_status open_text(fc_pool *pool, const char *path, const fc_reading *reading, fc_source *source)
{
    struct stat about;
    const bool is_folder = stat(path, &about) == 0 && S_ISDIR(about.st_mode);
    fc_reading *kept = FC_NEW(pool, fc_reading, 1);
    *kept = *reading;
    FC_TRY((is_folder ? fc_source_folder : fc_source_csv)(pool, path, kept, source));
    double cells = 0;
    for (fc_index j = 0; j < source->sites.count; j++)
        cells += (double)source->sizes[j];
    source->irregular = source->dated && cells < SPARSE * (double)source->count * (double)source->sites.count;
    return FC_OK;
}

fc_status fc_source_open(fc_pool *pool, const char *path, const fc_reading *reading, fc_source *source)
{
    FC_TRY(fc_agree(pool->ctx, fc_is_hdf5(path) ? fc_source_hdf5(pool, path, reading, source)
                                                : open_text(pool, path, reading, source)));
    if (reading->needs_dates && !source->dated)
        return FC_FAIL(pool->ctx, FC_BAD_INPUT, "%s: its times are not dates, as in 2005-01-31", path);
    return fc_within_limit(pool->ctx, path, (double)source->sites.count, FC_MOST_SITES, "sites");
}

fc_status fc_source_of_data(fc_pool *pool, const fc_params *params, bool only_scanned, fc_source *source)
{
    fc_reading reading;
    FC_TRY(fc_reading_configure(pool, params, &reading));
    reading.form = (fc_form)fc_params_choice(params, "data.form");
    reading.variable = fc_params_text(params, "data.variable");
    reading.only_scanned = reading.needs_dates = only_scanned;
    FC_TRY(fc_source_open(pool, fc_params_text(params, "data.file"), &reading, source));
    return only_scanned ? FC_OK : fc_source_bin(pool, params, source);
}

fc_status fc_source_scale(const fc_params *params, double *scale)
{
    *scale = fc_params_real(params, "data.scale");
    return *scale == 0 ? FC_REJECT(params, "data.scale", "would erase the values") : FC_OK;
}

const char *fc_source_units(const fc_params *params, const fc_source *source)
{
    const char *given = fc_params_text(params, "data.units");
    return given || fc_params_real(params, "data.scale") != 1 ? given : source->units;
}

static fc_status mark_sites(const fc_params *params, const char *key, const fc_source *source, bool mark,
                            bool *kept)
{
    FC_POOL(scratch, params->pool->ctx);
    const char *list = fc_params_text(params, key);
    char **names;
    const fc_index count = fc_split_list(scratch, list ? list : "", ",", &names);
    const fc_local *where = fc_sites_match(scratch, &source->sites, count, (const char *const *)names);
    for (fc_index i = 0; i < count; i++) {
        if (where[i] < 0)
            return FC_REJECT(params, key, "%s has no site '%s'", source->path, names[i]);
        kept[where[i]] = mark;
    }
    return FC_OK;
}

fc_status fc_source_choose(fc_pool *pool, const fc_params *params, const fc_source *source, fc_sites *sites,
                           fc_index *columns)
{
    const fc_index n = source->sites.count;
    bool *kept = FC_NEW(pool, bool, n);
    for (fc_index i = 0; i < n; i++)
        kept[i] = !fc_params_text(params, "data.keep_sites");
    FC_TRY(mark_sites(params, "data.keep_sites", source, true, kept));
    FC_TRY(mark_sites(params, "data.drop_sites", source, false, kept));
    fc_local *which = FC_NEW(pool, fc_local, n), count = 0;
    for (fc_local i = 0; i < n; i++) {
        columns[i] = kept[i] ? count : -1;
        if (kept[i])
            which[count++] = i;
    }
    if (count == 0)
        return FC_REJECT(params, "data.drop_sites", "leaves no site");
    *sites = fc_sites_take(pool, &source->sites, count, which);

    const char *path = fc_params_text(params, "data.sites"), **names = sites->names;
    if (!path)
        return fc_sites_settle(params, sites);
    fc_sites listed;
    FC_TRY(fc_sites_read_for(pool, params, path, sites, &listed));
    const fc_sites own = *sites;
    *sites = fc_sites_take(pool, &listed, count, fc_sites_match(pool, &listed, count, names));
    sites->names = names;
    fc_names known = {.pool = pool};
    fc_covariate *merged = FC_NEW(pool, fc_covariate, sites->covariate_count + own.covariate_count);
    for (fc_index c = 0; c < own.covariate_count; c++)
        merged[fc_names_add(&known, own.covariates[c].name)] = own.covariates[c];
    for (fc_index c = 0; c < sites->covariate_count; c++)
        merged[fc_names_add(&known, sites->covariates[c].name)] = sites->covariates[c];
    sites->covariates = merged;
    sites->covariate_count = known.count;
    return FC_OK;
}
