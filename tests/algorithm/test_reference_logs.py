"""The reference method against the iteration logs of the authors' C program."""

import json

import pytest

import farsa

LOGGED = """a9a australian_scale breast-cancer cod-rna colon-cancer diabetes fourclass german.numer
heart_scale ijcnn1 leu mushrooms news20-tfidf-bin skin_nonskin sonar_scale splice_scale svmguide1
svmguide3 w8a""".split()


def test_every_log_is_listed(shared):
    assert {log.stem for log in (shared / "reference/farsa-2.0").glob("*.json")} == set(LOGGED)


@pytest.mark.parametrize("name", LOGGED)
def test_matches_the_log(name, shared, dataset):
    log = json.loads((shared / "reference/farsa-2.0" / f"{name}.json").read_text())
    result = farsa.solve(farsa.Logistic(*dataset(name)), log["lam"], method="farsa-reference")

    stable = log["stable_rows"]
    for theirs, ours in zip(log["history"][:stable], result.history[:stable], strict=True):
        exact = theirs.get("step"), theirs["nonzeros"], theirs.get("cg_iterations", 0)
        assert (ours.step, ours.nonzeros, ours.cg_iterations) == exact, theirs
        assert ours.backtracks == theirs.get("backtracks", 0), theirs
        assert ours.objective == pytest.approx(theirs["objective"], rel=1e-5), theirs
        assert ours.beta == pytest.approx(theirs["beta"], rel=0.01), theirs
        assert ours.phi == pytest.approx(theirs["phi"], rel=0.01), theirs
    assert result.converged
    assert result.objective == pytest.approx(log["final_objective"], rel=1e-5)
