/* Predictions by the wide filter. Other places follow from the stations by simple kriging. */
#include "linalg/dense.h"
#include "statespace/separable/private.h"

/* Kriging leaves out modes with less than this share of the largest variance: their weights would be rounding error. */
static const double FAINTEST_MODE = 1e-11;

/* The times that matter to an answer: all that the autoregression reaches from it. Stations take the whole piece. */
static fc_range times_for(const fc_filtering *f, fc_index piece, const fc_places *places,
                          const fc_answer *answer)
{
    const fc_range all = f->field->record->pieces[piece].times,
                   wanted = fc_range_spanned(answer->entries, answer->query->times);
    const fc_index reach = places->cross ? fc_ar_reach(&f->law->ar, FC_FORGOTTEN, all.count) : all.count;
    return fc_range_overlap(all, (fc_range){wanted.first - reach, wanted.count + 2 * reach});
}

static bool holds(const fc_filtering *f, fc_range times)
{
    return f->times.first <= times.first && fc_range_end(f->times) == fc_range_end(times);
}

double fc_filtering_predict_cost(const fc_filtering *f, fc_index piece, const fc_places *places,
                                 const fc_answer *answer)
{
    const double n = (double)f->field->record->stations, ranks = f->pool->ctx->size;
    const fc_range times = times_for(f, piece, places, answer);
    const double forward = fc_filtering_cost(f->field, f->law, times),
                 backward = fc_filtering_backward_cost(f->field, f->law, times);
    if (!places->cross) /* one pass serves both of their groups */
        return f->stations[piece] ? 0 : (forward + backward) / 2;
    return (holds(f, times) ? 0 : forward) +
           backward * (double)(fc_range_end(times) - answer->query->times[answer->entries.first]) /
               (double)times.count +
           (double)(answer->entries.count * (places->paired ? 1 : places->which.count)) * n * n / ranks;
}

typedef struct {
    const fc_panel *panels;
    double *diagonal;
} keeper;

static bool keep_stations(void *self, fc_index t, const double *mean, const fc_dmatrix *covariance,
                          bool changed)
{
    const keeper *k = self;
    if (changed)
        fc_dmatrix_diagonal(covariance, k->diagonal);
    fc_panel_keep(&k->panels[0], t, mean);
    fc_panel_keep(&k->panels[1], t, k->diagonal);
    return true;
}

static bool predict_stations(fc_filtering *f, fc_index piece, fc_range stations, const fc_answer *a)
{
    FC_POOL(scratch, f->pool->ctx);
    const fc_range times = f->field->record->pieces[piece].times;
    if (!f->stations[piece]) {
        fc_panel *panels = FC_NEW(f->pool, fc_panel, 4);
        for (int k = 0; k < 4; k++)
            panels[k] = fc_panel_by_times(f->pool, times.count, f->field->record->stations);
        if (isnan(fc_filtering_run(f, times, true, panels + 2).logdet))
            return false;
        fc_wide_smooth(f->filter, &f->system, NULL, keep_stations,
                       &(keeper){panels, fc_doubles(scratch, f->system.size)});
        f->stations[piece] = panels;
    }
    for (int k = 0; k < 2; k++) {
        fc_panel part = *(k ? a->variance : a->mean);
        const fc_range own = fc_range_overlap(a->entries, part.rows);
        part.values = own.count > 0 ? fc_panel_row(&part, own.first) : part.values;
        part.rows = own;
        fc_panel_select(scratch->ctx, &f->stations[piece][k + 2 * a->query->ahead], a->query->times,
                        -times.first, stations.first, &part);
    }
    return true;
}

typedef struct {
    const fc_places *places;
    const fc_answer *answer;
    fc_index stations, first_time, next;
    double *weights, *rest, *variance;
    bool stale;
} mapper;

static bool map_state(void *self, fc_index t, const double *mean, const fc_dmatrix *covariance, bool changed)
{
    mapper *w = self;
    const fc_answer *a = w->answer;
    const fc_index n = w->stations, m = a->mean->sites, first = w->places->paired ? w->next : 0;
    w->stale |= changed || w->places->paired;
    if (w->first_time + t != a->query->times[w->next])
        return true;
    if (w->stale && !a->query->means_only) {
        fc_dmatrix_quadratic_forms(covariance, n, m, w->weights + first * n, w->variance);
        fc_axpy(m, 1, w->rest + first, w->variance);
        w->stale = false;
    }
    if (fc_range_holds(a->mean->rows, w->next))
        fc_gemv('N', m, n, 1, w->weights + first * n, n, mean, 0, fc_panel_row(a->mean, w->next));
    fc_panel_keep(a->variance, w->next, w->variance);
    return --w->next >= a->entries.first;
}

/* The weights of simple kriging, and the stationary variance that they leave. */
static void krige(const fc_filtering *f, const fc_mode_loadings *l, const mapper *w)
{
    FC_POOL(scratch, f->pool->ctx);
    const fc_basis *basis = f->field->space->whole;
    const fc_index m = l->places->which.count, k = basis->modes.count;
    const double *lambda = fc_basis_variances(scratch, basis, f->law),
                 faintest = FAINTEST_MODE * (f->law->sill * basis->values[basis->size - 1] + f->law->nugget);
    double *scaled = fc_doubles(scratch, m * k);
    for (fc_index j = 0; j < m; j++)
        for (fc_index i = 0; i < k; i++) {
            scaled[j * k + i] = lambda[i] > faintest ? l->covariance[j * k + i] / lambda[i] : 0;
            w->rest[j] += lambda[i] > faintest ? 0 : l->squares[j * k + i];
        }
    fc_mul("NT", m, basis->size, k, 1, scaled, basis->rows, 0, w->weights);
    fc_sum(scratch->ctx, m * basis->size, w->weights);
    fc_sum(scratch->ctx, m, w->rest);
    fc_axpy(m, 1, l->rest, w->rest);
    fc_scale(m, fc_ar_variance(&f->law->ar), w->rest);
}

bool fc_filtering_predict(fc_filtering *f, fc_index piece, const fc_places *places,
                          const fc_mode_loadings *loadings, const fc_answer *answer)
{
    if (!places->cross)
        return predict_stations(f, piece, places->which, answer);
    const fc_range times = times_for(f, piece, places, answer);
    if (!holds(f, times) && isnan(fc_filtering_run(f, times, true, NULL).logdet))
        return false;
    FC_POOL(scratch, f->pool->ctx);
    const fc_index m = places->which.count, n = f->field->record->stations;
    mapper w = {places,
                answer,
                n,
                f->times.first,
                fc_range_end(answer->entries) - 1,
                fc_doubles(scratch, m * n),
                fc_doubles(scratch, m),
                fc_doubles(scratch, m)};
    krige(f, loadings, &w);
    fc_wide_smooth(f->filter, &f->system, NULL, map_state, &w);
    return true;
}
