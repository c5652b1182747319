/* The fuzz targets on inputs at the edges, without clang. What scripts/fuzz.sh finds goes into this list. */
#include "../fuzz/targets.h"
#include "../support.h"

#define CASE(target, text, status)                                                                             \
    {                                                                                                          \
        target, text, sizeof(text) - 1, status                                                                 \
    }

static const struct {
    fuzz_target *target;
    const char *bytes;
    size_t size;
    fc_status status;
} CASES[] = {CASE(fuzz_csv, "", FC_BAD_INPUT),
             CASE(fuzz_csv, "\xFF\xFEx\0,", FC_BAD_INPUT),
             CASE(fuzz_csv, "x,y\n1,\"", FC_BAD_INPUT),
             CASE(fuzz_csv, "#\"a\nid,x,y\n\xC3,1,2", FC_OK),
             CASE(fuzz_csv, "x,y\n1,1e999", FC_BAD_INPUT),
             CASE(fuzz_values, "t,a\n-999999999999999,1\n999999999999999,2\n", FC_OK),
             CASE(fuzz_values, "@data.resample=sum\n@data.step=1 second\ndate,a\n0000-01-01,1\n9999-01-01,2\n",
                  FC_BAD_INPUT),
             CASE(fuzz_values, "@data.form=long\ndate,time\n2005-01-01,1\n", FC_BAD_INPUT),
             CASE(fuzz_dates, "9999-12-31T24:00-14:00", FC_OK),
             CASE(fuzz_dates, "2005-000", FC_BAD_INPUT),
             CASE(fuzz_dates, "Jan.,", FC_BAD_INPUT),
             CASE(fuzz_params, "[data]\nscale = ,\n", FC_BAD_INPUT),
             CASE(fuzz_params, "[fit]\nfiles = ,,\n", FC_OK)};

static void edges(fc_pool *pool)
{
    fc_context quiet = *pool->ctx;
    quiet.quiet = true;
    for (fc_index i = 0; i < FC_COUNT(CASES); i++) {
        FC_POOL(scratch, &quiet);
        fc_expect(CASES[i].target(scratch, CASES[i].bytes, CASES[i].size) == CASES[i].status, CASES[i].bytes,
                  __FILE__, __LINE__);
    }
}

const fc_test fc_tests[] = {{"inputs at the edges", edges}, {0}};

/*TEST
  test:
    output_file: output/findings.out
TEST*/
