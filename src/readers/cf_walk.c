/* Reading a field in tiles of whole chunks. */
#include "readers/cf_field.h"
#include <math.h>

static const fc_index TILE_VALUES = 1 << 20;

/* By role. */
typedef struct {
    fc_range along[FC_CF_ROLES];
} box;

/* The least box that holds the wanted places of another; it has no columns if there are none. */
static box wanted_part(const fc_cf_field *f, box whole, const bool *wanted)
{
    fc_index low[FC_CF_ROLES] = {0, INT64_MAX, INT64_MAX}, high[FC_CF_ROLES] = {0, -1, -1};
    const fc_range rows = whole.along[FC_CF_ROW], columns = whole.along[FC_CF_COLUMN];
    for (fc_index r = rows.first; r < fc_range_end(rows); r++)
        for (fc_index c = columns.first; c < fc_range_end(columns); c++)
            for (int role = FC_CF_ROW; wanted[r * f->lengths[FC_CF_COLUMN] + c] && role < FC_CF_ROLES; role++) {
                low[role] = fc_min(low[role], role == FC_CF_ROW ? r : c);
                high[role] = fc_max(high[role], role == FC_CF_ROW ? r : c);
            }
    for (int role = FC_CF_ROW; role < FC_CF_ROLES; role++)
        whole.along[role] =
            high[role] < 0 ? (fc_range){0, 0} : (fc_range){low[role], high[role] + 1 - low[role]};
    return whole;
}

/* A chunk, grown first along the axes on which the file's values lie closest. */
static void size_tiles(const fc_cf_field *f, box whole, fc_index sides[FC_CF_ROLES])
{
    fc_index values = 1;
    for (int role = 0; role < FC_CF_ROLES; role++) {
        sides[role] = f->axes[role] < 0 ? 1 : fc_min(f->values.chunk[f->axes[role]], f->lengths[role]);
        values *= fc_min(sides[role], whole.along[role].count);
    }
    for (int axis = f->values.rank - 1; axis >= 0; axis--)
        for (int role = 0; role < FC_CF_ROLES; role++) {
            if (f->axes[role] != axis)
                continue;
            const fc_index length = whole.along[role].count, others = values / fc_min(sides[role], length);
            sides[role] = others * length <= TILE_VALUES ? f->lengths[role]
                                                         : sides[role] * fc_max(1, TILE_VALUES / values);
            values = others * fc_min(sides[role], length);
        }
}

static fc_status walk_tile(const fc_cf_field *f, const fc_input *in, box tile, const bool *wanted,
                           fc_cf_taker *take, void *self)
{
    FC_POOL(scratch, in->pool->ctx);
    const fc_range times = tile.along[FC_CF_TIME], rows = tile.along[FC_CF_ROW],
                   columns = tile.along[FC_CF_COLUMN];
    fc_index first[FC_INPUT_RANK] = {0}, count[FC_INPUT_RANK], strides[FC_CF_ROLES] = {0}, size = 1;
    if (columns.count == 0)
        return FC_OK;
    for (int axis = f->values.rank - 1; axis >= 0; size *= count[axis--]) {
        count[axis] = 1;
        for (int role = 0; role < FC_CF_ROLES; role++)
            if (f->axes[role] == axis) {
                first[axis] = tile.along[role].first;
                count[axis] = tile.along[role].count;
                strides[role] = size;
            }
    }
    double *values = fc_doubles(scratch, size);
    FC_TRY(fc_input_read(in, f->values.path, first, count, values));
    for (fc_index t = 0; t < times.count; t++)
        for (fc_index r = 0; r < rows.count; r++) {
            const double *row = values + t * strides[FC_CF_TIME] + r * strides[FC_CF_ROW];
            const fc_index start = (rows.first + r) * f->lengths[FC_CF_COLUMN] + columns.first;
            for (fc_index c = 0; c < columns.count; c++)
                if (wanted[start + c] && !isnan(row[c * strides[FC_CF_COLUMN]]))
                    FC_TRY(take(self, times.first + t, start + c, row[c * strides[FC_CF_COLUMN]]));
        }
    return FC_OK;
}

fc_status fc_cf_walk(const fc_cf_field *field, const fc_input *in, fc_range times, const bool *wanted,
                     fc_cf_taker *take, void *self)
{
    const fc_index *lengths = field->lengths;
    const box all = {{fc_range_overlap(times, fc_range_all(lengths[FC_CF_TIME])),
                      {0, lengths[FC_CF_ROW]},
                      {0, lengths[FC_CF_COLUMN]}}};
    const box whole = wanted_part(field, all, wanted);
    fc_index sides[FC_CF_ROLES], firsts[FC_CF_ROLES], counts[FC_CF_ROLES], tiles = 1;
    if (whole.along[FC_CF_TIME].count <= 0 || whole.along[FC_CF_COLUMN].count == 0)
        return FC_OK;
    size_tiles(field, whole, sides);
    for (int role = 0; role < FC_CF_ROLES; role++) {
        firsts[role] = whole.along[role].first / sides[role];
        counts[role] = (fc_range_end(whole.along[role]) - 1) / sides[role] + 1 - firsts[role];
        tiles *= counts[role];
    }
    for (fc_index k = 0; k < tiles; k++) {
        box tile;
        fc_index rest = k;
        for (int role = FC_CF_ROLES - 1; role >= 0; rest /= counts[role--])
            tile.along[role] = fc_range_overlap(
                whole.along[role], (fc_range){(firsts[role] + rest % counts[role]) * sides[role], sides[role]});
        FC_TRY(walk_tile(field, in, wanted_part(field, tile, wanted), wanted, take, self));
    }
    return FC_OK;
}
