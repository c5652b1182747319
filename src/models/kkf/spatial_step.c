/* The steps of Algorithms I and II that change the fields. */
#include "base/log.h"
#include "linalg/dense.h"
#include "models/kkf/estimate.h"
#include "optimize/minimize.h"

void fc_kkf_set_basis(fc_kkf *model, const fc_kkf_basis *basis)
{
    model->basis = *basis;
    fc_kkf_mix(model, model->points.count, basis->values, model->fields);
}

/* Moves the model to a basis that `turn` aligns with its present one, and turns the state to match. */
static void adopt(const fc_context *ctx, fc_kkf *model, const fc_kkf_basis *basis, const double *turn)
{
    FC_POOL(scratch, ctx);
    const fc_system *system = &model->system;
    const fc_index w = basis->width, p = system->size, k = system->visible;
    if (model->mixing) {
        fc_mul("NN", w, k, w, 1, turn, fc_clone(scratch, w * k, model->mixing), 0, model->mixing);
    } else {
        double *T = fc_doubles(scratch, p * p), *work = fc_doubles(scratch, p * p);
        for (fc_index first = 0; first < p; first += w)
            fc_copy_block(w, w, turn, w, T + first * (p + 1), p);
        fc_congruence(p, T, system->covariance, work);
        fc_congruence(p, T, system->initial_covariance, work);
        fc_gemv('N', p, p, 1, T, p, fc_clone(scratch, p, system->initial_mean), 0, system->initial_mean);
        if (model->motion <= FC_DIAGONAL) { /* the other forms, and the rows of lags, commute with T */
            fc_mul("NN", k, p, k, 1, turn, system->transition, 0, work);
            fc_mul("NT", k, p, p, 1, work, T, 0, system->transition);
        }
    }
    fc_kkf_set_basis(model, basis);
}

const double *fc_kkf_try_covariogram(fc_pool *pool, fc_kkf_estimator *estimator, const fc_kkf_basis *home,
                                     const double *x, fc_kkf_basis *solved)
{
    fc_kkf *model = estimator->model;
    const fc_index w = home->width, k = model->system.visible;
    fc_covariogram_set(&solved->covariogram, x);
    if (!fc_kkf_basis_solve(pool, estimator->task->grid, solved))
        return NULL;
    const double *turn =
        fc_kkf_basis_alignment(pool, home, solved, fc_kkf_is_isotropic(&estimator->motion.form));
    if (model->mixing) { /* whose score needs the turned basis itself */
        fc_kkf_basis turned = *home;
        turned.values = fc_doubles(pool, home->stations.count * w);
        fc_mul("NN", home->stations.count, w, w, 1, solved->values, turn, 0, turned.values);
        fc_kkf_set_basis(model, &turned);
        return turn;
    }
    const fc_range own = fc_own_range(pool->ctx, home->stations.count);
    fc_mul("NN", own.count, k, w, 1, solved->values + own.first * w, turn, 0, model->fields + own.first * k);
    fc_share_rows(pool->ctx, home->stations.count, k, model->fields);
    return turn;
}

typedef struct {
    fc_kkf_estimator *estimator;
    fc_kkf_basis home, best;
    double start[FC_COVARIOGRAM_SIZE], best_x[FC_COVARIOGRAM_SIZE];
    double start_loglik, best_loglik;
    const double *best_turn; /* NULL while `best` is not solved */
    fc_pool *best_pool;
} search;

static double negative_loglik(void *self, const double *x)
{
    search *s = self;
    bool at_start = true;
    for (fc_index j = 0; j < fc_covariogram_free(&s->home.covariogram); j++)
        at_start &= fabs(x[j] - s->start[j]) < 1e-12;
    if (at_start)
        return -s->start_loglik;

    FC_POOL(trial, s->best_pool->ctx);
    const fc_index count = fc_covariogram_free(&s->home.covariogram);
    fc_kkf_basis solved = s->home; /* not the best so far, which a restart would lack */
    solved.choice.rough = true;
    const double *turn = NULL;
    double loglik;
    const fc_memo memo = fc_memo_create(trial->ctx, count, x, (fc_piece){1, &loglik});
    if (!fc_recall(&memo)) {
        turn = fc_kkf_try_covariogram(trial, s->estimator, &s->home, x, &solved);
        loglik = turn ? fc_kkf_pass_filter(s->estimator->pass, s->estimator->model) : -INFINITY;
        fc_remember(&memo);
        fc_progress(trial->ctx, "covariogram with range %.4g: log-likelihood %.3f",
                    solved.covariogram.value[FC_RANGE], loglik);
    }
    if (loglik > s->best_loglik) {
        fc_copy(count, x, s->best_x);
        s->best = solved;
        s->best_turn = turn;
        s->best_loglik = loglik;
        fc_pool_release(s->best_pool);
        fc_pool_adopt(s->best_pool, trial);
    }
    return -loglik;
}

bool fc_kkf_search_covariogram(fc_kkf_estimator *estimator, fc_pool *storage, double step, double least_gain,
                               double *loglik)
{
    FC_POOL(best_pool, storage->ctx);
    fc_kkf *model = estimator->model;
    const fc_covariogram c = model->basis.covariogram;
    const fc_index count = fc_covariogram_free(&c);
    search s = {estimator,
                model->basis,
                model->basis,
                .start_loglik = *loglik,
                .best_loglik = *loglik,
                .best_pool = best_pool};
    double low[FC_COVARIOGRAM_SIZE], high[FC_COVARIOGRAM_SIZE], x[FC_COVARIOGRAM_SIZE];
    fc_covariogram_get(&c, c.low, low);
    fc_covariogram_get(&c, c.high, high);
    fc_covariogram_get(&c, c.value, s.start);
    fc_copy(count, s.start, x);
    const double resolution = fmax(least_gain / 10, 1e-9 * estimator->task->observations);
    const fc_search scope = {count, low, high, step, step / 4, count * (2 * count + 3), resolution};
    fc_minimize(storage->ctx, &scope, negative_loglik, &s, x);

    FC_POOL(final, storage->ctx);
    s.best.choice.rough = false;
    if (s.best_loglik > *loglik + least_gain && (!s.best_turn || s.best.principal.spectrum.rough)) {
        s.best_turn = fc_kkf_try_covariogram(final, estimator, &s.home, s.best_x, &s.best);
        s.best_loglik = s.best_turn ? fc_kkf_pass_filter(estimator->pass, model) : -INFINITY;
        fc_pool_release(best_pool);
        fc_pool_adopt(best_pool, final);
    }
    fc_kkf_set_basis(model, &s.home);
    if (!(s.best_loglik > *loglik + least_gain))
        return false;
    adopt(storage->ctx, model, &s.best, s.best_turn);
    fc_pool_release(storage);
    fc_pool_adopt(storage, best_pool);
    *loglik = s.best_loglik;
    return true;
}

static void diagonal_column(const void *self, fc_index column, fc_index count, const fc_local *rows,
                            double *out)
{
    const fc_kkf *model = self;
    for (fc_index i = 0; i < count; i++)
        out[i] = rows[i] == column ? model->noise.variance[model->basis.station_of[column]] : 0;
}

bool fc_kkf_renew_fields(fc_kkf_estimator *estimator, fc_pool *storage)
{
    const fc_context *ctx = storage->ctx;
    FC_POOL(scratch, ctx);
    fc_kkf *model = estimator->model;
    const fc_index m = model->basis.places.count, p = model->system.size, k = model->system.visible;
    double *state = fc_doubles(scratch, p * p), *H = fc_doubles(scratch, m * k);
    double *right = fc_doubles(scratch, k * m), *left = fc_doubles(scratch, k * m);
    fc_system_covariance(ctx, &model->system, estimator->task->data->times.count, state);
    if (!fc_all(ctx, isfinite(fc_dot(p * p, state, state))))
        return false;
    fc_take_rows(m, model->basis.station_of, k, model->fields, H);
    fc_transpose(m, k, H, right);
    fc_gemm("NN", k, m, k, 1, state, p, right, m, 0, left, m);

    fc_dmatrix *covariance = fc_dmatrix_create(scratch, estimator->task->grid, m, m);
    const fc_range own = fc_own_range(ctx, k);
    if (model->noise.kind == FC_NOISE_COVARIOGRAM)
        fc_covariogram_assemble(ctx, &model->noise.covariogram, FC_NUGGET_AS_ERROR,
                                model->basis.normative.points, true, covariance);
    else
        fc_dmatrix_assemble(covariance, true, diagonal_column, model);
    fc_dmatrix_add_outer(covariance, 1, own.count, left + own.first * m, right + own.first * m);

    fc_kkf_basis renewed = model->basis;
    if (!fc_kkf_basis_from_matrix(storage, covariance, &renewed))
        return false;
    adopt(
        ctx, model, &renewed,
        fc_kkf_basis_alignment(scratch, &model->basis, &renewed, fc_kkf_is_isotropic(&estimator->motion.form)));
    return true;
}
