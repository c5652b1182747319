/* Between a matrix on a row of ranks and a panel, a few columns at a time. */
#include "linalg/columns.h"
#include "linalg/dense.h"

static const fc_index CHUNK = 256;

fc_panel fc_dmatrix_to_panel(fc_pool *pool, const fc_dmatrix *A, fc_index count)
{
    FC_POOL(scratch, pool->ctx);
    const fc_index height = fc_dmatrix_rows(A);
    const fc_panel panel = fc_panel_by_times(pool, count, height);
    double *columns = fc_doubles(scratch, height * fc_min(CHUNK, count));
    for (fc_index first = 0; first < count; first += CHUNK) {
        const fc_range chunk = {first, fc_min(CHUNK, count - first)}, own = fc_range_overlap(chunk, panel.rows);
        fc_dmatrix_get_columns(A, chunk, columns);
        if (own.count > 0)
            fc_transpose_block(height, own.count, columns + own.first - first, chunk.count,
                               fc_panel_row(&panel, own.first), height);
    }
    return panel;
}

void fc_dmatrix_from_panel(const fc_context *ctx, const fc_panel *panel, fc_dmatrix *A)
{
    const fc_columns own = fc_dmatrix_columns(A);
    for (fc_index first = 0, k = 0; first < panel->times; first += CHUNK) {
        FC_POOL(scratch, ctx);
        fc_panel chunk =
            fc_panel_create(scratch, panel->times, own.rows,
                            (fc_range){first, fc_min(CHUNK, panel->times - first)}, fc_range_all(own.rows));
        fc_panel_fetch(ctx, panel, 0, 0, &chunk);
        for (; k < own.count && fc_range_holds(chunk.rows, own.index[k]); k++)
            fc_copy(own.rows, fc_panel_row(&chunk, own.index[k]), own.values + k * own.rows);
    }
}
