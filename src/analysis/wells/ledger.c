#include "analysis/wells/private.h"
#include <string.h>

void fc_ledger_number(fc_ledger *l, const char *path, const char *meaning, double value)
{
    if (l->site >= 0) {
        l->columns[fc_names_find(&l->paths, path)][l->site] = value;
        return;
    }
    const fc_index k = fc_names_add(&l->paths, path);
    l->columns = fc_grow(l->pool, (void *)l->columns, k, sizeof(double *));
    l->meanings = fc_grow(l->pool, (void *)l->meanings, k, sizeof(char *));
    l->columns[k] = fc_doubles(l->pool, l->records->sites.count);
    l->meanings[k] = meaning;
}

void fc_ledger_put(fc_ledger *l, const char *path, const char *dimensions, const char *meaning, bool heads,
                   const double *values)
{
    if (l->status != FC_OK)
        return;
    const bool ragged = strcmp(dimensions, "obs") == 0;
    if (l->site >= 0) {
        const fc_index *start = l->records->starts + l->site;
        l->status = fc_output_put(
            l->out, path, ragged ? (fc_range){start[0], start[1] - start[0]} : (fc_range){l->site, 1}, values);
        return;
    }
    l->status = fc_output_define_columns(l->out, path, dimensions, meaning);
    if (heads && l->records->units)
        fc_output_text(l->out, path, "units", l->records->units);
}

fc_status fc_ledger_close(fc_ledger *l)
{
    FC_TRY(fc_agree(l->pool->ctx, l->status));
    for (fc_index k = 0; k < l->paths.count; k++) {
        fc_sum(l->pool->ctx, l->records->sites.count, l->columns[k]);
        if (l->out && *l->paths.names[k] == '/')
            fc_output_array(l->out, l->paths.names[k], "site", l->columns[k], l->meanings[k]);
    }
    return FC_OK;
}

const double *fc_ledger_column(const fc_ledger *l, const char *path)
{
    return l->columns[fc_names_find(&l->paths, path)];
}
