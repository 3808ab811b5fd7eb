"""A slice of the fault search, and the seeds at which it has found something."""

import dataclasses

import fault_problems
import fault_search
import pytest

import farsa

FOUND = [147, 159, 162, 201, 262, 281, 302, 314, 545, 802, 821, 862, 940]
FOUND += [4313, 4555, 4879, 7354, 7466, 7506, 7749, 9035, 11448, 15237, 15894]
FOUND += [1000070, 1000289, 1001254, 1003718, 1008383, 1012359, 1014625]
FOUND += [1004989, 1005775, 1016839]  # models without a minimum
FOUND += [1014624]  # a first lambda that is all rounding
WIDE = range(fault_problems.FIRST_WIDE_SEED + 100, fault_problems.FIRST_WIDE_SEED + 200)


@pytest.mark.parametrize("seed", [*range(100), *FOUND, *WIDE])
def test_no_fault(seed):
    found = fault_search.examine(seed)
    assert not found.faults, found.name


@pytest.mark.parametrize("seed", [256, 465, 711, 748, 749, 992, 1430])
def test_like_columns_do_not_fool_conjugate_gradients(seed, monkeypatch):
    monkeypatch.setattr(fault_problems, "UNSAVED", 1.0)
    found = fault_search.examine(seed)
    assert "unsaved" in found.name and not found.faults


@pytest.mark.parametrize(
    ("lie", "fault"),
    [
        ({"status": "converged", "gap": None}, "false converged"),
        ({"gap": 0.0}, "false gap"),
        ({"objective": 0.0}, "wrong objective"),
        ({"status": "converged", "iterations": 51}, "slow"),
    ],
)
def test_the_search_sees_a_lie(lie, fault, monkeypatch):
    def solve_all(case):
        lam = case.oracle.largest_lam(case.norms) / 100
        result = farsa.solve(case.loss, case.norms.times(lam), max_iter=1)
        return [lam], [dataclasses.replace(result, **lie)]

    monkeypatch.setattr(fault_search, "solve_all", solve_all)
    assert fault in dict(fault_search.examine(162).faults)
