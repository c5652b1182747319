/* What the columns of a file of values hold. Not collective. */
#ifndef FC_READERS_VALUE_COLUMNS_H
#define FC_READERS_VALUE_COLUMNS_H

#include "base/names.h"
#include "readers/time_column.h"

typedef struct {
    fc_time_column times;
    fc_index site, value; /* of the long form; -1 in the wide one */
    fc_index *fields;     /* of the wide form: by site */
    bool took_variable;
} fc_value_columns;

/* From the header. The sites of the wide form go into `sites`, in whose pool the result lies. */
fc_status fc_value_columns_find(const fc_csv_row *header, const fc_reading *reading, fc_names *sites,
                                fc_value_columns *columns);

#endif
