"""The `farsa` command."""

import argparse
import gc
import io
import os
import pkgutil
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module

from farsa import ConvergenceWarning, __version__
from farsa.cli import commands
from farsa.cli.report import BAD_INPUT, note
from farsa.io.reading import listing

INTERRUPTED, BROKEN_PIPE = 130, 141
EPILOG = """\
examples:
  farsa demo
  farsa fit a9a.xz --test a9a.t.xz
  farsa cv trial.csv --target outcome --intercept --standardize --save model.json
  farsa predict model.json new.csv --output predictions.csv
  farsa fit --help

`farsa -p PROFILE` and `farsa -n` take the place of the FaRSA authors' C program, with its
profile files, output and exit statuses.

exit status: 0 converged, 1 stopped before converging, 2 bad input"""


def main(arguments: Sequence[str] | None = None) -> int:
    if arguments is None:  # the process is ours, and need never search its imports for garbage
        gc.freeze()
    arguments = sys.argv[1:] if arguments is None else list(arguments)
    if isinstance(sys.stdout, io.TextIOWrapper) and sys.stdout.errors != "backslashreplace":
        sys.stdout.reconfigure(errors="backslashreplace")  # names need not fit the locale
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", UserWarning)
            warnings.simplefilter("ignore", ConvergenceWarning)  # the report gives the status
            warnings.showwarning = lambda message, *_, **__: note(str(message))
            status = _run(arguments)
        sys.stdout.flush()
        return status
    except ValueError as error:
        print(f"farsa: {error}", file=sys.stderr)
    except BrokenPipeError:  # as after `| head`; Python would complain again on leaving
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return BROKEN_PIPE
    except OSError as error:
        print(f"farsa: {error.filename or 'output'}: {error.strerror or error}", file=sys.stderr)
    except MemoryError:
        print("farsa: not enough memory for this problem", file=sys.stderr)
    except KeyboardInterrupt:
        return INTERRUPTED
    return BAD_INPUT


def _run(arguments: list[str]) -> int:
    if arguments[:1] in (["-p"], ["-n"]):
        return import_module("farsa.cli.profile").main(arguments)
    settings, surplus = _parser(arguments[:1]).parse_known_args(arguments)
    if surplus:  # for the command's own parser to report, with its own usage
        expanded = hasattr(settings, "scheduler") and os.path.isfile(surplus[0])
        hint = "; for several files give one pattern in quotes, such as 'parts/*.svm'"
        settings.refuse(f"unrecognized arguments: {listing(surplus, 3)}{hint * expanded}")
    return settings.run(settings)


def _parser(wanted: Sequence[str] = ()) -> argparse.ArgumentParser:
    """With only the command wanted, if there is one of that name: some are slow to import."""
    parser = argparse.ArgumentParser(
        prog="farsa",
        description="Fit sparse models with the Fast Reduced-Space Algorithm.",
        epilog=EPILOG,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"farsa {__version__}")
    subparsers = parser.add_subparsers(title="commands", required=True, metavar="COMMAND")
    names = [name for _, name, _ in pkgutil.iter_modules(commands.__path__)]
    for name in [name for name in names if name in wanted] or names:
        command = import_module(f"{commands.__name__}.{name}")
        examples = getattr(command, "EXAMPLES", None)
        subparser = subparsers.add_parser(
            name,
            help=command.__doc__,
            description=command.__doc__,
            epilog=examples and f"examples:\n{examples}",
            formatter_class=argparse.RawDescriptionHelpFormatter,
            allow_abbrev=False,
        )
        command.add_arguments(subparser)
        subparser.set_defaults(run=command.run, refuse=subparser.error)
    return parser
