/* Sites in CSV and HDF5 files. */
#include "base/names.h"
#include "io/csv.h"
#include "series/sites.h"
#include <math.h>
#include <string.h>

/* By whether they are geographic, and by axis. */
static const char *const POSITION_NAMES[2][2] = {{"x|easting", "y|northing"},
                                                 {"lon|longitude|long|lng", "lat|latitude"}};

typedef enum { BY_HEADER, BY_FIRST_COLUMN, UNNAMED } naming;

typedef struct {
    fc_pool *pool;
    fc_sites *sites;
    fc_names names;
    naming naming;
    fc_index name_column, position_columns[2], width;
    fc_covariate *columns;
    double **values; /* by column */
} table;

static fc_status take_header(void *self, fc_csv_row *row)
{
    table *t = self;
    t->sites->geographic = fc_csv_column(row, POSITION_NAMES[1][0]) >= 0;
    for (int axis = 0; axis < 2; axis++)
        t->position_columns[axis] = fc_csv_column(row, POSITION_NAMES[t->sites->geographic][axis]);
    if (t->position_columns[0] < 0 || t->position_columns[1] < 0)
        return FC_FAIL(row->ctx, FC_BAD_INPUT, "%s:%lld: the header needs the columns lon and lat, or x and y",
                       row->path, (long long)row->line);
    t->name_column = fc_csv_column(row, FC_SITE_HEADERS);
    if (t->name_column < 0 || t->naming == BY_FIRST_COLUMN)
        t->name_column =
            t->position_columns[0] > 0 && t->position_columns[1] > 0 ? 0 : fc_csv_column(row, "name");
    if (t->naming == UNNAMED)
        t->name_column = -1;
    t->width = row->count;
    t->columns = FC_NEW(t->pool, fc_covariate, row->count);
    t->values = FC_NEW(t->pool, double *, row->count);
    for (fc_index c = 0; c < row->count; c++)
        t->columns[c].name = fc_format(t->pool, "%s", row->header[c]);
    return FC_OK;
}

static bool is_position(const table *t, fc_index column)
{
    return column == t->position_columns[0] || column == t->position_columns[1];
}

static bool on_earth(double lon, double lat)
{
    return !(fabs(lon) > 360) && !(fabs(lat) > 90);
}

static fc_status take_row(void *self, fc_csv_row *row)
{
    table *t = self;
    const fc_index i = t->names.count;
    const char *name =
        t->name_column < 0 ? fc_format(t->pool, "%lld", (long long)i + 1) : row->fields[t->name_column];
    if (!*name || fc_names_add(&t->names, name) < i)
        return FC_FAIL(row->ctx, FC_BAD_INPUT, "%s:%lld: %s%s", row->path, (long long)row->line, name,
                       *name ? " is listed a second time" : "the site has no name");
    for (fc_index c = 0; c < t->width; c++) {
        t->values[c] = fc_grow(t->pool, t->values[c], i, sizeof(double));
        if (c == t->name_column || t->columns[c].problem)
            continue;
        if (is_position(t, c))
            FC_TRY(fc_csv_number(row, c, &t->values[c][i]));
        else if (fc_csv_number(row, c, &t->values[c][i]) != FC_OK) /* an error only if the column is used */
            t->columns[c].problem = fc_format(t->pool, "%s", row->ctx->process->message);
    }
    const double x = t->values[t->position_columns[0]][i], y = t->values[t->position_columns[1]][i];
    if (t->sites->geographic && !on_earth(x, y))
        return FC_FAIL(
            row->ctx, FC_BAD_INPUT,
            "%s:%lld: site %s has lon %g and lat %g, which is no place on Earth. Are they swapped, or "
            "planar x,y?",
            row->path, (long long)row->line, name, x, y);
    return FC_OK;
}

static fc_status read_table(fc_pool *pool, const char *path, naming names, fc_sites *sites)
{
    FC_POOL(scratch, pool->ctx);
    table t = {.pool = pool, .sites = sites, .names = {.pool = pool}, .naming = names};
    fc_text text;
    *sites = (fc_sites){.source = path};
    FC_TRY(fc_text_open(scratch, path, &text));
    FC_TRY(fc_csv_read(pool->ctx, &text, take_header, take_row, &t));
    if (t.names.count == 0)
        return FC_FAIL(pool->ctx, FC_BAD_INPUT, "%s: lists no site", path);
    sites->count = t.names.count;
    sites->names = t.names.names;
    sites->x = t.values[t.position_columns[0]];
    sites->y = t.values[t.position_columns[1]];
    for (fc_index c = 0; c < t.width; c++) {
        t.columns[c].values = t.values[c];
        if (c != t.name_column && !is_position(&t, c) && *t.columns[c].name)
            FC_APPEND(pool, sites->covariates, sites->covariate_count, t.columns[c]);
    }
    return FC_OK;
}

fc_status fc_sites_read(fc_pool *pool, const char *path, fc_sites *sites)
{
    return read_table(pool, path, BY_HEADER, sites);
}

static bool lists_any(const fc_context *ctx, const fc_sites *listed, const fc_sites *wanted)
{
    FC_POOL(scratch, ctx);
    const fc_local *where = fc_sites_match(scratch, listed, wanted->count, wanted->names);
    bool any = false;
    for (fc_index i = 0; i < wanted->count; i++)
        any |= where[i] >= 0;
    return any;
}

fc_status fc_sites_read_for(fc_pool *pool, const char *path, const fc_sites *wanted, fc_sites *sites)
{
    fc_sites other;
    FC_TRY(fc_sites_read(pool, path, sites));
    if (!lists_any(pool->ctx, sites, wanted) && read_table(pool, path, BY_FIRST_COLUMN, &other) == FC_OK &&
        lists_any(pool->ctx, &other, wanted))
        *sites = other;
    return FC_OK;
}

fc_status fc_unnamed_sites_read(fc_pool *pool, const char *path, fc_sites *sites)
{
    return read_table(pool, path, UNNAMED, sites);
}

fc_status fc_corners_read(fc_pool *pool, const char *path, fc_sites *corners)
{
    FC_TRY(read_table(pool, path, UNNAMED, corners));
    return corners->count >= 3 ? FC_OK
                               : FC_FAIL(pool->ctx, FC_BAD_INPUT, "%s: a polygon needs three corners", path);
}

int fc_position_kind(const char *name)
{
    int kind = 3;
    while (kind >= 0 && fc_word_index(POSITION_NAMES[kind / 2][kind % 2], name) < 0)
        kind--;
    return kind;
}

fc_status fc_sites_load(const fc_input *in, const char *group, const char *axis, fc_sites *sites)
{
    const double *positions[2][2] = {{NULL}};
    const char **paths;
    const fc_index count = fc_input_list(in, group, &paths);
    for (fc_index i = 0; i < count; i++) {
        fc_variable v;
        if (fc_input_is_group(in, paths[i]) || fc_input_describe(in, paths[i], &v) != FC_OK || v.is_text ||
            v.is_axis || fc_input_text(in, paths[i], "sample_dimension") || v.rank != 1 ||
            v.size != sites->count || (axis && v.axes[0] && strcmp(v.axes[0], axis) != 0))
            continue;
        double *values;
        FC_TRY(fc_input_array(in, v.path, v.size, &values));
        const char *name = strrchr(v.path, '/') + 1;
        const int kind = fc_position_kind(name);
        if (kind >= 0)
            positions[kind / 2][kind % 2] = values;
        else
            FC_APPEND(in->pool, sites->covariates, sites->covariate_count,
                      ((fc_covariate){name, values, NULL}));
    }
    sites->source = in->path;
    sites->geographic = positions[1][0] && positions[1][1];
    sites->y = positions[sites->geographic][1];
    sites->x = sites->y ? positions[sites->geographic][0] : NULL;
    for (fc_index i = 0; sites->geographic && i < sites->count; i++)
        if (!on_earth(positions[1][0][i], positions[1][1][i]))
            return FC_FAIL(in->pool->ctx, FC_BAD_INPUT,
                           "%s: site %s has lon %g and lat %g, which is no place on Earth", in->path,
                           sites->names[i], positions[1][0][i], positions[1][1][i]);
    return FC_OK;
}

const char *fc_sites_coordinates(const fc_sites *sites)
{
    return !sites->x ? "" : sites->geographic ? "lon lat" : "x y";
}

void fc_label_coordinate(fc_output *out, const char *path, bool geographic, int axis)
{
    const char *const standard[2][2] = {{"projection_x_coordinate", "projection_y_coordinate"},
                                        {"longitude", "latitude"}};
    fc_output_text(out, path, "standard_name", standard[geographic][axis]);
    if (geographic)
        fc_output_text(out, path, "units", axis ? "degrees_north" : "degrees_east");
}

void fc_sites_write(const fc_sites *sites, fc_output *out, fc_pool *pool, const char *group, const char *axis,
                    bool covariates)
{
    const char *path = fc_format(pool, "%s/%s", group, axis);
    fc_output_labels(out, path, sites->count, sites->names);
    fc_output_text(out, path, "cf_role", "timeseries_id");
    for (int k = 0; sites->x && k < 2; k++) {
        path = fc_format(pool, "%s/%s", group, fc_word_at(pool, POSITION_NAMES[sites->geographic][k], 0));
        fc_output_array(out, path, axis, k ? sites->y : sites->x, NULL);
        fc_label_coordinate(out, path, sites->geographic, k);
    }
    fc_names written = {.pool = pool};
    for (fc_index c = 0; covariates && c < sites->covariate_count; c++) {
        const fc_covariate *covariate = &sites->covariates[c];
        char *name = fc_format(pool, "%s", covariate->name);
        for (char *slash; (slash = strchr(name, '/'));)
            *slash = '_';
        const bool taken = fc_word_index(".|time|site|values|obs|row_size|lon|lat|x|y", name) >= 0 ||
                           fc_names_find(&written, name) >= 0;
        fc_names_add(&written, name);
        if (!covariate->problem && !taken)
            fc_output_array(out, fc_format(pool, "%s/%s", group, name), axis, covariate->values, NULL);
    }
}
