"""Find the compiled modules when `farsa` is imported from a checkout, which holds only sources."""

import filecmp
import sys
from importlib.util import find_spec
from pathlib import Path


def compiled_folders() -> list[str]:
    """Where to look besides this folder: an installed copy built from these same sources."""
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
