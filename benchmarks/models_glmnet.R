# glmnet for models_adapters.py, which sends a line at a time and waits for one in return: first
# the name of a file with the problem, then a threshold to fit with or a file to write the fit to.
# The arguments are the model, and the cores on which to fit any folds.

suppressMessages(library(glmnet))
options(warn = -1)
glmnet.control(fdev = 0, devmax = 1)  # never leave the path early

arguments <- commandArgs(TRUE)
families <- c(
  lasso = "gaussian", logistic = "binomial", poisson = "poisson", multinomial = "multinomial"
)
family <- families[[arguments[1]]]
cores <- as.integer(arguments[2])
if (cores > 1) doMC::registerDoMC(cores)

requests <- file("stdin", "r")
problem <- file(readLines(requests, 1), "rb")
take <- function(count) readBin(problem, "double", count)
header <- take(5)
shape <- header[1:2]
stored <- header[3]
y <- take(shape[1])
lams <- take(header[4])
folds <- take(header[5]) + 1
if (stored) {
  values <- take(stored)
  rows <- take(stored)
  X <- sparseMatrix(i = rows, p = take(shape[2] + 1), x = values, dims = shape, index1 = FALSE)
} else {
  X <- matrix(take(prod(shape)), shape[1])
}
close(problem)
if (family %in% c("binomial", "multinomial")) y <- factor(y)

fit_path <- function(X, lams, thresh) {
  with_options <- function(fitter, ...) {
    fitter(
      X, y, family = family, lambda = lams, standardize = FALSE, thresh = thresh, maxit = 1e9, ...
    )
  }
  if (!length(folds)) return(with_options(glmnet))
  with_options(cv.glmnet, foldid = folds, parallel = cores > 1)$glmnet.fit
}
for (warm_up in 1:2) fit <- fit_path(X[, 1:min(10, shape[2])], lams[1:2], 1e-4)
invisible(gc())

repeat {
  cat("done\n")
  flush(stdout())
  request <- readLines(requests, 1)
  if (!length(request)) break
  thresh <- if (request == "default") formals(glmnet)$thresh else as.numeric(request)
  if (is.na(thresh)) {
    writeBin(unlist(lapply(c(coef(fit)), as.vector), use.names = FALSE), request)
    gc()
  } else {
    fit <- fit_path(X, lams, thresh)
  }
}
