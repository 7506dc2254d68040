# The peer's side of model.py: twinstim and epitest from R's surveillance.
# Rscript model.R FOLDER reads the city that model.py wrote there, and writes r.json beside it.

suppressPackageStartupMessages(library(surveillance))
folder <- commandArgs(trailingOnly = TRUE)[1]
quietly <- function(expr) suppressWarnings(suppressMessages(expr))
cpu <- function(expr) sum(system.time(quietly(expr))[c("user.self", "sys.self")])

data("imdepi")
cases <- imdepi$events[c("time", "tile", "type", "eps.t", "eps.s", "agegrp")]
grid <- imdepi$stgrid[setdiff(names(imdepi$stgrid), "BLOCK")]
type_b <- cases[cases$type == "B", ]
type_b$type <- droplevels(type_b$type)
first_here <- cases[!duplicated(coordinates(cases)) & cases$type == "B", ]
first_here$type <- droplevels(first_here$type)
season <- ~ 1 + offset(log(popdensity)) + I(start / 365 - 3.5) + sin(2 * pi * start / 365) + cos(2 * pi * start / 365)

# Building the data object counts, as finding pairs and disc areas does on our side.
timed_fit <- function(events, delta, epidemic = ~1, ...) {
  seconds <- cpu({
    events$eps.s <- delta
    prepared <- as.epidataCS(events, grid, imdepi$W, nCircle2Poly = 32, verbose = FALSE)
    fit <- twinstim(season, epidemic, data = prepared, na.action = na.omit, verbose = FALSE,
                    optim.args = list(control = list(trace = 0)), ...)
  })
  list(seconds = seconds, loglik = fit$loglik)
}

fits <- list(
  "constant" = timed_fit(type_b, 50, epilink = "identity"),
  "gaussian" = timed_fit(type_b, 200, siaf = siaf.gaussian(), start = c("e.(Intercept)" = -12, e.siaf.1 = 3)),
  "exponential" = timed_fit(type_b, 200, siaf = siaf.exponential(), tiaf = tiaf.exponential(),
                            start = c("e.(Intercept)" = -12, e.siaf.1 = 3, e.tiaf.1 = 0.01)),
  "step" = timed_fit(type_b, 50, siaf = siaf.step(c(5, 20), maxRange = 50)),
  "power law" = timed_fit(first_here, 200, siaf = siaf.powerlaw(),
                          start = c("e.(Intercept)" = -6, e.siaf.1 = 1.5, e.siaf.2 = 0.9)),
  "two types with marks" = timed_fit(cases, 200, ~ type + agegrp, siaf = siaf.gaussian(),
                                     start = c("e.(Intercept)" = -12, e.siaf.1 = 3))
)

table_of <- function(name) read.csv(file.path(folder, name))
rings <- lapply(split(table_of("window.csv"), ~ring), function(ring) Polygon(ring[c("x", "y")], hole = ring$hole[1] == 1))
events <- transform(table_of("events.csv"), tile = factor(tile), type = factor("all"))
coordinates(events) <- ~ x + y
days <- transform(table_of("grid.csv"), tile = factor(tile))
# This step is not timed, so it can afford fine polygons. R's default 32-gons lack 0.6% of a disc's area.
window <- SpatialPolygons(list(Polygons(rings, "W")))
city <- quietly(as.epidataCS(events, days, window, nCircle2Poly = 256, verbose = FALSE))
fit <- quietly(twinstim(~ 1 + offset(log(density)) + income + foreigners + day_off, ~1, data = city,
                        epilink = "identity", verbose = FALSE, optim.args = list(control = list(trace = 0))))
one <- cpu(epitest(fit, city, B = 1, verbose = FALSE))
five <- cpu(epitest(fit, city, B = 5, verbose = FALSE))

figures <- list(fits = fits, city = list(first = one, each = (five - one) / 4, loglik = fit$loglik))
jsonlite::write_json(figures, file.path(folder, "r.json"), auto_unbox = TRUE, digits = 10)
