/* Private to statespace/separable/. Times within a piece count from its first. */
#ifndef FC_STATESPACE_SEPARABLE_PRIVATE_H
#define FC_STATESPACE_SEPARABLE_PRIVATE_H

#include "linalg/chain.h"
#include "statespace/separable/modes.h"
#include "statespace/separable/separable.h"
#include "statespace/wide/wide.h"

/* The eigenvectors of R among some stations. Each rank has its own modes. */
typedef struct {
    fc_index size;
    const fc_local *sites; /* rising */
    double *values;        /* all of them, rising */
    fc_range modes;
    double *rows; /* (size + trend_size) × modes: each station, then minus each trend field, in the modes */
} fc_basis;

struct fc_space {
    fc_pool *pool;
    fc_geometry geometry;
    const fc_grid *grid;
    fc_basis *whole;
};

/* Of all stations if `sites` is NULL; that one belongs to the space. */
const fc_basis *fc_space_basis(fc_pool *pool, fc_space *space, fc_index count, const fc_local *sites);

/* λ of this rank's modes. */
double *fc_basis_variances(fc_pool *pool, const fc_basis *basis, const fc_law *law);

/* Independent times are cut into pieces of this many, so that stations which come and go drop out of most. */
enum { FC_INDEPENDENT_TIMES = 48 };

/* Times that are independent of all others. Its unknowns are, time by time, the gaps and the trend's coefficients. */
typedef struct {
    fc_range times;
    fc_index size;
    const fc_local *sites; /* its stations, or NULL for all */
    const bool *seen;
    fc_index *before; /* by time, and one more: the unknowns at earlier times */
    fc_local *rows;   /* by unknown: its row of the basis; listed when first needed */
} fc_segment;

struct fc_separable_record {
    fc_pool *pool;
    fc_separable_record_source source;
    fc_index stations, trend_size, width;
    uint8_t *bits; /* times × width bytes: which cells have a value */
    fc_index *present;
    bool *seen;
    fc_index thin;
    double trend_logdet; /* Σ log det FᵀF over the stations seen */
    fc_index piece_count;
    fc_segment *pieces;
};

static inline bool fc_separable_record_has(const fc_separable_record *record, fc_index t, fc_index station)
{
    return record->seen[t] && record->bits[t * record->width + station / 8] >> station % 8 & 1;
}

static inline fc_range fc_segment_unknowns(const fc_segment *piece, fc_range times)
{
    return (fc_range){piece->before[times.first],
                      piece->before[fc_range_end(times)] - piece->before[times.first]};
}

void fc_segment_list_unknowns(const fc_separable_record *record, fc_segment *piece);

/* Fills a panel with the values from the record's time `first` on, less the offset. */
void fc_separable_record_fetch(const fc_separable_record *record, fc_index first, fc_panel *panel);

struct fc_separable {
    fc_pool *pool;
    const fc_separable_record *record;
    fc_space *space;
    const fc_basis **bases; /* by piece */
    double **rotated;       /* by piece: times × modes, with zeros for the gaps */
    const fc_grid *line;    /* for the wide filter */
    double operations;
};

/* ---- The correction (correction.c, correction_predict.c) ---- */

typedef struct {
    fc_pool *pool;
    fc_separable *field;
    const fc_law *law;
    fc_index number;
    fc_segment *piece;
    const fc_basis *basis;
    fc_index count;    /* of this rank's modes */
    fc_range *windows; /* by time: the times that the filter links to it */
    fc_index widest;
    bool regular;

    /* After fc_correction_solve. */
    fc_modes modes;
    fc_chain chain;         /* the unknowns' precision, factored */
    double *solution;       /* by unknown */
    double *filled, *ahead; /* times × modes */
    fc_deviance deviance;

    /* When first needed. */
    double *mean, *variance, *pull;
    bool inverted, kept;
} fc_correction;

/* Finds the windows; that is enough for the costs. */
fc_correction fc_correction_plan(fc_pool *pool, fc_separable *field, const fc_law *law, fc_index piece);
bool fc_correction_solve(fc_correction *c);
void fc_correction_invert(fc_correction *c);

/* Not collective. How the row of fc_modes_weights answers to the unknowns at some of the window's times, unknowns × modes. */
void fc_correction_weigh(const fc_correction *c, const double *weights, fc_range window, fc_range times,
                         double *out);

/* Places in the modes of a basis. */
typedef struct {
    const fc_places *places;
    double *covariance, *squares; /* places × modes: b, and b² / λ */
    double *rest;                 /* the variance of a place's innovation that the modes do not explain */
} fc_mode_loadings;

fc_mode_loadings fc_loadings_create(fc_pool *pool, const fc_space *space, const fc_basis *basis,
                                    const fc_law *law, const fc_places *places);

/* A query's entries that lie in one piece, and where their results go. */
typedef struct {
    const fc_query *query;
    fc_range entries;
    const fc_panel *mean, *variance;
} fc_answer;

bool fc_correction_predict(fc_correction *c, const fc_mode_loadings *loadings, const fc_answer *answer);

/* Operations on one rank. A route that does not fit in memory costs infinity. */
double fc_correction_cost(const fc_correction *c);
double fc_correction_predict_cost(const fc_correction *c, fc_index places, const fc_answer *answer);

/* ---- The wide filter (filtering.c, filtering_predict.c) ---- */

typedef struct {
    fc_pool *pool;
    fc_separable *field;
    const fc_law *law;
    fc_wide_system stationary, system; /* the former has no inputs; the latter is of the latest run */

    /* The latest forward pass, and its times if it can be smoothed. */
    fc_pool *held;
    fc_range times;
    fc_wide_filter *filter;
    fc_panel **stations; /* by piece: the mean and variance given all, and those ahead */
} fc_filtering;

/* The system is made when first needed. */
fc_filtering fc_filtering_create(fc_pool *pool, fc_separable *field, const fc_law *law);
fc_deviance fc_filtering_deviance(fc_filtering *f, fc_index piece);

/* Runs the filter through some times of one piece, and holds it in place of the one before. `ahead` may be NULL. */
fc_deviance fc_filtering_run(fc_filtering *f, fc_range times, bool smooths, fc_panel *ahead);

/* `loadings` are those of the whole basis; stations need none. */
bool fc_filtering_predict(fc_filtering *f, fc_index piece, const fc_places *places,
                          const fc_mode_loadings *loadings, const fc_answer *answer);

/* Operations on one rank of a forward pass, of a backward one, and of an answer. */
double fc_filtering_cost(const fc_separable *field, const fc_law *law, fc_range times);
double fc_filtering_backward_cost(const fc_separable *field, const fc_law *law, fc_range times);
double fc_filtering_predict_cost(const fc_filtering *f, fc_index piece, const fc_places *places,
                                 const fc_answer *answer);

struct fc_posterior {
    fc_pool *pool;
    fc_separable *field;
    fc_law law;
    fc_correction *corrections; /* by piece */
    fc_filtering filtering;
    double held; /* doubles in the bands of the corrections that are kept */
};

/* After the use of a correction: keeps its solution while there is room, and otherwise frees it. */
void fc_posterior_rest(fc_posterior *posterior, fc_correction *c);

/* Every rank holds the bands, in about this many doubles. */
#define FC_BAND_VALUES 3e7

#endif
