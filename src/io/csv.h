/* Delimited text, read row by row (libcsv) and written. Not collective. */
#ifndef FC_IO_CSV_H
#define FC_IO_CSV_H

#include "io/text.h"
#include <stdio.h>

typedef struct {
    const fc_context *ctx;
    const char *path;
    fc_index line;
    fc_index count; /* of fields: that of the header, in every row */
    char **fields;  /* trimmed; valid until the handler returns */
    char **header;  /* the same as `fields` in the first row */
    char delimiter;
    char decimal_mark; /* the one seen so far, or 0 */
} fc_csv_row;

typedef fc_status fc_csv_handler(void *self, fc_csv_row *row);

/* Calls `on_header` once and `on_row` for each later row. The delimiter (comma, semicolon or tab) is detected.
 * Empty rows, lines that start with # and titles above the header are passed over. */
fc_status fc_csv_read(const fc_context *ctx, const fc_text *text, fc_csv_handler *on_header,
                      fc_csv_handler *on_row, void *self);

/* Whether a field is empty or a usual spelling of "not available". */
bool fc_csv_is_missing(const char *field);

/* A field as a number, NaN if it is missing. The error names file, line and column. */
fc_status fc_csv_number(fc_csv_row *row, fc_index column, double *value);

/* The first column whose header is among `names` ("a|b|c", any letter case), or -1. */
fc_index fc_csv_column(const fc_csv_row *row, const char *names);

/* Writes a field, quoted if need be. Text that a spreadsheet would run as a formula gets an apostrophe first. */
void fc_csv_write_text(FILE *stream, const char *text);

/* Writes digits enough to read the same double back; nothing for NaN. */
void fc_csv_write_number(FILE *stream, double value);

#endif
