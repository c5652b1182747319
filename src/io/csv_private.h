/* Splitting lines into fields, for the passes over a CSV file. */
#ifndef FC_IO_CSV_PRIVATE_H
#define FC_IO_CSV_PRIVATE_H

#include "io/csv.h"

typedef struct {
    fc_pool *pool;
    struct csv_parser *parser;
    fc_line line;
    fc_csv_row row;
    fc_index fields, filled; /* of the row: all, and those up to the last that is not empty */
    fc_index field_capacity;
    char *buffer; /* its fields, one after another */
    size_t used, capacity;
    bool row_ended, overlong;
} fc_splitter;

fc_splitter fc_splitter_create(fc_pool *pool, const fc_csv *csv);

/* Splits the row that starts with `line`, which moves on where a quoted field does. */
fc_status fc_splitter_take(fc_splitter *s);

/* A line that starts with #, or fences a block of Markdown. */
bool fc_csv_is_comment(const fc_line *line);

#endif
