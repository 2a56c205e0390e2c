"""Loops over a dense matrix ``X - means``.

``X`` is contiguous along at least one axis. Only the C loops in ``X.loops`` know the
type of its entries, and they compute in float64. The mean is subtracted entry by entry,
since correcting a product afterwards cancels every digit of a column whose mean dwarfs
its spread. A column that is constant but for rounding gets a norm of zero, and from
then on reads as zero.
"""
from libc.float cimport DBL_EPSILON
from libc.math cimport fabs, sqrt
from libc.string cimport memset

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


cdef void read_one(const Dense* X, Reading job) noexcept nogil:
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
        read_by_columns(&own, job, total)
    else:
        read_by_rows(X, job, total)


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


cdef inline double origin_of(const Dense* X, Py_ssize_t j) noexcept nogil:
    """The value that the moments of a new column are taken about."""
    return X.loops.entry(address(X, X.origin, j)) if X.origin >= 0 else 0


cdef void read_by_columns(const Dense* X, Reading job, double r_total) noexcept nogil:
    """Four columns at a time, one from each quarter of the list."""
    cdef Py_ssize_t c, j, k, n = X.height, last = job.count - 1
    cdef Py_ssize_t quarter = (job.count + 3) // 4
    cdef Py_ssize_t lead = READ_AHEAD // (n * X.itemsize)
    cdef Py_ssize_t[4] places
    cdef const void* columns[4]
    cdef const void* ahead[4]
    cdef double[4] shifts
    cdef double[12] found
    cdef const double* shift = &shifts[0] if X.origin >= 0 else NULL
    cdef const double* s = X.weights if X.is_weighted else NULL
    cdef bint has_new
    for k in range(quarter):
        has_new = False
        for c in range(4):  # a short list repeats its last column
            places[c] = min(c * quarter + k, last)
            j = job.columns[places[c]]
            columns[c], shifts[c] = address(X, 0, j), X.means[j]
            ahead[c] = address(X, 0, j) + <Py_ssize_t>READ_AHEAD
            if lead:  # a short column fetches a later one of the list
                ahead[c] = address(X, 0, job.columns[min(places[c] + lead, last)])
            if X.norms[j] < 0:
                has_new, shifts[c] = True, origin_of(X, j)
        if has_new:
            X.loops.column_moments(n, columns, ahead, shift, job.vectors, s, found)
        else:
            X.loops.column_dots(n, columns, ahead, shift, job.vectors, found)
        for c in range(4):
            j = job.columns[places[c]]
            if c * quarter + k > last:
                break
            if has_new and X.norms[j] < 0:
                X.means[j] = shifts[c]
                found[c] = conclude(X, j, found[c], found[4 + c], found[8 + c], r_total)
            job.out[places[c]] = found[c]


cdef void read_by_rows(const Dense* X, Reading job, double r_total) noexcept nogil:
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
            survey_panel(X, j, width, job.vectors, r_total, job.out + k)
        elif width >= SHORTEST_RUN:
            correlate_panel(X, j, width, job.vectors, job.out + k)
        else:
            for i in range(width):
                strays[n_strays + i] = k + i
            n_strays += width
        k += width
        if n_strays >= MOST_STRAYS or k == job.count:
            read_strays(X, job, strays, n_strays)
            n_strays = 0


cdef void read_strays(
    const Dense* X, Reading job, const Py_ssize_t* strays, Py_ssize_t count
) noexcept nogil:
    """Read the columns at some places in the job's list, a row at a time."""
    cdef Py_ssize_t i, k
    cdef Py_ssize_t[MOST_STRAYS + SHORTEST_RUN] columns
    cdef double[MOST_STRAYS + SHORTEST_RUN] means, dots
    for k in range(count):
        columns[k] = job.columns[strays[k]]
        means[k], dots[k] = X.means[columns[k]], 0
    for i in range(X.height if count else 0):
        X.loops.add_row(count, address(X, i, 0), columns, means, job.vectors[i], dots)
    for k in range(count):
        job.out[strays[k]] = dots[k]


cdef void correlate_panel(
    const Dense* X, Py_ssize_t first, Py_ssize_t width, const double* r, double* out
) noexcept nogil:
    cdef Py_ssize_t i = 0, step = X.row_step
    cdef double[4] lone = [0, 0, 0, 0]
    cdef const double* own_r
    while i < X.height:
        own_r = r + i
        if i + 4 > X.height:  # the last rows come one by one
            lone[0], own_r, step = r[i], &lone[0], 0
        X.loops.row_dots(width, address(X, i, first), step, X.means + first, own_r, out)
        i += 4 if step else 1


cdef void survey_panel(
    const Dense* X, Py_ssize_t first, Py_ssize_t width, const double* r, double r_total,
    double* out,
) noexcept nogil:
    cdef Py_ssize_t k, i = 0, step = X.row_step
    cdef double[PANEL] sums, squares
    cdef double[8] lone = [0, 0, 0, 0, 0, 0, 0, 0]
    cdef double* means = X.means + first
    cdef const double* own_r
    cdef const double* own_s
    for k in range(width):
        means[k] = origin_of(X, first + k)
        sums[k] = squares[k] = 0
    while i < X.height:
        own_r, own_s = r + i, X.weights + i
        if i + 4 > X.height:
            lone[0], lone[4] = r[i], X.weights[i]
            own_r, own_s, step = &lone[0], &lone[4], 0
        X.loops.row_moments(
            width, address(X, i, first), step, means, own_r, own_s, out, sums, squares
        )
        i += 4 if step else 1
    for k in range(width):
        out[k] = conclude(X, first + k, out[k], sums[k], squares[k], r_total)


cdef void gather_rows(
    const Dense* X, const Py_ssize_t* columns, Py_ssize_t count, Py_ssize_t first,
    Py_ssize_t stop, double* out,
) noexcept nogil:
    """Write a range of the weighted rows of some columns, a column after a column."""
    cdef Py_ssize_t j, k, length, top, n = X.n_rows
    cdef bint is_run = X.rows[n - 1] - X.rows[0] == n - 1
    cdef bint skips_scale = X.row_step != 1 and n == X.height and not X.is_weighted
    cdef const Py_ssize_t* rows
    cdef const double* scale
    cdef double* target
    while first < stop:
        length = stop - first if X.row_step == 1 else min(TILE, stop - first)
        top, rows, scale = 0, X.rows + first, X.scale + first
        if is_run:  # consecutive rows need no list
            top, rows = X.rows[first], NULL
        if skips_scale:
            scale = NULL
        for k in range(count):
            j, target = columns[k], out + k * n + first
            if is_constant(X, j):
                memset(target, 0, length * sizeof(double))
                continue
            X.loops.centre_column(
                length, address(X, top, j), X.row_step, rows, X.means[j], scale, target
            )
        first += length


cdef void centre_rows(const Dense* X, Py_ssize_t size, double* out) noexcept nogil:
    """Write the weighted rows, a row after a row. They must be contiguous in ``X``."""
    cdef Py_ssize_t i
    for i in range(X.n_rows):
        X.loops.centre_row(
            size, address(X, X.rows[i], 0), NULL, X.means, X.scale[i], out + i * size
        )


cdef void add_columns(
    const Dense* X, const Py_ssize_t* columns, const double* values, Py_ssize_t count,
    double* out,
) noexcept nogil:
    """Add the weighted columns, times their `values`, to `out`."""
    cdef Py_ssize_t j, k = 0
    cdef const Py_ssize_t* rows = NULL
    if X.n_rows < X.height:
        rows = X.rows
    if X.row_step != 1:
        while k < count:
            add_by_rows(X, columns + k, values + k, min(MOST_STRAYS, count - k), out)
            k += MOST_STRAYS
        return
    for k in range(count):
        j = columns[k]
        if values[k] and not is_constant(X, j):
            X.loops.add_column(
                X.n_rows, address(X, 0, j), rows, X.means[j], values[k], X.scale, out
            )


cdef void add_by_rows(
    const Dense* X, const Py_ssize_t* columns, const double* values, Py_ssize_t count,
    double* out,
) noexcept nogil:
    cdef Py_ssize_t i, k
    cdef double[MOST_STRAYS] means, factors
    for k in range(count):
        means[k] = X.means[columns[k]]
        factors[k] = 0 if is_constant(X, columns[k]) else values[k]
    for i in range(X.n_rows):
        out[i] += X.scale[i] * X.loops.row_product(
            count, address(X, X.rows[i], 0), columns, means, factors
        )
