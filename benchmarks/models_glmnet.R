# glmnet for models_adapters.py, which sends a line at a time and waits for one in return: first
# the name of a file with the problem, then a threshold to fit with or a file to write the fit to.

suppressMessages(library(glmnet))
glmnet.control(fdev = 0, devmax = 1)  # never leave the path early

requests <- file("stdin", "r")
problem <- file(readLines(requests, 1), "rb")
take <- function(count) readBin(problem, "double", count)
header <- take(5)
shape <- header[1:2]
stored <- header[3]
family <- if (header[5]) "binomial" else "gaussian"
y <- take(shape[1])
lams <- take(header[4])
if (stored) {
  values <- take(stored)
  rows <- take(stored)
  X <- sparseMatrix(i = rows, p = take(shape[2] + 1), x = values, dims = shape, index1 = FALSE)
} else {
  X <- matrix(take(prod(shape)), shape[1])
}
close(problem)
if (header[5]) y <- factor(y)

fit_path <- function(X, lams, thresh) {
  glmnet(X, y, family, lambda = lams, standardize = FALSE, thresh = thresh, maxit = 1e9)
}
for (warm_up in 1:2) fit <- fit_path(X[, 1:10], lams[1:2], 1e-4)
invisible(gc())

repeat {
  cat("done\n")
  flush(stdout())
  request <- readLines(requests, 1)
  if (!length(request)) break
  thresh <- suppressWarnings(as.numeric(request))
  if (is.na(thresh)) {
    writeBin(as.vector(as.matrix(coef(fit))), request)
    gc()
  } else {
    fit <- fit_path(X, lams, thresh)
  }
}
