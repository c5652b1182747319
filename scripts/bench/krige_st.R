# Ordinary space-time kriging by gstat, for a separable exponential model. On a full record it takes its Kronecker route.
# Usage: Rscript krige_st.R AR SILL RANGE NUGGET, beside values.txt (times x stations), stations.txt and targets.txt.
# Writes mean.txt and variance.txt (times x targets), and prints the seconds that krigeST took.
suppressMessages({
    library(sp)
    library(spacetime)
    library(gstat)
})
given <- as.numeric(commandArgs(TRUE))
ar <- given[1]
total <- given[2] + given[4]
values <- as.matrix(read.table("values.txt"))
points <- function(path) SpatialPoints(as.matrix(read.table(path)))
days <- as.Date("2001-01-01") + seq_len(nrow(values)) - 1
record <- STFDF(points("stations.txt"), days, data.frame(z = as.vector(t(values))))
if (anyNA(values)) record <- as(record, "STSDF")
model <- vgmST("separable",
    space = vgm(given[2] / total, "Exp", given[3], given[4] / total),
    time = vgm(1, "Exp", -1 / log(ar)), sill = total / (1 - ar^2)
)
attr(model, "temporal unit") <- "days"
targets <- STF(points("targets.txt"), days)
seconds <- system.time(map <- krigeST(z ~ 1, record, targets, model, computeVar = TRUE, progress = FALSE))
for (k in 1:2) {
    table <- matrix(sprintf("%.17g", map@data[[c("var1.pred", "var1.var")[k]]]), nrow(values), byrow = TRUE)
    write.table(table, c("mean.txt", "variance.txt")[k], quote = FALSE, row.names = FALSE, col.names = FALSE)
}
cat(seconds[["elapsed"]], "\n")
