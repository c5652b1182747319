/* H at any sites. */
#include "linalg/dense.h"
#include "models/dlm/fitted.h"
#include "spatial/raster.h"
#include <gsl/gsl_bspline.h>

enum { SPLINE_ORDER = 4 };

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
