"""Show the version, the threads and the vector width of this installation."""

import argparse

import farsa
from farsa.cli import report
from farsa.io import memory
from farsa.kernels import VECTOR_BITS

EXAMPLES = "  farsa info --json"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print only JSON")


def run(settings: argparse.Namespace) -> int:
    build, room = farsa.build_info(), memory.available()
    bits = VECTOR_BITS[str(build["simd"])]
    lines = [
        f"version     {build['version']}",
        f"threads     {report.spell_threads(int(build['threads']), build['openmp'])}",
        f"vectors     {build['simd']}, {bits} bits",
        f"memory      {memory.spell(room)} available",
        f"methods     {', '.join(farsa.METHODS)}",
    ]
    facts = {**build, "vector_bits": bits, "memory": room, "methods": farsa.METHODS}
    return report.finish(facts, lines, settings.json)
