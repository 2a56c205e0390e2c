"""The iterative inner solver: block coordinate descent, with a Newton finish.

It takes any `Blockwise` penalty and any constraints, and needs no Gram matrix. A solve
repeats these steps:

1. *Sweep* over the blocks, minimising each in turn (`blocks`). Constraints act through
   their augmented Lagrangian (`lagrangian`).
2. *Extrapolate* from the last few sweeps, if that lowers the objective. See Bertrand
   and Massias, "Anderson acceleration of coordinate descent".
3. When the sweeps' progress suggests that the tolerance is near, *check* (`check`).

Whether sweeps or a factorisation are the quicker depends on the conditioning, which is
not known beforehand. So sweeps go first, and Newton's step on all variables in use is
taken once they have cost a few times what it would, which bounds the loss from either
choice. The Gram matrix is formed once sweeps would have repaid it. A model that
`is_stiff` gets both at once.
"""
cimport cython
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, sqrt
from libc.string cimport memcpy, memset

from ..._linalg.anderson cimport Anderson
from ..._linalg.parallel cimport hear_signals
from ..._linalg.scratch cimport IndexList, array_of
from ..._linalg.simd.loops cimport simd
from ..penalty.penalty cimport Term, clip
from ..working_set cimport WorkingSet
from .blocks cimport Block, Blocks
from .check cimport Check
from .newton_finish cimport FREE, FULL, RADIAL, Scope
from .point cimport Point
from .solver cimport InnerSolver
from .trail cimport Trail

import numpy as np

cdef object FLOAT = np.dtype(np.float64)
cdef double NEARLY_IN = 0.9  # an idle block stays if it would move at this share of lam
cdef Py_ssize_t MOST_SWEEPS = 5000, ROUGH_SWEEPS = 20, FINISHING_SWEEPS = 60
cdef int MOST_FULL_STEPS = 40, MOST_PATIENCE = 32
# The sweeps' work before a full step, in multiples of that step's. It is above one
# as most sweeps skip the idle blocks, and one full step seldom ends a solve.
cdef double FULL_STEP_WAIT = 3
cdef double LEAST_GAP = 8 * DBL_EPSILON

cdef struct Run:
    # The record of one solve. Progress is as `check` defines it.
    double scale  # about the objective
    Py_ssize_t n_sweeps, since_check, n_full_steps
    Py_ssize_t n_idle  # sweeps since the progress was last at a new low
    double progress, least_progress
    double full_cost  # the work of a full Newton step
    double period  # the most sweeps between checks
    double least_gap, least_objective  # at a check
    double patience  # a factor on the waits for a check and for a full step


@cython.final
cdef class Sweeps(InnerSolver):
    """`window` is the most strengths that a path solves together; 0 for one fit.

    `multipliers` are those of the constraints' rows at the start. A change of members
    builds new objects, and so takes the GIL.
    """

    cdef Point at
    cdef Blocks blocks
    cdef Check check
    cdef Anderson anderson
    cdef Trail trail
    cdef object first_multipliers
    cdef Py_ssize_t n_sweeps
    cdef double[::1] units  # by slot, the factor from a move to one of the predictor
    cdef Py_ssize_t[::1] order, local  # of all blocks, and of those that rows touch
    cdef Py_ssize_t n_repeats  # of sweeps over the local blocks, to each over all
    cdef double lam, signalled
    cdef double spent  # the work of sweeps at this strength, towards a full step
    cdef bint is_new, is_strict  # the strength; and the next solve

    def __init__(self, WorkingSet working, multipliers, Py_ssize_t window):
        super().__init__(working)
        self.first_multipliers = multipliers
        self.at, self.check, self.lam = Point(working), Check(working), -1
        self.trail = Trail(window + 2, self.at.n_rows) if window else None
        self.n_sweeps = 100 if window else 4  # those still to come count as well
        if working.width == 0:
            working.hessian.drop_gram()

    # The members

    cdef Py_ssize_t replace(
        self, IndexList newcomers, const double* scores
    ) except -1 nogil:
        """Admit all. Idle members that are far from moving go, if they are many."""
        cdef Py_ssize_t g, k, n_kept = 0
        cdef const Block* block
        cdef Py_ssize_t* slots = self.lists.indices(self.at.width)
        for g in range(self.blocks.count if self.at.width and self.lam >= 0 else 0):
            block = self.blocks.items + g
            for k in range(block.count if self.is_needed(block) else 0):
                slots[n_kept], n_kept = block.first + k, n_kept + 1
        if 0 < n_kept < 0.85 * self.at.width:
            self.renew(IndexList(slots, n_kept), newcomers, NULL)
        else:
            self.extend(newcomers, NULL)
        return newcomers.count

    cdef bint is_needed(self, const Block* block) noexcept nogil:
        cdef Py_ssize_t k
        for k in range(block.first, block.first + block.count):
            if self.working.was_used[k] or self.blocks.terms[k].is_free:
                return True
        # Tasks are swept a panel at a time, so an idle column costs as much as any.
        cdef double share = NEARLY_IN if self.working.n_tasks == 1 else 0.98
        return not self.blocks.rests(block, self.at.corr + block.first, 1 / share)

    cdef int renew(
        self, IndexList kept, IndexList newcomers, const double* values
    ) except -1 nogil:
        cdef Py_ssize_t n_new = newcomers.count, m = self.working.n_tasks
        cdef Py_ssize_t width = kept.count + n_new
        if self.at.width and not self.repays_gram(width // m, n_new // m):
            self.working.hessian.drop_gram()
        with gil:
            self.at.form = self.anderson = None  # they may hold much memory
            if self.blocks is not None:
                self.blocks.form = None
        return InnerSolver.renew(self, kept, newcomers, values)

    cdef bint repays_gram(self, double n_columns, double n_new) noexcept nogil:
        """Whether as many sweeps as so far would repay `n_new` more rows of it."""
        cdef double each = self.working.cache.cost / self.working.cache.width
        cdef double radial, size = self.working.hessian.loss.size / self.working.n_tasks
        if n_columns > self.working.widest_gram or self.is_stiff:
            return n_columns <= self.working.widest_gram
        cdef double saving = n_columns * (1.5 * each - n_columns)  # in one sweep
        if not self.working.hessian.loss.is_quadratic:
            # About ten sweeps share the renewal of a quarter of it.
            saving -= gram_cost(each, n_columns, n_columns) / 40
        if self.blocks is not None and self.blocks.count < self.working.cache.width:
            # About five share a radial step, which else forms a matrix of its own. If
            # that were dearer than twenty sweeps, the step would not be taken.
            radial = gram_cost(size, self.blocks.count, self.blocks.count)
            saving += min(radial / 5, 4 * n_columns * (1.5 * each + 100))
        saving *= self.working.cost / self.working.cache.cost  # for several tasks
        return self.n_sweeps * saving > gram_cost(each, n_columns, n_new)

    cdef int rebuild(self, const double* point, IndexList kept) except -1 nogil:
        cdef Py_ssize_t size = self.working.width + self.at.n_rows
        with gil:
            return self.build(array_of(point, size, FLOAT), kept)

    cdef int build(self, point, IndexList kept) except -1:
        multipliers = np.array(self.first_multipliers)
        if self.at.width and self.at.n_rows:
            multipliers[:] = <double[:self.at.n_rows]>self.at.multipliers
        if not self.repays_gram(self.working.cache.width, 0):
            self.working.hessian.drop_gram()
        cdef Blocks blocks = Blocks(self.working, self.at.rows)
        if self.blocks is not None:
            blocks.inherit(self.blocks, kept)
        self.blocks = self.check.finish.blocks = blocks
        if self.trail is not None:
            self.trail.follow(kept, self.working.width)
        self.at.resize(blocks, np.concatenate([point, multipliers]))
        self.units, self.lam = np.empty(self.at.width), -1
        self.arrange_blocks()
        return self.follow_form()

    cdef int follow_form(self) except -1:
        self.x, self.moved, self.size = self.at.x, self.at.moved, self.at.size
        self.anderson, self.is_prepared = Anderson(self.at.point_size, self.size), False
        return 0

    cdef int arrange_blocks(self) except -1:
        """Sweep output by output, each with its intercept last.

        If the rows touch only a few blocks, those are swept several times as often.
        """
        cdef Py_ssize_t g, k, j, n_local = 0, m = self.at.n_rows
        cdef Py_ssize_t intercept = self.working.cache.matrix.n_features
        cdef const Block* block
        keys, is_local = np.zeros((2, self.blocks.count), np.intp)
        cdef Py_ssize_t[::1] key = keys, flags = is_local
        for g in range(self.blocks.count):
            block = self.blocks.items + g
            k = block.first // self.working.n_tasks
            flags[g] = self.working.cache.columns[k] == intercept
            key[g] = 2 * self.working.cache.outputs[k] + flags[g]
            for k in range(block.count if m else 0):
                j = self.working.variables[block.first + k]
                flags[g] |= self.working.constraints.norms[j] > 0
            n_local += flags[g] * block.count
        self.order = order = keys.argsort(kind="stable")
        self.n_repeats = min(self.at.width // (2 * n_local + 2), 6) if m else 0
        self.local = order[is_local[order] > 0] if self.n_repeats else None
        return 0

    # The protocol

    cdef void set_strength(self, double lam) noexcept nogil:
        self.working.penalty.lam = lam
        if lam != self.lam:
            self.lam, self.is_new, self.spent = lam, True, 0
        self.blocks.set_strength()  # the weights can change at one strength

    cdef int pose(self, double loss, const double* theta) except -1 nogil:
        self.at.loss = loss
        self.at.length = sqrt(simd.dot(self.working.hessian.loss.size, theta, theta))
        self.working.work += self.working.cost
        return self.working.correlate(theta, 1, self.at.start)

    cdef void read_dual(self, double* multipliers, double* products) noexcept nogil:
        memcpy(multipliers, self.at.multipliers, self.at.n_rows * sizeof(double))
        if products:
            memcpy(products, self.at.start, self.at.width * sizeof(double))

    cdef void move_to(self, const double* point) noexcept nogil:
        memcpy(self.x, point, self.size * sizeof(double))
        self.working.note_uses(self.x, False)

    cdef void start_afresh(self) noexcept nogil:
        self.is_strict = True

    cdef int minimize(self, double tol) except -1 nogil:
        cdef Py_ssize_t n_bytes = self.at.width * sizeof(double)
        if self.has_given_up:
            memset(self.moved, 0, n_bytes)
            return 0
        self.prepare()
        cdef double before = self.at.objective(self.x)
        if self.is_new and self.trail is not None:
            self.try_guess()
        tol /= 200 if self.is_strict else 1
        cdef bint is_feasible = self.descend(tol, before)
        self.is_new = self.is_strict = False
        if not (is_feasible and self.at.objective(self.x) <= before * (1 + 1e-9)):
            memcpy(self.x, self.at.origin, n_bytes)
            memset(self.moved, 0, n_bytes)
            self.has_given_up = not self.is_rough
            return 0
        self.at.loss = self.at.model(self.x)  # which also finds `moved`
        self.at.add_remainder()
        memcpy(self.at.start, self.at.products, n_bytes)
        if self.trail is not None:
            self.trail.record(self.lam, self.x, self.at.multipliers)
        return 0

    # Setting out

    cdef int prepare(self) except -1 nogil:
        # Rows may tie a turned block to others, and holding its direction can then
        # make sweeps cycle. A stiff model has no other way to bring it to zero.
        self.check.heeds_turns = self.is_stiff or not self.at.n_rows
        self.consider_gram()
        memcpy(self.at.origin, self.x, self.at.width * sizeof(double))
        memset(self.at.state, 0, self.at.form.state_size * sizeof(double))
        self.at.rows.measure(self.x, self.x + self.at.width)
        if not self.is_prepared:
            self.at.form.prepare()
            self.blocks.follow_hessian()
            self.working.work += self.at.cost
        self.follow_rows()
        return 0

    cdef int consider_gram(self) except -1 nogil:
        """Form the Gram matrix, once the sweeps so far would have repaid it."""
        cdef double count = self.working.cache.width
        if self.working.hessian.keeps_gram:
            return 0
        if not (self.repays_gram(count, count) or self.has_many_free()):
            return 0
        with gil:
            self.working.hessian.keep_gram()
            self.at.choose_form(np.array(<double[:self.size + self.at.n_rows]>self.x))
            self.follow_form()
        self.working.work += gram_cost(self.working.cache.cost / count, count, count)
        return 0

    cdef bint has_many_free(self) noexcept nogil:
        """Whether one Newton step on the unpenalised columns would repay it.

        Without the Gram matrix, each such step makes those columns dense.
        """
        cdef Py_ssize_t g, k
        cdef const Block* block
        cdef double n_free = 0, count = self.working.cache.width
        for g in range(self.blocks.count):
            block = self.blocks.items + g
            if block.radius > 0:
                continue
            for k in range(block.first, block.first + block.count):
                n_free += self.blocks.terms[k].l1 + self.blocks.terms[k].ridge == 0
        return count <= self.working.widest_gram and (
            gram_cost(self.working.hessian.loss.size, n_free, n_free)
            > 2 * gram_cost(self.working.cache.cost / count, count, count)
        )

    cdef void follow_rows(self) noexcept nogil:
        """Adapt the rows' stiffness to the present point, and the blocks to that."""
        cdef Py_ssize_t k
        if self.at.n_rows:
            self.blocks.write_responses(self.x, 0.1, self.at.work)
            self.is_prepared &= not self.at.rows.choose_stiffness(self.at.work)
        if not self.is_prepared:
            self.blocks.follow_rows()
        for k in range(self.at.width):
            self.units[k] = sqrt(self.blocks.diagonal[k] + self.blocks.terms[k].ridge)
        self.is_prepared, self.anderson.count = True, 0

    cdef int try_guess(self) except -1 nogil:
        cdef Py_ssize_t k
        cdef const Term* terms = self.blocks.terms
        cdef double* guess = self.at.work
        if not self.trail.guess(self.lam, guess, self.at.multipliers):
            return 0
        for k in range(self.at.width):
            guess[k] = clip(guess[k], terms[k].lower, terms[k].upper)
        self.at.head_for(guess)
        self.at.accept_if_lower()
        return 0

    # The loop

    cdef bint descend(self, double tol, double scale) except -1 nogil:
        """Sweep until the gap is a share `tol` of the objective, or there is no hope.

        `scale` is about the objective. Returns whether the last point is feasible.
        """
        cdef Run run
        memset(&run, 0, sizeof(Run))
        run.scale, run.patience = scale, 1
        run.least_progress = run.least_gap = run.least_objective = INFINITY
        cdef Py_ssize_t last = ROUGH_SWEEPS if self.is_rough else MOST_SWEEPS
        cdef double gap
        cdef bint is_over, is_enough, wants_full, has_fallen, is_finishing = False
        while True:
            self.advance(&run)
            wants_full = self.spent > FULL_STEP_WAIT * run.patience * run.full_cost
            wants_full &= not self.is_rough
            wants_full |= self.is_stiff and run.since_check >= run.patience
            self.has_given_up = wants_full and self.may_give_way and not is_finishing
            if self.working.penalty.has_ridge:  # pivots would need a factor as often
                self.has_given_up &= run.n_full_steps >= 3
            is_over = run.n_sweeps >= last or run.n_full_steps > MOST_FULL_STEPS
            is_over |= self.has_given_up or self.working.work > self.working.most_work
            is_enough = run.since_check >= run.patience and self.has_done_enough(run)
            if not (is_over or is_enough or wants_full or self.is_due(run, tol)):
                self.extrapolate(run)
                continue
            gap = self.take_stock(&run, wants_full)
            # A warm start can be better than `tol` asks, and must not be spoilt.
            has_fallen = gap <= LEAST_GAP or (
                gap < INFINITY and self.at.objective(self.x) <= scale * (1 + 1e-13)
            )
            if has_fallen and gap <= max(tol, LEAST_GAP):
                self.has_given_up = False
                if is_finishing or gap <= LEAST_GAP or not self.is_worth_finishing():
                    return True
                is_finishing, tol, last = True, 0, run.n_sweeps + FINISHING_SWEEPS
            elif is_over:
                self.has_given_up |= not (self.is_rough or is_finishing)
                return gap < INFINITY
            elif is_enough and has_fallen:
                return True

    cdef int advance(self, Run* run) except -1 nogil:
        """Sweep once. Blocks at zero seldom move, so only every third sweep asks."""
        cdef Py_ssize_t _
        cdef double* moves = self.anderson.next_move()
        memset(moves, 0, self.size * sizeof(double))
        for _ in range(self.n_repeats):
            self.at.sweep(self.local, True, moves)
        self.at.sweep(self.order, run.since_check % 3 == 0, moves)
        simd.multiply(self.at.width, moves, &self.units[0], moves)
        cdef double progress = simd.dot(self.size, moves, moves)
        progress /= run.scale or INFINITY
        if run.since_check:
            self.check.learn_rate(run.progress, progress)
        run.progress = progress
        if run.progress > 30 * run.least_progress and self.blocks.forget():
            self.anderson.count = 0  # stale block matrices had made the sweeps diverge
        run.n_idle = 0 if run.progress < run.least_progress else run.n_idle + 1
        run.least_progress = min(run.least_progress, run.progress)
        if run.n_sweeps % 8 == 0:
            run.period = self.check.plan(self.at)
            run.full_cost = self.check.finish.plan(FULL, self.x) or INFINITY
        run.n_sweeps, run.since_check = run.n_sweeps + 1, run.since_check + 1
        self.spent, self.n_sweeps = self.spent + self.at.cost, self.n_sweeps + 1
        self.working.work += self.at.cost * (1.5 if self.n_repeats else 1)
        if self.working.work > self.signalled + 1e8:
            self.signalled = self.working.work
            hear_signals()
        return 0

    cdef inline bint is_due(self, Run run, double tol) noexcept nogil:
        if run.since_check >= run.patience * run.period:
            return True
        return run.since_check >= run.patience and self.check.is_due(run.progress, tol)

    cdef double take_stock(self, Run* run, bint takes_full) except? -1 nogil:
        """Check the point, and return its relative gap."""
        cdef Scope scope = RADIAL if run.period < INFINITY else FREE
        takes_full |= self.is_strict and run.full_cost < 100 * self.at.cost + 1e6
        self.anderson.remember(self.x)
        if takes_full and not self.has_given_up:
            # Newton's method takes a few steps, so the next one need not wait as long.
            self.spent = 0.7 * FULL_STEP_WAIT * run.full_cost
            scope, self.anderson.count = FULL, 0
            run.n_full_steps += 1
        cdef double gap = self.check.run(self.at, scope)
        cdef double objective = self.at.objective(self.x) if self.at.n_rows else 0
        # Under constraints a check undoes some of the sweeps' work, and so can cycle.
        cdef double gain = max(1e-12, 1e-4 * min(gap, 1) ** 2)
        cdef bint has_gained = objective < (1 - gain) * run.least_objective
        if self.at.n_rows and not (has_gained or gap < 0.9 * run.least_gap):
            run.patience = min(2 * run.patience, MOST_PATIENCE)
        run.least_gap, run.since_check = min(gap, run.least_gap), 0
        run.least_objective = min(objective, run.least_objective)
        self.check.learn_ratio(gap, run.progress)
        return gap

    cdef bint has_done_enough(self, Run run) noexcept nogil:
        """Whether only rounding error is left, or less than the model's own error.

        The latter is taken as a share of the whole step, which is smaller if a new
        model would cost many sweeps.
        """
        cdef Py_ssize_t k
        cdef double step = 0, size = run.scale, square = run.progress * run.scale
        for k in range(self.at.width):
            step += ((self.x[k] - self.at.origin[k]) * self.units[k]) ** 2
            size += (self.x[k] * self.units[k]) ** 2
        if not square > DBL_EPSILON**2 * size:
            return True
        if run.n_idle > 30 and run.least_progress < 1e-22:
            return True
        if self.working.hessian.loss.is_quadratic or self.is_stiff or run.n_sweeps < 2:
            return False
        cdef double new_model = 3 * (self.working.cost + self.working.hessian.loss.cost)
        return square < 1e-4 * min(2 * self.at.cost / new_model, 1) ** 4 * step

    cdef bint is_worth_finishing(self) noexcept nogil:
        """Whether the last digits cost less than a round's Python."""
        cdef bint is_cheap = self.at.cost < (30_000 if self.trail is None else 4000)
        return is_cheap and self.working.hessian.loss.is_quadratic and not self.is_rough

    cdef int extrapolate(self, Run run) except -1 nogil:
        """Try a mixture of the last points, with the present zeros and bounds kept."""
        cdef Py_ssize_t k
        cdef const Term* terms = self.blocks.terms
        cdef double* values = self.at.work
        cdef bint is_changed = False
        if self.anderson.extrapolate(self.x, self.at.trial):
            for k in range(self.at.width):
                values[k] = self.x[k]
                if self.x[k] != 0 and terms[k].lower < self.x[k] < terms[k].upper:
                    values[k] = clip(self.at.trial[k], terms[k].lower, terms[k].upper)
                is_changed |= values[k] != self.at.trial[k]
            if is_changed:
                self.at.move_trial(values)
            self.at.accept_if_lower()
        if self.at.n_rows and run.n_sweeps % 16 == 0:
            self.balance(run.progress * run.scale)
        return 0

    cdef void balance(self, double square) noexcept nogil:
        """Stiffen the rows if their multipliers made most of the last move's square."""
        cdef const double* moves = self.anderson.last_move() + self.at.width
        cdef double share = simd.dot(self.at.n_rows, moves, moves) / square
        if share > 0.8 and self.at.rows.boost < 1e8:
            self.at.rows.boost *= 4
        elif share < 1e-3 and self.at.rows.boost > 1:
            self.at.rows.boost /= 4
        else:
            return
        self.follow_rows()


cdef double gram_cost(double each, double n_columns, double n_new) noexcept nogil:
    """The work of the last `n_new` rows of a Gram matrix, if a column costs `each`."""
    return n_new * each * (4 + (2 * n_columns - n_new) / 11)
