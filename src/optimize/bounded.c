#include "optimize/bounded.h"
#include "linalg/factor.h"

void fc_hold(fc_index n, const bool *held, double *B)
{
    for (fc_index i = 0; i < n; i++)
        for (fc_index j = 0; j < n; j++)
            B[i * n + j] = held[i] || held[j] ? i == j : B[i * n + j];
}

double fc_bounded_step(const fc_context *ctx, fc_index n, const double *low, const double *high,
                       const double *score, const double *B, double *d)
{
    FC_POOL(scratch, ctx);
    bool *held = FC_NEW(scratch, bool, n);
    double *inverse = fc_doubles(scratch, n * n), *slope = fc_doubles(scratch, n),
           *more = fc_doubles(scratch, n);
    fc_fill(n, 0, d);
    for (fc_index i = 0; i < n; i++)
        held[i] = (low[i] >= 0 && score[i] <= 0) || (high[i] <= 0 && score[i] >= 0);
    for (fc_index blocking = 0; blocking >= 0;) {
        fc_copy(n * n, B, inverse);
        fc_hold(n, held, inverse);
        fc_invert_regularised(ctx, n, inverse);
        for (fc_index i = 0; i < n; i++)
            slope[i] = held[i] ? 0 : score[i] - fc_dot(n, B + i * n, d);
        fc_gemv('N', n, n, 1, inverse, n, slope, 0, more);
        double length = 1, end = 0;
        blocking = -1;
        for (fc_index i = 0; i < n; i++) {
            const double limit = more[i] > 0 ? high[i] : low[i];
            if (!held[i] && more[i] != 0 && (limit - d[i]) / more[i] < length) {
                length = (limit - d[i]) / more[i];
                blocking = i;
                end = limit;
            }
        }
        fc_axpy(n, length, more, d);
        if (blocking >= 0) {
            held[blocking] = true;
            d[blocking] = end;
        }
    }
    fc_gemv('N', n, n, 1, B, n, d, 0, slope);
    return fc_dot(n, score, d) - fc_dot(n, d, slope) / 2;
}
