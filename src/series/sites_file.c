/* Writing sites to HDF5 files. */
#include "base/names.h"
#include "series/sites.h"
#include <string.h>

const char *fc_sites_coordinates(const fc_sites *sites)
{
    if (!sites->x)
        return "";
    return sites->geographic ? "lon lat" : "x y";
}

void fc_label_coordinate(fc_output *out, const char *path, bool geographic, int axis)
{
    assert(axis == 0 || axis == 1);
    const char *const standard[2][2] = {{"projection_x_coordinate", "projection_y_coordinate"},
                                        {"longitude", "latitude"}};
    fc_output_text(out, path, "standard_name", standard[geographic][axis]);
    const char *const units[2] = {"degrees_east", "degrees_north"};
    if (geographic)
        fc_output_text(out, path, "units", units[axis]);
}

void fc_sites_write(const fc_sites *sites, fc_output *out, fc_pool *pool, const char *group, const char *axis,
                    bool covariates)
{
    const char *const names[2][2] = {{"x", "y"}, {"lon", "lat"}};
    const double *const positions[2] = {sites->x, sites->y};
    const char *path = fc_format(pool, "%s/%s", group, axis);
    fc_output_labels(out, path, sites->count, sites->names);
    fc_output_text(out, path, "cf_role", "timeseries_id");
    for (int k = 0; sites->x && k < 2; k++) {
        path = fc_format(pool, "%s/%s", group, names[sites->geographic][k]);
        fc_output_array(out, path, axis, positions[k], NULL);
        fc_label_coordinate(out, path, sites->geographic, k);
    }
    fc_names written = {.pool = pool};
    for (fc_index c = 0; covariates && c < sites->covariate_count; c++) {
        const fc_covariate *covariate = &sites->covariates[c];
        char *name = fc_format(pool, "%s", covariate->name);
        for (char *slash; (slash = strchr(name, '/'));)
            *slash = '_';
        const bool taken = fc_word_index(".|time|site|values|obs|row_size|lon|lat|x|y", name) >= 0 ||
                           fc_names_find(&written, name) >= 0;
        fc_names_add(&written, name);
        if (!covariate->problem && !taken)
            fc_output_array(out, fc_format(pool, "%s/%s", group, name), axis, covariate->values, NULL);
    }
}
