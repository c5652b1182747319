/* The correction, which treats the gaps as unknowns. Let K be the precision matrix of a complete record, which
 * the scalar filters of the modes can apply. Let z be the record with zeros in its gaps, and G the unknowns.
 * Given the values seen, the unknowns have
 *
 *     mean = -K_GG⁻¹ (K z)_G,        covariance = K_GG⁻¹.
 *
 * With ẑ the record completed by that mean, the deviance of the values seen has the parts
 *
 *     logdet = that of the complete record + log det K_GG,        squares = ẑᵀ K ẑ.
 *
 * A trend's coefficients are unknowns of the same kind. The filter forgets, so K_GG is a band, and the cost is
 * linear in time. */
#include "linalg/dense.h"
#include "statespace/separable/private.h"

/* The covariance is singular if its smallest eigenvalue is below this share of the largest. */
static const double SINGULAR = 1e-13;

/* What a step of one scalar filter costs, and the function calls for one time, each in operations. */
static const double STEP_COST = 25, CALL_COST = 2e4;

/* The times that are turned into the modes in one matrix product. */
static const fc_index ROTATED_TIMES = 256;

/* Sets each time's window. It reaches back over `memory` times at which the whole state was seen, the time
 * itself and all its lags, since only those make the filter forget. But it reaches no further than the
 * autoregression does. It reaches forward to the last time whose own window holds this one. */
static void find_windows(fc_correction *c, fc_index memory)
{
    FC_POOL(scratch, c->pool->ctx);
    const fc_segment *segment = c->segment;
    const fc_index T = segment->times.count, reach = fc_ar_reach(&c->law->ar, FC_NEGLIGIBLE_WEIGHT, T);
    bool *all_seen = FC_NEW(scratch, bool, T);
    for (fc_index t = 0, run = c->law->ar.order; t < T; t++) {
        run = segment->seen[t] ? run + 1 : 0; /* the times seen in a row */
        all_seen[t] = run >= c->law->ar.order;
    }
    for (fc_index t = 0, first = 0, count = 0; t < T; t++) {
        for (; count > memory || t - first > reach; first++)
            count -= all_seen[first];
        c->windows[t].first = first;
        count += all_seen[t];
    }
    for (fc_index t = 0, end = 0; t < T; t++) {
        while (end < T && c->windows[end].first <= t)
            end++;
        c->windows[t].count = end - c->windows[t].first;
        c->widest = fc_max(c->widest, c->windows[t].count);
    }
}

fc_correction fc_correction_plan(fc_pool *pool, fc_separable *field, const fc_separable_parameters *law,
                                 fc_index segment)
{
    assert(segment >= 0 && segment < field->record->segment_count);
    fc_segment *own = &field->record->segments[segment];
    if (!field->bases[segment])
        field->bases[segment] = fc_space_basis(field->pool, field->space, own->size, own->sites);
    const fc_basis *basis = field->bases[segment];
    const double least = law->sill * basis->values[0] + law->nugget,
                 largest = law->sill * basis->values[basis->size - 1] + law->nugget;
    fc_correction c = {.pool = fc_pool_within(pool),
                       .field = field,
                       .law = law,
                       .number = segment,
                       .segment = own,
                       .basis = basis,
                       .count = basis->modes.count,
                       .windows = FC_NEW(pool, fc_range, own->times.count),
                       .nonsingular = least + law->noise > SINGULAR * largest};

    /* The mode of least variance usually remembers longest. That is not so in every process, so some larger
     * variances are tried too. */
    fc_index memory = 0;
    for (int k = 0; c.nonsingular && k < 4; k++)
        memory = fc_max(memory, fc_modes_memory(pool->ctx, &law->ar, least + k * k * law->noise / 4, law->noise,
                                                FC_NEGLIGIBLE_WEIGHT, own->times.count));
    find_windows(&c, memory);
    return c;
}

/* The times of t's window up to and including t. */
static fc_range window_up_to(const fc_correction *c, fc_index t)
{
    return (fc_range){c->windows[t].first, t + 1 - c->windows[t].first};
}

/* Groups the unknowns into blocks in which K_GG is block tridiagonal. A block takes all times whose windows
 * reach back to its first time, so only neighbouring blocks are linked. */
static fc_chain_block *find_blocks(fc_pool *pool, const fc_correction *c, fc_index *count)
{
    fc_chain_block *blocks = NULL;
    *count = 0;
    for (fc_index t = 0, first = -1, last = -1; t < c->segment->times.count; t++) {
        const fc_range own = fc_segment_unknowns(c->segment, (fc_range){t, 1});
        if (own.count == 0)
            continue;
        if (!blocks || c->windows[t].first > first) {
            const fc_chain_block block = {.rows = {own.first, 0}, .linked = c->windows[t].first <= last};
            FC_APPEND(pool, blocks, *count, block);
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
    const fc_index T = c->segment->times.count, p = c->law->ar.order, size = c->field->record->stations * p;
    const double ranks = c->pool->ctx->size, modes = (double)c->segment->size / ranks;
    double cost = (double)(T * p * (p + 4)) * STEP_COST * modes / 4, stored = 0;
    for (fc_index t = 0; t < T; t++) {
        const double own = (double)fc_segment_unknowns(c->segment, (fc_range){t, 1}).count,
                     span = (double)fc_segment_unknowns(c->segment, window_up_to(c, t)).count;
        if (own > 0)
            cost += CALL_COST + modes * (2 * (own + 8) * span + STEP_COST * (double)(p * c->windows[t].count));
    }
    fc_index count;
    const fc_chain_block *blocks = find_blocks(scratch, c, &count);
    for (fc_index b = 0; b < count; b++) {
        const double own = (double)blocks[b].rows.count;
        const double before = blocks[b].linked ? (double)blocks[b - 1].rows.count : 0;
        cost += 1.5 * own * (own * own / 3 + before * (own + before));
        stored += own * (2 * own + 3 * before);
    }
    const double filter_values = fc_wide_filter_matrices(size, T) * pow((double)size, 2) / ranks;
    if (stored > fmax(FC_BAND_VALUES, filter_values))
        return INFINITY;
    return cost;
}

/* z U, the segment's values in this rank's modes, with zeros for the gaps. The field keeps it. */
static const double *values_in_modes(const fc_correction *c)
{
    double **kept = &c->field->rotated[c->number];
    const fc_separable_record *record = c->field->record;
    const fc_index T = c->segment->times.count, n = record->stations, size = c->basis->size;
    if (*kept)
        return *kept;
    *kept = fc_doubles(c->field->pool, T * c->count);
    for (fc_index first = 0; first < T; first += ROTATED_TIMES) {
        FC_POOL(scratch, c->pool->ctx);
        const fc_index count = fc_min(ROTATED_TIMES, T - first);
        fc_panel z = fc_panel_create(scratch, count, n, fc_range_all(count), fc_range_all(n));
        fc_separable_record_fetch(record, c->segment->times.first + first, &z);
        for (fc_index t = 0; t < count; t++)
            for (fc_index i = 0; i < size; i++) {
                const double value = z.values[t * n + c->basis->sites[i]];
                z.values[t * size + i] = isnan(value) || !c->segment->seen[first + t] ? 0 : value;
            }
        fc_mul("NN", count, c->count, size, 1, z.values, c->basis->rows, 0, *kept + first * c->count);
    }
    return *kept;
}

FC_VECTORISED void fc_correction_sensitivity(const fc_correction *c, const double *weights, fc_range window,
                                             fc_range times, double *restrict out)
{
    assert(times.first >= window.first && fc_range_end(times) <= fc_range_end(window));
    for (fc_index t = times.first; t < fc_range_end(times); t++)
        for (fc_index j = c->segment->first_unknown[t]; j < c->segment->first_unknown[t + 1];
             j++, out += c->count) {
            const double *row = c->basis->rows + c->segment->rows[j] * c->count,
                         *w = weights + (t - window.first) * c->count;
            for (fc_index k = 0; k < c->count; k++)
                out[k] = row[k] * w[k];
        }
}

/* Puts the terms of this rank's modes into the chain, for K_GG, and into the solution, for -(K z)_G. `adjoint`
 * is K z in the modes. With U_i the basis's row for unknown i, at time t_i, and K_k the precision of mode k
 * over time,
 *
 *     K_ij = Σ_k U_ik K_k(t_i, t_j) U_jk. */
static void assemble(fc_correction *c, const double *adjoint)
{
    FC_POOL(scratch, c->pool->ctx);
    fc_index most = 0, widest = 0;
    for (fc_index t = 0; t < c->segment->times.count; t++) {
        most = fc_max(most, fc_segment_unknowns(c->segment, (fc_range){t, 1}).count);
        widest = fc_max(widest, fc_segment_unknowns(c->segment, window_up_to(c, t)).count);
    }
    double *weights = fc_doubles(scratch, c->widest * c->count),
           *sensitivity = fc_doubles(scratch, widest * c->count);
    double *rows = fc_doubles(scratch, most * c->count), *entries = fc_doubles(scratch, most * widest);
    for (fc_index t = 0; t < c->segment->times.count; t++) {
        const fc_range own = fc_segment_unknowns(c->segment, (fc_range){t, 1}),
                       span = fc_segment_unknowns(c->segment, window_up_to(c, t));
        if (own.count == 0)
            continue;
        fc_modes_weights(&c->modes, FC_MODES_ADJOINT, t, c->windows[t], weights);
        fc_correction_sensitivity(c, weights, c->windows[t], window_up_to(c, t), sensitivity);
        fc_take_rows(own.count, c->segment->rows + own.first, c->count, c->basis->rows, rows);
        fc_mul("NT", own.count, span.count, c->count, 1, rows, sensitivity, 0, entries);
        for (fc_index j = 0; j < own.count; j++)
            fc_chain_put(&c->chain, own.first + j, span, entries + j * span.count);
        fc_gemv('N', own.count, c->count, -1, rows, c->count, adjoint + t * c->count, 0,
                c->solution + own.first);
    }
}

/* Solves for the unknowns, and adds them to `filled`. Gives log det K_GG; false if K_GG is singular. */
static bool fill_gaps(fc_correction *c, double *logdet)
{
    const fc_context *ctx = c->pool->ctx;
    FC_POOL(scratch, ctx);
    const fc_index T = c->segment->times.count;
    fc_index count;
    const fc_chain_block *blocks = find_blocks(scratch, c, &count);
    double *adjoint = fc_doubles(scratch, T * c->count);
    c->chain = fc_chain_create(c->pool, count, blocks);
    c->solution = fc_doubles(c->pool, c->segment->first_unknown[T]);
    fc_segment_list_unknowns(c->field->record, c->segment);
    fc_modes_filter(&c->modes, c->filled, c->ahead);
    fc_modes_smooth(&c->modes, c->filled, c->ahead, NULL, adjoint);
    assemble(c, adjoint);
    fc_sum(ctx, c->chain.stored, c->chain.values);
    fc_sum(ctx, c->segment->first_unknown[T], c->solution);
    if (!fc_all(ctx, fc_chain_factor(&c->chain, logdet)))
        return false;
    fc_chain_solve(&c->chain, c->solution);
    for (fc_index t = 0; t < T; t++)
        for (fc_index j = c->segment->first_unknown[t]; j < c->segment->first_unknown[t + 1]; j++)
            fc_axpy(c->count, c->solution[j], c->basis->rows + c->segment->rows[j] * c->count,
                    c->filled + t * c->count);
    return true;
}

bool fc_correction_solve(fc_correction *c)
{
    if (c->filled || !c->nonsingular)
        return c->nonsingular;
    const fc_segment *segment = c->segment;
    const fc_index T = segment->times.count;
    double logdet = 0, values = -(double)segment->first_unknown[T];
    c->modes = fc_modes_create(c->pool, &c->law->ar, T, segment->seen, c->count,
                               fc_basis_variances(c->pool, c->basis, c->law), c->law->noise);
    c->filled = fc_clone(c->pool, T * c->count, values_in_modes(c));
    c->ahead = fc_doubles(c->pool, T * c->count);
    c->nonsingular = segment->first_unknown[T] == 0 || fill_gaps(c, &logdet);
    double sums[] = {c->modes.logdet, fc_modes_filter(&c->modes, c->filled, c->ahead)};
    fc_sum(c->pool->ctx, 2, sums);
    for (fc_index t = 0; t < T; t++)
        values += (double)(segment->seen[t] * segment->size);
    c->deviance = (fc_deviance){values, sums[0] + logdet, sums[1]};
    return c->nonsingular;
}

void fc_correction_invert(fc_correction *c)
{
    if (!c->inverted)
        fc_chain_invert(c->pool, &c->chain);
    c->inverted = true;
}
