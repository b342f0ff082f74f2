# Ten-fold ordinary kriging with gstat, refitting the variogram in each fold. Prints the seconds and the mean RMSE.
suppressPackageStartupMessages({
  library(sp)
  library(gstat)
})
rain <- read.csv(commandArgs(trailingOnly = TRUE)[1])

day_rmse <- function(day) {
  coordinates(day) <- ~ lon + lat
  errors <- lapply(unique(day$fold), function(fold) {
    train <- day[day$fold != fold, ]
    test <- day[day$fold == fold, ]
    start <- vgm(var(train$z) * 0.8, "Sph", 4, var(train$z) * 0.2)
    model <- suppressWarnings(fit.variogram(variogram(z ~ 1, train), start, debug.level = 0))
    if (model$range[2] <= 0 || sum(model$psill) <= 0) model <- start
    krige(z ~ 1, train, test, model, debug.level = 0)$var1.pred - test$z
  })
  sqrt(mean(unlist(errors)^2))
}

days <- split(rain, rain$date)
invisible(day_rmse(days[[1]])) # Loading and compiling are not timed.
seconds <- system.time(scores <- sapply(days, day_rmse))[["elapsed"]]
cat(seconds, mean(scores), "\n")
