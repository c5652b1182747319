#include "analysis/targets.h"
#include "base/log.h"
#include "linalg/dense.h"
#include "optimize/minimize.h"

/* Whether the first step takes each site's mean off the values as they were measured. */
static bool standardises(const fc_transform *t)
{
    if (t->stage_count == 0 || t->curve != FC_STEP_NONE)
        return false;
    const fc_step first = t->stages[0].step;
    return first == FC_STEP_CENTER || first == FC_STEP_STANDARDIZE || first == FC_STEP_SEASONAL;
}

static bool by_power(const fc_plan *plan, const fc_transform *transform)
{
    return plan->map.sd == FC_SD_BY_POWER ||
           (plan->map.sd == FC_SD_AUTO && plan->map.mean && transform->stages[0].scale.count > 0);
}

/* Says why the mean map cannot be used at a place, or returns NULL. `layers` is room for its values there. */
static const char *problem_at(const fc_mean_map *map, double x, double y, bool needs_positive, double *layers)
{
    if (!fc_mean_map_at(map, x, y, layers))
        return "lies outside the mean map";
    for (fc_index k = 0; k < map->layers; k++)
        if (needs_positive && layers[k] < 0)
            return "has a negative mean, so no sd = C1 mean^C2. List a gap code in data.missing, or set "
                   "map.sd = kriged";
    return NULL;
}

/* Checks the mean map at the places that are `inside`, or at all if that is NULL. The message calls a place
 * `kind`. */
static fc_status check_places(const fc_plan *plan, const fc_sites *places, const bool *inside, const char *kind,
                              bool needs_positive)
{
    FC_POOL(scratch, plan->params->pool->ctx);
    const fc_mean_map *map = plan->map.mean;
    double *layers = fc_doubles(scratch, map->layers);
    for (fc_index i = 0; i < places->count; i++) {
        if (inside && !inside[i])
            continue;
        const char *problem = problem_at(map, places->x[i], places->y[i], needs_positive, layers);
        if (!problem)
            continue;
        const char *name = places->names ? fc_format(scratch, "%s ", places->names[i]) : "";
        return FC_REJECT(plan->params, "map.mean", "the %s %sat %g, %g %s", kind, name, places->x[i],
                         places->y[i], problem);
    }
    return FC_OK;
}

fc_status fc_targets_check(const fc_plan *plan, const fc_transform *transform)
{
    const fc_mean_map *map = plan->map.mean;
    if (map && !standardises(transform))
        return FC_REJECT(plan->params, "map.mean",
                         "needs center, standardize or seasonal as the first of transform.steps");
    if (plan->map.sd == FC_SD_BY_POWER && !(standardises(transform) && transform->stages[0].scale.count > 0))
        return FC_REJECT(plan->params, "map.sd",
                         "a power law needs standardize or seasonal as the first of transform.steps");
    if (!map)
        return FC_OK;
    if (map->layers != transform->stages[0].level.count)
        return FC_REJECT(plan->params, "map.mean", "has %lld layers, and the transform %lld means a site",
                         (long long)map->layers, (long long)transform->stages[0].level.count);
    const bool power = by_power(plan, transform);
    if (plan->map.places)
        FC_TRY(check_places(plan, plan->map.places, plan->map.inside, "target", power));
    if (plan->refit)
        FC_TRY(check_places(plan, plan->scope.stations, NULL, "left-out site", power));
    return FC_OK;
}

typedef struct {
    fc_index count;
    double *means, *scales;      /* the stations' pairs of mean m and sd s */
    double *powers;              /* work space */
    double given_factor, factor; /* C1: as given, or NaN; and as misfit last used it */
} power_law;

/* Σ (C1 m^C2 - s)² / Σ s² for the power C2. Unless it is given, C1 = Σ m^C2 s / Σ m^(2 C2), which minimises
 * that. */
static double misfit(void *self, const double *power)
{
    power_law *law = self;
    for (fc_index i = 0; i < law->count; i++)
        law->powers[i] = pow(law->means[i], *power);
    law->factor = law->given_factor;
    if (isnan(law->factor))
        law->factor =
            fc_dot(law->count, law->powers, law->scales) / fc_dot(law->count, law->powers, law->powers);
    fc_scale(law->count, law->factor, law->powers);
    fc_axpy(law->count, -1, law->scales, law->powers);
    return fc_dot(law->count, law->powers, law->powers) / fc_dot(law->count, law->scales, law->scales);
}

/* Fits C1 and C2 by least squares to the stations whose mean is positive and comes from their own values. */
static fc_status fit_power_law(const fc_context *ctx, fc_targets *targets)
{
    FC_POOL(scratch, ctx);
    const fc_transform *t = &targets->trained->transform;
    const fc_plan *plan = targets->trained->plan;
    const fc_index n = targets->trained->network->sites.count, k = t->stages[0].level.count;
    power_law law = {0, fc_doubles(scratch, n * k), fc_doubles(scratch, n * k), fc_doubles(scratch, n * k),
                     plan->map.sd_factor};
    for (fc_index i = 0; i < n; i++)
        for (fc_index at = i * t->width; at < i * t->width + k; at++)
            if (t->sites.value[at] > 0 && t->sites.variance[at] == 0 && t->sites.variance[at + k] == 0) {
                law.means[law.count] = t->sites.value[at];
                law.scales[law.count++] = t->sites.value[at + k];
            }
    const bool free_factor = isnan(plan->map.sd_factor), free_power = isnan(plan->map.sd_power);
    if (law.count < free_factor + free_power)
        return FC_REJECT(plan->params, "map.sd",
                         "too few stations have a positive mean for sd = C1 mean^C2; set it to kriged");
    const fc_search search = {free_power, (double[]){0}, (double[]){4}, 0.25, 1e-7, 200, 1e-14};
    targets->power = free_power ? 1 : plan->map.sd_power;
    fc_minimize(ctx, &search, misfit, &law, &targets->power);
    misfit(&law, &targets->power);
    targets->factor = law.factor;
    return FC_OK;
}

/* Fits a surface to one coefficient of the stations, or to its logarithm if it is a scale. Stations whose
 * coefficient was itself interpolated are used only if there are no others. */
static fc_surface fit_surface(fc_pool *pool, const fc_trained *trained, fc_points points, fc_index coefficient)
{
    FC_POOL(scratch, pool->ctx);
    const fc_transform *transform = &trained->transform;
    const bool is_scale = fc_transform_is_scale(transform, coefficient);
    double *values = fc_filled(scratch, points.count, NAN);
    fc_index used = 0;
    for (int pass = 0; pass < 2 && used == 0; pass++)
        for (fc_index i = 0, at = coefficient; i < points.count; i++, at += transform->width) {
            const bool is_own = transform->sites.variance[at] == 0;
            if ((pass == 0 && !is_own) || !fc_model_maps_from(trained->plan->model, trained->fitted, i))
                continue;
            values[i] = is_scale ? log(transform->sites.value[at]) : transform->sites.value[at];
            used++;
        }
    return fc_surface_fit(pool, points, values, 1);
}

/* Warns if the mean map differs on average from the stations' own means by more than half their root mean
 * square. */
static void compare_mean_map(const fc_context *ctx, const fc_trained *trained)
{
    FC_POOL(scratch, ctx);
    const fc_mean_map *map = trained->plan->map.mean;
    const fc_sites *stations = &trained->network->sites;
    double *layers = fc_doubles(scratch, map->layers), mapped = 0, own = 0, squares = 0, count = 0;
    for (fc_index i = 0; i < stations->count; i++) {
        if (!fc_mean_map_at(map, stations->x[i], stations->y[i], layers))
            continue;
        for (fc_index k = 0; k < map->layers; k++) {
            const double level = trained->transform.sites.value[i * trained->transform.width + k];
            mapped += layers[k];
            own += level;
            squares += level * level;
            count++;
        }
    }
    if (fabs(mapped - own) > sqrt(squares * count) / 2)
        fc_warn(ctx,
                "map.mean averages %.4g at the stations, whose own means average %.4g. Is it in the same unit, "
                "after data.scale?",
                mapped / count, own / count);
}

fc_status fc_targets_create(fc_pool *pool, const fc_trained *trained, fc_targets *targets)
{
    const fc_transform *transform = &trained->transform;
    const fc_sites *stations = &trained->network->sites;
    const bool power = by_power(trained->plan, transform);
    *targets =
        (fc_targets){trained, fc_frame_of(stations), FC_NEW(pool, fc_surface, transform->width), NAN, NAN};
    const fc_points points = fc_points_of(pool, &targets->frame, stations);
    for (fc_index j = 0; j < transform->width; j++)
        if (!(trained->plan->map.mean && fc_range_holds(transform->stages[0].level, j)) &&
            !(power && fc_range_holds(transform->stages[0].scale, j)))
            targets->surfaces[j] = fit_surface(pool, trained, points, j);
    if (trained->plan->map.mean)
        compare_mean_map(pool->ctx, trained);
    if (power)
        FC_TRY(fit_power_law(pool->ctx, targets));
    return FC_OK;
}

fc_site_transforms fc_targets_at(fc_pool *pool, const fc_targets *targets, const fc_sites *places)
{
    FC_POOL(scratch, pool->ctx);
    const fc_transform *transform = &targets->trained->transform;
    const fc_mean_map *map = targets->trained->plan->map.mean;
    const fc_index m = places->count, width = transform->width;
    const fc_site_transforms at = {fc_doubles(pool, m * width), fc_doubles(pool, m * width)};
    const fc_points points = fc_points_of(scratch, &targets->frame, places);
    double *mean = fc_doubles(scratch, m), *variance = fc_doubles(scratch, m);
    for (fc_index j = 0; j < width; j++) {
        if (targets->surfaces[j].points.count == 0)
            continue;
        fc_surface_at(pool->ctx, &targets->surfaces[j], points, mean, variance);
        if (fc_transform_is_scale(transform, j))
            for (fc_index i = 0; i < m; i++)
                mean[i] = exp(mean[i]);
        fc_copy_block(m, 1, mean, 1, at.value + j, width);
        fc_copy_block(m, 1, variance, 1, at.variance + j, width);
    }
    for (fc_index i = 0; i < m; i++) {
        double *own = at.value + i * width;
        if (map && !fc_mean_map_at(map, places->x[i], places->y[i], own))
            fc_fill(map->layers, NAN, own);
        if (isnan(targets->power))
            continue;
        for (fc_index k = 0; k < transform->stages[0].scale.count; k++)
            own[transform->stages[0].scale.first + k] = targets->factor * pow(fmax(0, own[k]), targets->power);
    }
    return at;
}

double fc_targets_mean_correlation(const fc_context *ctx, const fc_targets *targets, const fc_sites *places,
                                   const double *weights)
{
    FC_POOL(scratch, ctx);
    const fc_transform *t = &targets->trained->transform;
    const fc_points points = fc_points_of(scratch, &targets->frame, places);
    for (const fc_stage *stage = t->stages; stage && stage < t->stages + t->stage_count; stage++) {
        /* The first stage with a kriged level decides: by all its seasons, or else by its constant term. */
        const fc_index count =
            stage->step == FC_STEP_SEASONAL ? stage->level.count : fc_min(1, stage->level.count);
        double sum = 0;
        if (count == 0 || targets->surfaces[stage->level.first].points.count == 0)
            continue;
        for (fc_index j = 0; j < count; j++)
            sum +=
                fc_surface_error_correlation(ctx, &targets->surfaces[stage->level.first + j], points, weights);
        return sum / (double)count;
    }
    return 1;
}
