import io
import subprocess
import sys

import numpy as np
import pytest
from matplotlib.figure import Figure

import farsa
from farsa import plots


@pytest.fixture(scope="module")
def loss():
    rng = np.random.default_rng(0)
    X = rng.standard_normal((80, 15))
    X[:, 3] = 0
    return farsa.LeastSquares(X, X[:, 7] * 5 - X[:, 2] * 2 + rng.standard_normal(80))


@pytest.fixture
def ax():
    """Axes that are drawn afterwards, which is when matplotlib complains."""
    figure = Figure()
    yield figure.subplots()
    figure.savefig(io.BytesIO(), dpi=30)


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def test_path_draws_each_used_coefficient_and_names_the_largest(loss, ax):
    path = farsa.path(loss, n_lams=20, lam_ratio=1e-5)
    assert plots.coefficient_path(path, names=[f"_f{j}" for j in range(15)], ax=ax) is ax
    assert legend(ax)[:2] == ["_f7", "_f2"]
    assert len(legend(ax)) + len(ax.collections[0].get_segments()) == 14
    [line] = [line for line in ax.lines if line.get_label() == "_f2"]
    np.testing.assert_array_equal(line.get_xydata().T, [path.lams, path.x[:, 2]])
    assert ax.get_xscale() == "log"
    assert ax.xaxis_inverted()
    counts = [label.get_text() for label in ax.child_axes[0].get_xticklabels()]
    assert (counts[0], counts[-1]) == ("0", "14")


@pytest.mark.parametrize("lams", [[1e9], [1e9, 1e8], [3.0], [50, 5, 0], [0]])
def test_path_shows_every_lambda(loss, ax, lams):
    left, right = plots.coefficient_path(farsa.path(loss, lams=lams), ax=ax).get_xlim()
    assert left >= lams[0]
    assert right <= lams[-1]


def test_path_of_matrices_names_the_column(ax):
    y = np.arange(30) % 3
    path = farsa.path(farsa.Multinomial((y == 2)[:, None] * 1.0, y), n_lams=5, lam_ratio=0.1)
    assert legend(plots.coefficient_path(path, names=["a"], ax=ax)) == ["a [2]"]


def test_cross_validation_marks_both_choices(loss, ax):
    cv = farsa.cross_validate(loss, n_lams=15)
    curve, least, simplest = plots.cross_validation(cv, ax=ax).lines
    np.testing.assert_array_equal(curve.get_xydata().T, [cv.lams, cv.mean])
    assert (least.get_xdata()[0], simplest.get_xdata()[0]) == (cv.lam_min, cv.lam_1se)
    band = ax.collections[0].get_paths()[0].vertices[:, 1]
    assert band.max() == pytest.approx(max(cv.mean + cv.standard_error))


def test_convergence_measures_all_results_from_the_best(loss, ax):
    with pytest.warns(farsa.ConvergenceWarning):
        short = farsa.solve(loss, 5.0, method="farsa-reference", max_iter=2)
    full = farsa.solve(loss, 5.0)
    plots.convergence({"short": short, "full": full}, ax=ax)
    assert legend(ax) == ["short", "full"]
    expected = [record.objective / full.objective - 1 for record in short.history]
    np.testing.assert_allclose(ax.lines[0].get_ydata(), expected)


def test_convergence_of_a_solve_that_took_no_step(loss, ax):
    [line] = plots.convergence(farsa.solve(loss, 1e9), ax=ax).lines
    assert np.isnan(line.get_ydata()).all()
    assert "no iterate improves" in ax.texts[0].get_text()


def test_bad_input_is_named(loss):
    path = farsa.path(loss, n_lams=2)
    with pytest.raises(ValueError, match="names has 2 entries, but there are 15"):
        plots.coefficient_path(path, names=["a", "b"])
    with pytest.raises(ValueError, match=r"cv must be a farsa\.CrossValidation, not Path"):
        plots.cross_validation(path)
    with pytest.raises(ValueError, match="results is empty"):
        plots.convergence({})


def test_a_new_figure_is_made_and_matplotlib_is_loaded_only_when_needed(tmp_path):
    script = """
import sys, farsa
assert "matplotlib" not in sys.modules
from farsa import plots
plots.convergence(farsa.solve(farsa.LeastSquares([[1.0]], [2.0]), 1.0)).figure.savefig("a.png")
"""
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True)
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")
