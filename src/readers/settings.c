/* The keys of [data]. */
#include "readers/bins.h"
#include "readers/network.h"
#include "series/network.h"
#include <math.h>

const fc_key fc_network_keys[] = {
    {"data.file", FC_KEY_PATH, NULL,
     .help = "The values: CSV (wide or long), a folder with a CSV file for each site, HDF5 or netCDF-4."},
    {"data.variable", FC_KEY_TEXT, "",
     .help = "The variable to read from an HDF5 file, a long CSV file or the files of a folder, where they "
             "hold several. `NAME where MASK` or `NAME where not MASK` picks cells of a grid."},
    {"data.form", FC_KEY_CHOICE, "auto", .words = "auto|wide|long",
     .help = "The form of a CSV file: a time column and a column a site, or site, time, value."},
    {"data.sites", FC_KEY_PATH, "",
     .help = "CSV with site, then lon,lat (degrees) or x,y (any planar unit), then any covariates."},
    {"data.keep_sites", FC_KEY_TEXT, "", .help = "Use only these sites, separated by commas."},
    {"data.drop_sites", FC_KEY_TEXT, "", .help = "Leave out these sites, separated by commas."},
    {"data.from", FC_KEY_TEXT, "", .help = "The first time to use."},
    {"data.to", FC_KEY_TEXT, "", .help = "The last time to use."},
    {"data.step", FC_KEY_TEXT, "auto",
     .help = "The time step, such as `6 hours` or `1 month`; `rows` takes each row as one step whatever its "
             "date. tfn, and import with `irregular`, keep the times of each site."},
    {"data.resample", FC_KEY_CHOICE, "none", .words = FC_BIN_RULES,
     .help = "Bin irregular or finer readings into data.step. A bin is stamped with its last day, or below a "
             "day with its end."},
    {"data.season", FC_KEY_TEXT, "auto",
     .help = "The stretch of each year to use, as in `11-01..04-30`, or `none`. auto finds one where the dates "
             "fit no unbroken axis."},
    {"data.missing", FC_KEY_TEXT, "",
     .help = "Numbers or words that stand for a gap, such as -9999, separated by commas. This and the next "
             "eight apply to sites and stresses too."},
    {"data.duplicates", FC_KEY_CHOICE, "refuse", .words = FC_DUPLICATE_RULES,
     .help = "What to make of several values at one site and time. refuse merges them if they agree."},
    {"data.date_order", FC_KEY_CHOICE, "auto", .words = "auto|dmy|mdy|ymd|serial",
     .help = "The order of day, month and year in dates such as 01/02/2005; auto needs a date in the file that "
             "shows it. serial is a spreadsheet's count of days."},
    {"data.century", FC_KEY_INTEGER, "", 1000, 9000,
     .help = "The first year that two digits may mean: with 1950, 50 is 1950 and 49 is 2049."},
    {"data.offsets", FC_KEY_CHOICE, "auto", .words = "auto|convert|ignore",
     .help = "Convert times with offsets to UTC, or keep the local clock. auto converts, unless all have one "
             "local time of day under changing offsets."},
    {"data.calendar", FC_KEY_CHOICE, "dates", .words = "dates|drop|numbers",
     .help = "For a netCDF calendar with days such as 30 February: refuse them, drop them, or count all times "
             "by the file's numbers."},
    {"data.decimal", FC_KEY_CHOICE, "auto", .words = "auto|point|comma",
     .help = "The decimal mark of a file whose numbers, such as 1,234, leave it open. The other mark separates "
             "thousands."},
    {"data.encoding", FC_KEY_TEXT, "auto",
     .help = "The code page of text that is not Unicode, such as windows-1250 or gbk. auto is Windows-1252, "
             "with a warning."},
    {"data.coordinates", FC_KEY_CHOICE, "auto", .words = "auto|degrees|planar",
     .help = "What positions are, whatever their columns are called. auto takes lon,lat as degrees and x,y as "
             "planar."},
    {"data.scale", FC_KEY_REAL, "1", -INFINITY, INFINITY, .help = "A factor for all values."},
    {"data.lower", FC_KEY_REAL, "", -FC_LARGEST_VALUE, FC_LARGEST_VALUE, "auto|none",
     "The least value that the quantity can take, after scaling; predictions are cut off there. auto takes "
     "zero if the values stop at it. The default is auto for multiscale and model.type = auto, and else none."},
    {"data.units", FC_KEY_TEXT, "", .help = "The unit of the values after scaling, to label results."},
    {0}};
