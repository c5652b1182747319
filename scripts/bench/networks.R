# Writes three networks from the R package fields, each as a folder with values.csv and sites.csv.
suppressMessages(library(fields))
data(COmonthlyMet)
data(ozone2)

save_network <- function(name, values, dates, positions) {
  dir.create(name)
  colnames(values) <- paste0("s", seq_len(ncol(values)))
  write.csv(data.frame(date = dates, values), file.path(name, "values.csv"), row.names = FALSE, na = "")
  write.csv(data.frame(site = colnames(values), lon = positions[, 1], lat = positions[, 2]),
            file.path(name, "sites.csv"), row.names = FALSE)
}

# The hundred stations with the most values in 1950-69.
save_colorado <- function(name, by_year) {
  years <- 1950:1969
  values <- matrix(aperm(by_year[CO.years %in% years, , ], c(2, 1, 3)), ncol = dim(by_year)[3])
  kept <- sort(order(-colSums(!is.na(values)))[1:100])
  save_network(name, values[, kept], sprintf("%d-%02d-01", rep(years, each = 12), 1:12), as.matrix(CO.loc)[kept, ])
}

save_colorado("colorado-tmin", CO.tmin)
save_colorado("colorado-rain", CO.ppt)
save_network("midwest-ozone", ozone2$y, format(as.Date(as.character(ozone2$dates), "%y%m%d")), ozone2$lon.lat)
