"""Terms that a Python function computes, for all rows at once."""

from cpython.exc cimport PyErr_SetInterrupt
from libc.math cimport INFINITY

import numpy as np

from farsa.kernels.row_loss cimport RowLoss


cdef class PythonTerms(RowLoss):
    """function(z, slopes, curvatures) fills the last two, and returns the value.

    A loop without the GIL cannot raise, so there an error counts as an infinite value, and waits
    for the next chance.
    """

    cdef object function, error

    def __init__(self, function, y, weights):
        super().__init__(y, weights)
        self.function = function

    def map(self, z):
        value = self.function(z, self.slopes, self.curvatures)
        z[:] = self.slopes
        return value

    def check(self):
        if self.error is not None:
            raise self.error

    cdef double apply(self, Py_ssize_t _first, Py_ssize_t count, double* z) noexcept nogil:
        with gil:
            try:
                return INFINITY if self.error else self.map(np.asarray(<double[:count]>z))
            except KeyboardInterrupt as error:
                self.error = error
                PyErr_SetInterrupt()
            except BaseException as error:
                self.error = error
        return INFINITY

    cdef int pin_strays(self, const double* _u) except -1 nogil:
        with gil:
            self.check()
        return 0
