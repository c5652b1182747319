/* Private to io/: what an output holds until it is committed. */
#ifndef FC_IO_OUTPUT_PRIVATE_H
#define FC_IO_OUTPUT_PRIVATE_H

#include "base/names.h"
#include "io/hdf.h"
#include "io/output.h"

enum { FC_OUTPUT_RANK = 4 };

typedef enum {
    FC_NODE_REAL,
    FC_NODE_INTEGER,
    FC_NODE_LABELS,
    FC_NODE_DIMENSION,
    FC_NODE_LARGE,
    FC_NODE_BYTES
} fc_node_kind;

typedef struct {
    fc_node_kind kind;
    bool is_axis, by_columns;
    hid_t open; /* a variable by columns, until the commit */
    int rank;
    fc_index shape[FC_OUTPUT_RANK];
    fc_index axes[FC_OUTPUT_RANK]; /* the nodes that are its dimensions */
    const void *values;            /* on the first rank */
} fc_node;

typedef struct {
    const char *path, *name;
    const char *text; /* NULL for a number */
    double number;
    bool whole;
} fc_attribute;

struct fc_output {
    fc_pool *pool;
    const char *path, *partial;
    const char *root; /* the group at which paths start; "" for the file's */
    hid_t file;
    double seconds;
    fc_names paths; /* of the nodes, in their order */
    fc_index node_count, attribute_count;
    fc_node *nodes;
    fc_attribute *attributes;
};

/* Records why a file could not be written, by errno, and returns `status`. */
fc_status fc_output_cannot_write(const fc_context *ctx, fc_status status, const char *path);

/* A path from the root of the file. */
const char *fc_output_path(const fc_output *out, const char *path);

/* Notes a variable. */
fc_node *fc_output_add(fc_output *out, const char *path, const char *dimensions, fc_node_kind kind,
                       const char *meaning);

/* Creates the dataset of a node, and the groups above it. Collective if the file is open on several ranks. */
hid_t fc_output_dataset(fc_pool *pool, hid_t file, const char *path, const fc_node *node);

/* Writes all that was noted into a file that this rank alone has open. */
bool fc_output_write_notes(const fc_output *out, hid_t file);

#endif
