#include "analysis/targets.h"
#include "base/log.h"
#include "linalg/dense.h"
#include "optimize/minimize.h"

static bool standardises(const fc_transform *t)
{
    const fc_step first = t->stage_count > 0 && t->curve == FC_STEP_NONE ? t->stages[0].step : FC_STEP_NONE;
    return first == FC_STEP_CENTER || first == FC_STEP_STANDARDIZE || first == FC_STEP_SEASONAL;
}

static bool by_power(const fc_plan *plan, const fc_transform *transform)
{
    return plan->map.sd == FC_SD_BY_POWER ||
           (plan->map.sd == FC_SD_AUTO && plan->map.mean && transform->stages[0].scale.count > 0);
}

static fc_status check_places(const fc_plan *plan, const fc_sites *places, const bool *inside, const char *kind,
                              bool positive)
{
    FC_POOL(scratch, plan->params->pool->ctx);
    const fc_mean_map *map = plan->map.mean;
    double *layers = fc_doubles(scratch, map->layers);
    for (fc_index i = 0; places && i < places->count; i++) {
        const char *problem = inside && !inside[i] ? NULL
                              : fc_mean_map_at(map, places->x[i], places->y[i], layers)
                                  ? ""
                                  : "lies outside the mean map";
        for (fc_index k = 0; problem && !*problem && positive && k < map->layers; k++)
            problem = layers[k] < 0 ? "has a negative mean, so no sd = C1 mean^C2. List a gap code in "
                                      "data.missing, or set map.sd = kriged"
                                    : problem;
        if (problem && *problem)
            return FC_REJECT(plan->params, "map.mean", "the %s %s%sat %g, %g %s", kind,
                             places->names ? places->names[i] : "", places->names ? " " : "", places->x[i],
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
    FC_TRY(check_places(plan, plan->map.places, plan->map.inside, "target", by_power(plan, transform)));
    return check_places(plan, plan->refit ? plan->scope.stations : NULL, NULL, "left-out site",
                        by_power(plan, transform));
}

typedef struct {
    fc_index count;
    double *means, *scales, *powers;
    double given_factor, factor;
} power_law;

/* The share of the squares that is left, with the best factor for that power. */
static double misfit(void *self, const double *power)
{
    power_law *law = self;
    for (fc_index i = 0; i < law->count; i++)
        law->powers[i] = pow(law->means[i], *power);
    law->factor = !isnan(law->given_factor) ? law->given_factor
                                            : fc_dot(law->count, law->powers, law->scales) /
                                                  fc_dot(law->count, law->powers, law->powers);
    fc_scale(law->count, law->factor, law->powers);
    fc_axpy(law->count, -1, law->scales, law->powers);
    return fc_dot(law->count, law->powers, law->powers) / fc_dot(law->count, law->scales, law->scales);
}

/* Least squares over the stations' own pairs of mean and sd. */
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
    if (law.count < (isnan(plan->map.sd_factor) != 0) + (isnan(plan->map.sd_power) != 0))
        return FC_REJECT(plan->params, "map.sd",
                         "too few stations have a positive mean for sd = C1 mean^C2; set it to kriged");
    targets->power = isnan(plan->map.sd_power) ? 1 : plan->map.sd_power;
    fc_minimize(
        ctx, &(fc_search){isnan(plan->map.sd_power) != 0, (double[]){0}, (double[]){4}, 0.25, 1e-7, 200, 1e-14},
        misfit, &law, &targets->power);
    misfit(&law, &targets->power);
    targets->factor = law.factor;
    return FC_OK;
}

/* Coefficients that were themselves interpolated count only if there are no others. */
static fc_surface fit_surface(fc_pool *pool, const fc_trained *trained, fc_points points, fc_index coefficient)
{
    FC_POOL(scratch, pool->ctx);
    const fc_transform *transform = &trained->transform;
    const fc_model *model = trained->plan->model;
    double *values = fc_doubles(scratch, points.count);
    for (fc_index any = 0, own = 0; any < 2 && own == 0; any++)
        for (fc_index i = 0, at = coefficient; i < points.count; i++, at += transform->width) {
            const bool counts =
                (any || transform->sites.variance[at] == 0) && (fc_model_maps_from(model, trained->fitted, i));
            values[i] = !counts                                         ? NAN
                        : fc_transform_is_scale(transform, coefficient) ? log(transform->sites.value[at])
                                                                        : transform->sites.value[at];
            own += counts;
        }
    return fc_surface_fit(pool, points, values, 1);
}

static void compare_mean_map(const fc_context *ctx, const fc_trained *trained)
{
    FC_POOL(scratch, ctx);
    const fc_mean_map *map = trained->plan->map.mean;
    const fc_sites *stations = &trained->network->sites;
    double *layers = fc_doubles(scratch, map->layers), mapped = 0, own = 0, squares = 0, count = 0;
    for (fc_index i = 0; i < stations->count; i++)
        for (fc_index k = 0, held = fc_mean_map_at(map, stations->x[i], stations->y[i], layers);
             held && k < map->layers; k++, count++) {
            const double level = trained->transform.sites.value[i * trained->transform.width + k];
            mapped += layers[k];
            own += level;
            squares += level * level;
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
    return power ? fit_power_law(pool->ctx, targets) : FC_OK;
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
        for (fc_index i = 0; fc_transform_is_scale(transform, j) && i < m; i++)
            mean[i] = exp(mean[i]);
        fc_copy_block(m, 1, mean, 1, at.value + j, width);
        fc_copy_block(m, 1, variance, 1, at.variance + j, width);
    }
    for (fc_index i = 0; i < m; i++) {
        double *own = at.value + i * width;
        if (map && !fc_mean_map_at(map, places->x[i], places->y[i], own))
            fc_fill(map->layers, NAN, own);
        for (fc_index k = 0; !isnan(targets->power) && k < transform->stages[0].scale.count; k++)
            own[transform->stages[0].scale.first + k] = targets->factor * pow(fmax(0, own[k]), targets->power);
    }
    return at;
}

double fc_targets_coherence(const fc_context *ctx, const fc_targets *targets, const fc_sites *places,
                            const double *weights)
{
    FC_POOL(scratch, ctx);
    const fc_transform *t = &targets->trained->transform;
    const fc_points points = fc_points_of(scratch, &targets->frame, places);
    for (const fc_stage *stage = t->stages; stage && stage < t->stages + t->stage_count; stage++) {
        const fc_index count =
            stage->step == FC_STEP_SEASONAL ? stage->level.count : fc_min(1, stage->level.count);
        double sum = 0;
        if (count == 0 || targets->surfaces[stage->level.first].points.count == 0)
            continue;
        for (fc_index j = 0; j < count; j++)
            sum += fc_surface_coherence(ctx, &targets->surfaces[stage->level.first + j], points, weights);
        return sum / (double)count;
    }
    return 1;
}
