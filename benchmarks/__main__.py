"""Measure farsa, and write a page for each suite. Needs Linux; see docs/performance.md.

python -m benchmarks speed models --data FOLDER
python -m benchmarks speed --data FOLDER --update --only a9a "leu lasso"
python -m benchmarks against --data FOLDER --against OTHER/bin/python
"""

import argparse
import os
import sys
from contextlib import closing
from importlib import import_module
from pathlib import Path

HERE = Path(__file__).resolve().parent
SUITES = (
    "jobs", "speed", "models", "graphs", "limits", "reading", "cluster", "counts", "against",
)  # fmt: skip


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        "python -m benchmarks", None, __doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = parser.add_argument
    add("suites", nargs="+", choices=SUITES, metavar="SUITE", help=", ".join(SUITES))
    add("--data", type=Path, default=Path(), metavar="FOLDER", help="where the data files are")
    add("--only", nargs="+", default=[""], metavar="WORDS",
        help="run the cases whose names have all the words of one of these")  # fmt: skip
    add("--skip", nargs="+", default=[], metavar="WORDS", help="leave out such cases")
    add("--list", action="store_true", help="name the chosen cases, and run nothing")
    add("--prepare", action="store_true", help="cache their data and optima, and time nothing")
    add("--when", type=Path, metavar="FILE",
        help="prepare, compile the peers, and start timing once this file exists")  # fmt: skip
    add("--update", action="store_true", help="keep the cases and peers that this run leaves out")
    add("--resume", action="store_true", help="as --update, but skip the cases already measured")
    add("--peers", nargs="*", metavar="NAME", help="run only these peers (default: all)")
    add("--patience", type=float, default=1.0, metavar="FACTOR",
        help="multiplies the time that a peer gets until some peer arrives")  # fmt: skip
    add("--against", type=Path, metavar="PYTHON",
        help="for that suite: a Python with another farsa, or a built checkout")  # fmt: skip
    for name, default, purpose in (
        ("environments", HERE / ".environments", "the peers' environments, created when absent"),
        ("cache", HERE / ".cache", "prepared data, optima, and tolerances found too loose"),
        ("output", HERE.parent / "docs" / "measurements", "the pages, and their results as JSON"),
    ):
        add(f"--{name}", type=Path, default=default, metavar="DIR", help=f"holds {purpose}")
    options = parser.parse_args()
    if "against" in options.suites and not (options.against and options.against.exists()):
        parser.error("the suite `against` needs --against, with a Python or a folder that exists")
    return options


def main() -> int:
    options = parse_arguments()
    # Every solver gets its default threads. BLAS and OpenMP read these as they load.
    for name in [name for name in os.environ if name.startswith(("OMP_", "OPENBLAS_", "MKL_"))]:
        del os.environ[name]
    from benchmarks.harness.suite import Bench

    with closing(Bench(options)) as bench:
        suites = {name: import_module(f"benchmarks.suites.{name}").SUITE for name in options.suites}
        failed = bench.run(suites)
    if failed:
        print("not measured:", ", ".join(failed), file=sys.stderr)
    return bool(failed)


if __name__ == "__main__":
    sys.exit(main())
