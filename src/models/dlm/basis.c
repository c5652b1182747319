/* H, and tables in files. */
#include "base/names.h"
#include "io/csv.h"
#include "linalg/dense.h"
#include "models/dlm/fitted.h"
#include "spatial/raster.h"
#include <gsl/gsl_bspline.h>

enum { SPLINE_ORDER = 4 };

typedef struct {
    fc_pool *pool;
    fc_dlm_table *table;
    bool named;
    fc_index count;
    fc_names names;
} reader;

static fc_status take_row(void *self, fc_csv_row *row)
{
    reader *r = self;
    const fc_index rows = r->table->rows.count++;
    if (r->named && fc_names_add(&r->names, row->fields[0]) != rows)
        return FC_FAIL(row->ctx, FC_BAD_INPUT, "%s:%lld: site %s is listed a second time", row->path,
                       (long long)row->line, row->fields[0]);
    for (fc_index c = r->named; c < row->count; c++) {
        double value;
        FC_TRY(fc_csv_number(row, c, &value));
        if (isnan(value))
            return FC_FAIL(row->ctx, FC_BAD_INPUT, "%s:%lld: column %lld is empty", row->path,
                           (long long)row->line, (long long)c + 1);
        FC_APPEND(r->pool, r->table->values, r->count, value);
    }
    return FC_OK;
}

/* A matrix needs no header. */
static fc_status take_header(void *self, fc_csv_row *row)
{
    reader *r = self;
    double unused;
    r->table->width = row->count - r->named;
    if (!r->named && fc_csv_number(row, 0, &unused) == FC_OK)
        return take_row(self, row);
    fc_sites *columns = &r->table->columns;
    for (fc_index c = 0; !r->named && c < row->count; c++)
        FC_APPEND(r->pool, columns->names, columns->count, fc_format(r->pool, "%s", row->fields[c]));
    return FC_OK;
}

fc_status fc_dlm_table_read(fc_pool *pool, const char *path, bool named, fc_dlm_table *table)
{
    fc_text text;
    reader r = {pool, table, named, .names = {.pool = pool}};
    *table = (fc_dlm_table){path};
    FC_TRY(fc_text_open(pool, path, &text));
    FC_TRY(fc_csv_read(pool->ctx, &text, take_header, take_row, &r));
    table->rows.names = r.names.names;
    return r.count > 0 ? FC_OK : FC_FAIL(pool->ctx, FC_BAD_INPUT, "%s: holds no numbers", path);
}

fc_status fc_dlm_table_rows(fc_pool *pool, const fc_dlm_table *table, const fc_sites *sites, double **rows)
{
    if (!sites->names)
        return FC_FAIL(pool->ctx, FC_BAD_INPUT,
                       "%s: lists sites by name, so it cannot give a grid; use map.sites", table->path);
    const fc_local *where = fc_sites_match(pool, &table->rows, sites->count, sites->names);
    for (fc_index i = 0; i < sites->count; i++)
        if (where[i] < 0)
            return FC_FAIL(pool->ctx, FC_BAD_INPUT, "%s: has no row for site %s", table->path, sites->names[i]);
    *rows = fc_doubles(pool, sites->count * table->width);
    fc_take_rows(sites->count, where, table->width, table->values, *rows);
    return FC_OK;
}

static bool extends(const fc_dlm_basis *basis, fc_index axis)
{
    return basis->bounds[2 * axis + 1] > basis->bounds[2 * axis];
}

fc_index fc_dlm_basis_size(const fc_dlm_basis *basis)
{
    const fc_index axes = extends(basis, 0) + extends(basis, 1);
    return basis->kind == FC_DLM_SINE_COSINE ? 2 * basis->count * axes
           : axes == 2                       ? basis->count * basis->count
                                             : axes * basis->count;
}

void fc_dlm_basis_fit(fc_dlm_basis *basis, const fc_sites *stations)
{
    if (basis->kind == FC_DLM_IDENTITY || basis->kind == FC_DLM_FILE) {
        basis->size = basis->kind == FC_DLM_FILE ? basis->table.width : stations->count;
        return;
    }
    fc_sites_bounds(stations, basis->bounds);
    basis->size = fc_dlm_basis_size(basis);
}

static double coordinate(const fc_dlm_basis *basis, const fc_sites *sites, fc_index i, fc_index axis)
{
    const double middle = (basis->bounds[0] + basis->bounds[1]) / 2;
    return axis ? sites->y[i] : sites->geographic ? middle + remainder(sites->x[i] - middle, 360) : sites->x[i];
}

static void waves_at(const fc_dlm_basis *basis, const fc_sites *sites, fc_index i, double *row)
{
    for (fc_index axis = 0; axis < 2; axis++)
        for (fc_index k = 0; extends(basis, axis) && k < 2 * basis->count; k++)
            *row++ = (k < basis->count ? sin : cos)(basis->frequencies[k % basis->count] *
                                                    coordinate(basis, sites, i, axis));
}

/* The products of the splines along x and y, which stay constant beyond the stations. */
static void splines_at(const fc_dlm_basis *basis, gsl_bspline_workspace *splines, const fc_sites *sites,
                       fc_index i, double *work, double *row)
{
    fc_index counts[2] = {1, 1};
    for (fc_index axis = 0; axis < 2; axis++) {
        const double low = basis->bounds[2 * axis],
                     share = (coordinate(basis, sites, i, axis) - low) / (basis->bounds[2 * axis + 1] - low);
        gsl_vector_view values = gsl_vector_view_array(work + axis * basis->count, (size_t)basis->count);
        work[axis * basis->count] = 1;
        if (!extends(basis, axis))
            continue;
        gsl_bspline_eval(fmax(0, fmin(1, share)), &values.vector, splines);
        counts[axis] = basis->count;
    }
    fc_mul("NN", counts[1], counts[0], 1, 1, work + basis->count, work, 0, row);
}

static void free_splines(void *splines)
{
    gsl_bspline_free(splines);
}

fc_status fc_dlm_fields(fc_pool *pool, const fc_dlm_basis *basis, bool seasonal, const fc_sites *sites,
                        double **fields)
{
    FC_POOL(scratch, pool->ctx);
    const fc_index width = basis->size + (seasonal ? 2 : 0);
    double *listed = NULL, *work = fc_doubles(scratch, 2 * basis->count);
    gsl_bspline_workspace *splines = NULL;
    if (basis->kind == FC_DLM_FILE)
        FC_TRY(fc_dlm_table_rows(scratch, &basis->table, sites, &listed));
    if (basis->kind == FC_DLM_BSPLINE) {
        splines = gsl_bspline_alloc(SPLINE_ORDER, (size_t)(basis->count - SPLINE_ORDER + 2));
        fc_pool_defer(scratch, free_splines, splines);
        gsl_bspline_knots_uniform(0, 1, splines);
    }
    *fields = fc_doubles(pool, sites->count * width);
    for (fc_index i = 0; i < sites->count; i++) {
        double *row = *fields + i * width;
        if (listed)
            fc_copy(basis->size, listed + i * basis->size, row);
        else if (splines)
            splines_at(basis, splines, sites, i, work, row);
        else if (basis->kind == FC_DLM_SINE_COSINE)
            waves_at(basis, sites, i, row);
        else
            row[i] = 1;
        if (seasonal)
            row[basis->size] = 1;
    }
    return FC_OK;
}
