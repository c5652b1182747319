#include "statespace/small/blocks.h"
#include "linalg/factor.h"
#include <math.h>

static fc_index length_of(fc_index p)
{
    return 3 * p * p + 2 * p;
}

fc_element fc_element_create(fc_pool *pool, fc_index size)
{
    const fc_index square = size * size;
    double *A = fc_doubles(pool, length_of(size));
    fc_identity(size, A);
    return (fc_element){size, A, A + square, A + 2 * square, A + 3 * square, A + 3 * square + size};
}

/* The element of `first` followed by `second`, into `out`, which may be either of them. With M = (I + C₁ J₂)⁻¹,
 *
 *     A = A₂ M A₁,        b = A₂ M (b₁ + C₁ η₂) + b₂,           C = A₂ M C₁ A₂ᵀ + C₂,
 *                         η = (M A₁)ᵀ (η₂ - J₂ b₁) + η₁,        J = (M A₁)ᵀ J₂ A₁ + J₁. */
static void combine(const fc_context *ctx, const fc_element *first, const fc_element *second,
                    const fc_element *out)
{
    assert(first->size == second->size && first->size == out->size);
    FC_POOL(scratch, ctx);
    const fc_index p = first->size;
    const fc_element both = fc_element_create(scratch, p);
    double *M = fc_doubles(scratch, p * p), *MA = fc_doubles(scratch, p * p), *AM = fc_doubles(scratch, p * p);
    double *work = fc_doubles(scratch, p * p), *v = fc_doubles(scratch, p);

    fc_identity(p, M);
    fc_mul("NN", p, p, p, 1, first->C, second->J, 1, M);
    if (!fc_invert(ctx, p, M, NULL))
        fc_fill(p * p, NAN, M); /* the filter that starts from it reports the breakdown */
    fc_mul("NN", p, p, p, 1, M, first->A, 0, MA);
    fc_mul("NN", p, p, p, 1, second->A, M, 0, AM);

    fc_mul("NN", p, p, p, 1, second->A, MA, 0, both.A);

    fc_copy(p, first->b, v);
    fc_gemv('N', p, p, 1, first->C, p, second->eta, 1, v);
    fc_copy(p, second->b, both.b);
    fc_gemv('N', p, p, 1, AM, p, v, 1, both.b);

    fc_mul("NN", p, p, p, 1, AM, first->C, 0, work);
    fc_copy(p * p, second->C, both.C);
    fc_mul("NT", p, p, p, 1, work, second->A, 1, both.C);
    fc_symmetrize(p, both.C);

    fc_copy(p, second->eta, v);
    fc_gemv('N', p, p, -1, second->J, p, first->b, 1, v);
    fc_copy(p, first->eta, both.eta);
    fc_gemv('T', p, p, 1, MA, p, v, 1, both.eta);

    fc_mul("NN", p, p, p, 1, second->J, first->A, 0, work);
    fc_copy(p * p, first->J, both.J);
    fc_mul("TN", p, p, p, 1, MA, work, 1, both.J);
    fc_symmetrize(p, both.J);
    fc_copy(length_of(p), both.A, out->A);
}

fc_element fc_element_scan(fc_pool *pool, const fc_context *blocks, const fc_element *own, int direction)
{
    assert(direction == -1 || direction == +1);
    const fc_element total = fc_element_create(pool, own->size), other = fc_element_create(pool, own->size);
    fc_shift(blocks, direction, length_of(own->size), own->A, total.A);
    for (int distance = 1; distance < blocks->size - 1; distance *= 2) {
        if (!fc_shift(blocks, direction * distance, length_of(own->size), total.A, other.A))
            continue;
        if (direction < 0)
            combine(blocks, &other, &total, &total);
        else
            combine(blocks, &total, &other, &total);
    }
    return total;
}
