/* Private to io/: splitting the lines of a CSV file into fields. */
#ifndef FC_IO_CSV_PRIVATE_H
#define FC_IO_CSV_PRIVATE_H

#include "io/csv.h"

typedef struct {
    fc_pool *pool;
    struct csv_parser *parser;
    fc_line line;
    fc_csv_row row;
    fc_index fields;         /* in the row */
    fc_index filled;         /* the fields up to the last that is not empty */
    fc_index field_capacity; /* of row.fields */
    char *buffer;            /* the row's fields, each ended by a zero */
    size_t used, capacity;   /* bytes of the buffer */
    bool row_ended;
    bool overlong; /* a field is longer than FC_LONGEST_FIELD */
} fc_splitter;

/* A splitter that stands before the first line. Its buffers belong to the pool. */
fc_splitter fc_splitter_create(fc_pool *pool, const fc_csv *csv);

/* Splits the row that starts at s->line into s->row. If a quoted field spans lines, s->line moves to the
 * last. */
fc_status fc_splitter_take(fc_splitter *s);

/* Whether a line starts with #, or with the ``` of a Markdown block. */
bool fc_csv_is_comment(const fc_line *line);

#endif
