/* Estimating the steps of a transform, each on what the earlier ones leave. */
#include "linalg/factor.h"
#include "series/transform.h"
#include <math.h>

/* A site fits its own harmonics if no combination of the terms has a mean square below this over its times. The
 * figure is 0.5 for a whole cycle; below the limit the fit would swing wildly in the seasons never seen. */
static const double LEAST_COVERAGE = 0.02;

static void center(fc_transform *transform, const fc_column_moments *moments, fc_index n)
{
    for (fc_index i = 0; i < n; i++)
        transform->sites.level[i * transform->terms] += transform->sites.scale[i] * moments->mean[i];
}

/* A site that is constant, or has one value, takes the geometric mean of the others' scales. */
static void standardize(fc_transform *transform, const fc_column_moments *moments, fc_index n)
{
    double *scale = transform->sites.scale, log_sum = 0, count = 0;
    center(transform, moments, n);
    for (fc_index i = 0; i < n; i++)
        if (moments->variance[i] > 0) {
            scale[i] *= sqrt(moments->variance[i]);
            log_sum += log(scale[i]);
            count++;
        }
    for (fc_index i = 0; i < n; i++)
        if (!(moments->variance[i] > 0))
            scale[i] = exp(log_sum / fmax(count, 1));
}

/* Least squares of one site's values on the terms; false if its times cover too little of the cycle. */
static bool regress(const fc_context *ctx, const fc_panel *z, fc_index column, fc_index k, const double *terms,
                    double *coefficients)
{
    FC_POOL(scratch, ctx);
    double *seen = fc_doubles(scratch, z->rows.count * k), *gram = fc_doubles(scratch, k * k);
    double *moment = fc_doubles(scratch, k), *spectrum = fc_doubles(scratch, k),
           *rotated = fc_doubles(scratch, k);
    fc_index count = 0;
    for (fc_index t = 0; t < z->rows.count; t++) {
        const double value = z->values[t * z->columns.count + column];
        if (isnan(value))
            continue;
        fc_copy(k, terms + t * k, seen + k * count++);
        fc_axpy(k, value, terms + t * k, moment);
    }
    fc_add_gram(count, k, 1, seen, gram);
    fc_eigen(ctx, k, gram, spectrum);
    if (count < 2 * k || spectrum[k - 1] < LEAST_COVERAGE * (double)count)
        return false;
    fc_gemv('T', k, k, 1, gram, k, moment, 0, rotated);
    for (fc_index j = 0; j < k; j++)
        rotated[j] /= spectrum[j];
    fc_gemv('N', k, k, 1, gram, k, rotated, 0, coefficients);
    return true;
}

/* A site that covers too little of the cycle takes the mean of the others' harmonics. False if all do. */
static bool add_harmonics(const fc_context *ctx, fc_transform *transform, const fc_calendar *calendar,
                          const fc_panel *z)
{
    FC_POOL(scratch, ctx);
    const fc_index k = transform->terms, n = z->sites;
    double *terms = fc_doubles(scratch, z->rows.count * k), *found = fc_doubles(scratch, n * (k + 1));
    double *own = found + n * k, *typical = fc_doubles(scratch, k), fitted = 0;
    for (fc_index t = 0; t < z->rows.count; t++)
        fc_transform_terms(transform, calendar, z->rows.first + t, terms + t * k);
    for (fc_index i = 0, site = z->columns.first; i < z->columns.count; i++, site++)
        own[site] = regress(ctx, z, i, k, terms, found + site * k);
    fc_sum(ctx, n * (k + 1), found);
    for (fc_index i = 0; i < n; i++) {
        fc_axpy(k - 1, own[i], found + i * k + 1, typical + 1);
        fitted += own[i];
    }
    fc_scale(k, 1 / fmax(fitted, 1), typical);
    for (fc_index i = 0; i < n; i++)
        fc_axpy(k, transform->sites.scale[i], own[i] > 0 ? found + i * k : typical,
                transform->sites.level + i * k);
    return fitted > 0;
}

/* What the steps so far leave of the given times. */
static fc_panel remainder_of(fc_pool *pool, const fc_transform *transform, const fc_calendar *calendar,
                             const fc_panel *bent, fc_range times)
{
    fc_panel z = fc_panel_create(pool, bent->times, bent->sites, times, bent->columns);
    fc_copy(fc_panel_size(&z), fc_panel_row(bent, times.first), z.values);
    fc_transform_apply(pool->ctx, transform, calendar, &z);
    return z;
}

fc_status fc_transform_fit(fc_pool *pool, fc_transform *transform, const fc_calendar *calendar,
                           const fc_panel *bent, fc_range times)
{
    transform->sites = fc_site_transforms_create(pool, transform, bent->sites);
    for (fc_index s = 0; s < transform->step_count; s++) {
        FC_POOL(scratch, pool->ctx);
        fc_panel z = remainder_of(scratch, transform, calendar, bent, times);
        if (transform->steps[s] == FC_STEP_HARMONIC) {
            if (!add_harmonics(pool->ctx, transform, calendar, &z))
                return FC_FAIL(
                    pool->ctx, FC_BAD_INPUT,
                    "the harmonic step needs data over most of its period of %g steps, and no site has "
                    "that in the fit window. Drop the step, or lower transform.harmonics",
                    transform->period);
            fc_pool_release(scratch);
            z = remainder_of(scratch, transform, calendar, bent, times); /* borrowed harmonics need a level */
        }
        const fc_column_moments moments = fc_panel_moments(scratch, &z, times);
        if (transform->steps[s] == FC_STEP_STANDARDIZE)
            standardize(transform, &moments, bent->sites);
        else
            center(transform, &moments, bent->sites);
    }
    return FC_OK;
}
