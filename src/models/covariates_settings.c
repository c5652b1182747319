#include "models/covariates_settings.h"
#include "base/names.h"
#include "readers/network.h"
#include "readers/reading.h"

fc_status fc_covariate_settings_read(fc_pool *pool, const fc_params *params, const fc_covariate_keys *keys,
                                     fc_covariate_settings *settings)
{
    const char **paths, **site_files;
    const fc_index site_count = fc_params_paths(params, keys->sites, &site_files);
    const fc_index count = fc_params_paths(params, keys->files, &paths);
    if (site_count > 1 && site_count != count)
        return FC_REJECT(params, keys->sites, "needs one file, or one for each of %s", keys->files);

    char **variables;
    const char *listed = fc_params_text(params, keys->variables);
    const fc_index variable_count = fc_split_list(pool, listed ? listed : "", ",", &variables);
    if (variable_count > 0 && variable_count != count)
        return FC_REJECT(params, keys->variables, "needs one name for each of %s", keys->files);

    settings->future = (fc_covariate_future)fc_params_choice(params, keys->future);
    settings->file_count = count;
    settings->files = FC_NEW(pool, fc_covariate_file, count);
    for (fc_index k = 0; k < count; k++) {
        fc_covariate_file *file = &settings->files[k];
        file->path = paths[k];
        file->variable = variable_count > 0 ? variables[k] : "";
        if (site_count > 0)
            file->sites = site_files[k % site_count];
        else if (!fc_is_hdf5(paths[k]))
            file->sites = fc_params_text(params, "data.sites");
    }
    return FC_OK;
}

fc_status fc_covariate_file_params(fc_pool *pool, const fc_params *params, const fc_covariate_keys *keys,
                                   const fc_covariate_file *file, const fc_season *season, fc_params *own)
{
    const char *sites = file->sites ? file->sites : "";
    const char *season_text = season->days > 0 ? fc_season_text(pool, season) : "none";
    *own = (fc_params){.pool = pool};
    fc_params_declare(own, fc_network_keys);
    FC_TRY(fc_params_assign(own, "data.file", file->path, keys->files, ""));
    FC_TRY(fc_params_assign(own, "data.sites", sites, keys->sites, ""));
    FC_TRY(fc_params_assign(own, "data.variable", file->variable, keys->variables, ""));
    FC_TRY(fc_params_assign(own, "data.season", season_text, keys->files, ""));

    const char *inherited = FC_READING_KEYS;
    if (fc_params_changed(params, "data.resample") ||
        fc_word_index("rows", fc_params_text(params, "data.step")) == 0)
        inherited = FC_READING_KEYS "|data.step|data.resample";
    for (const fc_key *key = fc_network_keys; key->name; key++)
        if (fc_params_changed(params, key->name) && fc_word_index(inherited, key->name) >= 0)
            FC_TRY(fc_params_assign(own, key->name, fc_params_text(params, key->name), keys->files, ""));
    return FC_OK;
}
