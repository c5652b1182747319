/* Opening the datasets and attributes of a file, and reading attributes and strings. */
#include "base/names.h"
#include "io/input_private.h"
#include "io/text.h"
#include <math.h>

const char *fc_input_locate(const fc_input *in, const char *path)
{
    if (!*in->root)
        return path;
    return fc_format(in->pool, "%s%s", in->root, path);
}

hid_t fc_input_dataset(fc_pool *pool, const fc_input *in, const char *path)
{
    return fc_hdf_own(pool, H5Dopen2(in->handle, fc_input_locate(in, path), H5P_DEFAULT));
}

hid_t fc_input_attribute(fc_pool *pool, const fc_input *in, const char *path, const char *name)
{
    const hid_t owner = fc_hdf_own(pool, H5Oopen(in->handle, fc_input_locate(in, path), H5P_DEFAULT));
    return fc_hdf_own(pool, H5Aopen(owner, name, H5P_DEFAULT));
}

fc_index fc_input_attributes(const fc_input *in, const char *path, const char ***names)
{
    char name[FC_PATH_SIZE];
    fc_index count = 0;
    *names = NULL;
    while (H5Aget_name_by_idx(in->handle, fc_input_locate(in, path), H5_INDEX_NAME, H5_ITER_INC, (hsize_t)count,
                              name, sizeof name, H5P_DEFAULT) > 0)
        FC_APPEND(in->pool, *names, count, fc_format(in->pool, "%s", name));
    return count;
}

/* Reads all of a dataset or an attribute, in its own type. */
static bool read_raw(hid_t object, hid_t type, void *buffer)
{
    if (H5Iget_type(object) == H5I_ATTR)
        return H5Aread(object, type, buffer) >= 0;
    return H5Dread(object, type, H5S_ALL, H5S_ALL, H5P_DEFAULT, buffer) >= 0;
}

/* The strings may have variable length or fixed length, or be the rows of an array of characters. */
bool fc_input_strings(fc_pool *pool, hid_t object, fc_index count, const char **strings)
{
    FC_POOL(scratch, pool->ctx);
    hid_t type, space;
    if (H5Iget_type(object) == H5I_ATTR) {
        type = fc_hdf_own(scratch, H5Aget_type(object));
        space = fc_hdf_own(scratch, H5Aget_space(object));
    } else {
        type = fc_hdf_own(scratch, H5Dget_type(object));
        space = fc_hdf_own(scratch, H5Dget_space(object));
    }
    const fc_index points = H5Sget_simple_extent_npoints(space), bytes = points * (fc_index)H5Tget_size(type);
    const bool varying = H5Tis_variable_str(type) > 0;
    if (H5Tget_class(type) != H5T_STRING || points < count || count < 1)
        return false;
    void *buffer = FC_NEW(scratch, char, bytes);
    if (!read_raw(object, type, buffer))
        return false;
    const fc_index width = bytes / count;
    for (fc_index i = 0; i < count; i++) {
        char *text;
        if (varying) {
            const char *stored = ((char **)buffer)[i];
            text = fc_format(pool, "%s", stored ? stored : "");
        } else {
            text = fc_format(pool, "%.*s", (int)width, (char *)buffer + i * width);
        }
        strings[i] = fc_text_as_utf8(pool, fc_trim(text));
    }
    if (varying)
        H5Dvlen_reclaim(type, space, H5P_DEFAULT, buffer);
    return true;
}

const char *fc_input_text(const fc_input *in, const char *path, const char *name)
{
    FC_POOL(scratch, in->pool->ctx);
    const hid_t attribute = fc_input_attribute(scratch, in, path, name);
    const char *text = NULL;
    if (attribute < 0 || !fc_input_strings(in->pool, attribute, 1, &text))
        return NULL;
    return text;
}

double fc_input_real(const fc_input *in, const char *path, const char *name)
{
    FC_POOL(scratch, in->pool->ctx);
    const hid_t attribute = fc_input_attribute(scratch, in, path, name);
    double value;
    const bool single = H5Sget_simple_extent_npoints(fc_hdf_own(scratch, H5Aget_space(attribute))) == 1;
    if (!single || H5Aread(attribute, H5T_NATIVE_DOUBLE, &value) < 0)
        return NAN;
    return value;
}
