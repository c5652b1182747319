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
    const double strips = lower && rows == 1 ? fmin(3, ceil(blocks / ranks)) : 1,
                 share = (strips + 1) / strips / 2;
    fc_cost_add(&cost, share,
                (fc_cost){2 * n * most_entries(order, ranks, rows), moved * strips,
                          sizeof(double) * moved * strips, (ranks > 1) * blocks * strips});
    return cost;
}

fc_cost fc_columns_transpose_cost(fc_index order, int ranks)
{
    const double entries = fc_columns_entries(order, ranks), rounds = ceil(block_count(order, ranks) / ranks);
    return (fc_cost){0, (ranks > 1 ? 4 : 1) * entries, sizeof(double) * entries * (ranks - 1) / ranks,
                     rounds * (ranks - 1)};
}

fc_cost fc_columns_sweep_cost(fc_index order, double share, int ranks)
{
    fc_cost cost = fc_columns_transpose_cost(order, ranks);
    const int rows = working_rows(&cost, 2, order, ranks), columns = ranks / rows;
    const double n = (double)order, block = (double)fc_min(order, fc_block_size(order, columns)),
                 pivots = share * block;
    const double blocks = share > 0 ? n / block : 0, lines = n / rows + n / columns;
    cost.flops += share * n * most_entries(order, ranks, rows) * (1 + fmin(1, block * columns / n)) +
                  blocks * 2 * pivots * pivots * (n / columns + pivots);
    cost.streamed += 3 * share * n * lines;
    fc_cost_sum(&cost, 2 * blocks, pivots * n / rows / 2, columns);
    fc_cost_sum(&cost, blocks, pivots * n / columns, rows);
    fc_cost_sum(&cost, blocks, pivots * pivots, rows);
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
    fc_cost cost = {0};
    fc_cost_add(&cost, 3, fc_plane_product_cost(order, (double)order / 4, ranks));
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
