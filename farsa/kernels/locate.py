"""Find the compiled modules: their folder, and their build for this processor."""

import filecmp
import sys
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from importlib.util import find_spec
from pathlib import Path
from types import ModuleType


class BuildFinder(MetaPathFinder, Loader):
    """Answers an import of `farsa.kernels.dense` with `farsa.kernels.dense_avx2`, say."""

    def __init__(self, vector_sets: list[str]) -> None:
        self.suffixes = tuple(f"_{name}" for name in vector_sets)  # the best first

    def find_spec(self, name: str, path: object, target: object = None) -> ModuleSpec | None:
        is_plain = name.rpartition(".")[0] == __package__ and not name.endswith(self.suffixes)
        return ModuleSpec(name, self) if is_plain and self._best_build(name) else None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(self._best_build(module.__name__))

    def _best_build(self, name: str) -> str:
        return next((name + end for end in self.suffixes if find_spec(name + end)), "")


def compiled_folders() -> list[str]:
    """In a checkout, which holds only sources: an installed copy built from the same ones."""
    if find_spec("farsa.kernels.runtime") is not None:
        return []
    here = Path(__file__).parent
    sources = [path.name for path in here.iterdir() if path.suffix in (".pyx", ".pxd", ".h")]
    for entry in sys.path:
        folder = Path(entry, "farsa", "kernels")
        if any(folder.glob("_cython.*")):
            same, _, _ = filecmp.cmpfiles(here, folder, sources, shallow=False)
            if len(same) == len(sources):
                return [str(folder)]
    raise ImportError(
        f"farsa was imported from its sources in {here.parents[1]}, and no installed copy has "
        "kernels compiled from them. Run `pip install .` in that folder."
    )
