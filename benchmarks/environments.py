"""The Python environment in which each solver runs."""

import subprocess
import sys
from pathlib import Path

from variants import ESTIMATOR, OURS

R_PACKAGES = ("glmnet", "glasso", "huge")
REQUIREMENTS = {
    "peers": ["liblinear-official", "scikit-learn>=1.8", "skglm", "glum"],
    "celer": ["celer", "scikit-learn<1.9"],  # its LassoCV passes an argument that 1.9 removed
    "adelie": ["adelie", "numpy<2"],
    "dask-ml": ["dask-ml"],
}


def python_for(solver: str, folder: Path) -> Path:
    """The solver's interpreter, after creating its environment if that is absent."""
    if solver in (*OURS, *R_PACKAGES):  # whose worker starts R
        return Path(sys.executable)
    home = folder.absolute() / (solver if solver in REQUIREMENTS else "peers")
    python = home / "bin" / "python"
    if not python.exists():
        _create(home)
    return python


def _create(home: Path) -> None:
    print(f"creating {home}", file=sys.stderr)
    subprocess.run([sys.executable, "-m", "venv", home], check=True)
    (home / ".gitignore").write_text("*\n")
    python = home / "bin" / "python"
    try:
        subprocess.run([python, "-m", "pip", "install", *REQUIREMENTS[home.name]], check=True)
    except BaseException:
        python.unlink()  # so that the next run does not take it for complete
        raise


def version(solver: str, python: Path) -> str:
    """The solver's version and those of the NumPy and SciPy, or the R, beside it."""
    if solver in R_PACKAGES:
        script = f'cat(paste0(packageVersion("{solver}"), " (R ", getRversion(), ")"))'
        return subprocess.check_output(["Rscript", "-e", script], text=True)
    package = {"liblinear": "liblinear-official", ESTIMATOR: "scikit-learn"}.get(solver, solver)
    own = "__import__('farsa').__version__" if solver in OURS else f"v({package!r})"
    script = f"from importlib.metadata import version as v; print({own}, v('numpy'), v('scipy'))"
    # Run here, as the workers do, so that a checkout's unbuilt sources are not imported.
    text = subprocess.check_output([python, "-c", script], text=True, cwd=Path(__file__).parent)
    return "{} (NumPy {}, SciPy {})".format(*text.split())
