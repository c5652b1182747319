/* Reading delimited text row by row, and writing it. Nothing here is collective. */
#ifndef FC_IO_CSV_H
#define FC_IO_CSV_H

#include "io/text.h"
#include <stdio.h>

/* What the user's parameters say about the data files. With all zeros, everything is detected. */
typedef struct {
    const char *code_page;
    char decimal_mark;     /* '.' or ','; used where the file itself is ambiguous */
    const char *gap_words; /* "a|b": words that stand for a gap, besides the usual ones */
    fc_index code_count;
    double *codes; /* numbers that stand for a gap */
} fc_dialect;

/* A text with its detected layout. */
typedef struct {
    fc_text text;
    const fc_dialect *dialect; /* NULL for a file that those parameters do not apply to */
    fc_line header;
    bool named; /* the header was recognised by one of the `names` of fc_csv_open */
    char delimiter;
    char decimal_mark; /* '.' or ','; 0 if the file's commas could as well separate thousands */
    bool grouped;      /* the other of point and comma is known to separate thousands */
} fc_csv;

typedef struct {
    const fc_context *ctx;
    const fc_csv *csv;
    const char *path;
    fc_index line;  /* the number of the row's first line */
    fc_index count; /* of fields; every row has as many as the header */
    char **fields;  /* trimmed; valid until the handler returns */
    char **header;  /* the header's fields; valid until fc_csv_rows returns */
} fc_csv_row;

/* ---- Reading rows ---- */

/* Receives one row. A failure ends the reading. */
typedef fc_status fc_csv_handler(void *self, fc_csv_row *row);

/* Detects the delimiter (comma, semicolon, tab or bar), the header below any title lines, and the decimal mark.
 * A row that has one of `names` ("a|b", or NULL) is preferred as the header. `dialect` may be NULL. It and the
 * text's bytes must outlive `csv`. */
fc_status fc_csv_open(const fc_context *ctx, const fc_text *text, const fc_dialect *dialect, const char *names,
                      fc_csv *csv);

/* Calls `on_header` once, unless it is NULL, and then `on_row` for each row; both receive `self`. Skips empty
 * rows, comment lines and repeats of a named header. Fails on a row with too few or too many fields. */
fc_status fc_csv_rows(const fc_context *ctx, const fc_csv *csv, fc_csv_handler *on_header,
                      fc_csv_handler *on_row, void *self);

/* fc_csv_open without dialect or names, and then fc_csv_rows. */
fc_status fc_csv_read(const fc_context *ctx, const fc_text *text, fc_csv_handler *on_header,
                      fc_csv_handler *on_row, void *self);

/* ---- Reading fields ---- */

/* Whether a field is empty, a usual spelling of "not available", or one of the dialect's gap words. */
bool fc_csv_is_missing(const fc_csv_row *row, const char *field);

/* Whether a number is one of the dialect's gap codes, in double or in single precision. `dialect` may be
 * NULL. */
bool fc_is_gap_code(const fc_dialect *dialect, double value);

/* Whether any field is a number, with either decimal mark. A row of names or of units has none. */
bool fc_csv_has_number(const fc_csv_row *row);

/* Reads a field as a number, or as NaN if it is a gap. A failure's message names the file, line and column. */
fc_status fc_csv_number(const fc_csv_row *row, fc_index column, double *value);

/* The first column whose header is among `names` ("a|b_c"), or -1. Letter case does not count, and a space,
 * point, slash or hyphen in the header matches an underscore. */
fc_index fc_csv_column(const fc_csv_row *row, const char *names);

/* The same, but if no header matches, one with a unit in brackets is accepted, as in "height (m)". */
fc_index fc_csv_quantity(const fc_csv_row *row, const char *names);

/* ---- Writing fields. The caller writes the commas and the line ends. ---- */

/* Writes text, in quotes if needed. Text that a spreadsheet would run as a formula gets an apostrophe first. */
void fc_csv_write_text(FILE *stream, const char *text);

/* Writes enough digits to read the same double back, and nothing for NaN. */
void fc_csv_write_number(FILE *stream, double value);

#endif
