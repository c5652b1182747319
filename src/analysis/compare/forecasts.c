/* A model's trial: its fit, and its guesses at the values held out. */
#include "analysis/compare/choose.h"
#include "analysis/estimates.h"
#include "base/log.h"
#include "models/abilities.h"
#include <gsl/gsl_cdf.h>
#include <gsl/gsl_randist.h>

/* After a curve or with a bound, the CRPS is summed over quantiles this many standard deviations apart, and so many to each side. */
static const double NODE_STEP = 0.25;
enum { NODES = 20 };

typedef struct {
    const fc_trial *trial;
    const fc_method *method;
    const fc_trained *trained;
    fc_site_transforms transforms; /* of all places */
} judge;

/* A Gaussian on the transformed scale, at one place and time. */
typedef struct {
    const judge *judge;
    fc_index place;
    fc_moment moment;
    double mean, signal, noise;
} belief;

static fc_summary undo(const belief *b, double quantile)
{
    return fc_transform_undo(&b->judge->trained->transform, &b->judge->transforms, b->place, &b->moment,
                             b->mean, b->signal, b->noise, quantile);
}

/* Twice the pinball loss, averaged over all probabilities. */
static double crps(const belief *b, const fc_summary *s, double value)
{
    if (s->sd == 0)
        return fabs(value - s->mean);
    const fc_transform *transform = &b->judge->trained->transform;
    if (transform->curve == FC_STEP_NONE && !transform->bounded) {
        const double u = (value - s->mean) / s->sd;
        return s->sd * (u * (2 * gsl_cdf_ugaussian_P(u) - 1) + 2 * gsl_ran_ugaussian_pdf(u) - 1 / sqrt(FC_PI));
    }
    double sum = 0;
    for (int k = 0; k < NODES; k++) {
        const double u = (k + 0.5) * NODE_STEP, tail = gsl_cdf_ugaussian_Q(u);
        const fc_summary q = undo(b, u);
        sum += gsl_ran_ugaussian_pdf(u) * (((value < q.lower) - tail) * (q.lower - value) +
                                           ((value < q.upper) - 1 + tail) * (q.upper - value));
    }
    return 2 * NODE_STEP * sum;
}

static fc_guess guess(const belief *b, double value)
{
    const fc_transform *transform = &b->judge->trained->transform;
    const fc_summary s = undo(b, b->judge->trained->plan->quantile);
    const fc_affine a = fc_transform_affine(transform, &b->judge->transforms, b->place, &b->moment);
    const double error =
        a.level + a.scale * b->mean - fc_transform_bend(transform, &b->judge->transforms, b->place, value);

    /* An interval that reaches down to the bound covers every value there, which says nothing of its width. */
    const bool is_cut = transform->bounded && s.lower <= transform->lower;
    return (fc_guess){s.mean,
                      s.lower,
                      s.upper,
                      crps(b, &s, value),
                      is_cut ? NAN : error,
                      a.scale * a.scale * (b->signal + b->noise),
                      a.variance + a.year_variance};
}

/* Guesses at the values among some times, of data that start at `start`. With an `origin` they are the leads above 1 from it. */
static fc_status guess_times(const judge *j, void *posterior, fc_given given, fc_index start, fc_range times,
                             fc_index origin, const fc_context *ctx)
{
    const fc_trial *trial = j->trial;
    const fc_sites *targets = trial->fold ? &trial->fold->sites[FC_LEFT_OUT] : NULL;
    FC_POOL(pool, ctx);
    const fc_request request = {given,
                                targets,
                                fc_range_all((targets ? targets : &trial->network.sites)->count),
                                times.count,
                                fc_range_list(pool, (fc_range){times.first - start, times.count}),
                                .left_out = targets};
    fc_prediction p;
    belief b = {j, .moment = fc_moment_create(pool, &j->trained->transform)};
    FC_TRY(j->trained->plan->model->predict(pool, posterior, &request, &p));
    for (const fc_holdout *h = trial->splits->holdouts; h < trial->splits->holdouts + trial->splits->count; h++)
        for (const fc_held *c = h->cells; (h->lead > 1) == (origin >= 0) && c < h->cells + h->count; c++) {
            const fc_index t = (fc_index)c->time, row = t - times.first;
            b.place = trial->place_of[(fc_index)c->site];
            if (!fc_trial_holds(trial, h, c) || (origin >= 0 && t != origin + h->lead - 1) ||
                !fc_range_holds(p.mean.rows, row) || !fc_range_holds(p.mean.columns, b.place))
                continue;
            b.mean = fc_panel_row(&p.mean, row)[b.place - p.mean.columns.first];
            b.signal = fc_panel_row(&p.signal_variance, row)[b.place - p.mean.columns.first];
            b.noise = p.noise_variance[b.place];
            fc_moment_set(&j->trained->transform, &trial->network.calendar, t, &b.moment);
            j->method->guesses[h - trial->splits->holdouts][c - h->cells] = guess(&b, c->value);
        }
    return FC_OK;
}

/* The model moves from origin to origin, and is never given a value from the one in hand on. */
static fc_status roll(fc_pool *pool, const judge *j)
{
    const fc_splits *s = j->trial->splits;
    const fc_model *model = j->trained->plan->model;
    const fc_index horizon = s->rules.leads[s->rules.lead_count - 1];
    fc_pool *const held[2] = {fc_pool_within(pool), fc_pool_within(pool)};
    void *fitted = j->trained->fitted;
    for (fc_index k = 0, start = 0; k < s->rules.origins; k++) {
        FC_POOL(scratch, pool->ctx);
        const fc_index origin = s->origins[k];
        fc_panel known = j->trained->values;
        known.times = known.rows.count = origin;
        const fc_data data = fc_trained_data(j->trained, &known, (fc_range){start, origin + horizon - start});
        void *posterior;
        fc_pool_release(held[k % 2]);
        FC_TRY(model->condition(scratch, fitted, &data, &posterior, NULL));
        FC_TRY(guess_times(j, posterior, FC_GIVEN_ALL, start, (fc_range){origin, horizon}, origin, pool->ctx));
        if (!fc_model_can(model, FC_CAN_UPDATE)) /* then each origin starts from the record's first time */
            continue;
        FC_TRY(model->updates.advance(held[k % 2], posterior, origin - start, &fitted));
        start = origin;
    }
    return FC_OK;
}

static fc_status plan_trial(fc_pool *pool, const fc_trial *trial, const fc_method *method, fc_plan *plan)
{
    const fc_calendar *calendar = &trial->network.calendar;
    const fc_split_rules *rules = &trial->splits->rules;
    const fc_index horizon = trial->kind == FC_BY_LEAD ? rules->leads[rules->lead_count - 1] : 0;
    fc_params *params = fc_trial_params(pool, method->params);
    fc_params_reset(params, "forecast");
    if (fc_is_automatic(params)) {
        fc_choice choice;
        FC_TRY(fc_choose(pool, params, &trial->network, &(fc_wishes){trial->fit_times, horizon, trial->fold},
                         &choice));
        params = choice.params;
    }
    const fc_index ends[2] = {trial->fit_times.first, fc_range_end(trial->fit_times) - 1};
    for (int k = 0; k < 2; k++) /* with the clock, or midnight would stand for its whole day */
        FC_TRY(fc_params_assign(params, k ? "fit.to" : "fit.from",
                                fc_format_time(pool, calendar->stamps[ends[k]], calendar->dated, true), "trial",
                                ""));
    FC_TRY(fc_agree(pool->ctx, fc_plan_create(pool, params, &trial->network, plan)));
    plan->fit.errors = FC_ERRORS_NONE;
    plan->scope.refits = trial->fold;
    return fc_agree(pool->ctx, trial->fold ? fc_plan_for_fold(pool, trial->fold, plan) : FC_OK);
}

fc_status fc_try_model(const fc_context *ctx, const fc_trial *trial, const fc_method *method)
{
    FC_POOL(pool, ctx);
    const fc_split_rules *rules = &trial->splits->rules;
    const bool ahead = trial->kind == FC_BY_LEAD;
    fc_plan plan;
    fc_trained trained;
    fc_predictor predictor;
    FC_TRY(plan_trial(pool, trial, method, &plan));
    FC_TRY(fc_train(pool, &plan, &trial->network, &trained));
    judge j = {trial, method, &trained, trained.transform.sites};
    if (ahead)
        FC_TRY(roll(pool, &j));
    if (ahead && rules->leads[0] > 1)
        return FC_OK;
    FC_TRY(fc_predictor_create(pool, &trained, &trained.values, trained.values.times, &predictor));
    if (trial->fold) {
        FC_TRY(fc_predictor_need_targets(&predictor));
        j.transforms = fc_targets_at(pool, &predictor.targets, &trial->fold->sites[FC_LEFT_OUT]);
    }
    return guess_times(&j, predictor.posterior, ahead ? FC_GIVEN_EARLIER : FC_GIVEN_ALL, 0,
                       ahead ? rules->test_times : trial->fit_times, -1, ctx);
}
