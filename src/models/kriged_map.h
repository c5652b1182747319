/* Maps for models that predict at the stations only: ordinary kriging of those predictions from the nearest stations. */
#ifndef FC_MODELS_KRIGED_MAP_H
#define FC_MODELS_KRIGED_MAP_H

#include "models/model.h"
#include "spatial/surface.h"

/* What a fit keeps for maps: the second moments of the values and of the one-step errors at a sample of the stations. They cost
 * little, and the covariograms are fitted to them only if a map is asked for. */
typedef struct {
    fc_sites sample;
    double *values, *errors;
} fc_map_moments;

/* Collective. Over some times of two panels, in which NaN count as the mean of their time. */
fc_map_moments *fc_map_moments_create(fc_pool *pool, const fc_sites *stations, const fc_panel *values,
                                      const fc_panel *errors, fc_range times);

/* Not collective. In /parameters; NULL stands for a fit without positions, which gives no maps. */
void fc_map_moments_write(const fc_map_moments *moments, fc_output *out, fc_pool *pool);
fc_status fc_map_moments_load(const fc_input *in, const fc_scope *scope, fc_map_moments **moments);

/* Not collective. The covariogram of fields with unknown constant means, from their second moments at the points. */
fc_covariogram fc_map_covariogram_fit(const fc_context *ctx, fc_points points, const double *moments);

typedef struct {
    fc_frame frame;
    fc_points points;
    fc_covariogram values, errors;
    double error_variance;
} fc_kriged_map;

/* Not collective. */
fc_kriged_map *fc_kriged_map_fit(fc_pool *pool, const fc_sites *stations, const fc_map_moments *moments);

/* Collective. From the stations' predictions, whose errors are independent before `first_forecast` and from then on correlated
 * like the one-step errors. Sets all but the noise. */
void fc_kriged_map_predict(fc_pool *pool, const fc_kriged_map *map, const fc_panel *mean,
                           const fc_panel *variance, fc_index first_forecast, const fc_request *request,
                           fc_prediction *prediction);

#endif
