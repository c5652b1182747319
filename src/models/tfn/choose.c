/* Choosing a form. The fit window is cut into blocks, and each is simulated from a fit to the others. One choice after another takes
 * the word that does this best. Measurement error does not show in a simulation, so BIC decides on that. */
#include "linalg/dense.h"
#include "models/tfn/fit.h"
#include <gsl/gsl_statistics_double.h>
#include <math.h>
#include <string.h>

enum { FOLDS = 4, STRETCHES = 16, FOLD_ITERATIONS = 25 };

/* A change must lower the mean squared error to the first share. One that adds parameters must also gain so many standard errors, as
 * the stretches of the record show them, or else reach the second share. */
static const double WORTHWHILE = 0.98, DECISIVE = 0.88, STANDARD_ERRORS = 1;

/* Further parameters must also explain this share of the heads' variance. */
static const double NOTICEABLE = 0.003;

/* A joint fit is given up, significantly or not, if least squares has this share of its error. */
static const double TOLERATED = 0.93;

static const double TOLERANCE = 1e-4;

/* A form is tried if each fold has this many heads for each of its parameters. */
static const fc_index HEADS_A_PARAMETER = 5;

/* A mean squared error, and each stretch's share in it. */
typedef struct {
    double total, stretches[STRETCHES];
} errors;

typedef struct {
    fc_tfn_problem *whole;
    fc_tfn_problem folds[FOLDS];
    fc_range blocks[FOLDS];
    fc_tfn_fit best;
    errors least;
} search;

static void cut_folds(fc_pool *pool, search *s)
{
    const fc_tfn_sample *all = &s->whole->sample;
    for (int k = 0; k < FOLDS; k++) {
        const fc_range block = s->blocks[k] = fc_range_part(fc_range_all(all->count), FOLDS, k);
        const fc_index after = all->count - fc_range_end(block);
        double *times = fc_clone(pool, all->count, all->times), *heads = fc_clone(pool, all->count, all->heads);
        fc_copy(after, times + fc_range_end(block), times + block.first);
        fc_copy(after, heads + fc_range_end(block), heads + block.first);
        s->folds[k] =
            fc_tfn_problem_create(pool, s->whole->well, (fc_tfn_sample){block.first + after, times, heads});
        s->folds[k].cut = s->whole->cut;
    }
}

/* The total is infinite once it cannot be less than `enough`. */
static errors validate(const search *s, const fc_tfn_fit *fit, double enough)
{
    const fc_tfn_problem *whole = s->whole;
    const fc_index n = whole->sample.count;
    errors e = {0};
    for (int k = 0; k < FOLDS && e.total < enough; k++) {
        fc_tfn_fit part = *fit;
        fc_tfn_marquardt(&s->folds[k], &part, TOLERANCE, FOLD_ITERATIONS);
        fc_tfn_respond(whole->heads, &part, whole->cut, false);
        fc_tfn_combine(whole->heads, &part, whole->simulated, NULL);
        for (fc_index i = s->blocks[k].first; i < fc_range_end(s->blocks[k]); i++) {
            const double square = pow(whole->simulated[i] - whole->sample.heads[i], 2) / (double)n;
            e.stretches[i * STRETCHES / n] += square;
            e.total += square;
        }
    }
    e.total = e.total < enough ? e.total : INFINITY;
    return e;
}

static bool is_clearly_less(const errors *a, const errors *b)
{
    double gains[STRETCHES];
    for (int k = 0; k < STRETCHES; k++)
        gains[k] = b->stretches[k] - a->stretches[k];
    return a->total < DECISIVE * b->total ||
           (a->total < WORTHWHILE * b->total &&
            b->total - a->total > STANDARD_ERRORS * sqrt(STRETCHES) * gsl_stats_sd(gains, 1, STRETCHES));
}

static void consider(search *s, const fc_tfn_fit *from, const int *choices)
{
    fc_tfn_fit trial = *from;
    fc_tfn_reshape(s->whole, choices, TOLERANCE, &trial);
    if (s->folds[0].sample.count < HEADS_A_PARAMETER * trial.size)
        return;
    const double least_gain =
        NOTICEABLE * gsl_stats_variance(s->whole->sample.heads, 1, (size_t)s->whole->sample.count);
    const errors e = validate(s, &trial, WORTHWHILE * s->least.total);
    if (trial.size <= s->best.size ? isfinite(e.total)
                                   : is_clearly_less(&e, &s->least) && s->least.total - e.total > least_gain) {
        s->best = trial;
        s->least = e;
    }
}

static int word_count(const fc_tfn_well *well, int choice)
{
    if (choice >= FC_TFN_RESPONSE)
        return well->settings->parts[choice - FC_TFN_RESPONSE].kind == FC_TFN_TREND ? 1
                                                                                    : FC_TFN_DOUBLE_GAMMA + 1;
    if (choice == FC_TFN_DRAINS)
        return 2;
    return choice > FC_TFN_DRAINS || isnan(well->millimetres) ? 1
           : choice == FC_TFN_SNOW                            ? 2
                                                              : FC_TFN_ROOT_ZONE_UPTAKE + 1;
}

static bool is_open(const search *s, int choice)
{
    return s->whole->well->settings->choices[choice] == FC_TFN_AUTO && word_count(s->whole->well, choice) > 1;
}

/* Tries all other words of a choice, each with all those of a second. */
static void vary(search *s, int choice, int second)
{
    const fc_tfn_well *well = s->whole->well;
    const fc_tfn_fit former = s->best;
    for (int word = 0; word < word_count(well, choice); word++)
        for (int other = 0; other < (second < 0 ? 1 : word_count(well, second)); other++) {
            int choices[FC_TFN_CHOICES];
            memcpy(choices, former.choices, sizeof choices);
            choices[choice] = is_open(s, choice) ? word : choices[choice];
            if (second >= 0 && is_open(s, second))
                choices[second] = other;
            if (choices[choice] == word && (second < 0 || choices[second] == other) &&
                memcmp(choices, former.choices, sizeof choices) != 0)
                consider(s, &former, choices);
        }
}

/* A root zone and a threshold can stand in for each other, so they are chosen together. */
static void choose_responses(search *s)
{
    const int snow = s->best.choices[FC_TFN_SNOW];
    vary(s, FC_TFN_SNOW, -1);
    const bool bare = s->best.choices[FC_TFN_SNOW] == snow;
    const double before = s->least.total;
    vary(s, FC_TFN_RECHARGE, FC_TFN_DRAINS);
    if (bare && s->least.total < before)
        vary(s, FC_TFN_SNOW, -1);
    for (int part = 0; part < s->whole->well->settings->part_count; part++)
        vary(s, FC_TFN_RESPONSE + part, -1);
}

static int choose_noise(const search *s)
{
    fc_tfn_fit plain = s->best, white = s->best;
    const double gain =
        fc_tfn_add_noise(s->whole, FC_TFN_OU_WHITE, &white) - fc_tfn_add_noise(s->whole, FC_TFN_OU, &plain);
    return 2 * gain > log((double)s->whole->sample.count) ? FC_TFN_OU_WHITE : FC_TFN_OU;
}

/* The joint fit is the efficient one, so it stands unless least squares is clearly better. */
static int choose_noise_fit(search *s, int noise)
{
    fc_tfn_fit joint = s->best;
    fc_tfn_add_noise(s->whole, noise, &joint);
    fc_tfn_set_free(s->whole->well->settings, FC_TFN_ALL, &joint);
    fc_tfn_marquardt(s->whole, &joint, TOLERANCE / 10, 2 * (fc_index)FOLD_ITERATIONS);
    const errors e = validate(s, &joint, s->least.total / TOLERATED);
    if (is_clearly_less(&s->least, &e))
        return FC_TFN_AFTERWARDS;
    s->least = e;
    return FC_TFN_JOINT;
}

void fc_tfn_choose(fc_tfn_problem *problem, fc_tfn_fit *fit, int *choices)
{
    FC_POOL(scratch, problem->ctx);
    const int *asked = problem->well->settings->choices;
    int noise = choices[FC_TFN_NOISE], noise_fit = choices[FC_TFN_NOISE_FIT];
    search s = {problem, .best = *fit, .least = {NAN}};
    cut_folds(scratch, &s);
    const bool validates = s.folds[0].sample.count >= HEADS_A_PARAMETER * fc_max(1, fit->size);
    if (validates) {
        s.least = validate(&s, fit, INFINITY);
        choose_responses(&s);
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
