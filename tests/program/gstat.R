# gstat's variograms and kriging of values.csv, for tests/program/stkf_peers.py. Prints one line of numbers a result.
suppressMessages({
    library(sp)
    library(gstat)
})
show <- function(x) cat(sprintf("%.17g", x), "\n")
sites <- read.csv("sites.csv")
targets <- read.csv("targets.csv")
values <- as.matrix(read.csv("values.csv")[, -1])
long <- na.omit(data.frame(sites[rep(seq_len(nrow(sites)), each = nrow(values)), ], z = c(values), day = c(row(values))))
coordinates(long) <- ~ x + y
coordinates(targets) <- ~ x + y
for (robust in c(FALSE, TRUE)) { # dX pairs only values of one day
    pooled <- variogram(z ~ day, long, dX = 0.5, cutoff = 8, width = 1, cressie = robust)
    for (column in c("np", "dist", "gamma")) show(pooled[[column]])
}
first <- long[long$day == 1, ]
show(variogram(z ~ x + y + height, first, cutoff = 8, width = 1)$gamma)
model <- vgm(1.5, "Exp", 4, 0.2)
maps <- list(
    krige(z ~ 1, first, targets, model, beta = 12, debug.level = 0),
    krige(z ~ 1, first, targets, model, debug.level = 0),
    krige(z ~ x + y + height, first, targets, model, debug.level = 0)
)
for (map in maps) show(c(map$var1.pred, map$var1.var))
left <- krige.cv(z ~ 1, first, model, verbose = FALSE, debug.level = 0)
show(c(mean(left$zscore), sqrt(mean(left$zscore^2)), sqrt(mean(left$residual^2))))
