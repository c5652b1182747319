/* BOBYQA branches on exact ties, so a change in the last bit of its input can send it down another path. To
 * make the path the same on any number of ranks, it sees only differences from the start: of the variables, and
 * of the objective, the latter rounded to whole units of `resolution`. */
#include "optimize/minimize.h"
#include "linalg/dense.h"
#include <math.h>
#include <nlopt.h>

/* For the same reason, the distances to the bounds are rounded to multiples of this. */
static const double BOUND_LATTICE = 0x1p-10;

typedef struct {
    const fc_search *search;
    fc_objective *objective;
    void *self;
    double *start, *point, *best_point;
    double first, best;     /* the first finite value of the objective, and its value at best_point */
    double lowest, highest; /* the extremes of the rounded values that BOBYQA was given */
} bobyqa_run;

static double evaluate(unsigned size, const double *offset, double *gradient, void *data)
{
    (void)gradient;
    bobyqa_run *run = data;
    for (unsigned i = 0; i < size; i++)
        run->point[i] = run->start[i] + offset[i];
    const double value = run->objective(run->self, run->point);
    if (!isfinite(value)) /* BOBYQA fits a parabola, so it needs a bad value that is finite */
        return isfinite(run->best) ? 2 * run->highest - run->lowest + 1 : 1e100;
    if (!isfinite(run->best))
        run->first = value;
    const double rounded = round((value - run->first) / run->search->resolution);
    run->highest = fmax(run->highest, rounded);
    if (rounded < run->lowest) {
        run->lowest = rounded;
        run->best = value;
        fc_copy(size, run->point, run->best_point);
    }
    return rounded;
}

double fc_minimize(const fc_context *ctx, const fc_search *search, fc_objective *objective, void *self,
                   double *x)
{
    const fc_index n = search->size;
    if (n == 0)
        return objective(self, x);
    FC_POOL(scratch, ctx);
    bobyqa_run run = {.search = search,
                      .objective = objective,
                      .self = self,
                      .start = fc_clone(scratch, n, x),
                      .point = fc_doubles(scratch, n),
                      .best_point = x,
                      .best = INFINITY,
                      .lowest = INFINITY,
                      .highest = -INFINITY};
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
    nlopt_set_min_objective(optimiser, evaluate, &run);
    nlopt_optimize(optimiser, offset, &last); /* however it stops, the best point seen is the answer */
    nlopt_destroy(optimiser);
    return run.best;
}

const char *fc_minimize_version(fc_pool *pool)
{
    int major, minor, release;
    nlopt_version(&major, &minor, &release);
    return fc_format(pool, "NLopt %d.%d.%d", major, minor, release);
}
