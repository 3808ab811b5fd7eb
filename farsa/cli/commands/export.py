"""Write a saved model for MATLAB and Octave, or for LIBLINEAR."""

import argparse

from farsa.cli import outputs
from farsa.io import export_liblinear, export_mat, read_model

EXAMPLES = """\
  farsa export model.json --to mat --output model.mat
  farsa export model.json --to liblinear --output model.txt"""
FORMATS = {"mat": export_mat, "liblinear": export_liblinear}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", metavar="MODEL", help="as written by --save")
    parser.add_argument("--to", choices=FORMATS, required=True, help="the format to write")
    parser.add_argument("--output", metavar="FILE", required=True, help="the file to write")


def run(settings: argparse.Namespace) -> int:
    outputs.check(settings, [settings.model])
    FORMATS[settings.to](settings.output, read_model(settings.model))
    return 0
