"""Which variables of a .mat file serve as X, as y and in the other roles."""

import numpy as np
import pandas as pd
import pytest

from farsa.io.reading import Request
from farsa.io.tables.prepare import prepare
from farsa.io.variables import pick

X = np.arange(12.0).reshape(4, 3) ** 2
Y, W = np.array([[1.0], [0], [1], [0]]), np.array([[1.0, 2, 3, 4]])
TABLE = pd.DataFrame({"a": X[:, 0], "b": X[:, 1], "out": Y[:, 0]})


def cells(*entries):
    return np.fromiter(entries, object)


def picked(variables, **asked):
    request = Request(**asked)
    found = pick(variables, "a.mat", "mat", request)
    return found if hasattr(found, "X") else prepare(found, request)


def test_vectors_with_roles_are_no_candidates_for_y():
    variables = {"A": X, "out": Y, "w": W, "site": pd.Categorical(list("abab"))}
    found = picked(variables, roles={"weights": "w", "strata": "site"})
    assert found.variables == {"matrix": "A", "target": "out"}
    assert (found.roles["weights"].tolist(), found.roles["strata"][1]) == ([1, 2, 3, 4], "b")
    assert picked({"A": X}, roles={"offset": "w"}, target="out", needs_target=False).roles == {}


def test_several_responses():
    both = np.column_stack([Y, W.T])
    assert np.array_equal(picked({"A": X, "B": both}, target="B", response="numbers").y, both)
    found = picked({"A": X, "y": Y, "w": W}, target="y", more_targets=["w"], response="numbers")
    assert np.array_equal(found.y, both) and found.targets == ["y", "w"]


def test_a_table_is_found_by_its_target_or_takes_one_from_beside_it():
    found = picked({"X": X, "T": TABLE, "U": TABLE[["a"]]}, target="out")
    assert (found.names, found.format, found.variables["matrix"]) == (["a", "b"], "mat", "T")
    found = picked({"T": TABLE, "w": W}, target="w", ignore=["out"], response="numbers")
    assert (found.names, found.y.tolist()) == (["a", "b"], [1, 2, 3, 4])
    assert picked({"X": X, "y": Y, "T": TABLE}).variables["matrix"] == "X"


def test_a_tables_cells_of_numbers_are_numbers():
    table = TABLE.assign(c=cells(*W.reshape(4, 1, 1)), d=cells({}, {}, {}, {}))
    assert picked({"T": table}, target="out", ignore=["d"]).X[:, 2].tolist() == [1, 2, 3, 4]


@pytest.mark.parametrize(
    ("variables", "asked", "fault"),
    [
        ({"X": X, "y": Y}, {"roles": {"weights": "w"}}, "no array 'w' for --weights"),
        ({"X": X, "y": Y, "w": W[:, 1:]}, {"roles": {"offset": "w"}}, "--offset must name a vec"),
        ({"X": X, "y": pd.Categorical(["a", None, "b", "a"])}, {}, "y is missing in row 2"),
        ({"X": X, "y": TABLE}, {"target": "y"}, "--target must name a vector"),
        ({"A": X, "T": TABLE, "y": Y}, {}, "--matrix may be any of 'A', 'T'"),
        ({"T": TABLE}, {"target": "out", "transpose": True}, "--transpose does not apply"),
        ({"T": TABLE.assign(d=cells({}, {}, {}, {}))}, {"target": "out"}, "T.d holds neither"),
    ],
)
def test_what_does_not_fit_is_named(variables, asked, fault):
    with pytest.raises(ValueError, match=fault):
        picked(variables, **asked)
