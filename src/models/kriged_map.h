/* Maps for models that predict at the stations only: ordinary kriging of those predictions from the nearest
 * stations. */
#ifndef FC_MODELS_KRIGED_MAP_H
#define FC_MODELS_KRIGED_MAP_H

#include "models/model.h"
#include "spatial/surface.h"

/* What a fit keeps for maps: the second moments of the values, and of the one-step errors, at a sample of the
 * stations. The covariograms are fitted to them only when a map is asked for. */
typedef struct {
    fc_sites sample;
    double *values, *errors; /* each sample × sample */
} fc_map_moments;

/* Collective. Takes the moments over the rows `times` of two panels of times × stations. A gap counts as the
 * sample's mean at its time. */
fc_map_moments *fc_map_moments_create(fc_pool *pool, const fc_sites *stations, const fc_panel *values,
                                      const fc_panel *errors, fc_range times);

/* Not collective. Writes the moments to /parameters. They are NULL for a fit without positions. */
void fc_map_moments_write(const fc_map_moments *moments, fc_output *out, fc_pool *pool);

/* Not collective. Reads them back. If the file has none, `*moments` is left alone, and a scope with a map
 * fails. */
fc_status fc_map_moments_load(const fc_input *in, const fc_scope *scope, fc_map_moments **moments);

/* Not collective. Fits a covariogram to the second moments, points × points, of fields whose means are constant
 * in space and unknown. */
fc_covariogram fc_map_covariogram_fit(const fc_context *ctx, fc_points points, const double *moments);

typedef struct {
    fc_frame frame;
    fc_points points;              /* of all stations */
    fc_covariogram values, errors; /* of the values, and of the one-step errors */
    double error_variance;         /* the mean square of those errors */
} fc_kriged_map;

/* Not collective. Fits both covariograms to the moments. */
fc_kriged_map *fc_kriged_map_fit(fc_pool *pool, const fc_sites *stations, const fc_map_moments *moments);

/* Collective. Kriges the stations' predictions, `mean` and `variance` (times × stations), to a request's
 * targets. Sets all of `prediction` but the noise. With the kriging weights w, and the stations' variances v, a
 * target has
 *
 *     variance = kriging variance + Σ w² v                      before the time `first_forecast`,
 *     variance = kriging variance + c Σ |w| v / Σ |w|           from that time on.
 *
 * The first takes the stations' errors as independent. In the second, c is the variance of the weighted sum of
 * the one-step errors, relative to that of one error. */
void fc_kriged_map_predict(fc_pool *pool, const fc_kriged_map *map, const fc_panel *mean,
                           const fc_panel *variance, fc_index first_forecast, const fc_request *request,
                           fc_prediction *prediction);

#endif
