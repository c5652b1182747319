/* What the work on distributed square matrices costs, for base/cost.h. Nothing here is collective. */
#ifndef FC_LINALG_DMATRIX_COST_H
#define FC_LINALG_DMATRIX_COST_H

#include "base/cost.h"

/* On the grid of one row (linalg/columns.h): the entries of the rank that has most. */
double fc_columns_entries(fc_index order, int ranks);

/* A product, or its lower triangle; a transposition of a share of the entries, which is a half for a mirror; a sweep on a share of the pivots. */
fc_cost fc_columns_product_cost(fc_index order, bool lower, int ranks);
fc_cost fc_columns_transpose_cost(fc_index order, double share, int ranks);
fc_cost fc_columns_sweep_cost(fc_index order, double share, int ranks);

/* On the nearly square grid: a product with `columns` columns; an inverse; all eigenvectors. */
fc_cost fc_plane_product_cost(fc_index order, double columns, int ranks);
fc_cost fc_plane_inverse_cost(fc_index order, int ranks);
fc_cost fc_plane_eigen_cost(fc_index order, int ranks);

#endif
