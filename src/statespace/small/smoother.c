/* The backward pass, in de Jong's form. Let a state have the filtered mean m and covariance P. All later data
 * enter through an adjoint vector r and its covariance N:
 *
 *     smoothed mean α̂ = m + P r,        smoothed covariance V = P - P N P.
 *
 * Take J = Hᵀ R⁻¹ H, the gain's complement W = I - K H and the weighted innovation u from the forward pass. A
 * step back goes first to the adjoint r̃, Ñ of the predicted state, and then to the time before:
 *
 *     r̃ = u + Wᵀ r,        Ñ = Wᵀ (J + N W),        r ← Fᵀ r̃,        N ← Fᵀ Ñ F.
 *
 * The gradient of the log-likelihood ℓ follows, and stays finite where Q is singular:
 *
 *     2 ∂ℓ/∂Q = Σ r̃ r̃ᵀ - Ñ,        ∂ℓ/∂F = Σ r̃(t) α̂(t-1)ᵀ - Ñ(t) F P(t-1). */
#include "linalg/factor.h"
#include "statespace/small/filter.h"
#include <math.h>

typedef struct {
    fc_filter *filter;
    const double *F;
    double *r, *N;       /* of this step's filtered state */
    double *N_predicted; /* Ñ */
    double *N_earlier;   /* N of the step before */
    double *NF, *NFP;    /* Ñ F, and Ñ F P with P of the step before */
    double *V, *work;
} backward_pass;

static const double *filtered_covariance(const fc_filter *f, fc_index step)
{
    return f->filtered_covariance + f->slot[step] * f->size * f->size;
}

/* Starts the recursion at the block's last step. With the later blocks' information vector η and matrix J,
 *
 *     r = (I + J P)⁻¹ (η - J m),        N = (I + J P)⁻¹ J. */
static void start_from_later_blocks(const backward_pass *pass, fc_index last)
{
    const fc_filter *f = pass->filter;
    const fc_index p = f->size;
    fc_identity(p, pass->work);
    fc_mul("NN", p, p, p, 1, f->later_information, filtered_covariance(f, last), 1, pass->work);
    if (!fc_invert(f->layout->all, p, pass->work, NULL))
        fc_fill(p * p, NAN, pass->work);
    fc_copy(p, f->later_vector, pass->V);
    fc_gemv('N', p, p, -1, f->later_information, p, f->filtered_mean + last * p, 1, pass->V);
    fc_gemv('N', p, p, 1, pass->work, p, pass->V, 0, pass->r);
    fc_mul("NN", p, p, p, 1, pass->work, f->later_information, 0, pass->N);
    fc_symmetrize(p, pass->N);
}

/* α̂ = m + P r. */
static void smooth_mean(const backward_pass *pass, fc_index step)
{
    const fc_index p = pass->filter->size;
    double *mean = pass->filter->smoothed_mean + step * p;
    fc_copy(p, pass->filter->filtered_mean + step * p, mean);
    fc_gemv('N', p, p, 1, filtered_covariance(pass->filter, step), p, pass->r, 1, mean);
}

/* V = P - P N P. */
static void smooth_covariance(const backward_pass *pass, fc_index step)
{
    const fc_index p = pass->filter->size;
    const double *P = filtered_covariance(pass->filter, step);
    fc_mul("NN", p, p, p, 1, pass->N, P, 0, pass->work);
    fc_copy(p * p, P, pass->V);
    fc_mul_symmetric("NN", p, -1, P, pass->work, 1, pass->V);
}

/* Ñ = Wᵀ (J + N W), and from it Fᵀ Ñ F and Ñ F P for the step before. */
static void step_back_covariance(const backward_pass *pass, fc_index step)
{
    const fc_filter *f = pass->filter;
    const fc_index p = f->size, k = f->visible;
    const double *W = f->gain_complement + f->slot[step] * p * p;
    if (k < p)
        fc_fill(p * p, 0, pass->work);
    fc_copy_block(k, k, f->data.information + f->pattern[step - 1] * k * k, k, pass->work, p);
    fc_mul("NN", p, p, p, 1, pass->N, W, 1, pass->work);
    fc_mul_mirrored("TN", p, W, pass->work, pass->N_predicted);
    fc_mul("NN", p, p, p, 1, pass->N_predicted, pass->F, 0, pass->NF);
    fc_mul_symmetric("TN", p, 1, pass->F, pass->NF, 0, pass->N_earlier);
    fc_mul("NN", p, p, p, 1, pass->NF, filtered_covariance(f, step - 1), 0, pass->NFP);
}

/* Adds the terms in r̃ and α̂ to the sums, for all steps at once, and sums over the blocks. `r_predicted` has
 * the r̃ of each row. */
static void finish_sums(const backward_pass *pass, const double *r_predicted)
{
    const fc_filter *f = pass->filter;
    const fc_index p = f->size, rows = f->layout->block.count;
    fc_mul("TN", p, p, rows, 1, r_predicted, f->smoothed_mean, 1, f->sums.transition_score);
    fc_add_gram(rows, p, 1, r_predicted, f->sums.covariance_score);
    fc_add_gram(rows, p, 1, f->smoothed_mean, f->sums.second_moment);
    if (f->layout->across->rank == 0)
        fc_copy(p, pass->r, f->sums.initial_score);
    fc_sum(f->layout->across, 5 * p * p + p, f->sums.transition_score);
    fc_symmetrize(p, f->sums.uncertainty);
    fc_axpy(p * p, 1, f->sums.uncertainty, f->sums.second_moment);
    fc_axpy(p * p, -1, f->sums.information, f->sums.covariance_score);
}

void fc_filter_smooth(fc_filter *filter, const fc_system *system)
{
    assert(system->size == filter->size && system->visible == filter->visible);
    FC_POOL(scratch, filter->layout->all);
    const fc_index p = filter->size, k = filter->visible, rows = filter->layout->block.count;
    const fc_state_sums *sums = &filter->sums;
    backward_pass pass = {filter, system->transition, .r = fc_doubles(scratch, p)};
    double **squares[] = {&pass.N,   &pass.N_predicted, &pass.N_earlier, &pass.NF,
                          &pass.NFP, &pass.V,           &pass.work};
    for (fc_index i = 0; i < FC_COUNT(squares); i++)
        *squares[i] = fc_doubles(scratch, p * p);
    double *r_predicted = fc_doubles(scratch, rows * p);
    fc_fill(5 * p * p + p, 0, sums->transition_score);

    start_from_later_blocks(&pass, rows);
    bool settled = false; /* the latest step back left N unchanged */
    for (fc_index step = rows; step >= 1; step--) {
        const fc_index *slot = filter->slot + step;
        const bool steady = settled && slot[1] == slot[0] && slot[0] == slot[-1];
        smooth_mean(&pass, step);
        if (steady) {
            filter->smoothed_slot[step] = filter->smoothed_slot[step + 1];
        } else {
            smooth_covariance(&pass, step);
            step_back_covariance(&pass, step);

            /* No earlier step needs this row's J, so V takes its place. */
            filter->smoothed_slot[step] = step - 1;
            fc_copy_block(k, k, pass.V, p, filter->data.information + (step - 1) * k * k, k);
            settled = slot[0] == slot[-1] && fc_has_settled(p, pass.N_earlier, pass.N);
            double *held = pass.N;
            pass.N = pass.N_earlier;
            pass.N_earlier = held;
        }
        if (step < rows) /* the sum is over α(t-1), so the block's last state is left to the next block */
            fc_axpy(p * p, 1, pass.V, sums->uncertainty);
        fc_axpy(p * p, 1, pass.N_predicted, sums->information);
        fc_axpy(p * p, -1, pass.NFP, sums->transition_score);

        double *r = r_predicted + (step - 1) * p;
        fc_copy(k, filter->weighted_innovation + step * k, r);
        fc_gemv('T', p, p, 1, filter->gain_complement + slot[0] * p * p, p, pass.r, 1, r);
        fc_gemv('T', p, p, 1, pass.F, p, r, 0, pass.r);
    }
    smooth_mean(&pass, 0);
    smooth_covariance(&pass, 0);
    if (rows > 0)
        fc_axpy(p * p, 1, pass.V, sums->uncertainty);
    finish_sums(&pass, r_predicted);
}

const double *fc_smoothed_mean(const fc_filter *filter, fc_index t)
{
    return filter->smoothed_mean + (t - filter->layout->block.first + 1) * filter->size;
}

const double *fc_smoothed_covariance(const fc_filter *filter, fc_index t)
{
    assert(fc_range_holds(filter->layout->block, t));
    const fc_index slot = filter->smoothed_slot[t - filter->layout->block.first + 1];
    return filter->data.information + slot * filter->visible * filter->visible;
}
