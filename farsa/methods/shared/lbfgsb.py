"""SciPy's L-BFGS-B, driven from outside one request at a time.

SciPy keeps the loop to itself, so it runs in a thread that only ever waits for its turn. The loss
is evaluated, and exceptions and Ctrl-C arrive, in the caller's thread.
"""

import threading
from collections.abc import Iterator
from queue import SimpleQueue
from typing import Any

from farsa.arrays import Vector

ENDLESS = 2**31 - 1  # the largest cap that SciPy takes


class _Ended(Exception):
    pass


class Lbfgsb:
    def __init__(self, start: Vector, lower: Vector, upper: Vector, memory: int) -> None:
        self._requests: SimpleQueue[Any] = SimpleQueue()
        self._answers: SimpleQueue[Any] = SimpleQueue()
        arguments = start, lower, upper, memory
        self._thread = threading.Thread(target=self._minimise, args=arguments, daemon=True)
        self._thread.start()

    def requests(self) -> Iterator[Vector | None]:
        """Points that need an `answer`, and None whenever the last of them is an iterate."""
        while not isinstance(request := self._requests.get(), Exception):
            yield request
            if request is None:
                self._answers.put(None)
        if not isinstance(request, _Ended):
            raise request

    def answer(self, value: float, gradient: Vector) -> None:
        self._answers.put((value, gradient))

    def close(self) -> None:
        self._answers.put(_Ended())
        self._thread.join()

    def _ask(self, request: Vector | None) -> Any:
        self._requests.put(request)
        if isinstance(answer := self._answers.get(), _Ended):
            raise answer
        return answer

    def _minimise(self, start: Vector, lower: Vector, upper: Vector, memory: int) -> None:
        try:
            from scipy.optimize import Bounds, minimize  # slow to import

            limits = {"ftol": 0, "gtol": 0, "maxiter": ENDLESS, "maxfun": ENDLESS, "maxls": 100}
            minimize(
                lambda x: self._ask(x.copy()),
                start,
                method="L-BFGS-B",
                jac=True,
                bounds=Bounds(lower, upper),
                callback=lambda _: self._ask(None),
                options={"maxcor": memory, **limits},
            )
            self._requests.put(_Ended())
        except Exception as error:
            self._requests.put(error)
