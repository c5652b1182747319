/* BOBYQA branches on exact ties, so a change in the last bit of its input can send it down another path. It is
 * therefore shown only rounded differences from the start, which are the same bits on any number of ranks. */
#include "optimize/minimize.h"
#include "linalg/dense.h"
#include <math.h>
#include <nlopt.h>

static const double BOUND_LATTICE = 0x1p-10;

typedef struct {
    const fc_search *search;
    fc_objective *objective;
    void *self;
    double *start, *point, *best_point;
    double first, best;     /* values of the objective */
    double lowest, highest; /* as shown */
} record;

static double evaluate(unsigned size, const double *offset, double *gradient, void *data)
{
    (void)gradient;
    record *seen = data;
    for (unsigned i = 0; i < size; i++)
        seen->point[i] = seen->start[i] + offset[i];
    const double value = seen->objective(seen->self, seen->point);
    if (!isfinite(value)) /* BOBYQA fits a parabola, so it needs a bad value that is finite */
        return isfinite(seen->best) ? 2 * seen->highest - seen->lowest + 1 : 1e100;
    seen->first = isfinite(seen->best) ? seen->first : value;
    const double shown = round((value - seen->first) / seen->search->resolution);
    seen->highest = fmax(seen->highest, shown);
    if (shown < seen->lowest) {
        seen->lowest = shown;
        seen->best = value;
        fc_copy(size, seen->point, seen->best_point);
    }
    return shown;
}

double fc_minimize(const fc_context *ctx, const fc_search *search, fc_objective *objective, void *self,
                   double *x)
{
    const fc_index n = search->size;
    if (n == 0)
        return objective(self, x);
    FC_POOL(scratch, ctx);
    record seen = {search,   objective, self,     fc_clone(scratch, n, x), fc_doubles(scratch, n), x, 0,
                   INFINITY, INFINITY,  -INFINITY};
    double *offset = fc_doubles(scratch, 4 * n), *low = offset + n, *high = low + n, *steps = high + n, last;
    for (fc_index i = 0; i < n; i++) {
        low[i] = fmin(0, BOUND_LATTICE * ceil((search->low[i] - x[i]) / BOUND_LATTICE - 1e-3));
        high[i] = fmax(0, BOUND_LATTICE * floor((search->high[i] - x[i]) / BOUND_LATTICE + 1e-3));
        steps[i] = fmin(search->first_step, (high[i] - low[i]) / 4);
    }
    nlopt_opt optimiser = nlopt_create(NLOPT_LN_BOBYQA, (unsigned)n);
    if (!optimiser)
        fc_fatal(ctx, "out of memory");
    nlopt_set_lower_bounds(optimiser, low);
    nlopt_set_upper_bounds(optimiser, high);
    nlopt_set_initial_step(optimiser, steps);
    nlopt_set_xtol_abs1(optimiser, search->last_step);
    nlopt_set_maxeval(optimiser, (int)search->max_evaluations);
    nlopt_set_min_objective(optimiser, evaluate, &seen);
    nlopt_optimize(optimiser, offset, &last); /* however it stops, the best point seen is the answer */
    nlopt_destroy(optimiser);
    return seen.best;
}

const char *fc_minimize_version(fc_pool *pool)
{
    int major, minor, release;
    nlopt_version(&major, &minor, &release);
    return fc_format(pool, "NLopt %d.%d.%d", major, minor, release);
}
