/* The section [kkf], as typed settings. Each enum is in the order of the words above it. */
#ifndef FC_MODELS_KKF_SETTINGS_H
#define FC_MODELS_KKF_SETTINGS_H

#include "models/model.h"
#include "spatial/principal.h"
#include "spatial/trend.h"

#define FC_KKF_BASES "principal|eof"
#define FC_KKF_NORMATIVE "sites|grid|file|space_filling|minimax"
typedef enum { FC_AT_STATIONS, FC_ON_GRID, FC_FROM_FILE, FC_SPACE_FILLING, FC_MINIMAX } fc_kkf_placement;

#define FC_KKF_DYNAMICS "unconstrained|diagonal|common|ar|random_walk|level_slope|separate|shrunk"
typedef enum {
    FC_UNCONSTRAINED,
    FC_DIAGONAL,
    FC_COMMON,
    FC_AR, /* the same as FC_COMMON, but of order 2 by default */
    FC_RANDOM_WALK,
    FC_LEVEL_SLOPE,
    FC_SEPARATE,
    FC_SHRUNK /* of a fitted model only: its fit is that of FC_DIAGONAL, and one more step */
} fc_kkf_dynamics_kind;

#define FC_KKF_NOISES "diagonal|scalar|covariogram|persistent"
typedef enum {
    FC_NOISE_DIAGONAL,
    FC_NOISE_SCALAR,
    FC_NOISE_COVARIOGRAM,
    FC_NOISE_PERSISTENT
} fc_kkf_noise_kind;

typedef struct {
    fc_kkf_dynamics_kind kind;
    fc_index order;        /* the lags; for FC_SEPARATE, the pairs of a level and a slope field */
    const double *phi;     /* `order` fixed coefficients, or NULL */
    bool full_covariance;  /* Ση is full, and not diagonal */
    bool estimate_initial; /* the initial mean is a parameter */
} fc_kkf_dynamics;

/* Whether the dynamics are an autoregression of `order` lags. */
static inline bool fc_kkf_has_lags(const fc_kkf_dynamics *form)
{
    return form->kind <= FC_AR;
}

/* The states that each visible field needs: one for each lag, or a level and a slope, or just one. */
static inline fc_index fc_kkf_states_per_field(const fc_kkf_dynamics *form)
{
    if (fc_kkf_has_lags(form))
        return form->order;
    return form->kind == FC_LEVEL_SLOPE ? 2 : 1;
}

typedef struct {
    const fc_params *params; /* only to name a key in a message */
    const char *data_file;   /* for messages */
    fc_trend trend;
    bool empirical;             /* EOFs instead of principal fields */
    int algorithm;              /* the paper's I or II, as 1 or 2 */
    fc_field_choice choice;     /* a count of -1 leaves the number of fields to the data */
    const char *choice_key;     /* the key that gave that count */
    fc_index most_fields;       /* kkf.max_fields */
    fc_covariogram covariogram; /* of the principal fields */
    fc_kkf_placement placement;
    fc_sites places;      /* the normative sites, or the stations to choose them from */
    fc_index place_count; /* how many normative sites to take */
    fc_kkf_dynamics dynamics;
    bool shrunk;                      /* the dynamics are auto or shrunk, so the fit ends with fc_kkf_shrink */
    fc_kkf_noise_kind noise;          /* of the fields' fit, which takes persistent errors as diagonal */
    fc_covariogram noise_covariogram; /* its nugget is the noise variance of every kind */
    bool persistent;                  /* that fit is followed by the errors' own (persistence.h) */
    bool site_effect;

    /* The keys that are auto. The fit may then free a diagonal P, drop the persistence, or drop the effects. */
    struct {
        bool dynamics, persistent, site_effect;
    } chooses;
} fc_kkf_settings;

extern const fc_key fc_kkf_keys[];

/* The keys of the fields' covariogram, and of the errors'. */
extern const fc_covariogram_names fc_kkf_field_keys, fc_kkf_noise_keys;

/* The operation `configure` of models/model.h. */
fc_status fc_kkf_configure(fc_pool *pool, const fc_params *params, const fc_scope *scope, void **settings);

#endif
