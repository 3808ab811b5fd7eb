"""The command-line options that the benchmarks against other solvers share."""

import argparse
from pathlib import Path

HERE = Path(__file__).resolve().parent


def common_parser(description: str, outputs: str) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        description=description, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = parser.add_argument
    add("--data", type=Path, required=True, metavar="FOLDER", help="where the data files are")
    add("--environments", type=Path, default=HERE / ".environments", metavar="DIR",
        help="holds the other solvers' environments, created when absent")  # fmt: skip
    add("--output", type=Path, default=HERE.parent / "docs", metavar="DIR",
        help=f"receives {outputs} (default docs/)")  # fmt: skip
    return parser
