/* Choosing a form by blocked cross-validation. The sample is cut into blocks, and each is simulated from a fit
 * to the others. The search is greedy: one choice after another takes the word with the least error.
 * Measurement error does not show in a simulation, so the Bayesian information criterion decides on that. */
#include "linalg/dense.h"
#include "models/tfn/fit.h"
#include <gsl/gsl_statistics_double.h>
#include <math.h>
#include <string.h>

/* The standard error of a difference in error is estimated from its shares in SEGMENTS runs of heads. */
enum { FOLDS = 4, SEGMENTS = 16, FOLD_ITERATIONS = 25 };

/* Any change must lower the mean squared error to the share WORTHWHILE of what it was. One that adds parameters
 * must also lower it by a standard error or to the share DECISIVE, and by the share NOTICEABLE of the heads'
 * variance. */
static const double WORTHWHILE = 0.98, DECISIVE = 0.88, NOTICEABLE = 0.003;

/* A joint fit of the noise is rejected, significantly or not, if least squares has only this share of its
 * error. */
static const double TOLERATED = 0.93;

static const double TOLERANCE = 1e-4;

/* A form is tried only if a fold has this many heads for each of its parameters. */
static const fc_index HEADS_A_PARAMETER = 5;

/* A mean squared error, and each segment's share in it. */
typedef struct {
    double total, segments[SEGMENTS];
} validation_error;

typedef struct {
    fc_tfn_problem *whole;
    fc_tfn_problem folds[FOLDS]; /* each lacks the heads of its block */
    fc_range blocks[FOLDS];
    fc_tfn_fit best;
    validation_error least; /* of `best` */
} form_search;

static void cut_folds(fc_pool *pool, form_search *s)
{
    const fc_tfn_sample *all = &s->whole->sample;
    for (int k = 0; k < FOLDS; k++) {
        const fc_range block = fc_range_part(fc_range_all(all->count), FOLDS, k);
        const fc_index after = all->count - fc_range_end(block);
        double *times = fc_clone(pool, all->count, all->times), *heads = fc_clone(pool, all->count, all->heads);
        fc_copy(after, times + fc_range_end(block), times + block.first);
        fc_copy(after, heads + fc_range_end(block), heads + block.first);
        s->blocks[k] = block;
        s->folds[k] =
            fc_tfn_problem_create(pool, s->whole->well, (fc_tfn_sample){block.first + after, times, heads});
        s->folds[k].cut = s->whole->cut;
    }
}

/* Refits each fold from `fit`, and simulates its block. It gives up, with an infinite total, on reaching
 * `limit`. */
static validation_error validate(const form_search *s, const fc_tfn_fit *fit, double limit)
{
    const fc_tfn_problem *whole = s->whole;
    const fc_index n = whole->sample.count;
    validation_error error = {0};
    for (int k = 0; k < FOLDS && error.total < limit; k++) {
        fc_tfn_fit refit = *fit;
        fc_tfn_marquardt(&s->folds[k], &refit, TOLERANCE, FOLD_ITERATIONS);
        fc_tfn_heads_convolve(whole->heads, &refit, whole->cut, false);
        fc_tfn_heads_combine(whole->heads, &refit, whole->simulated, NULL);
        for (fc_index i = s->blocks[k].first; i < fc_range_end(s->blocks[k]); i++) {
            const double square = pow(whole->simulated[i] - whole->sample.heads[i], 2) / (double)n;
            error.segments[i * SEGMENTS / n] += square;
            error.total += square;
        }
    }
    if (!(error.total < limit))
        error.total = INFINITY;
    return error;
}

static bool is_clearly_less(const validation_error *a, const validation_error *b)
{
    double gains[SEGMENTS];
    for (int k = 0; k < SEGMENTS; k++)
        gains[k] = b->segments[k] - a->segments[k];
    const double standard_error = sqrt(SEGMENTS) * gsl_stats_sd(gains, 1, SEGMENTS);
    return a->total < DECISIVE * b->total ||
           (a->total < WORTHWHILE * b->total && b->total - a->total > standard_error);
}

/* Fits the form `choices` from a start, and makes it the best if it improves enough on that. */
static void try_form(form_search *s, const fc_tfn_fit *start, const int *choices)
{
    fc_tfn_fit trial = *start;
    fc_tfn_fit_form(s->whole, choices, TOLERANCE, &trial);
    if (s->folds[0].sample.count < HEADS_A_PARAMETER * trial.size)
        return;
    const fc_tfn_sample *sample = &s->whole->sample;
    const double least_gain = NOTICEABLE * gsl_stats_variance(sample->heads, 1, (size_t)sample->count);
    const validation_error error = validate(s, &trial, WORTHWHILE * s->least.total);
    bool better = isfinite(error.total);
    if (trial.size > s->best.size)
        better = is_clearly_less(&error, &s->least) && s->least.total - error.total > least_gain;
    if (better) {
        s->best = trial;
        s->least = error;
    }
}

/* The words to try for a choice: all if it is auto, and otherwise the one that it has. A trend has no response,
 * and snow and the root zone need the unit of the rain. */
static fc_range candidates(const form_search *s, int choice)
{
    const fc_tfn_well *well = s->whole->well;
    bool open = well->settings->choices[choice] == FC_TFN_AUTO;
    if (choice >= FC_TFN_RESPONSE)
        open &= well->settings->parts[choice - FC_TFN_RESPONSE].kind != FC_TFN_TREND;
    else if (choice != FC_TFN_DRAINS)
        open &= !isnan(well->millimetres);
    if (open)
        return fc_range_all(fc_tfn_word_count(choice));
    return (fc_range){s->best.choices[choice], 1};
}

/* Tries the other candidates for one choice. */
static void vary(form_search *s, int choice)
{
    const fc_tfn_fit start = s->best;
    const fc_range words = candidates(s, choice);
    int choices[FC_TFN_CHOICES];
    memcpy(choices, start.choices, sizeof choices);
    for (fc_index word = words.first; word < fc_range_end(words); word++) {
        choices[choice] = (int)word;
        if (word != start.choices[choice])
            try_form(s, &start, choices);
    }
}

/* A root zone and a threshold can stand in for each other, so all their combinations are tried. */
static void vary_recharge_and_threshold(form_search *s)
{
    const fc_tfn_fit start = s->best;
    const fc_range recharges = candidates(s, FC_TFN_RECHARGE), thresholds = candidates(s, FC_TFN_DRAINS);
    int choices[FC_TFN_CHOICES];
    memcpy(choices, start.choices, sizeof choices);
    for (fc_index recharge = recharges.first; recharge < fc_range_end(recharges); recharge++)
        for (fc_index drains = thresholds.first; drains < fc_range_end(thresholds); drains++) {
            choices[FC_TFN_RECHARGE] = (int)recharge;
            choices[FC_TFN_DRAINS] = (int)drains;
            if (memcmp(choices, start.choices, sizeof choices) != 0)
                try_form(s, &start, choices);
        }
}

/* Snow that was rejected gets a second chance if the recharge or the threshold changes. */
static void choose_simulation(form_search *s)
{
    const int first_snow = s->best.choices[FC_TFN_SNOW];
    vary(s, FC_TFN_SNOW);
    const bool snow_rejected = s->best.choices[FC_TFN_SNOW] == first_snow;
    const double before = s->least.total;
    vary_recharge_and_threshold(s);
    if (snow_rejected && s->least.total < before)
        vary(s, FC_TFN_SNOW);
    for (int part = 0; part < s->whole->well->settings->part_count; part++)
        vary(s, FC_TFN_RESPONSE + part);
}

/* Measurement error adds one parameter, so twice its gain in log-likelihood must exceed log n. */
static int choose_noise(const form_search *s)
{
    fc_tfn_fit plain = s->best, white = s->best;
    const double with_error = fc_tfn_add_noise(s->whole, FC_TFN_OU_WHITE, &white);
    const double gain = with_error - fc_tfn_add_noise(s->whole, FC_TFN_OU, &plain);
    return 2 * gain > log((double)s->whole->sample.count) ? FC_TFN_OU_WHITE : FC_TFN_OU;
}

/* The joint fit is the statistically efficient one, so it is taken unless least squares is clearly better. */
static int choose_noise_fit(form_search *s, int noise)
{
    fc_tfn_fit joint = s->best;
    fc_tfn_add_noise(s->whole, noise, &joint);
    fc_tfn_set_free(s->whole->well->settings, FC_TFN_ALL, &joint);
    fc_tfn_marquardt(s->whole, &joint, TOLERANCE / 10, 2 * (fc_index)FOLD_ITERATIONS);
    const validation_error error = validate(s, &joint, s->least.total / TOLERATED);
    if (is_clearly_less(&s->least, &error))
        return FC_TFN_AFTERWARDS;
    s->least = error;
    return FC_TFN_JOINT;
}

void fc_tfn_choose(fc_tfn_problem *problem, fc_tfn_fit *fit, int *choices)
{
    assert(fit->choices[FC_TFN_NOISE] == FC_TFN_NO_NOISE);
    FC_POOL(scratch, problem->ctx);
    const int *asked = problem->well->settings->choices;
    int noise = choices[FC_TFN_NOISE], noise_fit = choices[FC_TFN_NOISE_FIT];
    form_search s = {problem, .best = *fit, .least = {NAN}};
    cut_folds(scratch, &s);
    const bool validates = s.folds[0].sample.count >= HEADS_A_PARAMETER * fc_max(1, fit->size);
    if (validates) {
        s.least = validate(&s, fit, INFINITY);
        choose_simulation(&s);
    }
    if (asked[FC_TFN_NOISE] == FC_TFN_AUTO)
        noise = choose_noise(&s);
    if (validates && asked[FC_TFN_NOISE_FIT] == FC_TFN_AUTO && noise != FC_TFN_NO_NOISE)
        noise_fit = choose_noise_fit(&s, noise);
    *fit = s.best;
    fit->validation = sqrt(s.least.total);
    memcpy(choices, fit->choices, sizeof fit->choices);
    choices[FC_TFN_NOISE] = noise;
    choices[FC_TFN_NOISE_FIT] = noise_fit;
}
