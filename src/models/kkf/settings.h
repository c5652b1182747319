/* The section [kkf]. */
#ifndef FC_MODELS_KKF_SETTINGS_H
#define FC_MODELS_KKF_SETTINGS_H

#include "models/model.h"
#include "spatial/principal.h"
#include "spatial/trend.h"

#define FC_KKF_BASES "principal|eof"
#define FC_KKF_NORMATIVE "sites|grid|file|space_filling|minimax"
typedef enum { FC_AT_STATIONS, FC_ON_GRID, FC_FROM_FILE, FC_SPACE_FILLING, FC_MINIMAX } fc_kkf_placement;

#define FC_KKF_DYNAMICS "unconstrained|diagonal|common|ar|random_walk|level_slope|separate"
typedef enum {
    FC_UNCONSTRAINED,
    FC_DIAGONAL,
    FC_COMMON,
    FC_AR, /* the same as FC_COMMON, but of order 2 by default */
    FC_RANDOM_WALK,
    FC_LEVEL_SLOPE,
    FC_SEPARATE
} fc_kkf_motion;

#define FC_KKF_NOISES "diagonal|scalar|covariogram"
typedef enum { FC_NOISE_DIAGONAL, FC_NOISE_SCALAR, FC_NOISE_COVARIOGRAM } fc_kkf_noise_kind;

typedef struct {
    fc_kkf_motion motion;
    fc_index order;    /* lags; for FC_SEPARATE, the sets of a level and a slope field */
    const double *phi; /* `order` fixed coefficients, or NULL */
    bool full_covariance, estimate_initial;
} fc_kkf_dynamics;

typedef struct {
    const fc_params *params; /* to blame */
    fc_trend trend;
    bool empirical; /* EOFs instead of principal fields */
    int algorithm;
    fc_field_choice choice; /* a count of -1 leaves it to the data */
    fc_index most_fields;
    fc_covariogram covariogram;
    fc_kkf_placement placement;
    fc_sites places;      /* the normative sites, or the stations to choose them from */
    fc_index place_count; /* how many of them */
    fc_kkf_dynamics dynamics;
    fc_kkf_noise_kind noise;
    fc_covariogram noise_covariogram; /* its nugget is the noise variance of every kind */
    bool site_effect;
} fc_kkf_settings;

extern const fc_key fc_kkf_keys[];
extern const fc_covariogram_names fc_kkf_field_keys, fc_kkf_noise_keys;

fc_status fc_kkf_configure(fc_pool *pool, const fc_params *params, const fc_scope *scope, void **settings);

#endif
