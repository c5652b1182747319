/* Covariograms in parameter files, results and summaries. */
#include "base/names.h"
#include "spatial/covariogram.h"
#include <string.h>

static bool has_shape(fc_family family)
{
    return family == FC_POWERED || family == FC_MATERN;
}

fc_status fc_covariogram_configure(const fc_params *params, const fc_covariogram_names *keys, fc_covariogram *c)
{
    *c = fc_covariogram_plain((fc_family)fc_params_choice(params, keys->family), 1, 1, 1);
    for (int j = 0; j < FC_COVARIOGRAM_SIZE; j++) {
        const double value = keys->parameter[j] ? fc_params_real(params, keys->parameter[j]) : 1;
        const bool isotropic = !c->estimated[FC_RATIO] && c->value[FC_RATIO] == 1;
        const bool matters = j == FC_SHAPE ? has_shape(c->family) : j != FC_ANGLE || !isotropic;
        c->estimated[j] = matters && isnan(value);
        c->value[j] = isnan(value) ? c->value[j] : value;
        if (j == FC_ANGLE && !matters && keys->parameter[j])
            FC_TRY(fc_params_refuse(params, keys->parameter[j], "an anisotropy other than 1"));
        if (j == FC_SHAPE && !matters && !isnan(value))
            return FC_REJECT(params, keys->parameter[j],
                             "only the powered and matern covariograms have a shape");
    }
    if (c->family == FC_POWERED && c->value[FC_SHAPE] > 2)
        return FC_REJECT(params, keys->parameter[FC_SHAPE], "the powered covariogram is valid only up to 2");
    return FC_OK;
}

static const char *bare(const char *key)
{
    return strchr(key, '.') + 1;
}

void fc_covariogram_write(const fc_covariogram *c, const fc_covariogram_names *keys, fc_output *out,
                          fc_pool *pool)
{
    const char *const meanings[] = {"sill of the covariogram",
                                    "nugget of the covariogram",
                                    "range of the covariogram (km between lon,lat points)",
                                    "power or Matern smoothness",
                                    "range across the main direction over range along it",
                                    "main direction, degrees clockwise from north"};
    fc_output_text(out, "/parameters", bare(keys->family), fc_word_at(pool, FC_FAMILIES, (int)c->family));
    for (int j = 0; j < FC_COVARIOGRAM_SIZE; j++) {
        if (!keys->parameter[j])
            continue;
        const char *path = fc_format(pool, "/parameters/%s", bare(keys->parameter[j]));
        fc_output_scalar(out, path, c->value[j], meanings[j]);
        if (c->estimated[j])
            fc_output_scalar(out, fc_format(pool, "%s_se", path), c->error[j], "standard error");
    }
}

fc_status fc_covariogram_load(const fc_input *in, const fc_covariogram_names *keys, fc_covariogram *c)
{
    const char *name = fc_input_text(in, "/parameters", bare(keys->family));
    const int family = fc_word_index(FC_FAMILIES, name ? name : "");
    bool valid = family >= 0;
    *c = fc_covariogram_plain((fc_family)family, 1, 1, 1);
    for (int j = 0; valid && j < FC_COVARIOGRAM_SIZE; j++) {
        if (!keys->parameter[j])
            continue;
        const char *path = fc_format(in->pool, "/parameters/%s", bare(keys->parameter[j]));
        double *value;
        FC_TRY(fc_input_array(in, path, 1, &value));
        c->value[j] = *value;
        valid = isfinite(*value) && (j == FC_ANGLE || *value > 0 || (j <= FC_NUGGET && *value == 0));
        c->estimated[j] = fc_input_array(in, fc_format(in->pool, "%s_se", path), 1, &value) == FC_OK;
        c->error[j] = c->estimated[j] ? *value : NAN;
    }
    return valid ? FC_OK
                 : FC_FAIL(in->pool->ctx, FC_BAD_INPUT, "%s: the %s in /parameters is not valid", in->path,
                           bare(keys->family));
}

const char *fc_covariogram_describe(fc_pool *pool, const fc_covariogram *c, bool geographic)
{
    const double *v = c->value;
    return fc_format(
        pool, "%s, range %.4g%s%s%s", fc_word_at(pool, FC_FAMILIES, (int)c->family), v[FC_RANGE],
        geographic ? " km" : "", has_shape(c->family) ? fc_format(pool, ", shape %.3g", v[FC_SHAPE]) : "",
        v[FC_RATIO] != 1 ? fc_format(pool, ", ratio %.3g at %.0f degrees", v[FC_RATIO], v[FC_ANGLE]) : "");
}
