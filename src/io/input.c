#include "io/input.h"
#include "base/names.h"
#include "io/hdf.h"
#include "io/output.h"
#include <errno.h>
#include <float.h>
#include <hdf5_hl.h>
#include <math.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

bool fc_is_hdf5(const char *path)
{
    struct stat about;
    fc_hdf_start();
    return stat(path, &about) == 0 && S_ISREG(about.st_mode) && H5Fis_hdf5(path) > 0;
}

fc_status fc_input_open(fc_pool *pool, const char *path, fc_input *in)
{
    if (access(path, R_OK) != 0)
        return FC_FAIL(pool->ctx, FC_BAD_INPUT, "%s: %s", path, strerror(errno));
    if (!fc_is_hdf5(path))
        return FC_FAIL(pool->ctx, FC_BAD_INPUT, "%s: is not an HDF5 or netCDF-4 file", path);
    *in = (fc_input){pool, path, fc_hdf_own(pool, H5Fopen(path, H5F_ACC_RDONLY, H5P_DEFAULT)), ""};
    if (in->handle < 0)
        return FC_FAIL(pool->ctx, FC_BAD_INPUT,
                       "%s: cannot be opened: it is cut short or damaged, or another program is writing it",
                       path);
    const double version = fc_input_real(in, "/", "format_version");
    if (fc_input_text(in, "/", "fieldcast_version") && version > FC_FORMAT_VERSION)
        return FC_FAIL(pool->ctx, FC_BAD_INPUT, "%s: has format version %g, and this program reads up to %d",
                       path, version, FC_FORMAT_VERSION);
    return FC_OK;
}

fc_input fc_input_within(const fc_input *in, const char *group)
{
    return (fc_input){in->pool, in->path, in->handle, fc_format(in->pool, "%s%s", in->root, group)};
}

static const char *in_file(const fc_input *in, const char *path)
{
    return *in->root ? fc_format(in->pool, "%s%s", in->root, path) : path;
}

static H5I_type_t kind_of(const fc_input *in, const char *path)
{
    FC_POOL(scratch, in->pool->ctx);
    return H5Iget_type(fc_hdf_own(scratch, H5Oopen(in->handle, in_file(in, path), H5P_DEFAULT)));
}

bool fc_input_has(const fc_input *in, const char *path)
{
    return kind_of(in, path) != H5I_BADID;
}

bool fc_input_is_group(const fc_input *in, const char *path)
{
    return kind_of(in, path) == H5I_GROUP;
}

fc_index fc_input_list(const fc_input *in, const char *group, const char ***paths)
{
    char name[FC_PATH_SIZE];
    fc_index count = 0;
    *paths = NULL;
    while (H5Lget_name_by_idx(in->handle, in_file(in, group), H5_INDEX_NAME, H5_ITER_INC, (hsize_t)count, name,
                              sizeof name, H5P_DEFAULT) > 0)
        FC_APPEND(in->pool, *paths, count, fc_format(in->pool, "%s/%s", strcmp(group, "/") ? group : "", name));
    return count;
}

fc_index fc_input_attributes(const fc_input *in, const char *path, const char ***names)
{
    char name[FC_PATH_SIZE];
    fc_index count = 0;
    *names = NULL;
    while (H5Aget_name_by_idx(in->handle, in_file(in, path), H5_INDEX_NAME, H5_ITER_INC, (hsize_t)count, name,
                              sizeof name, H5P_DEFAULT) > 0)
        FC_APPEND(in->pool, *names, count, fc_format(in->pool, "%s", name));
    return count;
}

static herr_t take_scale_name(hid_t dataset, unsigned axis, hid_t scale, void *name)
{
    (void)dataset;
    (void)axis;
    return H5Iget_name(scale, name, FC_PATH_SIZE) > 0;
}

fc_status fc_input_describe(const fc_input *in, const char *path, fc_variable *variable)
{
    FC_POOL(scratch, in->pool->ctx);
    const hid_t dataset = fc_hdf_own(scratch, H5Dopen2(in->handle, in_file(in, path), H5P_DEFAULT));
    const hid_t space = fc_hdf_own(scratch, H5Dget_space(dataset)),
                type = fc_hdf_own(scratch, H5Dget_type(dataset));
    hsize_t shape[H5S_MAX_RANK];
    int rank = H5Sget_simple_extent_dims(space, shape, NULL);
    if (rank < 0)
        return FC_FAIL(scratch->ctx, FC_BAD_INPUT, "%s: has no variable %s", in->path, in_file(in, path));
    const bool is_text = H5Tget_class(type) == H5T_STRING;
    rank -= is_text && rank == 2 && H5Tis_variable_str(type) <= 0 && H5Tget_size(type) == 1;
    if (rank > FC_INPUT_RANK)
        return FC_FAIL(scratch->ctx, FC_BAD_INPUT, "%s: %s has more than %d dimensions", in->path,
                       in_file(in, path), FC_INPUT_RANK);
    *variable =
        (fc_variable){fc_format(in->pool, "%s", path), is_text, H5DSis_scale(dataset) > 0, rank, .size = 1};
    for (int axis = 0; axis < rank; axis++) {
        char name[FC_PATH_SIZE];
        variable->shape[axis] = (fc_index)shape[axis];
        variable->size *= variable->shape[axis];
        if (variable->is_axis && axis == 0)
            variable->axes[axis] = variable->path;
        else if (H5DSget_num_scales(dataset, (unsigned)axis) > 0 &&
                 H5DSiterate_scales(dataset, (unsigned)axis, NULL, take_scale_name, name) > 0)
            variable->axes[axis] =
                fc_format(in->pool, "%s", name + (strstr(name, in->root) == name ? strlen(in->root) : 0));
    }
    return FC_OK;
}

static hid_t open_attribute(fc_pool *pool, const fc_input *in, const char *path, const char *name)
{
    const hid_t owner = fc_hdf_own(pool, H5Oopen(in->handle, in_file(in, path), H5P_DEFAULT));
    return fc_hdf_own(pool, H5Aopen(owner, name, H5P_DEFAULT));
}

static void blank(double code, hid_t type, fc_index size, double *values)
{
    if (H5Tget_class(type) == H5T_FLOAT && H5Tget_size(type) == sizeof(float) && fabs(code) <= FLT_MAX)
        code = (float)code; /* it may be declared in double precision */
    for (fc_index i = 0; i < size; i++)
        values[i] = values[i] == code ? NAN : values[i];
}

/* What netCDF leaves in cells that were never written, unless another fill value is declared. */
static double default_fill(hid_t type)
{
    const bool is_signed = H5Tget_class(type) == H5T_INTEGER && H5Tget_sign(type) == H5T_SGN_2;
    const size_t bytes = H5Tget_size(type);
    return is_signed && bytes == 2 ? -32767 : is_signed && bytes == 4 ? -2147483647 : 9.969209968386869e36;
}

static void unpack(const fc_input *in, const char *path, hid_t type, fc_index size, double *values)
{
    FC_POOL(scratch, in->pool->ctx);
    const hid_t missing = open_attribute(scratch, in, path, "missing_value");
    const fc_index count = fc_max(0, H5Sget_simple_extent_npoints(fc_hdf_own(scratch, H5Aget_space(missing))));
    double *codes = fc_doubles(scratch, count);
    const bool listed = count > 0 && H5Aread(missing, H5T_NATIVE_DOUBLE, codes) >= 0;
    for (fc_index k = 0; listed && k < count; k++)
        blank(codes[k], type, size, values);
    const double fill = fc_input_real(in, path, "_FillValue"), factor = fc_input_real(in, path, "scale_factor"),
                 offset = fc_input_real(in, path, "add_offset");
    blank(isnan(fill) ? default_fill(type) : fill, type, size, values);
    for (fc_index i = 0; i < size; i++)
        values[i] = values[i] * (isnan(factor) ? 1 : factor) + (isnan(offset) ? 0 : offset);
}

static fc_status read_box(const fc_input *in, hid_t file, const char *path, const fc_index *first,
                          const fc_index *count, double *values)
{
    FC_POOL(scratch, in->pool->ctx);
    const hid_t dataset = fc_hdf_own(scratch, H5Dopen2(file, in_file(in, path), H5P_DEFAULT));
    const fc_hdf_box box = fc_hdf_select(scratch, dataset, first, count);
    const fc_index size = H5Sget_select_npoints(box.file);
    if (size != 0 && H5Dread(dataset, H5T_NATIVE_DOUBLE, box.memory, box.file, H5P_DEFAULT, values) < 0)
        return FC_FAIL(scratch->ctx, FC_BAD_INPUT, "%s: %s cannot be read as numbers", in->path,
                       in_file(in, path));
    unpack(in, path, fc_hdf_own(scratch, H5Dget_type(dataset)), size, values);
    return FC_OK;
}

fc_status fc_input_read(const fc_input *in, const char *path, const fc_index *first, const fc_index *count,
                        double *values)
{
    return read_box(in, in->handle, path, first, count, values);
}

fc_status fc_input_read_together(const fc_input *in, const char *path, const fc_index *first,
                                 const fc_index *count, double *values)
{
    FC_POOL(scratch, in->pool->ctx);
    const hid_t file = fc_hdf_own(scratch, H5Fopen(in->path, H5F_ACC_RDONLY, fc_hdf_parallel_access(scratch)));
    return fc_agree(scratch->ctx, read_box(in, file, path, first, count, values));
}

fc_status fc_input_array(const fc_input *in, const char *path, fc_index size, double **values)
{
    const fc_index origin[FC_INPUT_RANK] = {0};
    fc_variable variable;
    FC_TRY(fc_input_describe(in, path, &variable));
    if (variable.size != size)
        return FC_FAIL(in->pool->ctx, FC_BAD_INPUT, "%s: %s holds %lld values where %lld are expected",
                       in->path, in_file(in, path), (long long)variable.size, (long long)size);
    *values = fc_doubles(in->pool, size);
    return fc_input_read(in, path, origin, variable.shape, *values);
}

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
        strings[i] = fc_trim(fc_format(pool, "%.*s", varying ? -1 : (int)(bytes / count), text ? text : ""));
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
    *count = variable.size;
    *labels = FC_NEW(in->pool, const char *, *count);
    if (variable.is_text) {
        const hid_t dataset = fc_hdf_own(scratch, H5Dopen2(in->handle, in_file(in, path), H5P_DEFAULT));
        return read_strings(in->pool, dataset, *count, *labels)
                   ? FC_OK
                   : FC_FAIL(scratch->ctx, FC_BAD_INPUT, "%s: %s cannot be read as names", in->path,
                             in_file(in, path));
    }
    double *numbers;
    FC_TRY(fc_input_array(in, path, *count, &numbers));
    for (fc_index i = 0; i < *count; i++)
        (*labels)[i] = fc_format(in->pool, "%.16g", numbers[i]);
    return FC_OK;
}

const char *fc_input_text(const fc_input *in, const char *path, const char *name)
{
    FC_POOL(scratch, in->pool->ctx);
    const hid_t attribute = open_attribute(scratch, in, path, name);
    const char *text = NULL;
    return attribute >= 0 && read_strings(in->pool, attribute, 1, &text) ? text : NULL;
}

double fc_input_real(const fc_input *in, const char *path, const char *name)
{
    FC_POOL(scratch, in->pool->ctx);
    const hid_t attribute = open_attribute(scratch, in, path, name);
    double value;
    const bool single = H5Sget_simple_extent_npoints(fc_hdf_own(scratch, H5Aget_space(attribute))) == 1;
    return single && H5Aread(attribute, H5T_NATIVE_DOUBLE, &value) >= 0 ? value : NAN;
}
