/* Forecasts for few predictors. Every step factors C + λ I anew, and each lane of a SIMD vector holds one
 * regression. */
#include "linalg/dense.h"
#include "models/als/recursion.h"

typedef double vector __attribute__((vector_size(FC_ALS_LANES * sizeof(double))));

typedef struct {
    fc_als_design design;
    fc_range times;
    fc_index column;
} lane;

struct fc_als_lanes {
    fc_index size, responses, count;
    bool centered;
    lane lanes[FC_ALS_LANES];
    vector *mean, *C, *D; /* the lower triangle of C row by row; D by response */
    vector *L;            /* the factor, stored like C, with the solution y as a further row */
    vector *row;          /* the predictors and responses of the step, and then their departures */
    vector *work, *forecast;
};

/* Where row i starts in a packed lower triangle. */
static fc_index triangle(fc_index i)
{
    return i * (i + 1) / 2;
}

fc_als_lanes *fc_als_lanes_create(fc_pool *pool, const fc_als_design *shape)
{
    const fc_index m = fc_als_predictor_count(shape), n = shape->responses;
    fc_als_lanes *l = FC_NEW(pool, fc_als_lanes, 1);
    *l = (fc_als_lanes){.size = m,
                        .responses = n,
                        .centered = shape->centered,
                        .mean = FC_NEW(pool, vector, m + n),
                        .C = FC_NEW(pool, vector, triangle(m)),
                        .D = FC_NEW(pool, vector, m * n),
                        .L = FC_NEW(pool, vector, triangle(m + 1)),
                        .row = FC_NEW(pool, vector, m + n),
                        .work = FC_NEW(pool, vector, m),
                        .forecast = FC_NEW(pool, vector, n)};
    return l;
}

void fc_als_lanes_add(fc_als_lanes *lanes, const fc_als_design *design, const fc_als_moments *start,
                      fc_range times, fc_index column)
{
    assert(lanes->count < FC_ALS_LANES);
    assert(fc_als_predictor_count(design) == lanes->size && design->responses == lanes->responses);
    const fc_index m = lanes->size, n = lanes->responses, k = lanes->count++;
    const double *C = fc_dmatrix_columns(start->C).values, *D = fc_dmatrix_columns(start->D).values;
    lanes->lanes[k] = (lane){*design, times, column};
    for (fc_index i = 0; i < m + n; i++)
        lanes->mean[i][k] = start->mean[i];
    for (fc_index i = 0; i < m; i++)
        for (fc_index j = 0; j <= i; j++)
            lanes->C[triangle(i) + j][k] = C[i * m + j];
    for (fc_index at = 0; at < m * n; at++)
        lanes->D[at][k] = D[at];
}

/* Solves (C + λ I) y = d. It factors C + λ I = L Δ Lᵀ column by column, four rows at a time. Taking d as a last
 * row of the matrix does the forward substitution. A pivot that rounding leaves below λ is raised to λ. */
FC_VECTORISED static void solve(const fc_als_lanes *l, double lambda)
{
    const fc_index m = l->size;
    vector *restrict L = l->L, *restrict scaled = l->work, *restrict y = l->L + triangle(m);
    for (fc_index j = 0; j < m; j++) {
        vector *own = L + triangle(j), pivot = l->C[triangle(j) + j];
        for (fc_index k = 0; k < j; k++) {
            scaled[k] = own[k] * L[triangle(k) + k];
            pivot -= scaled[k] * own[k];
        }
        for (int k = 0; k < FC_ALS_LANES; k++)
            pivot[k] = pivot[k] > 0 ? pivot[k] : 0;
        own[j] = pivot + lambda;
        const vector reciprocal = 1 / own[j];
        for (fc_index first = j + 1; first <= m; first += 4) {
            vector *rows[4], sums[4];
            for (int r = 0; r < 4; r++) {
                const fc_index i = fc_min(first + r, m);
                rows[r] = L + triangle(i);
                sums[r] = i < m ? l->C[triangle(i) + j] : l->row[j];
            }
            for (fc_index k = 0; k < j; k++)
                for (int r = 0; r < 4; r++)
                    sums[r] -= rows[r][k] * scaled[k];
            for (int r = 0; r < 4; r++)
                rows[r][j] = sums[r] * reciprocal;
        }
    }
    for (fc_index i = m - 1; i > 0; i--)
        for (fc_index k = 0; k < i; k++)
            y[k] -= L[triangle(i) + k] * y[i];
}

/* One step of the recursion in every lane: the forecast from `row`, and then the updates. */
FC_VECTORISED static void step(const fc_als_lanes *l, const vector *gain, double lambda)
{
    const fc_index m = l->size, n = l->responses;
    const vector kept = 1 - *gain;
    const vector weight = l->centered ? *gain * kept : *gain;
    const vector *y = l->L + triangle(m);
    vector *restrict d = l->row, *restrict C = l->C, *restrict D = l->D;
    for (fc_index j = 0; j < n; j++)
        l->forecast[j] = l->mean[m + j];
    for (fc_index i = 0; l->centered && i < m + n; i++) {
        d[i] -= l->mean[i];
        l->mean[i] += *gain * d[i];
    }
    solve(l, lambda);
    for (fc_index j = 0; j < n; j++, D += m) {
        const vector factor = weight * d[m + j];
        vector sum = l->forecast[j];
        for (fc_index i = 0; i < m; i++) {
            sum += y[i] * D[i];
            D[i] = kept * D[i] + factor * d[i];
        }
        l->forecast[j] = sum;
    }
    for (fc_index i = 0; i < m; C += ++i) {
        const vector factor = weight * d[i];
        for (fc_index j = 0; j <= i; j++)
            C[j] = kept * C[j] + factor * d[j];
    }
}

void fc_als_lanes_run(fc_als_lanes *lanes, const double *gains, double lambda, const fc_panel *forecasts)
{
    fc_index longest = 0;
    for (fc_index k = 0; k < lanes->count; k++)
        longest = fc_max(longest, lanes->lanes[k].times.count);
    for (fc_index done = 0; done < longest; done++) {
        vector gain = {0};
        for (fc_index k = 0; k < lanes->count; k++) {
            const lane *own = &lanes->lanes[k];
            if (done >= own->times.count)
                continue;
            gain[k] = gains[own->times.first + done];
            fc_als_row(&own->design, own->times.first + done, FC_ALS_LANES, (double *)lanes->row + k);
        }
        step(lanes, &gain, lambda);
        for (fc_index k = 0; k < lanes->count; k++) {
            const lane *own = &lanes->lanes[k];
            if (done < own->times.count && fc_range_holds(forecasts->rows, own->times.first + done))
                for (fc_index j = 0; j < lanes->responses; j++)
                    fc_panel_row(forecasts, own->times.first + done)[own->column + j] = lanes->forecast[j][k];
        }
    }
    lanes->count = 0;
}
