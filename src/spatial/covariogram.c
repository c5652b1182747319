/* Evaluating covariograms, and their parameters as coordinates of a search. */
#include "spatial/covariogram.h"
#include "linalg/dense.h"
#include "spatial/correlation.h"

static const double DEGREE = FC_PI / 180;

fc_covariogram fc_covariogram_plain(fc_family family, double sill, double nugget, double range)
{
    return (fc_covariogram){family, {sill, nugget, range, 1, 1, 0}, .error = {NAN, NAN, NAN, NAN, NAN, NAN}};
}

/* Points in units of the range, in which the covariogram is isotropic. */
static fc_point *rescale(fc_pool *pool, const fc_covariogram *c, fc_points points)
{
    const double sine = sin(c->value[FC_ANGLE] * DEGREE), cosine = cos(c->value[FC_ANGLE] * DEGREE);
    const double range = c->value[FC_RANGE], across = range * c->value[FC_RATIO];
    fc_point *scaled = FC_NEW(pool, fc_point, points.count);
    for (fc_index i = 0; i < points.count; i++) {
        const fc_point p = points.at[i];
        scaled[i] = (fc_point){(p.east * cosine - p.north * sine) / across,
                               (p.east * sine + p.north * cosine) / range, p.up / sqrt(range * across)};
    }
    return scaled;
}

fc_points fc_covariogram_stretch(fc_pool *pool, const fc_covariogram *c, fc_points points)
{
    if (c->value[FC_RATIO] == 1)
        return points;
    fc_covariogram unit = *c;
    unit.value[FC_RANGE] = 1;
    return (fc_points){points.count, rescale(pool, &unit, points)};
}

double fc_covariogram_semivariance(const fc_covariogram *c, double distance)
{
    fc_correlator correlator;
    double covariance = distance / c->value[FC_RANGE];
    fc_correlator_start(&correlator, c, FC_NUGGET_AS_ERROR, 1);
    fc_correlate(&correlator, 1, &covariance);
    return c->value[FC_NUGGET] + c->value[FC_SILL] - covariance;
}

/* The distances from one point to those listed in `which`, or to the first `count` if that is NULL. */
FC_VECTORISED static void distances_from(fc_point from, fc_index count, const fc_point *restrict to,
                                         const fc_local *which, double *restrict out)
{
    for (fc_index i = 0; which && i < count; i++)
        out[i] = fc_distance(from, to[which[i]]);
    for (fc_index i = 0; !which && i < count; i++)
        out[i] = fc_distance(from, to[i]);
}

void fc_covariogram_between(const fc_context *ctx, const fc_covariogram *c, fc_nugget_role role, fc_points rows,
                            fc_points columns, double *out)
{
    FC_POOL(scratch, ctx);
    const fc_point *a = rescale(scratch, c, rows), *b = rescale(scratch, c, columns);
    fc_correlator correlator;
    fc_correlator_start(&correlator, c, role, (double)rows.count * (double)columns.count);
    for (fc_index i = 0; i < rows.count; i++, out += columns.count) {
        distances_from(a[i], columns.count, b, NULL, out);
        fc_correlate(&correlator, columns.count, out);
    }
}

void fc_covariogram_shared(const fc_context *ctx, const fc_covariogram *c, fc_points rows, fc_points columns,
                           double *out)
{
    const fc_range own = fc_own_range(ctx, rows.count);
    fc_covariogram_between(ctx, c, FC_NUGGET_AS_ERROR, (fc_points){own.count, rows.at + own.first}, columns,
                           out + own.first * columns.count);
    fc_share_rows(ctx, rows.count, columns.count, out);
}

void fc_covariogram_of_sums(const fc_context *ctx, const fc_covariogram *c, fc_points points, fc_index count,
                            const double *weights, double *variances)
{
    FC_POOL(scratch, ctx);
    const fc_index m = points.count, height = 64;
    double *block = fc_doubles(scratch, height * m), *product = fc_doubles(scratch, count * height);
    fc_fill(count, 0, variances);
    for (fc_index first = height * ctx->rank; first < m; first += height * ctx->size) {
        const fc_index rows = fc_min(height, m - first), width = first + rows;
        fc_covariogram_between(ctx, c, FC_NUGGET_AS_ERROR, (fc_points){rows, points.at + first},
                               (fc_points){width, points.at}, block);
        for (fc_index i = 0; i < rows; i++) { /* what lies left of the diagonal block counts twice */
            fc_scale(first, 2, block + i * width);
            block[i * width + first + i] += c->value[FC_NUGGET];
        }
        fc_gemm("NT", count, rows, width, 1, weights, m, block, width, 0, product, rows);
        for (fc_index k = 0; k < count; k++)
            variances[k] += fc_dot(rows, product + k * rows, weights + k * m + first);
    }
    fc_sum(ctx, count, variances);
}

typedef struct {
    const fc_covariogram *covariogram;
    fc_nugget_role role;
    const fc_point *points;
    fc_correlator *correlator;
} covariance_assembly;

static void assemble_column(const void *self, fc_index column, fc_index count, const fc_local *rows,
                            double *out)
{
    const covariance_assembly *a = self;
    const bool in_one_run = count > 0 && rows[count - 1] - rows[0] == count - 1;
    if (in_one_run)
        distances_from(a->points[column], count, a->points + rows[0], NULL, out);
    else
        distances_from(a->points[column], count, a->points, rows, out);
    fc_correlate(a->correlator, count, out);
    for (fc_index i = 0; a->role == FC_NUGGET_AS_ERROR && i < count && rows[i] <= column; i++)
        if (rows[i] == column)
            out[i] += a->covariogram->value[FC_NUGGET];
}

void fc_covariogram_assemble(const fc_context *ctx, const fc_covariogram *c, fc_nugget_role role,
                             fc_points points, bool lower, fc_dmatrix *A)
{
    FC_POOL(scratch, ctx);
    fc_correlator correlator;
    fc_correlator_start(&correlator, c, role, pow((double)points.count, 2) / 2);
    fc_dmatrix_assemble(A, lower, assemble_column,
                        &(covariance_assembly){c, role, rescale(scratch, c, points), &correlator});
}

void fc_covariogram_start(fc_covariogram *c, double variance, double extent)
{
    const double largest_shape = c->family == FC_MATERN ? 5 : 2;
    if (!(extent > 0))
        extent = 1;
    const double start[] = {variance / 2, variance / 2, extent / 4, 1, 0.8, 30};
    const double low[] = {1e-6 * variance, 1e-6 * variance, extent / 1000, 0.2, 0.05, -180};
    const double high[] = {1e4 * variance, 1e4 * variance, 10 * extent, largest_shape, 20, 240};
    for (int j = 0; j < FC_COVARIOGRAM_SIZE; j++) {
        if (c->estimated[j])
            c->value[j] = start[j];
        c->low[j] = low[j];
        c->high[j] = high[j];
    }
}

fc_index fc_covariogram_estimated_count(const fc_covariogram *c)
{
    fc_index count = 0;
    for (int j = 0; j < FC_COVARIOGRAM_SIZE; j++)
        count += c->estimated[j];
    return count;
}

void fc_covariogram_to_coordinates(const fc_covariogram *c, const double *parameters, double *x)
{
    for (int j = 0; j < FC_COVARIOGRAM_SIZE; j++)
        if (c->estimated[j])
            *x++ = j == FC_ANGLE ? parameters[j] * DEGREE : log(parameters[j]);
}

void fc_covariogram_from_coordinates(fc_covariogram *c, const double *x)
{
    for (int j = 0; j < FC_COVARIOGRAM_SIZE; j++)
        if (c->estimated[j]) {
            c->value[j] = j == FC_ANGLE ? *x / DEGREE : exp(*x);
            x++;
        }
}

void fc_covariogram_set_errors(fc_covariogram *c, const double *variances)
{
    for (int j = 0; j < FC_COVARIOGRAM_SIZE; j++)
        if (c->estimated[j]) {
            const double derivative = j == FC_ANGLE ? 1 / DEGREE : c->value[j];
            c->error[j] = sqrt(*variances++) * derivative;
        }
}
