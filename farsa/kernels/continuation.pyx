"""Proposals for the solutions at a stretch of lambdas, on a set of likely variables.

At each lambda it extrapolates the last solutions, and corrects that guess by quasi-Newton steps on
the support and the zeros that are near to moving. Nothing here decides convergence: the driver
says how far to go, and checks what comes back.
"""

from cython cimport final
from libc.math cimport INFINITY, fabs, log, sqrt
from libc.string cimport memcpy

import numpy as np

from farsa.kernels.descent cimport Descent
from farsa.kernels.faces cimport Duality, Face
from farsa.kernels.objectives cimport Objective
from farsa.kernels.steps cimport Steps


cdef enum:
    PAST = 4  # solutions that the extrapolation reads
    MOST_FAILURES = 2  # of the line search, at one lambda
    LOOK_OUTSIDE = 40  # steps between looks at the rest of the set, whose violators undo them
    FRESH_STEPS = 3  # that even a new factor needs

SOLUTIONS_READ = PAST
cdef double OUTDATED = 0.85  # of the objective when H was taken: the curvature falls with it


cdef struct Effort:
    # A row of the records. The last four describe the first guess.
    double value, steps, evaluations, hessians, objective, beta, phi, nonzeros


cdef struct Targets:
    double tol, floor, rounding  # the gap to reach, as in `allowed_errors`
    double least_gain  # or else a fraction of the objective, below which a step is the last
    double misfit  # added to the loss, for the gap that scaling its slopes opens
    double straight_part  # the fraction of the loss for which that gap is linear in the scaling
    double near  # zeros join in from this share of their weight
    double most_steps, most_nonzeros  # for one lambda
    double most_work  # nanoseconds, after which no further lambda is begun


@final
cdef class Continuation:
    """`whole` holds the set, and `face` the part of it that is in play."""

    cdef Face whole, face
    cdef Objective objective
    cdef Descent descent
    cdef Steps steps
    cdef object poll
    cdef Targets targets
    cdef const double[:, ::1] costs
    cdef Py_ssize_t[::1] inside, outside  # of the face, as places in the set
    cdef Py_ssize_t[::1] listed  # scratch
    cdef double work, polled
    cdef double spent, served, last_spent  # steps since H was taken, lambdas, steps for the last

    def __init__(self, Face whole, Face face, Objective objective, poll):
        self.whole, self.face, self.objective, self.poll = whole, face, objective, poll
        self.descent = Descent(face, objective)

    def propose(self, Steps steps, const Py_ssize_t[::1] variables, const double[::1] gradient,
                double value, const double[::1] lams, const double[::1] trends,
                double[:, ::1] table, double[:, ::1] dual_points, const double[:, ::1] costs,
                Targets targets):
        """Fill a row of `table`, and of `dual_points`, for one lambda after another.

        Args:
            gradient, value: the loss at the last solution.
            trends: each move in x is expected to be this multiple of the one before. They begin
                two lambdas early.
            table: it begins with the last SOLUTIONS_READ solutions.
            costs: by the size of the support, the nanoseconds of a step, and the steps that a new
                H costs.

        Returns a row of records for each lambda, and whether the last fell short of the targets.
        """
        cdef Py_ssize_t size = variables.shape[0], k, count = 0
        cdef double[:, ::1] records = np.zeros((lams.shape[0], sizeof(Effort) // sizeof(double)))
        cdef bint solved = True
        for part in (self.whole, self.face, self.descent, steps):
            part.reserve(size)
        self.inside, self.outside, self.listed = np.empty((3, size), np.intp)
        self.steps, self.costs, self.targets = steps, costs, targets
        self.descent.rounding, self.descent.value = targets.rounding, value
        self.work = self.polled = 0
        with nogil:
            self.whole.variables[:size] = variables
            self.whole.select(size)
            memcpy(self.whole.gradient, &gradient[0], size * sizeof(double))
            memcpy(self.whole.x, &table[PAST - 1, 0], size * sizeof(double))
            for k in range(lams.shape[0]):
                self.whole.lam = self.face.lam = lams[k]
                solved = self.solve(&table[k, 0], &trends[k], <Effort*>&records[k, 0])
                memcpy(&table[PAST + k, 0], self.whole.x, size * sizeof(double))
                count += 1
                if not solved:
                    break
                self.write_dual_point(&dual_points[k, 0] if dual_points.shape[1] else NULL)
                if self.work > targets.most_work:
                    break
        return records.base[:count], not solved

    cdef int solve(self, const double* past, const double* trends, Effort* effort) except -1 nogil:
        cdef double last = self.descent.value + self.whole.penalty(self.whole.x)
        cdef Py_ssize_t evaluations = self.descent.evaluations, hessians = self.steps.hessians
        self.whole.locate(self.targets.near)
        extrapolate(self.whole, past, trends)
        self.narrow()
        self.descent.evaluate()
        if not (self.steps.is_exact or self.descent.total <= last + self.targets.rounding):
            memcpy(self.whole.x, past + (PAST - 1) * self.whole.size,
                   self.whole.size * sizeof(double))
            self.narrow()
            self.descent.evaluate()
        self.steps.prepare()
        # An old H is renewed once a lambda costs more than the average has, that H included.
        if self.served and (self.last_spent - 1) * self.served > self.spent + self.costs[
                1, self.support()]:
            self.renew()
        self.describe_start(effort)
        cdef bint solved = self.minimise(effort)
        self.spent += effort.steps - 1
        self.served, self.last_spent = self.served + 1, effort.steps
        effort.value, effort.hessians = self.descent.value, self.steps.hessians - hessians
        effort.evaluations = self.descent.evaluations - evaluations
        return solved

    cdef int minimise(self, Effort* effort) except -1 nogil:
        cdef double excess, earlier = INFINITY, looked = 0, taken_at = self.height(), decrease
        cdef Py_ssize_t support, failures = 0, since_renewal = 0
        while True:
            excess = self.excess()
            if excess <= 1 or 0 < earlier < self.targets.least_gain * self.height():
                if not self.descent.is_evaluated:
                    self.descent.evaluate()
                elif not self.widen():
                    return True
                earlier = INFINITY
                continue
            if effort.steps > looked + LOOK_OUTSIDE and self.descent.is_evaluated:
                looked = effort.steps
                if self.widen():
                    earlier = INFINITY
                    continue
                self.objective.select(&self.face.variables[0], self.face.size)
            support = self.support()
            if (failures > MOST_FAILURES or effort.steps >= self.targets.most_steps
                    or support > self.targets.most_nonzeros):
                self.scatter()
                return False
            self.face.locate(1)
            self.steps.wanted = 1 / (2 * excess)
            decrease = self.steps.propose(&self.descent.trial[0])
            effort.steps, since_renewal = effort.steps + self.steps.passes, since_renewal + 1
            self.spend(self.steps.passes * self.costs[0, support])
            if not self.descent.search(self.steps):
                failures += 1
                self.renew()
            elif self.height() < OUTDATED * taken_at or (
                    since_renewal > 1 and self.is_slow(decrease / earlier, excess, since_renewal)):
                self.renew()
                since_renewal, taken_at = 0, self.height()
            earlier = decrease

    cdef double height(self) noexcept nogil:
        """The size of the objective, against which errors count."""
        return min(fabs(self.descent.total), self.descent.total - self.targets.floor)

    cdef double excess(self) noexcept nogil:
        """The estimated gap over its target."""
        cdef double loss = fabs(self.descent.value) + self.targets.misfit + self.objective.misfit
        # Balancing the free variables will move each gradient by up to this, times its root. The 2
        # allows for curvatures that have shifted between the rows since the roots were taken.
        cdef double doubt = 2 * self.imbalance()
        cdef Duality duality = self.face.duality(loss, doubt)
        cdef double gap = duality.gap + doubt * doubt
        gap += (1 - duality.scale) * self.targets.straight_part * fabs(self.descent.value)
        return gap / max(self.targets.tol * self.height(), self.targets.rounding) if gap else 0

    cdef bint is_slow(self, double shrinking, double excess, double steps) noexcept nogil:
        """Whether a new factor would save more steps than it costs. The gap falls about as the
        root of the decrease, which the last step has multiplied by `shrinking`.
        """
        cdef double price = self.costs[1, self.support()]
        if self.steps.is_rough or not shrinking < 1:
            return steps > price
        return min(2 * log(excess) / -log(shrinking), 3 * steps) > FRESH_STEPS + price

    cdef void renew(self) noexcept nogil:
        if not self.steps.is_exact:
            self.steps.renew()
            self.work += self.costs[0, self.support()] * self.costs[1, self.support()]
        self.spent = self.served = 0

    cdef void narrow(self) noexcept nogil:
        """Select the variables that move on the whole set's face."""
        cdef Py_ssize_t count = 0, i
        for i in range(self.whole.size):
            self.inside[count], self.outside[i - count] = i, i
            count += self.whole.moves[i] != 0 or self.whole.x[i] != 0  # held at a bound
        if not count:  # the loops need something to select
            for i in range(self.whole.ends[0]):
                self.whole.moves[i] = 1
            self.narrow()
            return
        for i in range(count):
            self.face.variables[i] = self.whole.variables[self.inside[i]]
        self.face.select(count)
        for i in range(count):
            self.face.x[i] = self.whole.x[self.inside[i]]
            self.face.gradient[i] = self.whole.gradient[self.inside[i]]
        self.objective.select(&self.face.variables[0], count)

    cdef void scatter(self) noexcept nogil:
        cdef Py_ssize_t i
        for i in range(self.face.size):
            self.whole.x[self.inside[i]] = self.face.x[i]
            self.whole.gradient[self.inside[i]] = self.face.gradient[i]

    cdef bint widen(self) noexcept nogil:
        """Look at the rest of the set, and if it has violators, select again."""
        cdef Py_ssize_t count = self.whole.size - self.face.size, i
        cdef double* gradient = &self.descent.change[0]
        cdef bint violates = False
        self.scatter()
        if not count:
            return False
        for i in range(count):
            self.listed[i] = self.whole.variables[self.outside[i]]
        self.objective.select(&self.listed[0], count)
        self.objective.gradient(gradient)
        for i in range(count):
            self.whole.gradient[self.outside[i]] = gradient[i]
        self.whole.locate(1)
        for i in range(count):
            violates |= self.whole.moves[self.outside[i]] != 0
        if violates:
            self.whole.locate(self.targets.near)
            self.narrow()
            self.steps.prepare()
        return violates

    cdef int write_dual_point(self, double* out) except -1 nogil:
        cdef Py_ssize_t count = 0, i
        for i in range(self.face.size):
            self.listed[count] = self.face.variables[i]
            count += self.is_free(i)
        return self.objective.write_dual_point(&self.listed[0], count, out)

    cdef double imbalance(self) noexcept nogil:
        """The norm of the free variables' scaled gradient."""
        cdef double squares = 0
        cdef Py_ssize_t i
        for i in range(self.face.size):
            if self.is_free(i):
                squares += (self.face.gradient[i] / self.face.root[i]) ** 2
        return sqrt(squares)

    cdef inline bint is_free(self, Py_ssize_t i) noexcept nogil:
        return self.face.up[i] == 0 and self.face.ridge[i] == 0

    cdef Py_ssize_t support(self) noexcept nogil:
        cdef Py_ssize_t count = 0, i
        for i in range(self.face.size):
            count += self.face.x[i] != 0
        return count

    cdef void describe_start(self, Effort* effort) noexcept nogil:
        cdef double[2] squares
        self.face.measures(squares)
        effort.objective, effort.nonzeros = self.descent.total, self.support()
        effort.beta, effort.phi = sqrt(squares[0]), sqrt(squares[1])
        self.work += self.costs[0, self.support()]

    cdef int spend(self, double work) except -1 nogil:
        self.work += work
        if self.work > self.polled + 5e7:  # nanoseconds, so that Ctrl-C is soon heard
            self.polled = self.work
            with gil:
                self.poll()
        return 0


cdef void extrapolate(Face whole, const double* past, const double* trends) noexcept nogil:
    """Go on as the last move went. Where the path is smooth, the error of doing so is much the same
    each time; so add as much of the last error as that was of the one before.
    """
    cdef Py_ssize_t size = whole.size, i
    cdef const double* a = past
    cdef const double* b = past + size
    cdef const double* c = past + 2 * size
    cdef const double* d = past + 3 * size
    cdef double older, newer, overlap = 0, squares = 0, repeats
    for i in range(size):
        if d[i] != 0:
            older = (c[i] - b[i] - trends[0] * (b[i] - a[i])) * whole.root[i]
            newer = (d[i] - c[i] - trends[1] * (c[i] - b[i])) * whole.root[i]
            overlap, squares = overlap + older * newer, squares + (older**2 + newer**2) / 2
    repeats = max(overlap / squares, 0.) if squares else 0
    for i in range(size):
        if d[i] != 0:
            newer = d[i] - c[i] - trends[1] * (c[i] - b[i]) if b[i] != 0 else 0
            whole.x[i] = d[i] + trends[2] * (d[i] - c[i]) + repeats * newer
    whole.project(whole.x)
