/* Private to linalg/: the layout of distributed matrices, and the ScaLAPACK routines, which ship no C header. */
#ifndef FC_LINALG_SCALAPACK_H
#define FC_LINALG_SCALAPACK_H

#include "linalg/dmatrix.h"

enum { FC_DESCRIPTOR_SIZE = 9 };

/* Up to this order every rank solves an eigenproblem for itself: pdsyevd is slower there, and fails on grids
 * where some ranks hold nothing. */
enum { FC_REPLICATED_EIGEN_ORDER = 256 };

/* The inner size of a large product's steps, which BLAS needs to reach its rate; and the entries of a message that are few enough
 * to stay in cache from packing to unpacking. */
enum { FC_PRODUCT_DEPTH = 384, FC_MESSAGE_BATCH = 1 << 15 };

struct fc_grid {
    const fc_context *ctx;
    int plane;          /* the nearly square grid of all ranks, in row-major order */
    int line;           /* the same ranks as one row */
    int shape[2];       /* rows and columns of the plane */
    int place[2];       /* of this rank */
    bool whole_columns; /* as linalg/columns.h needs */
    const fc_context
        *along[2]; /* the ranks that differ from this one in their row alone; and in their column */

    /* On one row of ranks every rank receives the whole of a product's left matrix, and of a sweep's. Among many
 * ranks that work moves to this square grid, where a rank receives less by the root of their number. Otherwise NULL. */
    const fc_grid *square;
};

struct fc_dmatrix {
    const fc_grid *grid;
    fc_index size[2]; /* global rows and columns */
    fc_index block;
    fc_index count[2];   /* local rows and columns */
    fc_local *global[2]; /* the global index of each local row and column */
    fc_index ld;
    double *values; /* column-major */
    int descriptor[FC_DESCRIPTOR_SIZE];
};

/* Of the nearly square grid; and of a matrix on a grid with so many columns. */
int fc_grid_rows(int ranks);
fc_index fc_block_size(fc_index order, int ranks_across);

/* Whether a row of so many ranks has a square grid beside it. */
bool fc_grid_has_square(int ranks);

/* Collective. A on its grid's square one if there is that, with its values if they are `wanted`; and back. */
fc_dmatrix *fc_dmatrix_to_square(fc_pool *pool, const fc_dmatrix *A, bool wanted);
void fc_dmatrix_from_square(const fc_dmatrix *moved, fc_dmatrix *A);

/* A small matrix, or one on a single rank, is cheaper to give to every rank than to move other data to it. The rest is
 * collective, and for such a one: all of it, column-major; and such an array, to which each rank adds its terms of A. */
bool fc_dmatrix_stays_whole(const fc_dmatrix *A);
const double *fc_dmatrix_whole(fc_pool *pool, const fc_dmatrix *A);
double *fc_dmatrix_open_sum(fc_pool *pool, fc_dmatrix *A);
void fc_dmatrix_close_sum(fc_dmatrix *A, double *whole);

/* The grid coordinate that owns a global row or column (axis 0 or 1), and its local index there. Division is several times
 * faster in 32 bits. */
static inline int fc_dmatrix_owner(const fc_dmatrix *A, int axis, fc_index i)
{
    return (int)i / (int)A->block % A->grid->shape[axis];
}

static inline fc_index fc_dmatrix_local(const fc_dmatrix *A, int axis, fc_index i)
{
    const int index = (int)i, block = (int)A->block;
    return index / block / A->grid->shape[axis] * A->block + index % block;
}

/* The first local row, or column, whose global index is at least i. */
fc_index fc_dmatrix_first_row(const fc_dmatrix *A, fc_index i);
fc_index fc_dmatrix_first_column(const fc_dmatrix *A, fc_index i);

/* A = beta A + alpha Xᵀ Y, for X and Y of `count` rows. A rank gives X at its own rows of A. It gives Y at its own columns with
 * `op` 'T', or the transpose of that with 'N'; the rows of either lie `ld` apart. */
typedef struct {
    double alpha, beta;
    fc_index count;
    const double *at_rows, *at_columns;
    char op;
    fc_index ld;
} fc_lower_term;

/* That, in the blocks on and below the diagonal of the square A, within ranges of whole blocks. Not collective. */
void fc_dmatrix_add_lower(fc_dmatrix *A, const fc_lower_term *term, fc_range rows, fc_range columns);

int Csys2blacs_handle(MPI_Comm comm);
void Cfree_blacs_system_handle(int handle);
void Cblacs_gridinit(int *context, const char *order, int rows, int columns);
void Cblacs_gridexit(int context);
void Cpdgemr2d(int m, int n, const double *A, int ia, int ja, const int *desca, double *B, int ib, int jb,
               const int *descb, int context);
int pilaenv_(const int *context, const char *precision);
int numroc_(const int *n, const int *block, const int *place, const int *first, const int *places);
void pdgemm_(const char *transa, const char *transb, const int *m, const int *n, const int *k,
             const double *alpha, const double *A, const int *ia, const int *ja, const int *desca,
             const double *B, const int *ib, const int *jb, const int *descb, const double *beta, double *C,
             const int *ic, const int *jc, const int *descc);
void pdtran_(const int *m, const int *n, const double *alpha, const double *A, const int *ia, const int *ja,
             const int *desca, const double *beta, double *C, const int *ic, const int *jc, const int *descc);
/* This is written in Fortran, and takes the lengths of its strings last. */
void pdsyevd_(const char *jobz, const char *uplo, const int *n, double *A, const int *ia, const int *ja,
              const int *desca, double *w, double *Z, const int *iz, const int *jz, const int *descz,
              double *work, const int *lwork, int *iwork, const int *liwork, int *info, size_t jobz_length,
              size_t uplo_length);

#endif
