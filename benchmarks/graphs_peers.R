# glasso or huge for graphs_adapters.py, which sends a verb and its argument, a line each, and waits
# for a line in return.

package <- commandArgs(trailingOnly = TRUE)
suppressMessages(library(package, character.only = TRUE))

precision <- function(S, lam, free, threshold) {
  if (package == "huge") return(huge.glasso(S, lam, verbose = FALSE)$icov[[1]])
  glasso(S, lam, thr = threshold, penalize.diagonal = !free)$wi
}
invisible(precision(diag(5) + 0.5, 0.1, FALSE, 1e-4))  # to warm up

requests <- file("stdin", "r")
while (length(request <- readLines(requests, 2))) {
  if (request[1] == "read") {
    numbers <- readBin(request[2], "double", file.size(request[2]) / 8)
    S <- matrix(numbers[-(1:3)], numbers[1])
  }
  if (request[1] == "fit") X <- precision(S, numbers[2], numbers[3] == 1, as.numeric(request[2]))
  if (request[1] == "write") writeBin(as.vector(as.matrix(X)), request[2])
  cat("done\n")
  flush(stdout())
}
