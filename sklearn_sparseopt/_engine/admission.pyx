"""How many strengths a window holds, and how many blocks are priced and admitted.

None of these choices affects the optimum. Work is counted and not timed, in units of
one entry of a pass over a dense matrix, so that no result depends on the machine's
load. The factors were set by timing the benchmark suites.
"""
cimport cython
from libc.math cimport INFINITY, pow, sqrt

from .._linalg.scratch cimport IndexList

# Windows
cdef double WINDOW_SPAN = 2  # over a wider range, too much of the support is new
cdef Py_ssize_t WINDOW_ENTRIES = 2**20  # of its dual points, unless X dwarfs them
cdef double SMALL_WINDOW = 3000  # products that cost less than a round, for any X
cdef Py_ssize_t PATH_GROWTH = 3  # how much larger a support is likely to become
cdef double UPCOMING = 1.6  # a new window admits this times sqrt(n_features) columns
# Unless pivots solve a quadratic loss, idle members slow every step, and a strength
# that is solved again costs in full. So where one costs this share of a pass or more,
# a window has the narrow span.
cdef double DEAR_STRENGTH = 0.1, NARROW_SPAN = 1.3
cdef double CURVED_SHARE = 0.125  # of the upcoming columns, if the Hessian changes
# Batches
cdef double ROUND_OVERHEAD = 60_000  # the work of a round, apart from its products
cdef double BATCH_FACTOR = 0.7  # on the square roots that size a batch and its intake
cdef double WATCHED_SHARE = 0.1  # of a batch, for the best columns of the last one
cdef double BLAS_SPEED = 9  # multiplications in the time of one entry of a pass
cdef double SPARSE_SPEED = 3  # the same for the products of sparse columns
# Newcomers
cdef Py_ssize_t FEWEST = 20  # that a round admits, if there are so many violators
# While all members stay in use, a round may admit max(GROWTH, n_used / CONVINCING)
# newcomers for each of them.
cdef double GROWTH = 4, CONVINCING = 10
cdef double NEARLY_ALL = 0.6  # of the columns; if so many will be used, all are taken
cdef double SWEPT = 1.5  # sweeps admit at least this times sqrt(n_features) columns
cdef double MOST_DOUBLED = 800  # members; a larger support grows by half, for memory
cdef double STAYED = 0.95  # of the members, if columns do not compete
# The descent to a single strength
cdef double CROWDED = 0.15  # members for each sample; with more, it descends in steps
cdef double STRIDE = 0.15  # the factor on the strength for each pass
cdef double FURTHEST = 1e4  # a strength further off than this factor is not worth it
cdef double LEAST_SHARE = 0.1  # of a pass; with less, solves are too dear to add any


@cython.final
cdef class Admission:
    def __init__(
        self, SolverChoice solvers, Pricer pricer, Py_ssize_t n_variables,
        double block_size, bint are_columns, bint is_dense,
    ):
        self.solvers, self.newton = solvers, solvers.newton
        self.working = solvers.working
        self.pricer, self.n_variables, self.block_size = pricer, n_variables, block_size
        self.are_columns, self.is_dense, self.level = are_columns, is_dense, INFINITY
        self.length = self.longest = self.longest_window()

    # Windows

    cdef Py_ssize_t longest_window(self) noexcept nogil:
        """As many strengths as one pass serves at little extra cost."""
        cdef Py_ssize_t n = self.newton.loss.size, lanes = self.pricer.matrix.lanes
        if self.newton.is_stiff:
            return 1
        lanes = min(lanes, max(2 * lanes // self.working.n_tasks, 2))  # one for a task
        cdef double room = max(WINDOW_ENTRIES, self.pass_cost() / 16) / n
        # With few samples, the products would take more memory and time than X does.
        cdef double most = max(n / 6.0, SMALL_WINDOW / self.n_variables)
        return <Py_ssize_t>max(1, min(lanes, room, most))

    cdef double pass_cost(self) noexcept nogil:
        """For all outputs."""
        cdef double n_outputs = self.working.cache.n_outputs * self.working.n_tasks
        cdef double each = self.pricer.matrix.column_cost
        return n_outputs * self.pricer.matrix.n_features * each

    cdef Py_ssize_t open_window(
        self, const double* pending, Py_ssize_t n_pending
    ) except -1 nogil:
        """Choose some leading strengths, and admit the blocks likely to enter there.

        A longer window saves passes, but more of it is solved twice.
        """
        cdef Py_ssize_t count = 1
        self.solvers.review(self.n_staying)
        cdef double span = self.window_span()
        if self.wasted <= self.pass_cost():
            self.length = min(self.length + 2, self.longest)
        else:
            self.length = max(1, 2 * self.length // 3)
        self.wasted, n_pending = 0, min(n_pending, self.length)
        while count < n_pending and pending[count] * span > pending[0]:
            count += 1
        self.admit_upcoming(pending[count - 1])
        return count

    cdef double window_span(self) noexcept nogil:
        """The largest ratio between the strengths of the next window."""
        cdef double limit = DEAR_STRENGTH * self.newton.count * self.pass_cost()
        if self.newton.loss.is_quadratic and not self.solvers.is_sweeping:
            return WINDOW_SPAN
        return NARROW_SPAN if self.newton.cost > limit else WINDOW_SPAN

    cdef int admit_upcoming(self, double lam) except -1 nogil:
        cdef Choice found
        cdef Py_ssize_t count = self.n_upcoming(), n_idle = self.working.count_idle()
        cdef Py_ssize_t n_expected = PATH_GROWTH * self.working.n_used
        if self.newton.loss.is_quadratic and self.takes_the_rest(n_expected):
            return self.admit_the_rest()
        self.pricer.upcoming(count, self.working.members(), lam, &found)
        if self.solvers.is_sweeping or 2 * n_idle >= count:
            return self.newton.inner.replace(found.variables, found.scores)
        found.variables.count = min(found.variables.count, count - n_idle)
        return self.newton.inner.extend(found.variables, NULL)

    cdef Py_ssize_t n_upcoming(self) noexcept nogil:
        """Idle blocks for a new window.

        Their Gram matrix costs a fraction of a pass, unless it must be renewed often.
        """
        cdef double size = self.pricer.matrix.n_features, n_used = self.working.n_used
        cdef double count = max(UPCOMING * sqrt(size), n_used / 2)
        if not (self.newton.loss.is_quadratic or self.solvers.is_sweeping):
            count *= CURVED_SHARE
        count = max(count, min(32, 1 + size / 4))
        if self.block_size > 1:
            count = max(count, n_used) / self.block_size + FEWEST
        return <Py_ssize_t>count

    cdef bint takes_the_rest(self, double n_expected) noexcept nogil:
        """Whether a fit is on its way to all columns, and had better admit them now.

        That spares all further passes, and no column is copied twice.
        """
        cdef double most = min(n_expected, self.newton.loss.size)
        most = min(most, self.working.widest_gram)
        return self.n_variables <= most and self.is_dense and self.are_columns

    cdef int admit_the_rest(self) except -1 nogil:
        cdef Choice found
        self.pricer.all_others(self.working.members(), &found)
        return self.newton.inner.extend(found.variables, NULL)

    # A round

    cdef double search(self, Window window, bint is_thorough) except -1 nogil:
        """Look for violators, choose `newcomers`, and return the share of a pass."""
        cdef double n_watched = 0
        if window.count == 1 and not is_thorough:
            self.batch = self.batch_size()
            n_watched = WATCHED_SHARE * self.batch / self.pricer.matrix.stray_cost
        else:
            self.batch = self.pricer.matrix.n_features
        cdef double share = self.pricer.search(
            window, self.working.members(), self.batch, <Py_ssize_t>n_watched
        )
        self.n_staying, self.newcomers = 0, Choice(IndexList(NULL, 0), NULL)
        if self.pricer.n_violators:
            self.pricer.best(self.n_newcomers(), &self.newcomers)
        return share

    cdef double batch_size(self) noexcept nogil:
        """The columns to read between solves.

        Shorter batches need fewer passes but more solves. The sum is least near the
        geometric mean of the costs of a pass and of a round.
        """
        cdef double each = self.pricer.matrix.column_cost
        cdef double size = self.pricer.matrix.n_features
        cdef double members = max(self.working.cost, FEWEST * each)
        # A newcomer is copied, which costs three readings, and meets every member.
        cdef double newcomer = members / (BLAS_SPEED if self.is_dense else SPARSE_SPEED)
        newcomer += 3 * each * self.pricer.matrix.stray_cost
        cdef double cost = ROUND_OVERHEAD + self.newton.cost
        cost += max(self.newcomers.variables.count, FEWEST) * newcomer
        return min(1 + BATCH_FACTOR * sqrt(size * cost / each), size)

    cdef Py_ssize_t n_newcomers(self) noexcept nogil:
        """The blocks to admit: the worst violators, and a few behind them."""
        cdef double count, n_violators = self.pricer.n_violators
        # These two count columns, each of which has a variable for every task.
        cdef double n_used = self.working.n_used // self.working.n_tasks
        cdef double block_size = self.block_size / self.working.n_tasks
        if self.solvers.is_sweeping:  # an idle member costs little, a pass much
            count = SWEPT * sqrt(self.pricer.matrix.n_features) / pow(block_size, 0.75)
            count = max(count, 4, 2 * FEWEST / sqrt(block_size))
            count = max(count, min(n_used, (n_used + MOST_DOUBLED) / 2) / block_size)
            count = min(count, 1.25 * n_violators + 2)
        else:
            count = max(FEWEST, BATCH_FACTOR * sqrt(self.batch), n_used / 4)
            count = min(count, n_violators + 4)
        self.n_staying = self.n_bound_to_stay(n_violators * block_size)
        cdef double most = max(GROWTH, n_used / CONVINCING) * n_used / block_size
        return <Py_ssize_t>max(count, min(n_violators, self.n_staying, most))

    cdef Py_ssize_t n_bound_to_stay(self, double n_seen) noexcept nogil:
        """The violating columns that are likely to end up in use: all, or none.

        If nearly every column admitted so far has stayed, the columns do not compete.
        That goes on while they are few beside the samples, or with a ridge term.
        """
        cdef double count = n_seen / self.pricer.share_priced()
        cdef double least = STAYED * self.working.width
        least = max(least, FEWEST * self.working.n_tasks)
        cdef bint is_few = 3 * count < self.pricer.matrix.n_samples
        if not (self.are_columns and self.working.n_used >= least):
            return 0
        return <Py_ssize_t>count if is_few or self.working.penalty.has_ridge else 0

    cdef int admit(self, bint may_drop) except -1 nogil:
        """Take the newcomers in; in place of idle members, if it `may_drop` any."""
        cdef IndexList variables = self.newcomers.variables
        self.solvers.review(self.n_staying)
        if self.working.n_used >= CONVINCING * GROWTH and self.takes_the_rest(
            (self.working.n_used + self.n_staying) / NEARLY_ALL
        ):
            self.is_changing, self.next_level = False, 0
            return self.admit_the_rest()
        if not self.solvers.is_sweeping:
            may_drop &= self.working.count_idle() >= variables.count
        if may_drop and self.newton.inner.replace(variables, self.newcomers.scores):
            return 0
        return self.newton.inner.extend(variables, NULL)

    cdef void plan_descent(self, double lam) noexcept nogil:
        """Choose how far and how finely to solve next, while the support is sought.

        With few samples, a small strength fits the residual away with whichever columns
        came first, and each then takes pivots to dislodge. If solves cost about as much
        as a pass, it pays to lower the strength by degrees.
        """
        cdef IndexList variables = self.newcomers.variables
        cdef double n_used = self.working.n_used, share = self.pricer.share_priced()
        self.is_changing = 10 * self.pricer.n_violators > n_used / self.block_size + 10
        if self.level == INFINITY:
            self.level = self.pricer.entry_strength(variables.items[0])
        if max(n_used, variables.count) < CROWDED * self.newton.loss.size:
            return
        if share >= LEAST_SHARE and self.level < FURTHEST * lam:
            self.next_level = self.level * pow(STRIDE, share)
            self.next_level *= self.next_level > lam
