/* What the columns of a CSV file of values hold. The wide form has a column for each site. The long form has
 * one column of sites and one of values. Not collective. */
#ifndef FC_READERS_VALUE_COLUMNS_H
#define FC_READERS_VALUE_COLUMNS_H

#include "base/names.h"
#include "readers/time_column.h"

typedef struct {
    fc_time_column times;
    fc_index site, value; /* the columns of the long form; -1 in the wide one */
    fc_index *fields;     /* in the wide form: the column of each site */
    bool took_variable;   /* the column of values is the one that `reading->variable` names */
} fc_value_columns;

/* Decides the form and the columns from the header. The sites of the wide form are added to `sites`, whose pool
 * owns the result. */
fc_status fc_value_columns_find(const fc_csv_row *header, const fc_reading *reading, fc_names *sites,
                                fc_value_columns *columns);

#endif
