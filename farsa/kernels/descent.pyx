"""The point of a face with its objective, and the line search that moves it to a trial point."""

from cython cimport final
from libc.math cimport INFINITY, fabs
from libc.string cimport memcpy

import numpy as np

from farsa.kernels.faces cimport Face
from farsa.kernels.objectives cimport Objective
from farsa.kernels.simd cimport LANES, add_multiple, dot
from farsa.kernels.steps cimport Steps


cdef enum:
    MOST_TRIALS = 30

cdef double ARMIJO = 1e-4
# A step that was cut back must flatten the slope by this fraction (Wolfe), or come this near to one
# that was too long. Then the next model sees the steep row that spoiled this one.
cdef double WOLFE = 0.3, NEAR_ENOUGH = 0.98
cdef double GROWTH = 2.5  # of the trust region, over the last step's reach or its own last size
cdef double QUADRATIC = 0.02  # the loss counts as one if that explains all but this of the decrease
cdef double LONGEST = 4  # step beyond the trial, where errors in the gradient are multiplied
cdef double WORTH_A_ZERO = 0.55  # the trial's new zeros are kept if the best step is this long


@final
cdef class Descent:
    """`value` is the loss and `total` the objective. Unless `is_evaluated`, they and the gradient
    are interpolated, and `total` may be off by `doubt`.
    """

    def __init__(self, Face face, Objective objective):
        self.face, self.objective = face, objective

    def reserve(self, Py_ssize_t size):
        self.trial, self.trial_gradient, self.move, self.change = np.empty((4, size + LANES))

    cdef void evaluate(self) noexcept nogil:
        self.value = self.objective.evaluate(self.face.x, self.face.gradient)
        self.total = self.value + self.face.penalty(self.face.x)
        self.is_evaluated, self.doubt, self.evaluations = True, 0, self.evaluations + 1

    cdef bint search(self, Steps steps) noexcept nogil:
        """Move to the trial or along the way to it, and tell whether that was possible."""
        cdef Py_ssize_t size = self.face.size, _, i
        cdef double* x = self.face.x
        cdef double* trial = &self.trial[0]
        cdef double* move = &self.move[0]
        cdef double* change = &self.change[0]
        cdef double slope, curvature, value, growth, best, misfit
        cdef double noise = self.rounding + self.doubt
        cdef double step = 1, short = 0, too_long = INFINITY, following  # along the first move
        cdef bint falls, is_quadratic, is_short
        for _ in range(MOST_TRIALS):
            for i in range(size + LANES):
                move[i] = trial[i] - x[i]
            slope = dot(self.face.residual, move, size)
            if not slope < 0:
                break
            value = self.objective.evaluate(trial, &self.trial_gradient[0])
            self.evaluations += 1
            growth = value + self.face.penalty(trial) - self.total
            for i in range(size):
                change[i] = self.trial_gradient[i] - self.face.gradient[i]
            self.face.add_turn(trial, change)
            curvature = dot(move, change, size)
            best = -slope / curvature if 0 < curvature < INFINITY else 0
            misfit = fabs(growth - slope - curvature / 2)
            falls = growth <= ARMIJO * slope + noise
            is_quadratic = best > 0 and misfit <= QUADRATIC * -slope * min(best, 1.) + noise
            is_short = (falls and curvature < WOLFE * -slope
                        and too_long < INFINITY and step < NEAR_ENOUGH * too_long)
            if is_short or not (falls or is_quadratic):
                short, too_long = (step, too_long) if is_short else (short, step)
                following = (short + too_long) / 2 if short else step * min(max(best, 0.1), 0.5)
                for i in range(size):
                    trial[i] = x[i] + following / step * move[i]
                step = following
                continue
            steps.radius = GROWTH * (self.reach(move) if step < 1 else steps.radius)
            steps.learn(move, change)
            if falls and (not (is_quadratic and steps.is_rough)
                          or (steps.is_projected and best > WORTH_A_ZERO)):
                memcpy(x, trial, size * sizeof(double))
                memcpy(self.face.gradient, &self.trial_gradient[0], size * sizeof(double))
                self.value, self.total = value, self.total + growth
                self.is_evaluated, self.doubt = True, 0
                return True
            if best > 1:
                best = min(best, LONGEST, self.face.boundary(x, move))
            self.interpolate(best, value)
            self.doubt = 2 * misfit * max(best * best, 1.)
            return True
        self.evaluate()
        return False

    cdef double reach(self, const double* move) noexcept nogil:
        """The longest move of any variable, in its unit."""
        cdef double longest = 0
        cdef Py_ssize_t i
        for i in range(self.face.size):
            longest = max(longest, fabs(move[i]) * self.face.root[i])
        return longest

    cdef void interpolate(self, double step, double trial_value) noexcept nogil:
        """On a quadratic, the best point on the line and its gradient cost no evaluation."""
        cdef Py_ssize_t size = self.face.size, i
        cdef double* gradient = self.face.gradient
        cdef double slope = dot(gradient, &self.move[0], size)
        self.value += step * (slope + step * (trial_value - self.value - slope))
        for i in range(size):
            gradient[i] += step * (self.trial_gradient[i] - gradient[i])
        add_multiple(self.face.x, step, &self.move[0], size)
        self.face.project(self.face.x)
        self.total, self.is_evaluated = self.value + self.face.penalty(self.face.x), False
