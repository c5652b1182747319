/* The section [starx]. */
#ifndef FC_MODELS_STARX_SETTINGS_H
#define FC_MODELS_STARX_SETTINGS_H

#include "models/covariates.h"
#include "spatial/covariogram.h"
#include "spatial/neighbours.h"

#define FC_STARX_FORMS "auto|diagonal|covariogram|shrunk|full|scalar|proportional"
typedef enum {
    FC_FORM_UNSET,
    FC_FORM_DIAGONAL,
    FC_FORM_COVARIOGRAM,
    FC_FORM_SHRUNK,
    FC_FORM_FULL,
    FC_FORM_SCALAR,
    FC_FORM_PROPORTIONAL
} fc_starx_form;

#define FC_STARX_ESTIMATORS "auto|emsse|exact"
typedef enum { FC_EITHER, FC_EMSSE, FC_EXACT } fc_starx_method;

/* Nq, and Nk or -1 for no covariates. */
typedef struct {
    fc_index own, covariate;
} fc_starx_order;

/* One a lag; the last serves the later lags too. */
typedef struct {
    fc_index count;
    fc_neighbour_rule *rules;
} fc_starx_rules;

typedef struct {
    const fc_params *params; /* to blame */
    fc_index order_count;
    fc_starx_order *orders;
    bool by_aic;
    fc_starx_rules neighbours, covariate_neighbours;
    fc_covariates covariates;
    const double *layer; /* by station, or NULL */
    double map_layer;
    fc_starx_method method;
    fc_starx_form innovations, noise;
    fc_covariogram covariogram;
    double shrinkage, noise_variance; /* NaN to estimate them */
    double ridge;
    fc_starx_order largest; /* of each kind */
    double links;           /* of an average station at that order */
} fc_starx_settings;

extern const fc_key fc_starx_keys[];
extern const fc_covariogram_names fc_starx_covariogram_keys;

/* Whether a fit takes the filter's steady state. */
static inline bool fc_starx_is_steady(const fc_starx_settings *s, bool complete)
{
    return complete && s->method != FC_EXACT;
}

/* Whether Q is more than a diagonal. `auto` makes it so up to a thousand sites. */
static inline bool fc_starx_is_correlated(const fc_starx_settings *s, fc_index sites)
{
    return s->innovations == FC_FORM_UNSET ? sites > 1 && sites <= 1000 : s->innovations != FC_FORM_DIAGONAL;
}

fc_status fc_starx_configure(fc_pool *pool, const fc_params *params, const fc_scope *scope, void **settings);

#endif
