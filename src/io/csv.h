/* Delimited text, read row by row (libcsv) and written. Not collective. */
#ifndef FC_IO_CSV_H
#define FC_IO_CSV_H

#include "io/text.h"
#include <stdio.h>

/* What the user says of the data files. All zeros leaves everything to be detected. */
typedef struct {
    const char *code_page;
    char decimal_mark;
    const char *gap_words; /* "a|b", beside the usual ones */
    fc_index code_count;
    double *codes; /* numbers that stand for a gap */
} fc_dialect;

/* A text and its layout. */
typedef struct {
    fc_text text;
    const fc_dialect *dialect; /* NULL where no keys apply */
    fc_line header;
    bool named; /* the header was known by its names */
    char delimiter;
    char decimal_mark; /* 0 if its commas may as well separate thousands */
    bool grouped;      /* the other mark is known to do that */
} fc_csv;

typedef struct {
    const fc_context *ctx;
    const fc_csv *csv;
    const char *path;
    fc_index line;
    fc_index count; /* of fields: that of the header, in every row */
    char **fields;  /* trimmed; valid until the handler returns */
    char **header;  /* the same as `fields` in the first row */
} fc_csv_row;

typedef fc_status fc_csv_handler(void *self, fc_csv_row *row);

/* Finds the delimiter (comma, semicolon, tab or bar), the header below any titles, and the decimal mark. A row with one of
 * `names` ("a|b", or NULL) is preferred as the header. */
fc_status fc_csv_open(const fc_context *ctx, const fc_text *text, const fc_dialect *dialect, const char *names,
                      fc_csv *csv);

/* Calls `on_header` once, unless it is NULL, and `on_row` for each later row. Empty rows, lines that start with # and
 * repeats of a named header are passed over. */
fc_status fc_csv_rows(const fc_context *ctx, const fc_csv *csv, fc_csv_handler *on_header,
                      fc_csv_handler *on_row, void *self);

/* Both, without dialect or names. */
fc_status fc_csv_read(const fc_context *ctx, const fc_text *text, fc_csv_handler *on_header,
                      fc_csv_handler *on_row, void *self);

/* Whether a field is empty, a usual spelling of "not available", or one of the dialect's words for that. */
bool fc_csv_is_missing(const fc_csv_row *row, const char *field);

/* Whether a number is one of the dialect's codes, which may have been stored in single precision. */
bool fc_is_gap_code(const fc_dialect *dialect, double value);

/* Whether any field is a number, with either decimal mark. A row of names or of units has none. */
bool fc_csv_has_number(const fc_csv_row *row);

/* A field as a number, NaN if it is missing. The error names file, line and column. */
fc_status fc_csv_number(const fc_csv_row *row, fc_index column, double *value);

/* The first column whose header is among `names` ("a|b_c"), or -1. Letter case does not count, and a space, point, slash or
 * hyphen is an underscore. */
fc_index fc_csv_column(const fc_csv_row *row, const char *names);

/* The same, or else with a unit in brackets after it. */
fc_index fc_csv_quantity(const fc_csv_row *row, const char *names);

/* Writes a field, quoted if need be. Text that a spreadsheet would run as a formula gets an apostrophe first. */
void fc_csv_write_text(FILE *stream, const char *text);

/* Writes digits enough to read the same double back; nothing for NaN. */
void fc_csv_write_number(FILE *stream, double value);

#endif
