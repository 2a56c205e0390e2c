# Time glmnet paths, one for each threshold on standard input. Usage: see r_peers.py.
suppressMessages(library(glmnet))
folder <- commandArgs(trailingOnly = TRUE)[1]
place <- function(name) file.path(folder, name)
numbers <- function(name) readBin(place(name), "double", file.size(place(name)) / 8)
say <- function(text) { cat(text, "\n"); flush(stdout()) }

shape <- numbers("shape")
if (file.exists(place("starts"))) {
  X <- Matrix::sparseMatrix(
    i = numbers("rows"), p = numbers("starts"), x = numbers("X"), dims = shape, index1 = FALSE
  )
} else {
  X <- numbers("X")
  dim(X) <- shape
}
y <- drop(matrix(numbers("y"), shape[1]))
family <- readLines(place("family"))
if (family == "cox") y <- survival::Surv(y[, 1], y[, 2])
lambda <- numbers("lambda")
glmnet.control(fdev = 0, devmax = 1, pmin = 1e-30)
path <- function(X, lambda, threshold) {
  glmnet(
    X, y, family, alpha = numbers("share"), lambda = lambda, standardize = FALSE,
    intercept = numbers("has_intercept") > 0, thresh = threshold, maxit = 1e8
  )
}

invisible(path(X[, 1:20], lambda[1], 1e-5))  # R looks up its methods on first use
say("ready")
input <- file("stdin", "r")
while (length(threshold <- readLines(input, 1))) {
  invisible(gc())
  say("started")
  start <- Sys.time()
  fit <- path(X, lambda, as.numeric(threshold))
  say(as.numeric(Sys.time() - start, units = "secs"))
  beta <- if (is.list(fit$beta)) do.call(rbind, fit$beta) else fit$beta
  entries <- Matrix::summary(beta)
  writeBin(as.numeric(c(entries$x, entries$i - 1, entries$j - 1)), place("coefs"))
  writeBin(as.numeric(fit$a0), place("intercepts"))
  say("written")
}
