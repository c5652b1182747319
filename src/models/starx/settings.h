/* The section [starx], as typed settings. Each enum is in the order of the words above it. */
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

/* Whether all sites share one parameter for their variances. */
static inline bool fc_starx_shares_variance(fc_starx_form form)
{
    return form == FC_FORM_SCALAR || form == FC_FORM_PROPORTIONAL;
}

#define FC_STARX_ESTIMATORS "auto|emsse|exact"
typedef enum { FC_EITHER, FC_EMSSE, FC_EXACT } fc_starx_method;

/* The paper's Nq, the last lag of the stations; and Nk, the last lag of the covariates, or -1 for none. */
typedef struct {
    fc_index own, covariate;
} fc_starx_order;

/* A rule of neighbours for each lag. The last rule also serves all later lags. */
typedef struct {
    fc_index count;
    fc_neighbour_rule *rules;
} fc_starx_rules;

typedef struct {
    const fc_params *params; /* only to name a key in a message */
    const char *data_file;   /* for messages */
    fc_index order_count;
    fc_starx_order *orders; /* the candidates */
    bool by_aic;            /* AIC chooses among them, and not BIC */
    fc_starx_rules neighbours, covariate_neighbours;
    fc_covariates covariates;
    const double *layer; /* by station, or NULL */
    double map_layer;
    fc_starx_method method;
    fc_starx_form innovations, noise; /* of Q and R; FC_FORM_UNSET leaves the form to the data */
    fc_covariogram covariogram;       /* of Q */
    double shrinkage, noise_variance; /* NaN to estimate them */
    double ridge;                     /* NaN for auto */
    bool damps;
    fc_starx_order largest; /* the largest Nq and the largest Nk among the candidates */
    double links;           /* the number of weights of an average station at that order */
} fc_starx_settings;

extern const fc_key fc_starx_keys[];
extern const fc_covariogram_names fc_starx_covariogram_keys;

/* Whether the estimator is EMSSE, given whether the fit window is without gaps. */
static inline bool fc_starx_is_steady(const fc_starx_settings *s, bool complete)
{
    return complete && s->method != FC_EXACT;
}

/* Whether Q has entries off its diagonal. With `auto` it has, from two to a thousand sites. */
static inline bool fc_starx_is_correlated(const fc_starx_settings *s, fc_index sites)
{
    if (s->innovations == FC_FORM_UNSET)
        return sites > 1 && sites <= 1000;
    return s->innovations != FC_FORM_DIAGONAL;
}

/* The operation `configure` of models/model.h. */
fc_status fc_starx_configure(fc_pool *pool, const fc_params *params, const fc_scope *scope, void **settings);

#endif
