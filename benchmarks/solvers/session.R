# The R process of r.py. It runs each line that it is sent, and answers "done" or with the error.

options(warn = -1)
read_numbers <- function(path) readBin(path, "double", file.size(path) / 8)

# glmnet's coefficients, or those of each class or response in turn, with the intercepts on top.
coefficients_of <- function(fit) unlist(lapply(c(coef(fit)), as.vector), use.names = FALSE)

requests <- file("stdin", "r")
while (length(line <- readLines(requests, 1))) {
  answer <- tryCatch({ eval(parse(text = line)); "done" }, error = conditionMessage)
  cat(gsub("\n", " ", answer), "\n", sep = "")
  flush(stdout())
}
