"""Where Dask's tasks run: on a client's workers, or on this process's threads."""

from typing import Any

import dask
from dask.base import get_scheduler
from dask.threaded import get as threaded

from farsa.kernels import threads


class Scheduler:
    """The one in use when the rows were given."""

    def __init__(self) -> None:
        self.get = get_scheduler() or threaded
        self.client = getattr(self.get, "__self__", None)
        self.worker_threads = list(self.client.nthreads().values()) if self.client else None
        self.spills = self.client is not None  # only workers move data to disk

    def persist(self, *tasks: Any) -> tuple[Any, ...]:
        return dask.persist(*tasks, **self._options())

    def compute(self, *tasks: Any) -> tuple[Any, ...]:
        return dask.compute(*tasks, **self._options())

    def threads_for_each(self, blocks: int) -> int:
        """Dask runs a task on each thread, so only those left over go to the kernels."""
        counts = [threads.current()] if self.worker_threads is None else self.worker_threads
        return max(1, min(sum(counts) // blocks, min(counts, default=1)))

    def _options(self) -> dict[str, Any]:
        if self.client and self.client.status != "running":  # Dask would wait for ever
            raise ConnectionError("the connection to Dask's scheduler is lost")
        local = {"num_workers": threads.current()} if self.worker_threads is None else {}
        return {"scheduler": self.get, "optimize_graph": False, **local}
