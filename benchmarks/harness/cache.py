"""What one run leaves on disk to spare the next: never a time."""

import hashlib
import json
from pathlib import Path
from typing import Any

from benchmarks.problems import sets, tasks


def fingerprint(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:12]


def write(path: Path, text: str) -> None:
    """By way of another file, so that an interruption loses nothing."""
    (unfinished := path.with_suffix(".unfinished")).write_text(text)
    unfinished.replace(path)


class Cache:
    """It starts afresh for another data folder, and after any change to the code in problems/."""

    def __init__(self, root: Path, data: Path) -> None:
        code = [path.read_text() for path in sorted(Path(sets.__file__).parent.glob("*.py"))]
        self.data, self.folder = data, root.absolute() / fingerprint(data.resolve(), code)
        self.folder.mkdir(parents=True, exist_ok=True)
        (self.folder / ".gitignore").write_text("*\n")

    def file(self, name: str, form: str = "") -> Path:
        """Of a prepared data set, for `tasks.load`."""
        if not (path := self.folder / f"{name}-{form}.npz").exists():
            tasks.save(
                unfinished := self.folder / "unfinished.npz", *sets.read(self.data, name, form)
            )
            unfinished.replace(path)
        return path

    def load(self, name: str, form: str = "") -> tasks.Data:
        return tasks.load(self.file(name, form))

    def recall(self, key: str) -> dict[str, Any]:
        path = self.folder / f"{key}.json"
        return json.loads(path.read_text()) if path.exists() else {}

    def remember(self, key: str, facts: dict[str, Any]) -> None:
        write(self.folder / f"{key}.json", json.dumps(facts))
