/* Strings in a file: fixed, varying, or arrays of characters. */
#include "base/names.h"
#include "io/input_private.h"
#include "io/text.h"
#include <math.h>

/* Reads `count` strings, of fixed or varying length, from a dataset or an attribute. */
static bool read_strings(fc_pool *pool, hid_t object, fc_index count, const char **strings)
{
    FC_POOL(scratch, pool->ctx);
    const bool attribute = H5Iget_type(object) == H5I_ATTR;
    const hid_t type = fc_hdf_own(scratch, attribute ? H5Aget_type(object) : H5Dget_type(object));
    const hid_t space = fc_hdf_own(scratch, attribute ? H5Aget_space(object) : H5Dget_space(object));
    const fc_index points = H5Sget_simple_extent_npoints(space), bytes = points * (fc_index)H5Tget_size(type);
    const bool varying = H5Tis_variable_str(type) > 0;
    if (H5Tget_class(type) != H5T_STRING || points < count || count < 1)
        return false;
    void *buffer = FC_NEW(scratch, char, bytes);
    if ((attribute ? H5Aread(object, type, buffer)
                   : H5Dread(object, type, H5S_ALL, H5S_ALL, H5P_DEFAULT, buffer)) < 0)
        return false;
    for (fc_index i = 0; i < count; i++) {
        const char *text = varying ? ((char **)buffer)[i] : (char *)buffer + i * (bytes / count);
        strings[i] = fc_text_as_utf8(
            pool, fc_trim(fc_format(pool, "%.*s", varying ? -1 : (int)(bytes / count), text ? text : "")));
    }
    if (varying)
        H5Dvlen_reclaim(type, space, H5P_DEFAULT, buffer);
    return true;
}

fc_status fc_input_labels(const fc_input *in, const char *path, fc_index *count, const char ***labels)
{
    FC_POOL(scratch, in->pool->ctx);
    fc_variable variable;
    FC_TRY(fc_input_describe(in, path, &variable));
    FC_TRY(fc_input_check_size(in, &variable, true));
    *count = variable.size;
    *labels = FC_NEW(in->pool, const char *, *count);
    const hid_t dataset = fc_input_dataset(scratch, in, path);
    if (variable.is_text)
        return read_strings(in->pool, dataset, *count, *labels) ? FC_OK : fc_input_blame(in, path, "names");
    double *numbers;
    FC_TRY(fc_input_array(in, path, *count, &numbers));
    long long *whole = FC_NEW(scratch, long long, *count); /* an id may have more digits than a double */
    const bool exact = H5Tget_class(fc_hdf_own(scratch, H5Dget_type(dataset))) == H5T_INTEGER &&
                       H5Dread(dataset, H5T_NATIVE_LLONG, H5S_ALL, H5S_ALL, H5P_DEFAULT, whole) >= 0;
    for (fc_index i = 0; i < *count; i++)
        (*labels)[i] =
            exact && (double)whole[i] == numbers[i]
                ? fc_format(in->pool, "%lld", whole[i])
                : fc_format(in->pool, "%.*g", variable.is_single && numbers[i] != floor(numbers[i]) ? 7 : 16,
                            numbers[i]);
    return FC_OK;
}

const char *fc_input_text(const fc_input *in, const char *path, const char *name)
{
    FC_POOL(scratch, in->pool->ctx);
    const hid_t attribute = fc_input_attribute(scratch, in, path, name);
    const char *text = NULL;
    return attribute >= 0 && read_strings(in->pool, attribute, 1, &text) ? text : NULL;
}
