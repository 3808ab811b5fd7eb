"""Newton steps by coordinate sweeps over sparse columns, for a penalty without groups.

The sweeps minimise the quadratic model on the face, and keep u = D X d up to date for the move d
(the thesis's 5.5). They work on the columns without their centres; the intercept takes its best
value after every move, which centres them implicitly. Every few sweeps, Anderson's extrapolation
is tried.
"""

from cython cimport final
from libc.string cimport memcpy, memset

import numpy as np

from farsa.kernels.anderson cimport MEMORY, Products, least_mix
from farsa.kernels.faces cimport Face
from farsa.kernels.objectives cimport Objective
from farsa.kernels.packed cimport Packed
from farsa.kernels.simd cimport LANES, add_multiple, dot, sum_of
from farsa.kernels.sparse_columns cimport (Column, SparseColumns, add_column, add_weighted_column,
                                           column_dot)
from farsa.kernels.steps cimport Steps, usable_curvature


cdef enum:
    MOST_SWEEPS = 30  # for one model; by then a new one, and a look at the zeros, cost little
    SHORT = 128  # entries of a column, beside which a mispredicted branch counts

# The factor by which the sweeps cut their moves: more is wasted on a face that is still changing.
cdef double FORCING = 0.15, LOOSEST_FORCING = 0.5
cdef double FAR = 1e300  # projected onto the face, it shows a variable's limit


cdef struct Coordinate:
    Column column
    Py_ssize_t place  # in the face
    double lowest, highest  # of its move
    double centre, slope, ridge, curvature, inverse
    double coupling  # with the intercept


cdef struct Class:
    # Its coordinates, which leave out the intercept.
    Py_ssize_t first, stop
    Py_ssize_t intercept  # its place in the face, or -1
    double slope, curvature  # of the intercept


@final
cdef class SweepSteps(Steps):
    """`terms` is a `RowTerms`. A move has an entry for each coordinate, and then one for each
    intercept. Classes are swept in turn: z holds their X d, and `means` its mean under each row's
    probabilities. The spare vectors are for an extrapolated move.
    """

    cdef Packed packed
    cdef SparseColumns columns
    cdef const double[::1] weights, curvatures
    cdef const double[:, ::1] probabilities
    cdef Py_ssize_t stride, height, count
    cdef bint is_coupled
    cdef Class[::1] classes
    cdef unsigned char[::1] memory
    cdef Coordinate* coordinates
    cdef double[:, ::1] past  # the moves after the last sweeps, and a spare one
    cdef double[:, ::1] z, spare_z
    cdef double[::1] u, spare_u, means, spare_means, change

    def __init__(self, Face face, Objective objective, poll, terms):
        super().__init__(face, objective, poll)
        self.packed, self.stride, self.weights, self.curvatures, self.probabilities = terms
        self.height, self.is_coupled = self.packed.height, self.probabilities is not None
        self.columns, classes = SparseColumns(self.packed), len(self.curvatures) // self.height
        self.classes = np.empty(classes, "intp, intp, intp, double, double")
        self.z, self.spare_z = np.empty((2, classes, self.height))
        self.u, self.spare_u, self.means, self.spare_means, self.change = np.empty((5, self.height))

    def reserve(self, Py_ssize_t size):
        self.memory = np.empty(2 * size * sizeof(Coordinate), np.uint8)  # with room to sort
        self.coordinates = <Coordinate*>&self.memory[0]
        self.past = np.empty((MEMORY + 2, size + len(self.classes) + LANES))

    cdef void learn(self, const double* _move, const double* _change) noexcept nogil:
        """Each model has the loss's own H."""

    cdef double propose(self, double* trial) except? -1 nogil:
        self.list_coordinates()
        cdef Py_ssize_t size = (self.count + self.classes.shape[0]) * sizeof(double), sweeps, age
        cdef double model = 0, first_gain = 0, gain
        cdef double forcing = min(max(FORCING, self.wanted), LOOSEST_FORCING)
        cdef double* move = <double*>memset(&self.past[0, 0], 0, size)
        memset(&self.u[0], 0, self.height * sizeof(double))
        if self.is_coupled:
            memset(&self.means[0], 0, self.height * sizeof(double))
            memset(&self.z[0, 0], 0, self.curvatures.shape[0] * sizeof(double))
        for sweeps in range(1, MOST_SWEEPS + 1):
            age = (sweeps - 1) % MEMORY + 1
            move = <double*>memcpy(&self.past[age, 0], &self.past[age - 1, 0], size)
            gain = self.sweep_coupled(move) if self.is_coupled else self.sweep_class(0, move)
            model, first_gain = model - gain, first_gain or gain
            if gain <= forcing * forcing * first_gain:
                break
            if age == MEMORY:
                model = self.extrapolate(model)
                memcpy(&self.past[0, 0], move, size)
        self.passes = sweeps + sweeps // MEMORY // 2 + 2  # with the listing and the line search
        self.write_trial(move, trial)
        return -model

    cdef int list_coordinates(self) except -1 nogil:
        """The variables that move, with their part of the model."""
        cdef double* lowest = &self.past[0, 0]
        cdef double* highest = &self.past[1, 0]
        cdef Py_ssize_t place, column, k
        cdef Class* owner
        for place in range(self.face.size + LANES):
            lowest[place], highest[place] = -FAR, FAR
        self.face.project(lowest)
        self.face.project(highest)
        self.count = place = 0
        for k in range(self.classes.shape[0]):
            owner = &self.classes[k]
            owner[0] = Class(self.count, self.count, -1, 0, 0)
            while place < self.face.size and self.face.variables[place] < (k + 1) * self.stride:
                column = self.face.variables[place] - k * self.stride
                if column == self.packed.width - 1:
                    owner.intercept, owner.slope = place, self.face.residual[place]
                    owner.curvature = sum_of(&self.curvatures[k * self.height], self.height)
                elif self.face.moves[place]:
                    self.enlist(place, column, lowest[place], highest[place])
                place += 1
            owner.stop = self.count
            self.sort_by_length(owner.first)
            for column in range(owner.first, owner.stop):
                self.describe(&self.coordinates[column], k)
        return 0

    cdef void sort_by_length(self, Py_ssize_t first) noexcept nogil:
        """The last coordinates, so that the processor foresees where each short column ends."""
        cdef Py_ssize_t[SHORT + 2] starts
        cdef Py_ssize_t count = self.count - first, length, i
        cdef Coordinate* unsorted = <Coordinate*>memcpy(
            self.coordinates + self.count, self.coordinates + first, count * sizeof(Coordinate))
        memset(starts, 0, sizeof(starts))
        for i in range(count):
            starts[min(unsorted[i].column.length, <Py_ssize_t>SHORT) + 1] += 1
        for length in range(SHORT):
            starts[length + 1] += starts[length]
        for i in range(count):
            length = min(unsorted[i].column.length, <Py_ssize_t>SHORT)
            self.coordinates[first + starts[length]] = unsorted[i]
            starts[length] += 1

    cdef int enlist(self, Py_ssize_t place, Py_ssize_t column, double lowest,
                    double highest) except -1 nogil:
        cdef Coordinate* at = &self.coordinates[self.count]
        cdef double x = self.face.x[place], reach = self.radius / self.face.root[place]
        self.columns.fetch(column, &at.column)
        at.place, at.centre = place, self.packed.centres[column] * self.packed.factors[column]
        at.lowest, at.highest = max(lowest - x, -reach), min(highest - x, reach)
        at.ridge = self.face.lam * self.face.ridge[place]
        self.count += 1
        return 0

    cdef void describe(self, Coordinate* at, Py_ssize_t k) noexcept nogil:
        cdef const double* curvatures = &self.curvatures[k * self.height]
        cdef Class owner = self.classes[k]
        cdef double coupling = 0, square = 0, weighted
        cdef Py_ssize_t i
        for i in range(at.column.length):
            weighted = at.column.values[i] * curvatures[at.column.rows[i]]
            coupling, square = coupling + weighted, square + weighted * at.column.values[i]
        at.coupling, at.slope = coupling, self.face.residual[at.place] + at.centre * owner.slope
        weighted = coupling * coupling / owner.curvature if owner.curvature > 0 else 0
        at.curvature = at.ridge + usable_curvature(square - weighted, square,
                                                   self.face.root[at.place])
        at.inverse = 1 / at.curvature

    cdef double sweep_class(self, Py_ssize_t k, double* move) noexcept nogil:
        """Return the model's decrease."""
        cdef Class owner = self.classes[k]
        cdef const double* curvatures = &self.curvatures[k * self.height]
        cdef double* u = &self.u[0]
        cdef double inverse = 1 / owner.curvature if owner.curvature > 0 else 0
        # The intercept's move, which u takes in at the end.
        cdef double shift = -(owner.slope + sum_of(u, self.height)) * inverse if inverse else 0
        cdef double gain = shift * shift * owner.curvature / 2, slope, step
        cdef Coordinate* at
        cdef Py_ssize_t i
        for i in range(owner.first, owner.stop):
            at = &self.coordinates[i]
            # The shift comes last, since it waits for the coordinate before.
            slope = (at.slope + at.ridge * move[i] + column_dot(at.column, u)) + at.coupling * shift
            step = min(max(move[i] - slope * at.inverse, at.lowest), at.highest)
            step, move[i] = step - move[i], step
            if step:
                gain -= step * (slope + step * at.curvature / 2)
                shift -= step * (at.coupling * inverse)
                add_weighted_column(at.column, step, curvatures, u)
                if self.is_coupled:
                    add_column(at.column, step, &self.change[0])
        if shift:
            move[self.count + k] += shift
            add_multiple(u, shift, curvatures, self.height)
        return gain

    cdef double sweep_coupled(self, double* move) noexcept nogil:
        cdef const double* weights = &self.weights[0]
        cdef const double* probabilities
        cdef double* u = &self.u[0]
        cdef double* means = &self.means[0]
        cdef double* change = &self.change[0]
        cdef double* z
        cdef double gain = 0, shift
        cdef Py_ssize_t k, i
        for k in range(self.classes.shape[0]):
            probabilities, z, shift = &self.probabilities[k, 0], &self.z[k, 0], move[self.count + k]
            for i in range(self.height):
                u[i] = weights[i] * probabilities[i] * (z[i] - means[i])
            memset(change, 0, self.height * sizeof(double))
            gain += self.sweep_class(k, move)
            shift = move[self.count + k] - shift
            for i in range(self.height):
                z[i] += change[i] + shift
                means[i] += probabilities[i] * (change[i] + shift)
        return gain

    cdef double extrapolate(self, double model) noexcept nogil:
        """Replace the last move by the mix of the last few whose changes most nearly cancel, if
        that lowers the model. Return its value.
        """
        cdef Py_ssize_t size = self.count + self.classes.shape[0], a, b, i
        cdef Products products
        cdef double[MEMORY] changes, mix
        cdef double* mixed = &self.past[MEMORY + 1, 0]
        memset(products, 0, sizeof(products))
        for i in range(self.count):
            for a in range(MEMORY):
                changes[a] = self.past[a + 1, i] - self.past[a, i]
            for a in range(MEMORY):
                for b in range(MEMORY):
                    products[a][b] += changes[a] * self.coordinates[i].curvature * changes[b]
        if not least_mix(products, mix):
            return model
        memset(mixed, 0, size * sizeof(double))
        for a in range(MEMORY):
            add_multiple(mixed, mix[a], &self.past[a + 1, 0], size)
        for i in range(self.count):
            mixed[i] = min(max(mixed[i], self.coordinates[i].lowest), self.coordinates[i].highest)
        cdef double value = self.model_at(mixed)
        if not value < model:
            return model
        memcpy(&self.past[MEMORY, 0], mixed, size * sizeof(double))
        memcpy(&self.u[0], &self.spare_u[0], self.height * sizeof(double))
        if self.is_coupled:
            memcpy(&self.means[0], &self.spare_means[0], self.height * sizeof(double))
            memcpy(&self.z[0, 0], &self.spare_z[0, 0], self.curvatures.shape[0] * sizeof(double))
        return value

    cdef double model_at(self, const double* move) noexcept nogil:
        """It leaves that move's vectors in the spare ones."""
        cdef const double* weights = &self.weights[0]
        cdef const double* factors = &self.curvatures[0]
        cdef double* u = &self.spare_u[0]
        cdef double* means = <double*>memset(&self.spare_means[0], 0, self.height * sizeof(double))
        cdef double* z
        cdef double value = 0
        cdef Coordinate* at
        cdef Py_ssize_t k, i
        for k in range(self.classes.shape[0]):
            z = &self.spare_z[k, 0]
            value += self.classes[k].slope * move[self.count + k]
            for i in range(self.height):
                z[i] = move[self.count + k]
            for i in range(self.classes[k].first, self.classes[k].stop):
                at = &self.coordinates[i]
                if move[i]:
                    value += move[i] * (at.slope + at.ridge * move[i] / 2)
                    add_column(at.column, move[i], z)
            if self.is_coupled:
                factors = &self.probabilities[k, 0]
                for i in range(self.height):
                    means[i] += factors[i] * z[i]
                    u[i] = weights[i] * factors[i] * z[i]
            else:
                for i in range(self.height):
                    u[i] = factors[i] * z[i]
            value += dot(u, z, self.height) / 2
        for i in range(self.height if self.is_coupled else 0):
            value -= weights[i] * means[i] * means[i] / 2
        return value

    cdef void write_trial(self, const double* move, double* trial) noexcept nogil:
        """In the face's variables, whose columns are centred."""
        cdef Py_ssize_t k, i
        cdef double shift
        memcpy(trial, self.face.x, (self.face.size + LANES) * sizeof(double))
        for k in range(self.classes.shape[0]):
            shift = move[self.count + k]
            for i in range(self.classes[k].first, self.classes[k].stop):
                trial[self.coordinates[i].place] += move[i]
                shift += move[i] * self.coordinates[i].centre
            if self.classes[k].intercept >= 0:
                trial[self.classes[k].intercept] += shift
        self.face.project(trial)
