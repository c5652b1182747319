/* Maps for models that predict at the stations only: ordinary kriging of those predictions from the nearest stations. */
#ifndef FC_MODELS_KRIGED_MAP_H
#define FC_MODELS_KRIGED_MAP_H

#include "models/model.h"
#include "spatial/surface.h"

typedef struct {
    fc_frame frame;
    fc_points points;
    fc_covariogram values, errors;
    double error_variance;
} fc_kriged_map;

/* Collective. From the stations' values and one-step errors over some times. NaN count as the mean of their time. */
fc_kriged_map *fc_kriged_map_fit(fc_pool *pool, const fc_sites *stations, const fc_panel *values,
                                 const fc_panel *errors, fc_range times);

/* Collective. From the stations' predictions, whose errors are independent before `first_forecast` and from then on correlated
 * like the one-step errors. Sets all but the noise. */
void fc_kriged_map_predict(fc_pool *pool, const fc_kriged_map *map, const fc_panel *mean,
                           const fc_panel *variance, fc_index first_forecast, const fc_request *request,
                           fc_prediction *prediction);

#endif
