"""The `farsa` command."""

import argparse
import pkgutil
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module

from farsa import ConvergenceWarning, __version__
from farsa.cli import commands
from farsa.cli.report import BAD_INPUT

INTERRUPTED = 130
EPILOG = """\
examples:
  farsa demo
  farsa fit a9a.xz
  farsa fit housing.svm --loss least-squares --lambda 100 --json

exit status: 0 converged, 1 stopped before converging, 2 bad input"""


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(
        prog="farsa",
        description="Fit sparse models with the Fast Reduced-Space Algorithm.",
        epilog=EPILOG,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"farsa {__version__}")
    subparsers = parser.add_subparsers(title="commands", required=True, metavar="COMMAND")
    for _, name, _ in pkgutil.iter_modules(commands.__path__):
        command = import_module(f"{commands.__name__}.{name}")
        summary = command.__doc__
        subparser = subparsers.add_parser(
            name, help=summary, description=summary, allow_abbrev=False
        )
        command.add_arguments(subparser)
        subparser.set_defaults(run=command.run)
    settings = parser.parse_args(arguments)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ConvergenceWarning)  # the report gives the status
            return settings.run(settings)
    except ValueError as error:
        print(f"farsa: {error}", file=sys.stderr)
    except OSError as error:
        print(f"farsa: {error.filename or 'output'}: {error.strerror}", file=sys.stderr)
    except MemoryError:
        print("farsa: not enough memory for this problem", file=sys.stderr)
    except KeyboardInterrupt:
        return INTERRUPTED
    return BAD_INPUT
