#include "linalg/dmatrix_cost.h"
#include "linalg/scalapack.h"
#include <math.h>

/* The rows or columns of the first of some ranks. */
static double most_lines(fc_index order, fc_index block, int ranks)
{
    const fc_index round = block * ranks, whole = order / round * block;
    return (double)(whole + fc_min(block, order % round));
}

static double block_count(fc_index order, int ranks)
{
    return ceil((double)order / (double)fc_block_size(order, ranks));
}

double fc_columns_entries(fc_index order, int ranks)
{
    return (double)order * most_lines(order, fc_block_size(order, ranks), ranks);
}

/* The share of a matrix that a rank sees when panels pass along the rows of a grid and down its columns. */
static double seen_share(int ranks, int rows)
{
    return ((double)ranks / rows + rows - 2) / ranks;
}

/* The rows of the grid on which a row of ranks multiplies and sweeps; adds the cost of so many moves to it. */
static int working_rows(fc_cost *cost, double moves, fc_index order, int ranks)
{
    const double entries = fc_columns_entries(order, ranks),
                 partners = fmin(ranks, fc_grid_rows(ranks) *
                                            ceil(entries / (double)(order * fc_block_size(order, ranks))));
    fc_cost_add(cost, moves * fc_grid_has_square(ranks),
                (fc_cost){0, 6 * entries, sizeof(double) * entries, partners + 2 * log2(ranks)});
    return fc_grid_has_square(ranks) ? fc_grid_rows(ranks) : 1;
}

static double most_entries(fc_index order, int ranks, int rows)
{
    const fc_index block = fc_block_size(order, ranks / rows);
    return most_lines(order, block, rows) * most_lines(order, block, ranks / rows);
}

fc_cost fc_columns_product_cost(fc_index order, bool lower, int ranks)
{
    fc_cost cost = {0};
    const int rows = working_rows(&cost, 3, order, ranks);
    const double n = (double)order, blocks = block_count(order, ranks / rows),
                 moved = n * n * seen_share(ranks, rows);
    const bool stairs = lower && rows == 1;
    const double share = stairs ? fmin(1, 0.5 + 0.5 * ranks / blocks) : 1,
                 steps = stairs ? fmax(fmin(blocks, ranks), n / FC_PRODUCT_DEPTH) : blocks;
    fc_cost_add(&cost, 1,
                (fc_cost){share * 2 * n * most_entries(order, ranks, rows), moved, sizeof(double) * moved,
                          (ranks > 1) * steps});
    return cost;
}

fc_cost fc_columns_transpose_cost(fc_index order, double share, int ranks)
{
    const double entries = share * fc_columns_entries(order, ranks),
                 partners = fmin(ranks, block_count(order, ranks));
    return (fc_cost){0, (ranks > 1 ? 3 : 1) * entries, sizeof(double) * entries * (partners - 1) / partners,
                     (partners - 1) * ceil(entries / partners / FC_MESSAGE_BATCH)};
}

/* For each block of pivots a rank receives their factor, and tiles: those of which it is the home, and those at its rows and columns. */
static fc_cost elimination_cost(fc_index order, double share, int ranks, int rows)
{
    const int columns = ranks / rows;
    const fc_index size = fc_block_size(order, columns);
    const double n = (double)order, block = (double)fc_min(order, size), pivots = share * block;
    const double steps = share > 0 ? n / block : 0, tall = most_lines(order, size, rows),
                 wide = most_lines(order, size, columns);
    const double tiles =
        (ranks > 1) * (1 + (wide + tall * (1 - 1.0 / columns) + wide * (1 - 1.0 / rows)) / block);
    return (fc_cost){share * n * tall * wide * (1 + fmin(1, block * columns / n)) +
                         steps * pivots * pivots * (2 * wide + pivots),
                     3 * share * n * (tall + wide), sizeof(double) * steps * tiles * pivots * block,
                     steps * tiles};
}

fc_cost fc_columns_sweep_cost(fc_index order, double share, int ranks)
{
    fc_cost cost = fc_columns_transpose_cost(order, 0.5, ranks);
    const int rows = working_rows(&cost, 2, order, ranks);
    fc_cost_add(&cost, 1, elimination_cost(order, share, ranks, rows));
    return cost;
}

fc_cost fc_plane_product_cost(fc_index order, double columns, int ranks)
{
    const double n = (double)order, moved = n * (n + columns) / 2 * seen_share(ranks, fc_grid_rows(ranks));
    return (fc_cost){2 * n * n * columns / ranks, moved, sizeof(double) * moved,
                     (ranks > 1) * 2 * block_count(order, ranks / fc_grid_rows(ranks))};
}

fc_cost fc_plane_inverse_cost(fc_index order, int ranks)
{
    fc_cost cost = fc_columns_transpose_cost(order, 1, ranks);
    fc_cost_add(&cost, 1, elimination_cost(order, 1, ranks, fc_grid_rows(ranks)));
    return cost;
}

/* The reduction to tridiagonal form reads what is left of the matrix once a column, and sends several messages for each. */
fc_cost fc_plane_eigen_cost(fc_index order, int ranks)
{
    const double n = (double)order;
    const int sharers = order <= FC_REPLICATED_EIGEN_ORDER ? 1 : ranks;
    return (fc_cost){5 * n * n * n / sharers, n * n * (n / 6 + 300) / sharers,
                     6 * sizeof(double) * n * n * seen_share(sharers, fc_grid_rows(sharers)),
                     2 * n * log2(sharers)};
}
