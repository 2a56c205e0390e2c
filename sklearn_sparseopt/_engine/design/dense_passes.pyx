"""Loops over a dense matrix ``X - means``, whose first entry is at ``x``.

``X`` is float32 or float64 and contiguous along at least one axis. The mean is
subtracted entry by entry, since correcting a product afterwards cancels every digit
of a column whose mean dwarfs its spread. A column that is constant but for rounding
gets a norm of zero, and from then on reads as zero.
"""
from cython cimport floating
from libc.float cimport DBL_EPSILON
from libc.math cimport fabs, sqrt
from libc.string cimport memset

from ..._linalg.simd.loops cimport simd

cdef enum:
    TILE = 64  # rows that are gathered at a time, if rows are what is contiguous
    PANEL = 4096  # columns whose running sums stay in cache while the rows stream by
    READ_AHEAD = 1536  # bytes
    SHORTEST_RUN = 16  # fewer neighbours than this are read as stray columns
    MOST_STRAYS = 512  # that are read together


cpdef double rounding_norm(double mean, Py_ssize_t n_rows) noexcept nogil:
    """The centred norm up to which a column is constant but for rounding.

    Its standard deviation is then at most ``n_rows * eps`` of its mean, as for
    scikit-learn's StandardScaler; but never more than about 1e-12 of it.
    """
    return sqrt(n_rows) * min(n_rows, 4096) * DBL_EPSILON * fabs(mean)


cdef void read_one(const floating* x, const Dense* X, Reading job) noexcept nogil:
    """Read with one vector, which has an entry for every row of ``X``.

    A negative norm marks a new column, whose weighted mean and norm are filled in. They
    come from moments about the row `origin`, which lose few digits however large the
    mean is. A column whose norm is not finite stays new.
    """
    cdef Py_ssize_t i
    cdef double total = 0
    for i in range(X.height if X.origin >= 0 else 0):
        total += job.vectors[i]
    cdef Dense own = X[0]  # a copy that stores cannot alias stays in registers
    if X.row_step == 1:
        read_by_columns(x, &own, job, total)
    else:
        read_by_rows(x, X, job, total)


cdef inline double conclude(
    const Dense* X, Py_ssize_t j, double dot, double total, double square,
    double r_total,
) noexcept nogil:
    """Turn a column's moments about `means[j]` into its mean, norm and product."""
    cdef double offset = total / X.n_rows if X.origin >= 0 else 0
    X.means[j] += offset
    square -= total * offset
    if square - square == 0:
        X.norms[j] = sqrt(square) if square > 0 else 0
        if X.norms[j] <= rounding_norm(X.means[j], X.n_rows):
            X.norms[j] = 0
    return dot - r_total * offset


cdef void read_by_columns(
    const floating* x, const Dense* X, Reading job, double r_total
) noexcept nogil:
    """Four columns at a time, one from each quarter of the list."""
    cdef Py_ssize_t c, j, k, n = X.height, last = job.count - 1
    cdef Py_ssize_t quarter = (job.count + 3) // 4
    cdef Py_ssize_t lead = READ_AHEAD // (n * <Py_ssize_t>sizeof(floating))
    cdef Py_ssize_t[4] places
    cdef const floating* columns[4]
    cdef const floating* ahead[4]
    cdef double[4] shifts
    cdef double[12] found
    cdef bint has_new
    for k in range(quarter):
        has_new = False
        for c in range(4):  # a short list repeats its last column
            places[c] = min(c * quarter + k, last)
            j = job.columns[places[c]]
            columns[c], shifts[c] = x + j * X.column_step, X.means[j]
            ahead[c] = columns[c] + READ_AHEAD // sizeof(floating)
            if lead:  # a short column fetches a later one of the list
                ahead[c] = x + job.columns[min(places[c] + lead, last)] * X.column_step
            if X.norms[j] < 0:
                has_new, shifts[c] = True, columns[c][X.origin] if X.origin >= 0 else 0
        reduce_four(X, columns, ahead, shifts, job.vectors, has_new, found)
        for c in range(4):
            j = job.columns[places[c]]
            if c * quarter + k > last:
                break
            if has_new and X.norms[j] < 0:
                X.means[j] = shifts[c]
                found[c] = conclude(X, j, found[c], found[4 + c], found[8 + c], r_total)
            job.out[places[c]] = found[c]


cdef inline void reduce_four(
    const Dense* X, const floating** columns, const floating** ahead,
    const double* shifts, const double* r, bint with_moments, double* out,
) noexcept nogil:
    cdef Py_ssize_t n = X.height
    cdef const double* s = X.weights if X.is_weighted else NULL
    shifts = shifts if X.origin >= 0 else NULL
    if floating is float:
        if with_moments:
            simd.column_moments_float(n, columns, ahead, shifts, r, s, out)
        else:
            simd.column_dots_float(n, columns, ahead, shifts, r, out)
    elif with_moments:
        simd.column_moments_double(n, columns, ahead, shifts, r, s, out)
    else:
        simd.column_dots_double(n, columns, ahead, shifts, r, out)


cdef void read_by_rows(
    const floating* x, const Dense* X, Reading job, double r_total
) noexcept nogil:
    cdef Py_ssize_t i, j, width, k = 0, n_strays = 0
    cdef Py_ssize_t[MOST_STRAYS + SHORTEST_RUN] strays
    cdef bint is_known
    memset(job.out, 0, job.count * sizeof(double))
    while k < job.count:
        j, width = job.columns[k], 1
        is_known = X.norms[j] >= 0
        while (
            width < min(PANEL, job.count - k)
            and job.columns[k + width] == j + width
            and (X.norms[j + width] >= 0) == is_known
        ):
            width += 1
        if not is_known:
            survey_panel(x + j, X, j, width, job.vectors, r_total, job.out + k)
        elif width >= SHORTEST_RUN:
            correlate_panel(x + j, X, X.means + j, width, job.vectors, job.out + k)
        else:
            for i in range(width):
                strays[n_strays + i] = k + i
            n_strays += width
        k += width
        if n_strays >= MOST_STRAYS or k == job.count:
            read_strays(x, X, job, strays, n_strays)
            n_strays = 0


cdef void read_strays(
    const floating* x, const Dense* X, Reading job, const Py_ssize_t* strays,
    Py_ssize_t count,
) noexcept nogil:
    cdef Py_ssize_t i, j, k
    for i in range(X.height if count else 0):
        for k in range(count):
            j = job.columns[strays[k]]
            job.out[strays[k]] += job.vectors[i] * (x[i * X.row_step + j] - X.means[j])


cdef void correlate_panel(
    const floating* x, const Dense* X, const double* shift, Py_ssize_t width,
    const double* r, double* out,
) noexcept nogil:
    cdef Py_ssize_t i = 0, step = X.row_step
    cdef double[4] lone = [0, 0, 0, 0]
    cdef const double* weights
    while i < X.height:
        weights = r + i
        if i + 4 > X.height:  # the last rows come one by one
            lone[0], weights, step = r[i], &lone[0], 0
        if floating is float:
            simd.row_dots_float(width, x + i * X.row_step, step, shift, weights, out)
        else:
            simd.row_dots_double(
                width, x + i * X.row_step, step, shift, weights, out
            )
        i += 4 if step else 1


cdef void survey_panel(
    const floating* x, const Dense* X, Py_ssize_t first, Py_ssize_t width,
    const double* r, double r_total, double* out,
) noexcept nogil:
    cdef Py_ssize_t k, i = 0, step = X.row_step
    cdef double[PANEL] sums, squares
    cdef double[8] lone = [0, 0, 0, 0, 0, 0, 0, 0]
    cdef double* means = X.means + first
    cdef const double* own_r
    cdef const double* own_s
    for k in range(width):
        means[k] = x[X.origin * step + k] if X.origin >= 0 else 0
        sums[k] = squares[k] = 0
    while i < X.height:
        own_r, own_s = r + i, X.weights + i
        if i + 4 > X.height:
            lone[0], lone[4] = r[i], X.weights[i]
            own_r, own_s, step = &lone[0], &lone[4], 0
        if floating is float:
            simd.row_moments_float(
                width, x + i * X.row_step, step, means, own_r, own_s, out, sums, squares
            )
        else:
            simd.row_moments_double(
                width, x + i * X.row_step, step, means, own_r, own_s, out, sums, squares
            )
        i += 4 if step else 1
    for k in range(width):
        out[k] = conclude(X, first + k, out[k], sums[k], squares[k], r_total)


cdef void gather_rows(
    const floating* x, const Dense* X, const Py_ssize_t* columns, Py_ssize_t count,
    Py_ssize_t first, Py_ssize_t stop, double* out,
) noexcept nogil:
    """Write a range of the weighted rows of some columns, a column after a column."""
    cdef Py_ssize_t i, k, last, n = X.n_rows, step = X.row_step
    cdef bint is_plain = not X.is_weighted and n == X.height
    cdef const floating* column
    cdef double mean
    cdef double* target
    cdef bint is_run = X.row_step == 1 and X.rows[n - 1] - X.rows[0] == n - 1
    while first < stop:
        last = stop if X.row_step == 1 else min(first + TILE, stop)
        for k in range(count):
            column, target = x + columns[k] * X.column_step, out + k * n
            mean = X.means[columns[k]]
            if is_constant(X, columns[k]):
                memset(target + first, 0, (last - first) * sizeof(double))
            elif is_run:
                column += X.rows[0] + first
                centre(last - first, column, mean, X.scale + first, target + first)
            elif is_plain:
                for i in range(first, last):
                    target[i] = column[i * step] - mean
            else:
                for i in range(first, last):
                    target[i] = X.scale[i] * (column[X.rows[i] * step] - mean)
        first = last


cdef inline void centre(
    Py_ssize_t n, const floating* x, double mean, const double* scale, double* out
) noexcept nogil:
    if floating is float:
        simd.centre_float(n, x, mean, scale, out)
    else:
        simd.centre_double(n, x, mean, scale, out)


cdef void centre_rows(
    const floating* x, const Dense* X, Py_ssize_t size, double* out
) noexcept nogil:
    """Write the weighted rows, a row after a row. They must be contiguous in ``X``."""
    cdef Py_ssize_t i, j
    cdef const floating* row
    cdef const double* means = X.means
    cdef double scale
    for i in range(X.n_rows):
        row, scale = x + X.rows[i] * X.row_step, X.scale[i]
        for j in range(size):
            out[i * size + j] = scale * (row[j] - means[j])


cdef void add_columns(
    const floating* x, const Dense* X, const Py_ssize_t* columns, const double* values,
    Py_ssize_t count, double* out,
) noexcept nogil:
    cdef Py_ssize_t i, k
    cdef const floating* line
    cdef double total, value, mean
    if X.row_step == 1 and X.n_rows == X.height:
        for k in range(count):
            line, value = x + columns[k] * X.column_step, values[k]
            mean = X.means[columns[k]]
            for i in range(X.height if value and not is_constant(X, columns[k]) else 0):
                out[i] += value * X.scale[i] * (line[i] - mean)
        return
    for i in range(X.n_rows):
        line, total = x + X.rows[i] * X.row_step, 0
        for k in range(count):
            mean = X.means[columns[k]]
            value = 0 if is_constant(X, columns[k]) else values[k]
            total += value * (line[columns[k] * X.column_step] - mean)
        out[i] += X.scale[i] * total
