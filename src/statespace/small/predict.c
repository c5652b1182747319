/* Linear functions of the state, after a pass of the filter or the smoother. */
#include "linalg/dense.h"
#include "statespace/small/filter.h"
#include <math.h>

/* The visible entries of F m⁺ and F P⁺ Fᵀ + Q, where m⁺ and P⁺ are filtered up to time t - 1. `work` is
 * k × p. */
static void predict_state(const fc_filter *filter, const fc_system *system, fc_index t, double *mean,
                          double *covariance, double *work)
{
    const fc_index p = filter->size, k = filter->visible, before = t - filter->layout->block.first;
    const double *filtered = filter->filtered_covariance + filter->slot[before] * p * p;
    fc_gemv('N', k, p, 1, system->transition, p, filter->filtered_mean + before * p, 0, mean);
    fc_mul("NN", k, p, p, 1, system->transition, filtered, 0, work);
    fc_copy_block(k, k, system->covariance, p, covariance, k);
    fc_mul("NT", k, k, p, 1, work, system->transition, 1, covariance);
    fc_symmetrize(k, covariance);
}

void fc_filter_project(const fc_filter *filter, const fc_system *system, bool ahead, fc_index m,
                       const double *fields, fc_index count, const fc_index *times, double *mean,
                       double *variance)
{
    FC_POOL(scratch, filter->layout->all);
    const fc_index k = filter->visible;
    double *states = fc_doubles(scratch, count * k), *V = fc_doubles(scratch, k * k);
    double *last_V = fc_filled(scratch, k * k, NAN); /* the latest V whose variances were computed */
    double *work = fc_doubles(scratch, fc_max(m, filter->size) * k);
    for (fc_index i = 0; i < count; i++) {
        assert(fc_range_holds(filter->layout->block, times[i]));
        if (ahead) {
            predict_state(filter, system, times[i], states + i * k, V, work);
        } else {
            fc_copy(k, fc_smoothed_mean(filter, times[i]), states + i * k);
            fc_copy(k * k, fc_smoothed_covariance(filter, times[i]), V);
        }
        if (!variance)
            continue;
        if (fc_has_settled(k, V, last_V)) {
            fc_copy(m, variance + (i - 1) * m, variance + i * m);
        } else {
            fc_quadratic_forms(m, k, fields, V, k, work, variance + i * m);
            fc_copy(k * k, V, last_V);
        }
    }
    fc_mul("NT", count, m, k, 1, states, fields, 0, mean);
}
