/* The stages of a transform at one place and time, and the errors that they bring to a prediction. */
#include "linalg/dense.h"
#include "transform/transform.h"

/* A model's prediction may be better than the plain mean of the neighbours. So the inner error counts in full
 * from this share on of the variance that the mean leaves: among the times that the station's record spans or
 * outside the fit window; and elsewhere, where the station is known to have no values. */
static const double LOOSE_SHARE = 0.5, LOOSE_SHARE_UNSEEN = 0.001;

fc_site_transforms fc_site_transforms_create(fc_pool *pool, const fc_transform *transform, fc_index count)
{
    const fc_index size = count * transform->width;
    fc_site_transforms places = {fc_doubles(pool, size), fc_doubles(pool, size)};
    if (transform->pooled) {
        places.outer_variance = fc_doubles(pool, size);
        places.common = fc_doubles(pool, size);
        places.records = fc_doubles(pool, count * FC_RECORD_SIZE);
    }
    return places;
}

fc_site_transforms fc_site_transforms_from(const fc_transform *transform, const fc_site_transforms *places,
                                           fc_index first)
{
    const fc_index skipped = first * transform->width;
    fc_site_transforms part = {places->value + skipped, places->variance + skipped};
    if (transform->pooled) {
        part.outer_variance = places->outer_variance + skipped;
        part.common = places->common + skipped;
        part.records = places->records + first * FC_RECORD_SIZE;
    }
    return part;
}

void fc_site_transforms_copy(const fc_transform *transform, fc_site_transforms from, fc_site_transforms to)
{
    fc_copy(transform->width, from.value, to.value);
    fc_copy(transform->width, from.variance, to.variance);
    if (!transform->pooled)
        return;
    fc_copy(transform->width, from.outer_variance, to.outer_variance);
    fc_copy(transform->width, from.common, to.common);
    fc_copy(FC_RECORD_SIZE, from.records, to.records);
}

static double clamp(double x, double low, double high)
{
    if (x < low)
        return low;
    return x > high ? high : x;
}

/* Adds a pooled slope b in column j, whose common part is c:
 *
 *     level += c t_c + (b - c) t_o.
 *
 * Each part stops half as far beyond its evidence as that is long. For t_o the evidence is the station's own
 * span. For t_c it is the fit window, and t_c also stays within 1.5 longest spans of the middle of the
 * station's. What the line would add beyond, over at most one more span, counts as an error. */
static void add_slope(const fc_transform *transform, const fc_site_transforms *own, fc_index j, double t,
                      fc_affine *all)
{
    const double first = own->records[FC_RECORD_FIRST], last = own->records[FC_RECORD_LAST];
    const double middle = (first + last) / 2, span = fmax(0, last - first), longest = transform->longest;
    const double margin = (transform->last - transform->first) / 2;
    const double near = clamp(t, middle - 1.5 * longest, middle + 1.5 * longest);
    const double t_common = clamp(near, transform->first - margin, transform->last + margin);
    const double t_own = clamp(t, middle - span, middle + span);
    const double common = all->scale * own->common[j], departure = all->scale * own->value[j] - common;
    const double withheld =
        common * clamp(t - t_common, -longest, longest) + departure * clamp(t - t_own, -span, span);
    const double term = all->scale * t_common;
    all->level += common * t_common + departure * t_own;
    all->variance += term * term * own->variance[j] + withheld * withheld;
    all->outer_variance += term * term * own->outer_variance[j];
}

/* Sets what depends on where the time t lies in a place's record. */
static void place_in_record(const fc_transform *transform, const double *record, double t, fc_affine *all)
{
    const bool in_window = t >= transform->first && t <= transform->last;
    const bool in_span = t >= record[FC_RECORD_FIRST] && t <= record[FC_RECORD_LAST];
    const double share = in_window && !in_span ? LOOSE_SHARE_UNSEEN : LOOSE_SHARE;
    all->loose = share * record[FC_RECORD_UNEXPLAINED] * record[FC_RECORD_VARIANCE];
    all->outer_loose = record[FC_RECORD_VARIANCE];
    if (in_window)
        all->outer_variance = all->outer_scale_variance = all->season_variance = 0;
}

/* A stage with the level l and the scale s turns (level, scale) into (level + scale × l, scale × s). Its l is a
 * sum of terms times coefficients, whose errors are taken as independent. If log s has the error variance q,
 * the expected s² is larger than the estimate's by the share exp(2 q) - 1, or about 2 q. */
fc_affine fc_transform_affine(const fc_transform *transform, const fc_site_transforms *places, fc_index place,
                              const fc_time_terms *terms)
{
    const fc_site_transforms own = fc_site_transforms_from(transform, places, place);
    fc_affine all = {0, 1};
    for (fc_index s = 0; s < transform->stage_count; s++) {
        const fc_stage *stage = &transform->stages[s];
        const bool seasonal = stage->step == FC_STEP_SEASONAL;
        const fc_index season = seasonal ? terms->season : 0;
        const fc_index count = seasonal ? 1 : stage->level.count;
        for (fc_index j = 0, at = stage->level.first + season; j < count; j++, at++) {
            const bool is_slope = j > 0 && stage->step == FC_STEP_DETREND;
            if (is_slope && transform->pooled) {
                add_slope(transform, &own, at, terms->trend, &all);
                continue;
            }
            const double term = all.scale * (is_slope ? terms->trend : terms->waves[j]);
            all.level += term * own.value[at];
            all.variance += term * term * own.variance[at];
            if (transform->pooled)
                all.outer_variance += term * term * own.outer_variance[at];
        }
        if (stage->scale.count == 0)
            continue;
        all.scale *= own.value[stage->scale.first + season];
        if (!transform->pooled)
            continue;
        all.scale_variance += 2 * own.variance[stage->scale.first + season];
        if (seasonal)
            all.season_variance += own.outer_variance[stage->scale.first + season];
        else
            all.outer_scale_variance += own.outer_variance[stage->scale.first];
    }
    all.level += all.scale * terms->year_effect;
    all.year_variance = all.scale * all.scale * terms->year_variance;
    if (transform->pooled)
        place_in_record(transform, own.records, terms->trend, &all);
    return all;
}

/* The share u of the variance `loose` that a prediction leaves, up to 1. */
static double share_left(double variance, double loose)
{
    return variance >= loose ? 1 : fmax(0, variance) / loose;
}

/* A lasting error is also in the values on which a prediction rests, and cancels as far as they pin it. For an
 * autoregression, (1 - √(1 - u))² of its variance remains. That is close to u³, which is smooth. An error that
 * changes with each season is no easier to predict than the values are, so u of it remains. */
fc_affine_error fc_affine_error_of(const fc_affine *affine, double variance)
{
    const double u = share_left(variance, affine->loose), v = share_left(variance, affine->outer_loose);
    const double inner = u * u * u, outer = v * v * v;
    const double scale = inner * affine->scale_variance + outer * affine->outer_scale_variance;
    return (fc_affine_error){inner * affine->variance, outer * affine->outer_variance + affine->year_variance,
                             scale + v * affine->season_variance};
}

/* A factor with the mean 1 and the variance q adds q E[z²] to the variance of z. */
double fc_affine_added_variance(const fc_affine *affine, fc_affine_error error, double mean, double variance)
{
    return error.own + error.shared + affine->scale * affine->scale * error.scale * (mean * mean + variance);
}
