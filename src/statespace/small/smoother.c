/* The backward pass, in de Jong's form. What the later data say of a state with mean m and covariance P is a
 * vector r and a matrix N: the smoothed state is N(m + P r, P - P N P). The sums of r rᵀ - N and r α̂ᵀ - N F P are
 * the gradient of the log-likelihood in Q and F, and stay finite where Q is singular. */
#include "linalg/factor.h"
#include "statespace/small/filter.h"
#include <math.h>

typedef struct {
    fc_filter *filter;
    const double *F;
    double *r, *N;       /* about the filtered state of the current step */
    double *N_predicted; /* about its predicted state */
    double *N_earlier;   /* about the filtered state one step earlier */
    double *NF, *NFP, *V, *work;
} sweep;

static const double *filtered_covariance(const fc_filter *f, fc_index step)
{
    return f->filtered_covariance + f->slot[step] * f->size * f->size;
}

/* At the block's end, r = (I + J P)⁻¹ (η - J m) and N = (I + J P)⁻¹ J, from the later blocks' η and J. */
static void start_from_later_blocks(const sweep *w, fc_index last)
{
    const fc_filter *f = w->filter;
    const fc_index p = f->size;
    fc_identity(p, w->work);
    fc_mul("NN", p, p, p, 1, f->later_information, filtered_covariance(f, last), 1, w->work);
    if (!fc_invert(f->layout->all, p, w->work, NULL))
        fc_fill(p * p, NAN, w->work);
    fc_copy(p, f->later_evidence, w->V);
    fc_gemv('N', p, p, -1, f->later_information, p, f->filtered_mean + last * p, 1, w->V);
    fc_gemv('N', p, p, 1, w->work, p, w->V, 0, w->r);
    fc_mul("NN", p, p, p, 1, w->work, f->later_information, 0, w->N);
    fc_symmetrize(p, w->N);
}

static void smooth_mean(const sweep *w, fc_index step)
{
    const fc_index p = w->filter->size;
    double *mean = w->filter->smoothed_mean + step * p;
    fc_copy(p, w->filter->filtered_mean + step * p, mean);
    fc_gemv('N', p, p, 1, filtered_covariance(w->filter, step), p, w->r, 1, mean);
}

static void smooth_covariance(const sweep *w, fc_index step)
{
    const fc_index p = w->filter->size;
    const double *P = filtered_covariance(w->filter, step);
    fc_mul("NN", p, p, p, 1, w->N, P, 0, w->work);
    fc_copy(p * p, P, w->V);
    fc_mul_symmetric("NN", p, -1, P, w->work, 1, w->V);
}

/* N_predicted = Wᵀ (J + N W), since Wᵀ J = J W; and from it what the step before needs. */
static void retreat_information(const sweep *w, fc_index step)
{
    const fc_filter *f = w->filter;
    const fc_index p = f->size, k = f->visible;
    const double *W = f->retention + f->slot[step] * p * p;
    fc_fill(k < p ? p * p : 0, 0, w->work);
    fc_copy_block(k, k, f->data.information + f->pattern[step - 1] * k * k, k, w->work, p);
    fc_mul("NN", p, p, p, 1, w->N, W, 1, w->work);
    fc_mul_mirrored("TN", p, W, w->work, w->N_predicted);
    fc_mul("NN", p, p, p, 1, w->N_predicted, w->F, 0, w->NF);
    fc_mul_symmetric("TN", p, 1, w->F, w->NF, 0, w->N_earlier);
    fc_mul("NN", p, p, p, 1, w->NF, filtered_covariance(f, step - 1), 0, w->NFP);
}

/* Adds the terms in the means, for all steps at once, and sums over the blocks. */
static void finish_sums(const sweep *w, const double *r_predicted)
{
    const fc_filter *f = w->filter;
    const fc_index p = f->size, rows = f->layout->block.count;
    fc_mul("TN", p, p, rows, 1, r_predicted, f->smoothed_mean, 1, f->sums.transition_score);
    fc_add_gram(rows, p, 1, r_predicted, f->sums.covariance_score);
    fc_add_gram(rows, p, 1, f->smoothed_mean, f->sums.second_moment);
    if (f->layout->across->rank == 0)
        fc_copy(p, w->r, f->sums.initial_score);
    fc_sum(f->layout->across, 5 * p * p + p, f->sums.transition_score);
    fc_symmetrize(p, f->sums.uncertainty);
    fc_axpy(p * p, 1, f->sums.uncertainty, f->sums.second_moment);
    fc_axpy(p * p, -1, f->sums.information, f->sums.covariance_score);
}

void fc_filter_smooth(fc_filter *filter, const fc_system *system)
{
    FC_POOL(scratch, filter->layout->all);
    const fc_index p = filter->size, k = filter->visible, rows = filter->layout->block.count;
    const fc_state_sums *sums = &filter->sums;
    sweep w = {filter, system->transition, .r = fc_doubles(scratch, p)};
    double **squares[] = {&w.N, &w.N_predicted, &w.N_earlier, &w.NF, &w.NFP, &w.V, &w.work};
    for (fc_index i = 0; i < FC_COUNT(squares); i++)
        *squares[i] = fc_doubles(scratch, p * p);
    double *r_predicted = fc_doubles(scratch, rows * p);
    fc_fill(5 * p * p + p, 0, sums->transition_score);

    start_from_later_blocks(&w, rows);
    bool settled = false; /* N is what it was a step later */
    for (fc_index step = rows; step >= 1; step--) {
        const fc_index *slot = filter->slot + step;
        const bool steady = settled && slot[1] == slot[0] && slot[0] == slot[-1];
        smooth_mean(&w, step);
        filter->smoothed_slot[step] = steady ? filter->smoothed_slot[step + 1] : step - 1;
        if (!steady) {
            smooth_covariance(&w, step);
            retreat_information(&w, step);
            double *V = filter->data.information + (step - 1) * k * k; /* no earlier step needs this row's */
            fc_copy_block(k, k, w.V, p, V, k);
            settled = slot[0] == slot[-1] && fc_has_settled(p, w.N_earlier, w.N);
            double *held = w.N;
            w.N = w.N_earlier;
            w.N_earlier = held;
        }
        if (step < rows)
            fc_axpy(p * p, 1, w.V, sums->uncertainty);
        fc_axpy(p * p, 1, w.N_predicted, sums->information);
        fc_axpy(p * p, -1, w.NFP, sums->transition_score);

        double *r = r_predicted + (step - 1) * p;
        fc_copy(k, filter->pull + step * k, r);
        fc_gemv('T', p, p, 1, filter->retention + slot[0] * p * p, p, w.r, 1, r);
        fc_gemv('T', p, p, 1, w.F, p, r, 0, w.r);
    }
    smooth_mean(&w, 0);
    smooth_covariance(&w, 0);
    if (rows > 0)
        fc_axpy(p * p, 1, w.V, sums->uncertainty);
    finish_sums(&w, r_predicted);
}

const double *fc_smoothed_mean(const fc_filter *filter, fc_index t)
{
    return filter->smoothed_mean + (t - filter->layout->block.first + 1) * filter->size;
}

const double *fc_smoothed_covariance(const fc_filter *filter, fc_index t)
{
    const fc_index slot = filter->smoothed_slot[t - filter->layout->block.first + 1];
    return filter->data.information + slot * filter->visible * filter->visible;
}

void fc_filter_project(const fc_filter *filter, const fc_system *system, bool ahead, fc_index m,
                       const double *fields, fc_index count, const fc_index *times, double *mean,
                       double *variance)
{
    FC_POOL(scratch, filter->layout->all);
    const fc_index k = filter->visible;
    double *states = fc_doubles(scratch, count * k), *V = fc_doubles(scratch, k * k),
           *last = fc_filled(scratch, k * k, NAN);
    double *work = fc_doubles(scratch, fc_max(m, filter->size) * k);
    for (fc_index i = 0; i < count; i++) {
        if (ahead) {
            fc_filter_predicted(filter, system, times[i], states + i * k, V, work);
        } else {
            fc_copy(k, fc_smoothed_mean(filter, times[i]), states + i * k);
            fc_copy(k * k, fc_smoothed_covariance(filter, times[i]), V);
        }
        if (variance && fc_has_settled(k, V, last)) {
            fc_copy(m, variance + (i - 1) * m, variance + i * m);
        } else if (variance) {
            fc_quadratic_forms(m, k, fields, V, k, work, variance + i * m);
            fc_copy(k * k, V, last);
        }
    }
    fc_mul("NT", count, m, k, 1, states, fields, 0, mean);
}
