"""The `farsa` command."""

import argparse
import sys
import warnings
from collections.abc import Sequence

from farsa import ConvergenceWarning, __version__
from farsa.cli import demo, fit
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
    commands = parser.add_subparsers(title="commands", required=True, metavar="COMMAND")
    for name, command in (("fit", fit), ("demo", demo)):
        summary = command.__doc__
        subparser = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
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
