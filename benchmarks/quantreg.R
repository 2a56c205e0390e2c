# Time a quantile lasso of quantreg, once for each line on standard input. Usage: see r_peers.py.
suppressMessages(library(quantreg))
folder <- commandArgs(trailingOnly = TRUE)[1]
place <- function(name) file.path(folder, name)
numbers <- function(name) readBin(place(name), "double", file.size(place(name)) / 8)
say <- function(text) { cat(text, "\n"); flush(stdout()) }

shape <- numbers("shape")
y <- numbers("y")
tau <- numbers("quantile")
lambda <- shape[1] * numbers("alpha")
if (file.exists(place("starts"))) {
  # The sparse solver takes no penalty. Two rows for each coefficient stand for it.
  X <- Matrix::sparseMatrix(
    i = numbers("rows"), p = numbers("starts"), x = numbers("X"), dims = shape, index1 = FALSE
  )
  rows <- cbind(0, Matrix::Diagonal(shape[2], lambda))
  X <- as(rbind(cbind(1, X), rows, -rows), "RsparseMatrix")
  X <- new("matrix.csr", ra = X@x, ja = X@j + 1L, ia = X@p + 1L, dimension = dim(X))
  y <- c(y, numeric(2 * shape[2]))
  room <- (shape[2] + 1)^2
  fit <- function(eps) {
    rq.fit.sfn(X, y, tau, control = list(small = eps, tmpmax = room, nnzlmax = room, nsubmax = room))
  }
} else {
  X <- cbind(1, matrix(numbers("X"), shape[1]))
  # Its penalty is half of lambda times the l1 norm.
  fit <- function(eps) rq.fit.lasso(X, y, tau, c(0, rep(2 * lambda, shape[2])), eps = eps)
}

say("ready")
input <- file("stdin", "r")
while (length(eps <- readLines(input, 1))) {
  invisible(gc())
  say("started")
  start <- Sys.time()
  coefs <- as.numeric(fit(as.numeric(eps))$coefficients)
  say(as.numeric(Sys.time() - start, units = "secs"))
  writeBin(c(coefs[-1], seq_len(shape[2]) - 1, numeric(shape[2])), place("coefs"))
  writeBin(coefs[1], place("intercepts"))
  say("written")
}
