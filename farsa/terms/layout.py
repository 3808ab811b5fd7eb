"""How a user's x and intercept map to the flat vector of variables that the methods see."""

from typing import Any

import numpy as np

from farsa.arrays import Array, Indices, Vector, as_real, as_vector, flatten, require_finite

NO_INTERCEPTS: Indices = np.empty(0, np.intp)


class Layout:
    """x is the vector of variables itself."""

    feature_names: list[str] | None = None  # of x's rows, if X was a dataframe
    scales: Vector | None = None  # by which the features were divided, if they were standardised

    def __init__(self, n: int, intercepts: Indices = NO_INTERCEPTS) -> None:
        self.n, self.intercepts = n, intercepts
        self.shape: tuple[int, ...] = (n,)

    def shaped(self, array: Array, name: str) -> Array:
        """An array with one entry for each of x's, checked."""
        if len(self.shape) == 1:
            return flatten(array, name, self.shape[0], f"the loss has {self.shape[0]} variables")
        if array.shape != self.shape:
            raise ValueError(f"{name} has shape {array.shape}, but x has shape {self.shape}")
        return array

    def per_variable(self, array: Array, name: str, intercept: Any) -> Array:
        """From one value, or one for each entry of x, a value for each variable."""
        return np.full(self.n, self.shaped(array, name) if array.ndim else array)

    def summed(self, values: Vector) -> Vector:
        """Each variable's value times the entries of x that it stands for, in place."""
        return values

    def pack(self, x: Any, intercept: Any = None) -> Vector:
        array = self.shaped(as_real(x, "x0"), "x0")
        require_finite(array, "x0")
        return self.per_variable(array.astype(np.float64), "x0", 0.0)

    def unpack(self, variables: Vector) -> tuple[Vector, Any]:
        return variables.copy(), 0.0

    def nonzeros(self, variables: Vector) -> int:
        return int(np.count_nonzero(variables != 0) - np.count_nonzero(variables[self.intercepts]))


class LinearLayout(Layout):
    """The coefficients of z = X x + intercept, with one column of x for each of `classes`.

    The variables go class by class, each with its intercept last. They are the coefficients of
    (X - centres) * factors, which is better conditioned or standardised.
    """

    def __init__(self, width: int, classes: int | None, has_intercept: bool) -> None:
        self.width, self.classes, self.has_intercept = width, classes, has_intercept
        super().__init__((classes or 1) * (width + has_intercept))
        self.shape = (width,) if classes is None else (width, classes)
        if has_intercept:
            self.intercepts = np.arange(width, self.n, width + 1)
        self.means: Any = None
        self.centres: Any = None
        self.factors: Any = None
        self.null_intercept: Vector | float = 0.0  # the best one for x = 0
        self.only_differences = True  # between the classes count, so their intercepts sum to 0

    def per_variable(self, array: Array, name: str, intercept: Any) -> Array:
        if self.classes and array.shape == (self.width,):  # a feature's value serves all classes
            array = np.broadcast_to(array[:, None], self.shape)
        table = np.empty((self.classes or 1, self.width + self.has_intercept), array.dtype)
        table[:, : self.width] = self.shaped(array, name).T if array.ndim else array
        if self.has_intercept:
            table[:, -1] = intercept
        return table.ravel()

    def pack(self, x: Any, intercept: Any = None) -> Vector:
        variables = super().pack(x)
        table = variables.reshape(self.classes or 1, -1)
        coefficients = table[:, : self.width]
        if self.has_intercept:
            if intercept is None:
                table[:, -1] = self.null_intercept - coefficients @ self.means
            else:
                table[:, -1] = as_vector(
                    intercept, "x0.intercept", len(table), "the loss needs another number"
                )
            table[:, -1] += coefficients @ self.centres
        if self.factors is not None:
            coefficients /= np.where(self.factors > 0, self.factors, np.inf)
        return variables

    def unpack(self, variables: Vector) -> tuple[Vector, Any]:
        factors = 1.0 if self.factors is None else self.factors
        if self.classes is None:
            x = variables[: self.width] * factors
            return x, float(variables[-1] - x @ self.centres) if self.has_intercept else 0.0
        table = variables.reshape(self.classes, -1)
        x = table[:, : self.width] * factors
        intercept = table[:, -1] - x @ self.centres if self.has_intercept else np.zeros(len(x))
        if self.only_differences:
            return np.ascontiguousarray(x.T), intercept - intercept.mean()
        return x.T, intercept  # with thousands of responses, a transposed copy would take a while
