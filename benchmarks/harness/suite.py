"""What a suite is, and the loop that runs one: a case at a time, with the page saved after each."""

import argparse
import json
import sys
import time
import traceback
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from benchmarks.harness import processes, tables, timing
from benchmarks.harness.cache import Cache, write
from benchmarks.harness.processes import Python, Workers
from benchmarks.harness.tables import Figure, Row, Rows


@dataclass(frozen=True)
class Section:
    title: str
    cases: Mapping[str, Callable[["Bench"], Row]]  # one with a `prepare` method serves --prepare
    table: Callable[[Rows], str] = tables.contests
    note: str = ""
    ratios: Callable[[Rows], Mapping[str, Sequence[Figure]]] = lambda rows: {}  # for the summary


@dataclass(frozen=True)
class Suite:
    title: str
    method: str
    sections: Sequence[Section]
    picture: Callable[[Rows, Path], None] | None = None
    is_published: bool = True  # or its page is only printed


class Bench:
    """What the cases of a run share."""

    def __init__(self, options: argparse.Namespace) -> None:
        self.options, self.cache, self.workers = (
            options,
            Cache(options.cache, options.data),
            Workers(),
        )
        self.rows: dict[str, Row] = {}  # of the suite in hand, so far
        self.versions: dict[str, str] = {}
        self.failed: list[str] = []

    def python_for(self, solver: str) -> Python:
        python = processes.python_for(solver, self.options.environments)
        self.versions[solver] = processes.version(solver, python)
        return python

    def run(self, suites: Mapping[str, Suite]) -> list[str]:
        """Returns the cases that raised an error or lack their data."""
        options = self.options
        if options.list or options.prepare or options.when:
            for name, suite in suites.items():
                for section, case in self._chosen(name, suite):
                    print(case, flush=True)
                    if hasattr(section.cases[case], "prepare") and not options.list:
                        self._attempt(case, section.cases[case].prepare)
            if options.list or options.prepare:
                return self.failed
            print(f"waiting for {options.when}", flush=True)
            while not options.when.exists():
                time.sleep(1)
        self.failed = []
        for name, suite in suites.items():
            self._measure(name, suite)
        return self.failed

    def close(self) -> None:
        self.workers.close()

    def _measure(self, name: str, suite: Suite) -> None:
        saved = self._saved(name, suite)
        for section, case in self._chosen(name, suite):
            start = time.perf_counter()
            if row := self._attempt(case, section.cases[case]):
                self.rows[case] = row
                saved.parent.mkdir(parents=True, exist_ok=True)
                write(saved, json.dumps({"rows": self.rows, "versions": self.versions}))
                write(saved.with_suffix(".md"), self._page(name, suite))
                header, _, *lines = section.table({case: row}).splitlines()
                spent = time.perf_counter() - start
                print(f"{case} ({spent:.0f} s)", header, *lines, sep="\n  ", flush=True)
        if self.rows and suite.picture:
            suite.picture(self.rows, saved.with_suffix(".png"))
        print(self._summary(suite) if suite.is_published else self._page(name, suite), flush=True)

    def _saved(self, name: str, suite: Suite) -> Path:
        return (self.options.output if suite.is_published else self.cache.folder) / f"{name}.json"

    def _chosen(self, name: str, suite: Suite) -> list[tuple[Section, str]]:
        """The cases to run. This also takes up the earlier results that are to be kept."""
        options, saved = self.options, self._saved(name, suite)
        keeps = (options.update or options.resume) and saved.exists()
        earlier = json.loads(saved.read_text()) if keeps else {"rows": {}, "versions": {}}
        self.rows, self.versions = earlier["rows"], earlier["versions"]
        return [
            (section, case)
            for section in suite.sections
            for case in section.cases
            if _matches(case, options.only) and not _matches(case, options.skip)
            if not (options.resume and case in self.rows)
        ]

    def _attempt(self, name: str, step: Callable[["Bench"], Any]) -> Any:
        try:
            return step(self)
        except FileNotFoundError as error:
            print(f"{name}: {error}", file=sys.stderr)
        except Exception:  # the other cases are still wanted
            traceback.print_exc()
        self.failed.append(name)
        return None

    def _measured(self, section: Section) -> Rows:
        return {name: self.rows[name] for name in section.cases if name in self.rows}

    def _summary(self, suite: Suite) -> str:
        found = [section.ratios(self._measured(section)) for section in suite.sections]
        ratios = {title: figures for each in found for title, figures in each.items() if figures}
        return tables.summary(ratios) if ratios else ""

    def _page(self, name: str, suite: Suite) -> str:
        command = f"python -m benchmarks {name} --data FOLDER"
        parts = [f"# {suite.title}\n", f"Written by `{command}` on {timing.machine()}.\n"]
        if summary := self._summary(suite):
            parts.append(f"## Summary\n\n{summary}")
        if suite.picture:
            parts.append(f"![Each solver's time on each case]({name}.png)\n")
        if suite.method:
            parts.append(f"## Method\n\n{suite.method}")
        for section in suite.sections:
            if rows := self._measured(section):
                parts += [f"## {section.title}\n", section.note, section.table(rows)]
        if self.versions:
            parts += [
                "## Versions\n",
                tables.markdown(["solver", "version"], self.versions.items()),
            ]
        return "\n".join(filter(None, parts))


def _matches(case: str, phrases: Sequence[str]) -> bool:
    return any(set(phrase.split()) <= set(case.split()) for phrase in phrases)
