# Time one glmnet path. Usage: Rscript glmnet.R FOLDER THRESHOLD; see glmnet.py.
suppressMessages(library(glmnet))
arguments <- commandArgs(trailingOnly = TRUE)
place <- function(name) file.path(arguments[1], name)
numbers <- function(name) readBin(place(name), "double", file.size(place(name)) / 8)

shape <- numbers("shape")
X <- if (file.exists(place("starts"))) {
  Matrix::sparseMatrix(
    i = numbers("rows"), p = numbers("starts"), x = numbers("X"), dims = shape, index1 = FALSE
  )
} else {
  matrix(numbers("X"), shape[1])
}
y <- drop(matrix(numbers("y"), shape[1]))
family <- readLines(place("family"))
if (family == "cox") y <- survival::Surv(y[, 1], y[, 2])
lambda <- numbers("lambda")
glmnet.control(fdev = 0, devmax = 1, pmin = 1e-30)
path <- function(lambda) {
  glmnet(
    X, y, family, alpha = numbers("share"), lambda = lambda, standardize = FALSE,
    intercept = numbers("has_intercept") > 0, thresh = as.numeric(arguments[2]), maxit = 1e8
  )
}

invisible(path(lambda[1]))  # R compiles and looks up its methods on first use
invisible(gc())
start <- Sys.time()
fit <- path(lambda)
seconds <- as.numeric(Sys.time() - start, units = "secs")

beta <- if (is.list(fit$beta)) do.call(rbind, fit$beta) else fit$beta
entries <- Matrix::summary(beta)
writeBin(seconds, place("seconds"))
writeBin(as.numeric(c(entries$x, entries$i - 1, entries$j - 1)), place("coefs"))
writeBin(as.numeric(fit$a0), place("intercepts"))
