#include "optimize/bounded.h"
#include "linalg/factor.h"

void fc_fix_parameters(fc_index n, const bool *held, double *B)
{
    for (fc_index i = 0; i < n; i++)
        for (fc_index j = 0; j < n; j++)
            if (held[i] || held[j])
                B[i * n + j] = i == j;
}

double fc_bounded_step(const fc_context *ctx, fc_index n, const double *low, const double *high,
                       const double *score, const double *B, double *d)
{
    FC_POOL(scratch, ctx);
    bool *held = FC_NEW(scratch, bool, n);
    double *inverse = fc_doubles(scratch, n * n), *slope = fc_doubles(scratch, n),
           *newton = fc_doubles(scratch, n);
    fc_fill(n, 0, d);
    for (fc_index i = 0; i < n; i++)
        held[i] = (low[i] >= 0 && score[i] <= 0) || (high[i] <= 0 && score[i] >= 0);

    /* Each round follows the Newton step of the free parameters up to the first bound that blocks it. */
    for (fc_index blocking = 0; blocking >= 0;) {
        fc_copy(n * n, B, inverse);
        fc_fix_parameters(n, held, inverse);
        fc_invert_regularised(ctx, n, inverse);
        for (fc_index i = 0; i < n; i++)
            slope[i] = held[i] ? 0 : score[i] - fc_dot(n, B + i * n, d);
        fc_gemv('N', n, n, 1, inverse, n, slope, 0, newton);
        double length = 1, bound_reached = 0;
        blocking = -1;
        for (fc_index i = 0; i < n; i++) {
            const double limit = newton[i] > 0 ? high[i] : low[i];
            if (!held[i] && newton[i] != 0 && (limit - d[i]) / newton[i] < length) {
                length = (limit - d[i]) / newton[i];
                blocking = i;
                bound_reached = limit;
            }
        }
        fc_axpy(n, length, newton, d);
        if (blocking >= 0) {
            held[blocking] = true;
            d[blocking] = bound_reached;
        }
    }
    fc_gemv('N', n, n, 1, B, n, d, 0, slope);
    return fc_dot(n, score, d) - fc_dot(n, d, slope) / 2;
}
