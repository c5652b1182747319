/* The section [dlm], and the tables that it names. */
#include "base/names.h"
#include "io/text.h"
#include "linalg/factor.h"
#include "models/dlm/fitted.h"
#include "readers/times.h"
#include <float.h>
#include <math.h>

enum { MOST_STATES = 3000 };

const fc_key fc_dlm_keys[] = {
    {"dlm.basis", FC_KEY_CHOICE, "identity", .words = FC_DLM_BASES,
     .help = "H: a state a station, waves or cubic splines in the coordinates, or a table."},
    {"dlm.frequencies", FC_KEY_TEXT, "",
     .help = "Those of the waves, in radians a unit of the coordinates, separated by commas."},
    {"dlm.splines", FC_KEY_INTEGER, "5", 4, MOST_STATES, .help = "Evenly spaced splines along each axis."},
    {"dlm.basis_file", FC_KEY_PATH, "",
     .help = "CSV with a header, and a row for each station and target: its name, then its row of H."},
    {"dlm.season_period", FC_KEY_REAL, "none", 2, 1e9, "none|year",
     "The period, in steps, of a sine and a cosine column in H."},
    {"dlm.transition", FC_KEY_REAL, "auto", -1, 1, "auto", "F, as a multiple of the identity."},
    {"dlm.state_variance", FC_KEY_REAL, "auto", 0, INFINITY, "auto", "Q, likewise. The paper holds it at 1."},
    {"dlm.noise_variance", FC_KEY_REAL, "auto", DBL_MIN, INFINITY, "auto", "R, likewise."},
    {"dlm.transition_file", FC_KEY_PATH, "", .help = "CSV with the whole F of the basis."},
    {"dlm.state_covariance_file", FC_KEY_PATH, "", .help = "CSV with the whole Q of the basis."},
    {"dlm.noise_file", FC_KEY_PATH, "",
     .help = "CSV with a header, and each station's name and measurement variance."},
    {"dlm.initial_variance", FC_KEY_REAL, "auto", 0, INFINITY, "auto",
     "Of each state before the first time. auto is the stationary covariance, or a diffuse one."},
    {"dlm.cost", FC_KEY_CHOICE, "likelihood", .words = "likelihood|rmse|mae",
     .help = "What the fit optimises; the paper takes the one-step RMSE."},
    {0}};

static const char *const SCALAR_KEYS[] = {"dlm.transition", "dlm.state_variance", "dlm.noise_variance"};
static const char *const FILE_KEYS[] = {"dlm.transition_file", "dlm.state_covariance_file", "dlm.noise_file"};

/* By kind of basis: the key that describes it. */
static const char *const BASIS_KEYS[] = {NULL, "dlm.frequencies", "dlm.splines", "dlm.basis_file"};

/* Unless dlm.basis is set, setting the key of a kind chooses that kind. The keys of the others are refused. */
static fc_status read_kind(fc_pool *pool, const fc_params *params, fc_dlm_basis *basis)
{
    basis->kind = (fc_dlm_kind)fc_params_choice(params, "dlm.basis");
    for (int kind = FC_DLM_SINE_COSINE; kind <= FC_DLM_FILE; kind++) {
        if (!fc_params_changed(params, "dlm.basis") && basis->kind == FC_DLM_IDENTITY &&
            fc_params_changed(params, BASIS_KEYS[kind]))
            basis->kind = (fc_dlm_kind)kind;
        if (kind != (int)basis->kind)
            FC_TRY(fc_params_refuse(params, BASIS_KEYS[kind],
                                    fc_format(pool, "dlm.basis = %s", fc_word_at(pool, FC_DLM_BASES, kind))));
    }
    if (basis->kind != FC_DLM_IDENTITY && !fc_params_text(params, BASIS_KEYS[basis->kind]))
        return FC_REJECT(params, "dlm.basis", "needs %s", BASIS_KEYS[basis->kind]);
    return FC_OK;
}

static fc_status read_frequencies(fc_pool *pool, const fc_params *params, fc_dlm_basis *basis)
{
    char **words;
    basis->count = fc_split_list(pool, fc_params_text(params, "dlm.frequencies"), ", ", &words);
    basis->frequencies = fc_doubles(pool, basis->count);
    for (fc_index k = 0; k < basis->count; k++)
        if (!fc_parse_number(words[k], &basis->frequencies[k]))
            return FC_REJECT(params, "dlm.frequencies", "'%s' is not a number", words[k]);
    return FC_OK;
}

static fc_status read_basis(fc_pool *pool, const fc_params *params, const fc_scope *scope, fc_dlm_basis *basis)
{
    FC_TRY(read_kind(pool, params, basis));
    if (basis->kind == FC_DLM_SINE_COSINE)
        FC_TRY(read_frequencies(pool, params, basis));
    if (basis->kind == FC_DLM_BSPLINE)
        basis->count = fc_params_integer(params, "dlm.splines");
    if (basis->kind == FC_DLM_FILE)
        FC_TRY(fc_dlm_table_read(pool, fc_params_text(params, "dlm.basis_file"), true, &basis->table));
    else if (basis->kind != FC_DLM_IDENTITY)
        FC_TRY(fc_sites_need_positions(pool->ctx, scope->stations));
    fc_dlm_basis_fit(basis, scope->stations);
    if (!scope->loads && (basis->size < 1 || basis->size > MOST_STATES))
        return FC_REJECT(params, "dlm.basis",
                         "gives %lld states, and from 1 to %d are allowed. A basis in the coordinates needs "
                         "stations at different places",
                         (long long)basis->size, MOST_STATES);
    if (basis->kind != FC_DLM_FILE)
        return FC_OK;
    double *rows; /* only to check that the table has every station and target */
    FC_TRY(fc_dlm_table_rows(pool, &basis->table, scope->stations, &rows));
    if (scope->targets)
        FC_TRY(fc_dlm_table_rows(pool, &basis->table, scope->targets, &rows));
    return FC_OK;
}

/* Whether the p × p matrix Q is symmetric and positive semi-definite, to rounding. */
static bool is_covariance(const fc_context *ctx, fc_index p, const double *Q)
{
    FC_POOL(scratch, ctx);
    double *work = fc_doubles(scratch, p * p), *values = fc_doubles(scratch, p);
    const double tolerance = 1e-8 * fc_largest_magnitude(p * p, Q);
    fc_transpose(p, p, Q, work);
    fc_axpy(p * p, -1, Q, work);
    const bool symmetric = fc_largest_magnitude(p * p, work) <= tolerance;
    fc_eigen(ctx, p, fc_clone(scratch, p * p, Q), values);
    return symmetric && values[p - 1] >= -tolerance;
}

/* If the header of a stations × stations matrix names the stations, puts its rows and columns into their order.
 * A header that names none of them is ignored. */
static fc_status match_header(fc_pool *pool, const fc_sites *stations, fc_dlm_table *table)
{
    const fc_index n = stations->count;
    const fc_local *where = fc_sites_match(pool, &table->columns, n, stations->names);
    fc_index found = 0, absent = 0;
    for (fc_index i = 0; i < n; i++) {
        if (where[i] >= 0)
            found++;
        else
            absent = i;
    }
    if (found > 0 && found < n)
        return FC_FAIL(pool->ctx, FC_BAD_INPUT, "%s: the header names stations, but not %s", table->path,
                       stations->names[absent]);
    const double *given = fc_clone(pool, n * n, table->values);
    for (fc_index i = 0; i < found; i++)
        fc_take_rows(n, where, 1, given + where[i] * n, table->values + i * n);
    return FC_OK;
}

/* Checks the table of F or of Q, as k says, against the basis. */
static fc_status check_matrix(fc_pool *pool, const fc_params *params, const fc_sites *stations, int k,
                              fc_dlm_settings *s)
{
    fc_dlm_table *table = &s->tables[k];
    const long long p = s->basis.size;
    if (table->width != p || table->rows.count != p)
        return FC_REJECT(params, FILE_KEYS[k], "holds %lld x %lld numbers, and the basis has %lld states",
                         (long long)table->rows.count, (long long)table->width, p);
    if (k == FC_DLM_Q && !is_covariance(pool->ctx, p, table->values))
        return FC_REJECT(params, FILE_KEYS[k], "is not symmetric and positive semi-definite");
    if (s->basis.kind == FC_DLM_IDENTITY && table->columns.count > 0)
        return match_header(pool, stations, table);
    return FC_OK;
}

/* Replaces the values of R's table by the stations' variances, in their order. */
static fc_status match_variances(fc_pool *pool, const fc_params *params, const fc_sites *stations,
                                 fc_dlm_table *table)
{
    double *rows;
    FC_TRY(fc_dlm_table_rows(pool, table, stations, &rows));
    table->values = rows;
    for (fc_index i = 0; i < stations->count; i++)
        if (table->width != 1 || !(rows[i] > 0))
            return FC_REJECT(params, FILE_KEYS[FC_DLM_R], "site %s needs one variance, above zero",
                             stations->names[i]);
    return FC_OK;
}

/* Reads the table of F, Q or R. Its scalar is then refused, unless the seasonal pair needs it. */
static fc_status read_table(fc_pool *pool, const fc_params *params, const fc_sites *stations, int k,
                            fc_dlm_settings *s)
{
    FC_TRY(fc_dlm_table_read(pool, fc_params_text(params, FILE_KEYS[k]), k == FC_DLM_R, &s->tables[k]));
    if (k == FC_DLM_R || isnan(s->period))
        FC_TRY(fc_params_refuse(params, SCALAR_KEYS[k], fc_format(pool, "a model without %s", FILE_KEYS[k])));
    if (k == FC_DLM_R)
        return match_variances(pool, params, stations, &s->tables[k]);
    return check_matrix(pool, params, stations, k, s);
}

fc_status fc_dlm_configure(fc_pool *pool, const fc_params *params, const fc_scope *scope, void **settings)
{
    fc_dlm_settings *s = *settings = FC_NEW(pool, fc_dlm_settings, 1);
    *s = (fc_dlm_settings){.initial_variance = fc_params_real(params, "dlm.initial_variance"),
                           .cost = (fc_dlm_criterion)fc_params_choice(params, "dlm.cost"),
                           .loads = scope->loads};
    FC_TRY(fc_calendar_period(scope->calendar, params, "dlm.season_period", &s->period));
    FC_TRY(read_basis(pool, params, scope, &s->basis));
    for (int k = 0; k < FC_DLM_SCALARS; k++) {
        s->scalars[k] = fc_params_real(params, SCALAR_KEYS[k]);
        if (fc_params_text(params, FILE_KEYS[k]))
            FC_TRY(read_table(pool, params, scope->stations, k, s));
    }
    return FC_OK;
}
