/* The basis H at any sites. */
#include "linalg/dense.h"
#include "models/dlm/fitted.h"
#include "spatial/raster.h"
#include <gsl/gsl_bspline.h>

enum { SPLINE_ORDER = 4 };

static bool has_extent(const fc_dlm_basis *basis, fc_index axis)
{
    return basis->bounds[2 * axis + 1] > basis->bounds[2 * axis];
}

fc_index fc_dlm_basis_size(const fc_dlm_basis *basis)
{
    const fc_index axes = has_extent(basis, 0) + has_extent(basis, 1);
    if (basis->kind == FC_DLM_SINE_COSINE)
        return 2 * basis->count * axes;
    if (axes == 2) /* all products of a spline in x and one in y */
        return basis->count * basis->count;
    return axes * basis->count;
}

void fc_dlm_basis_fit(fc_dlm_basis *basis, const fc_sites *stations)
{
    if (basis->kind == FC_DLM_IDENTITY) {
        basis->size = stations->count;
    } else if (basis->kind == FC_DLM_FILE) {
        basis->size = basis->table.width;
    } else {
        fc_sites_bounds(stations, basis->bounds);
        basis->size = fc_dlm_basis_size(basis);
    }
}

/* Site i's x for axis 0, and its y for axis 1. A longitude is taken within 180° of the stations' middle. */
static double coordinate(const fc_dlm_basis *basis, const fc_sites *sites, fc_index i, fc_index axis)
{
    if (axis == 1)
        return sites->y[i];
    if (!sites->geographic)
        return sites->x[i];
    const double middle = (basis->bounds[0] + basis->bounds[1]) / 2;
    return middle + remainder(sites->x[i] - middle, 360);
}

/* Site i's row of H: sin(ω x) for each frequency ω, then cos(ω x), and then the same in y. */
static void waves_at(const fc_dlm_basis *basis, const fc_sites *sites, fc_index i, double *row)
{
    for (fc_index axis = 0; axis < 2; axis++) {
        if (!has_extent(basis, axis))
            continue;
        const double x = coordinate(basis, sites, i, axis);
        for (fc_index k = 0; k < basis->count; k++)
            *row++ = sin(basis->frequencies[k] * x);
        for (fc_index k = 0; k < basis->count; k++)
            *row++ = cos(basis->frequencies[k] * x);
    }
}

/* Site i's row of H: the products B_j(y) B_k(x) of cubic B-splines, with k running fastest. Beyond the
 * stations' bounds they stay constant. `work` has room for 2 × count. */
static void splines_at(const fc_dlm_basis *basis, gsl_bspline_workspace *splines, const fc_sites *sites,
                       fc_index i, double *work, double *row)
{
    fc_index counts[2] = {1, 1};
    for (fc_index axis = 0; axis < 2; axis++) {
        const double low = basis->bounds[2 * axis],
                     share = (coordinate(basis, sites, i, axis) - low) / (basis->bounds[2 * axis + 1] - low);
        gsl_vector_view values = gsl_vector_view_array(work + axis * basis->count, (size_t)basis->count);
        work[axis * basis->count] = 1;
        if (!has_extent(basis, axis))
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

fc_status fc_dlm_fields(fc_pool *pool, const fc_dlm_basis *basis, double period, const fc_sites *sites,
                        double **fields)
{
    FC_POOL(scratch, pool->ctx);
    const fc_index width = basis->size + fc_dlm_seasonal_states(period);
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
        if (width > basis->size)
            row[basis->size] = 1;
    }
    return FC_OK;
}
