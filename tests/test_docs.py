"""The examples of the README, the docs and `--help` run as written, given their files."""

import re
import shlex
import shutil
from importlib import import_module
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import farsa
from farsa import cli

ROOT = Path(__file__).resolve().parents[1]
PAGES = ["README.md", *sorted(str(page.relative_to(ROOT)) for page in ROOT.glob("docs/**/*.md"))]


def blocks(page, language):
    text = (ROOT / page).read_text(encoding="utf-8")
    return "\n".join(re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL))


def commands(text):
    """The arguments of each line that calls farsa. test_cluster.py starts the clusters."""
    lines = re.findall(r"^ *farsa (.*)", text, re.MULTILINE)
    return [shlex.split(line, comments=True) for line in lines if "--workers" not in line]


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """Small stand-ins for the files that the examples name."""
    monkeypatch.chdir(tmp_path)
    shutil.copytree(ROOT / "tests/fixtures", "tests/fixtures")
    for name in ("trial.csv", "new.csv"):
        shutil.copy("tests/fixtures/trial.csv", name)
    random = np.random.default_rng(0)
    X = random.standard_normal((200, 8))
    score = X[:, 0] - X[:, 1] + random.logistic(size=200)
    pd.DataFrame(X).add_prefix("x").assign(octane=score).to_csv("gasoline.csv", index=False)
    Path("parts").mkdir()
    for name in ("a9a.xz", "a9a.t.xz", "parts/0.svm", "parts/1.svm"):
        farsa.write_libsvm(name, X, np.sign(score))
    yield
    plt.close("all")


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "python")])
def test_the_python_examples_run(page, folder):
    exec(compile(blocks(page, "python"), f"the examples of {page}", "exec"), {})


@pytest.mark.parametrize("page", [page for page in PAGES if commands(blocks(page, "sh"))])
def test_the_commands_succeed(page, folder):
    for arguments in commands(blocks(page, "sh")):
        assert cli.main(arguments) == 0, arguments


def test_the_examples_in_the_help_succeed(folder):
    for name in ("fit", "predict", "export", "path", "cv", "info"):
        examples = commands(import_module(f"farsa.cli.commands.{name}").EXAMPLES)
        assert examples
        for arguments in examples:
            assert cli.main(arguments) == 0, arguments


def test_links_lead_somewhere():
    for page in [ROOT / "README.md", *(ROOT / "docs").rglob("*.md")]:
        text = page.read_text(encoding="utf-8")
        for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text):
            target = page.parent / name if name else page
            assert target.exists(), f"{page.name} links to {name}"
            assert not anchor or anchor in anchors(target), f"{page.name} links to {name}#{anchor}"


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]
