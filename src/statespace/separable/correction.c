/* Gaps as unknowns. With K the precision of the complete record, which the modes give, and G the unknowns, the values seen have
 *
 *     log det = that of the complete record + log det K_GG,        squares = the least that any filling of G leaves,
 *
 * and that filling is the expectation of G, with the covariance K_GG⁻¹. The filter forgets, so K_GG is a band, and the cost is
 * linear in time. */
#include "linalg/dense.h"
#include "statespace/separable/private.h"

/* The covariance is singular if its smallest eigenvalue is below this share of the largest. */
static const double SINGULAR = 1e-13;

/* The operations that a step of a scalar filter, and a call for each time, are worth. */
static const double STEP_COST = 25, CALL_COST = 2e4;

static const fc_index ROTATED_TIMES = 256;

/* A time makes the filter forget only if the whole state was seen: it and all its lags. */
static void find_windows(fc_correction *c, fc_index memory)
{
    FC_POOL(scratch, c->pool->ctx);
    const fc_segment *piece = c->piece;
    const fc_index T = piece->times.count, reach = fc_ar_reach(&c->law->ar, FC_FORGOTTEN, T);
    bool *whole = FC_NEW(scratch, bool, T);
    for (fc_index t = 0, run = c->law->ar.order; t < T; t++) {
        run = piece->seen[t] ? run + 1 : 0;
        whole[t] = run >= c->law->ar.order;
    }
    for (fc_index t = 0, first = 0, count = 0; t < T; count += whole[t++]) {
        while (count > memory || t - first > reach)
            count -= whole[first++];
        c->windows[t].first = first;
    }
    for (fc_index t = 0, end = 0; t < T; t++) {
        while (end < T && c->windows[end].first <= t)
            end++;
        c->windows[t].count = end - c->windows[t].first;
        c->widest = fc_max(c->widest, c->windows[t].count);
    }
}

fc_correction fc_correction_plan(fc_pool *pool, fc_separable *field, const fc_law *law, fc_index piece)
{
    fc_segment *own = &field->record->pieces[piece];
    if (!field->bases[piece])
        field->bases[piece] = fc_space_basis(field->pool, field->space, own->size, own->sites);
    const fc_basis *basis = field->bases[piece];
    const double least = law->sill * basis->values[0] + law->nugget,
                 largest = law->sill * basis->values[basis->size - 1] + law->nugget;
    fc_correction c = {fc_pool_within(pool),
                       field,
                       law,
                       piece,
                       own,
                       basis,
                       basis->modes.count,
                       FC_NEW(pool, fc_range, own->times.count),
                       .regular = least + law->noise > SINGULAR * largest};
    fc_index memory = 0; /* the weakest modes forget last, though not in every process */
    for (int k = 0; c.regular && k < 4; k++)
        memory = fc_max(memory, fc_modes_memory(pool->ctx, &law->ar, least + k * k * law->noise / 4, law->noise,
                                                FC_FORGOTTEN, own->times.count));
    find_windows(&c, memory);
    return c;
}

/* The times of t's window up to itself. */
static fc_range behind(const fc_correction *c, fc_index t)
{
    return (fc_range){c->windows[t].first, t + 1 - c->windows[t].first};
}

/* A block takes all times whose windows reach its first, so that only neighbours meet. */
static fc_chain_block *find_blocks(fc_pool *pool, const fc_correction *c, fc_index *count)
{
    fc_chain_block *blocks = NULL;
    *count = 0;
    for (fc_index t = 0, first = -1, last = -1; t < c->piece->times.count; t++) {
        const fc_range own = fc_segment_unknowns(c->piece, (fc_range){t, 1});
        if (own.count == 0)
            continue;
        if (!blocks || c->windows[t].first > first) {
            FC_APPEND(pool, blocks, *count, ((fc_chain_block){{own.first, 0}, c->windows[t].first <= last}));
            first = t;
        }
        blocks[*count - 1].rows.count += own.count;
        last = t;
    }
    return blocks;
}

double fc_correction_cost(const fc_correction *c)
{
    FC_POOL(scratch, c->pool->ctx);
    const fc_index T = c->piece->times.count, p = c->law->ar.order, size = c->field->record->stations * p;
    const double ranks = c->pool->ctx->size, modes = (double)c->piece->size / ranks;
    double cost = (double)(T * p * (p + 4)) * STEP_COST * modes / 4, stored = 0;
    for (fc_index t = 0; t < T; t++) {
        const double own = (double)fc_segment_unknowns(c->piece, (fc_range){t, 1}).count,
                     span = (double)fc_segment_unknowns(c->piece, behind(c, t)).count;
        cost += own > 0
                    ? CALL_COST + modes * (2 * (own + 8) * span + STEP_COST * (double)(p * c->windows[t].count))
                    : 0;
    }
    fc_index count;
    const fc_chain_block *blocks = find_blocks(scratch, c, &count);
    for (fc_index b = 0; b < count; b++) {
        const double own = (double)blocks[b].rows.count,
                     before = blocks[b].linked ? (double)blocks[b - 1].rows.count : 0;
        cost += 1.5 * own * (own * own / 3 + before * (own + before));
        stored += own * (2 * own + 3 * before);
    }
    return stored > fmax(FC_BAND_VALUES, fc_wide_filter_matrices(size, T) * pow((double)size, 2) / ranks)
               ? INFINITY
               : cost;
}

static const double *rotated(const fc_correction *c)
{
    double **kept = &c->field->rotated[c->number];
    const fc_separable_record *record = c->field->record;
    const fc_index T = c->piece->times.count, n = record->stations, size = c->basis->size;
    if (*kept)
        return *kept;
    *kept = fc_doubles(c->field->pool, T * c->count);
    for (fc_index first = 0; first < T; first += ROTATED_TIMES) {
        FC_POOL(scratch, c->pool->ctx);
        const fc_index count = fc_min(ROTATED_TIMES, T - first);
        fc_panel z = fc_panel_create(scratch, count, n, fc_range_all(count), fc_range_all(n));
        fc_separable_record_fetch(record, c->piece->times.first + first, &z);
        for (fc_index t = 0; t < count; t++)
            for (fc_index i = 0; i < size; i++) {
                const double value = z.values[t * n + c->basis->sites[i]];
                z.values[t * size + i] = isnan(value) || !c->piece->seen[first + t] ? 0 : value;
            }
        fc_mul("NN", count, c->count, size, 1, z.values, c->basis->rows, 0, *kept + first * c->count);
    }
    return *kept;
}

FC_VECTORISED void fc_correction_weigh(const fc_correction *c, const double *weights, fc_range window,
                                       fc_range times, double *restrict out)
{
    for (fc_index t = times.first; t < fc_range_end(times); t++)
        for (fc_index j = c->piece->before[t]; j < c->piece->before[t + 1]; j++, out += c->count) {
            const double *row = c->basis->rows + c->piece->rows[j] * c->count,
                         *w = weights + (t - window.first) * c->count;
            for (fc_index k = 0; k < c->count; k++)
                out[k] = row[k] * w[k];
        }
}

/* This rank's share of K_GG, and of K z at G. */
static void assemble(fc_correction *c, const double *pull)
{
    FC_POOL(scratch, c->pool->ctx);
    fc_index most = 0, widest = 0;
    for (fc_index t = 0; t < c->piece->times.count; t++) {
        most = fc_max(most, fc_segment_unknowns(c->piece, (fc_range){t, 1}).count);
        widest = fc_max(widest, fc_segment_unknowns(c->piece, behind(c, t)).count);
    }
    double *weights = fc_doubles(scratch, c->widest * c->count),
           *weighed = fc_doubles(scratch, widest * c->count);
    double *rows = fc_doubles(scratch, most * c->count), *entries = fc_doubles(scratch, most * widest);
    for (fc_index t = 0; t < c->piece->times.count; t++) {
        const fc_range own = fc_segment_unknowns(c->piece, (fc_range){t, 1}),
                       span = fc_segment_unknowns(c->piece, behind(c, t));
        if (own.count == 0)
            continue;
        fc_modes_weights(&c->modes, FC_MODES_ADJOINT, t, c->windows[t], weights);
        fc_correction_weigh(c, weights, c->windows[t], behind(c, t), weighed);
        fc_take_rows(own.count, c->piece->rows + own.first, c->count, c->basis->rows, rows);
        fc_mul("NT", own.count, span.count, c->count, 1, rows, weighed, 0, entries);
        for (fc_index j = 0; j < own.count; j++)
            fc_chain_put(&c->chain, own.first + j, span, entries + j * span.count);
        fc_gemv('N', own.count, c->count, -1, rows, c->count, pull + t * c->count, 0, c->solution + own.first);
    }
}

static bool fill_gaps(fc_correction *c, double *logdet)
{
    const fc_context *ctx = c->pool->ctx;
    FC_POOL(scratch, ctx);
    const fc_index T = c->piece->times.count;
    fc_index count;
    const fc_chain_block *blocks = find_blocks(scratch, c, &count);
    double *pull = fc_doubles(scratch, T * c->count);
    c->chain = fc_chain_create(c->pool, count, blocks);
    c->solution = fc_doubles(c->pool, c->piece->before[T]);
    fc_segment_list_unknowns(c->field->record, c->piece);
    fc_modes_filter(&c->modes, c->filled, c->ahead);
    fc_modes_smooth(&c->modes, c->filled, c->ahead, NULL, pull);
    assemble(c, pull);
    fc_sum(ctx, c->chain.stored, c->chain.values);
    fc_sum(ctx, c->piece->before[T], c->solution);
    if (!fc_all(ctx, fc_chain_factor(&c->chain, logdet)))
        return false;
    fc_chain_solve(&c->chain, c->solution);
    for (fc_index t = 0; t < T; t++)
        for (fc_index j = c->piece->before[t]; j < c->piece->before[t + 1]; j++)
            fc_axpy(c->count, c->solution[j], c->basis->rows + c->piece->rows[j] * c->count,
                    c->filled + t * c->count);
    return true;
}

bool fc_correction_solve(fc_correction *c)
{
    if (c->filled || !c->regular)
        return c->regular;
    const fc_segment *piece = c->piece;
    const fc_index T = piece->times.count;
    double logdet = 0, values = -(double)piece->before[T];
    c->modes = fc_modes_create(c->pool, &c->law->ar, T, piece->seen, c->count,
                               fc_basis_variances(c->pool, c->basis, c->law), c->law->noise);
    c->filled = fc_clone(c->pool, T * c->count, rotated(c));
    c->ahead = fc_doubles(c->pool, T * c->count);
    c->regular = piece->before[T] == 0 || fill_gaps(c, &logdet);
    double sums[] = {c->modes.logdet, fc_modes_filter(&c->modes, c->filled, c->ahead)};
    fc_sum(c->pool->ctx, 2, sums);
    for (fc_index t = 0; t < T; t++)
        values += (double)(piece->seen[t] * piece->size);
    c->deviance = (fc_deviance){values, sums[0] + logdet, sums[1]};
    return c->regular;
}

void fc_correction_invert(fc_correction *c)
{
    if (!c->inverted)
        fc_chain_invert(c->pool, &c->chain);
    c->inverted = true;
}
