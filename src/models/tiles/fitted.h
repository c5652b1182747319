/* Private to models/tiles. The functions without a comment are the operations of models/model.h. */
#ifndef FC_MODELS_TILES_FITTED_H
#define FC_MODELS_TILES_FITTED_H

#include "io/packed.h"
#include "models/tiles/tiles.h"
#include "models/tiles/tiling.h"

typedef struct {
    const fc_model *member;
    const fc_params *params;
    fc_scope scope;
    fc_index size; /* negative for fc_usual_tile_size */

    /* The member on the stations in the network's middle, which tells what a tile takes. */
    fc_sites sample;
    void *sample_settings;
} fc_tiles_settings;

/* One of this rank's tiles. */
typedef struct {
    fc_index number;
    fc_sites stations;
    const fc_model *model; /* the member, or what the tile fell back to */
    void *fitted;
    fc_bytes file; /* the model, as it writes itself */
} fc_tile;

/* The arrays by tile are replicated. */
typedef struct {
    const fc_tiles_settings *settings;
    const fc_sites *stations;
    fc_tiling tiling;
    double *costs;     /* by tile: its relative cost, from its values */
    double *fell_back; /* by tile: 1 if the member could not be fitted */
    double *mapped;    /* by station: 1 if it belongs to what the map shows */

    fc_index own_count;
    fc_tile *own;
} fc_tiles;

/* ---- One tile (tile.c). Not collective. ---- */

/* Deals the tiles out, and sets the number and the stations of this rank's. */
void fc_tiles_take_own(fc_pool *pool, fc_tiles *model);

/* Sets tile->model and its settings. The pool's context must be this rank alone. */
fc_status fc_tile_configure(fc_pool *pool, const fc_tiles_settings *settings, bool falls_back, bool loads,
                            fc_tile *tile, void **member_settings);

/* Starts the file in memory that a tile's model writes to. */
fc_output *fc_tile_output(fc_pool *pool, const fc_tile *tile);

/* Sets tile->fitted from tile->file. Station i is entry order[i] of the `stored` there; NULL if they are the same. `source` names
 * the result in messages. */
fc_status fc_tile_load(fc_pool *pool, const fc_tiles *model, const char *source, fc_index stored,
                       const fc_local *order, fc_tile *tile);

/* "tile 7 (around STATION)". */
const char *fc_tile_name(fc_pool *pool, const fc_tiles *model, fc_index number);

/* Adds the tile's name to the message of a failure, and returns `status`. */
fc_status fc_tile_blame(const fc_context *ctx, const fc_tiles *model, const fc_tile *tile, fc_status status);

/* The share of a tile's log-likelihood that counts for the network: that of its core among its stations. */
double fc_tile_share_of_loglik(const fc_tiling *tiling, fc_index number);

/* ---- The values of this rank's tiles (gather.c) ---- */

/* A rising list of stations or targets, and where each stands in it. */
typedef struct {
    fc_index count;
    fc_local *which;
    fc_local *slot; /* by place; -1 if it is not listed */
} fc_selection;

/* Not collective. Lists the places whose entry of `chosen` is true. */
fc_selection fc_select(fc_pool *pool, fc_index places, const bool *chosen);

typedef struct {
    const fc_tiles *model;
    fc_data whole;
    fc_range known; /* the times of `whole` within the record */
    fc_selection stations;
    double *series; /* stations × known times */
} fc_gathered;

/* Collective. For those of this rank's tiles that are `needed`, or all if that is NULL. */
fc_gathered fc_tiles_gather(fc_pool *pool, const fc_tiles *model, const fc_data *data, const bool *needed);

/* Not collective. One tile's data, for a context of one rank. Outside the gathered times all is missing. */
fc_data fc_tile_data(fc_pool *pool, const fc_gathered *gathered, const fc_tile *tile);

/* ---- Predictions (predict.c, map.c) ---- */

/* Weighted sums of the tiles' predictions at some places, a series a place. */
typedef struct {
    fc_selection places;
    fc_index times;
    double *mean, *variance, *noise; /* `variance` is NULL for means alone; `noise` has one value a place */
} fc_sums;

/* Neither is collective. The second adds a column of a prediction, from its first row on. */
fc_sums fc_sums_create(fc_pool *pool, fc_selection places, fc_index times, bool means_only);
void fc_sums_add(const fc_sums *sums, fc_index place, double weight, const fc_prediction *prediction,
                 fc_index column);

/* Collective. The sums of all ranks at some places, and at some rows: the first `count` if `rows` is NULL. */
fc_prediction fc_sums_total(fc_pool *pool, const fc_sums *sums, fc_range places, fc_index count,
                            const fc_index *rows);

/* The tiles' own posteriors would take too much memory. So one visit to each keeps what the stations need, and the tile's state
 * shortly before the record's end. Whatever concerns only later times then starts from that bookmark. */
typedef struct {
    fc_pool *pool;
    const fc_tiles *model;
    fc_data data;
    fc_panel values;

    fc_pool *kept;       /* owns the rest */
    fc_sums stations[2]; /* by fc_given; without means until the visit */
    fc_index bookmark;   /* a time; 0 without one */
    void **bookmarked;   /* by own tile */
} fc_tiles_posterior;

/* Takes a tile's posterior, whose times are counted from time `skipped` of the whole one's. The pool is this rank's alone. */
typedef fc_status fc_tile_visitor(void *self, fc_pool *pool, fc_index own, void *posterior, fc_index skipped);

/* Collective. Conditions each of this rank's tiles that is `needed`, or all for NULL, for use from time `first` on. */
fc_status fc_tiles_visit(const fc_tiles_posterior *posterior, const bool *needed, fc_index first,
                         fc_tile_visitor *visit, void *self);

/* Collective. A request at targets. */
fc_status fc_tiles_map(fc_pool *pool, const fc_tiles_posterior *posterior, const fc_request *request,
                       fc_prediction *prediction);

/* ---- Operations ---- */

fc_status fc_tiles_fit(fc_pool *pool, const void *settings, const fc_data *data, const fc_fit_options *options,
                       fc_fit_report *report, void **fitted);
fc_status fc_tiles_condition(fc_pool *pool, const void *fitted, const fc_data *data, void **posterior,
                             double *loglik);
fc_status fc_tiles_predict(fc_pool *pool, void *posterior, const fc_request *request,
                           fc_prediction *prediction);
fc_status fc_tiles_advance(fc_pool *pool, void *posterior, fc_index times, void **advanced);
fc_status fc_tiles_simulate(fc_pool *pool, const void *fitted, fc_stream stream, fc_index times,
                            fc_panel *values);

void fc_tiles_save(const void *fitted, fc_output *out, fc_pool *pool);
fc_status fc_tiles_save_files(void *posterior, fc_index times, fc_output *out, fc_pool *pool);
fc_status fc_tiles_load(const fc_input *in, const void *settings, const fc_scope *scope, fc_index stored,
                        const fc_local *order, void **fitted);
fc_status fc_tiles_save_state(const void *advanced, fc_output *out, fc_pool *pool);
fc_status fc_tiles_load_state(const fc_input *in, const fc_scope *scope, void *fitted);

/* Not collective. Whether a result holds a model of that name in tiles, alone or as a member. */
bool fc_tiles_are_stored(const fc_input *in, const char *name);

#endif
