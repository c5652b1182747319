/* The covariances between coupled fields k and l. With the scales S,
 *
 *     cov(η_k, η_l) = √((1 - a_k²) (1 - a_l²)) S Σ_kl S,
 *
 * and the stationary fields have that covariance, for S = I, divided by 1 - a_k a_l. */
#include "linalg/dense.h"
#include "statespace/fields/private.h"
#include <math.h>

double fc_fields_innovation_factor(const fc_fields *fields, fc_index k, fc_index l)
{
    return sqrt(fc_field_innovation_share(fields, k) * fc_field_innovation_share(fields, l));
}

double fc_fields_stationary_factor(const fc_fields *fields, fc_index k, fc_index l)
{
    if (k == l)
        return 1;
    return fc_fields_innovation_factor(fields, k, l) / (1 - fields->ar[k] * fields->ar[l]);
}

static fc_index block_of(const fc_fields *fields, fc_index k, fc_index l)
{
    return k == l ? k : fc_fields_pair(fields, k, l);
}

double *fc_fields_join(fc_pool *pool, const fc_fields *fields, const double *blocks)
{
    const fc_index n = fields->sites, order = fields->coupled * n;
    double *joint = fc_doubles(pool, order * order);
    for (fc_index k = 1; k <= fields->coupled; k++)
        for (fc_index l = 1; l <= k; l++)
            fc_copy_block(n, n, blocks + block_of(fields, k, l) * n * n, n,
                          joint + ((k - 1) * order + l - 1) * n, order);
    fc_mirror(order, joint);
    return joint;
}

void fc_fields_split(const fc_fields *fields, const double *joint, double *blocks)
{
    const fc_index n = fields->sites, order = fields->coupled * n;
    for (fc_index k = 1; k <= fields->coupled; k++)
        for (fc_index l = 1; l <= k; l++)
            fc_copy_block(n, n, joint + ((k - 1) * order + l - 1) * n, order,
                          blocks + block_of(fields, k, l) * n * n, n);
}

/* Block (k, l) of P grows by factor × S Σ_kl S, and block (l, k) is then set to its transpose. */
FC_VECTORISED void fc_field_add_coupling(const fc_field_filter *filter, const double *restrict scales,
                                         double *P)
{
    const fc_fields *fields = filter->fields;
    const fc_index n = fields->sites, p = filter->size;
    for (fc_index k = 2; k <= fields->coupled; k++)
        for (fc_index l = 1; l < k; l++) {
            const double *restrict block = fc_field_covariance(fields, fc_fields_pair(fields, k, l));
            double *restrict below = P + filter->blocks[k].first * p + filter->blocks[l].first;
            if (scales) {
                const double factor = fc_fields_innovation_factor(fields, k, l);
                for (fc_index a = 0; a < n; a++)
                    for (fc_index b = 0; b < n; b++)
                        below[a * p + b] += factor * scales[a] * scales[b] * block[a * n + b];
            } else {
                const double factor = fc_fields_stationary_factor(fields, k, l);
                for (fc_index a = 0; a < n; a++)
                    fc_axpy(n, factor, block + a * n, below + a * p);
            }
            fc_transpose_block(n, n, below, p, P + filter->blocks[l].first * p + filter->blocks[k].first, p);
        }
}
