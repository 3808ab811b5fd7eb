"""Real clusters of two worker processes on loopback."""

import json
import os
import signal
import socket
import subprocess
import sys
from pathlib import Path

import dask.array as da
import numpy as np
import pandas as pd
import psutil
import pytest
from clusters import PROBLEMS, SPREAD, X, noisy
from distributed import Client

import farsa
from farsa.cli import main
from farsa.cluster import connection
from farsa.cluster.spread import Spread


@pytest.fixture(scope="module")
def client():
    with connection.local_cluster(2, 1) as local, Client(local) as connected:
        yield connected


@pytest.mark.parametrize("storage", ["dense", "sparse"])
@pytest.mark.parametrize("name", PROBLEMS)
def test_the_optimum_is_that_of_one_machine(client, name, storage):
    kind, y, lam = PROBLEMS[name]
    result = farsa.solve(kind(SPREAD[storage](X), y, intercept=True), lam)
    best = farsa.solve(kind(X, y, intercept=True), lam, tol=1e-12).objective
    assert result.converged
    assert result.objective == pytest.approx(best, 1e-6)


def test_nothing_as_long_as_a_block_comes_back(client, monkeypatch):
    sizes, fetch = [], Spread._fetch

    def measured(*given):
        answer = fetch(*given)
        sizes.extend(np.size(part) for part in (answer if isinstance(answer, tuple) else [0]))
        return answer

    monkeypatch.setattr(Spread, "_fetch", measured)
    loss = farsa.Logistic(SPREAD["dense"](X), noisy > 0, intercept=True)
    assert farsa.solve(loss, 0.01).converged
    assert max(sizes) == 13


@pytest.mark.parametrize("storage", ["dense", "sparse"])
def test_a_killed_worker_costs_time_but_not_the_answer(client, storage):
    client.wait_for_workers(2)
    kind, y, lam = PROBLEMS["logistic"]
    loss = kind(SPREAD[storage](X), da.from_array(y, 700), intercept=True)
    undisturbed, killed = farsa.solve(loss, lam), []

    def kill_a_holder(progress):
        if progress.iteration == 2:
            key = loss.blocks.values[0].key
            [address, *_] = client.who_has()[key]
            killed.append(client.run(os.getpid, workers=[address])[address])
            assert psutil.Process(killed[0]) in psutil.Process().children(recursive=True)
            os.kill(killed[0], signal.SIGKILL)

    result = farsa.solve(loss, lam, callback=kill_a_holder)
    assert killed and killed[0] not in client.run(os.getpid).values()
    assert result.converged and result.x.tobytes() == undisturbed.x.tobytes()


def test_the_local_cluster_listens_on_loopback_alone(client):
    client.wait_for_workers(2)
    processes = [psutil.Process(), *map(psutil.Process, client.run(os.getpid).values())]
    sockets = [c for p in processes for c in p.net_connections() if c.status == psutil.CONN_LISTEN]
    assert {listening.laddr.ip for listening in sockets} == {"127.0.0.1"}


@pytest.fixture
def parts(tmp_path, monkeypatch):
    """Three files, the last with one class and without the last column; and all rows in one."""
    monkeypatch.chdir(tmp_path)
    A, y = X.copy(), np.sign(noisy)
    A[1400:, -1], y[1400:] = 0, 1
    os.mkdir("parts")
    for index, rows in enumerate([slice(600), slice(600, 1400), slice(1400, None)]):
        farsa.write_libsvm(f"parts/{index}.svm", A[rows], y[rows])
    farsa.write_libsvm("all.svm", A, y)


def report(capsys, *arguments):
    assert main([*arguments, "--json"]) == 0
    return json.loads(capsys.readouterr().out)


@pytest.mark.parametrize("command", [["fit", "--lambda", "0.01"], ["path", "--n-lambdas", "2"]])
def test_workers_read_the_parts(client, parts, capsys, command):
    spread = report(capsys, *command, "parts/*.svm", "--scheduler", client.scheduler.address)
    whole = report(capsys, *command, "all.svm")
    assert (spread["rows"], spread["columns"]) == (1500, 12)
    assert spread["objective"] == pytest.approx(whole["objective"], 1e-6)


def test_workers_flag_starts_a_cluster(parts, capsys):
    command = [sys.executable, "-m", "farsa", "fit", "parts/*.svm", "--workers", "2", "--json"]
    done = subprocess.run(command, capture_output=True, text=True, timeout=300)
    assert (done.returncode, done.stderr) == (0, "")
    expected = report(capsys, "fit", "all.svm")["objective"]
    assert json.loads(done.stdout)["objective"] == pytest.approx(expected, 1e-6)


def test_ctrl_c_ends_the_command_and_its_workers_quietly(parts):
    """A terminal sends the signal to the whole process group."""
    script = """
import os, signal, sys
from farsa.cli import cluster, main
signal.signal(signal.SIGINT, signal.default_int_handler)
cluster.read_parts = lambda _: os.killpg(0, signal.SIGINT)
sys.exit(main(["cv", "parts/*.svm", "--workers", "1"]))
"""
    command = [sys.executable, "-c", script]
    done = subprocess.run(command, capture_output=True, timeout=300, start_new_session=True)
    assert (done.returncode, done.stderr) == (130, b"")


def test_a_bad_part_is_named_with_its_line(client, parts, capsys):
    with open("parts/1.svm", "a") as file:
        file.write("1 3:oops\n")
    assert main(["fit", "parts/*.svm", "--scheduler", client.scheduler.address]) == 2
    assert "1.svm, line 801" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("second", "arguments", "message"),
    [
        ("c,a,y\n1,2,no\n2,1,yes\n", [], "2.csv lacks 'b'"),
        ("a,b,c,y\n1,2,3,no\n2,1,3,yes\n", [], "2.csv also has 'c'"),
        ("a,b,y\n1,2,0\n2,1,1\n", [], "differ in their labels"),
        ("a,b,y\n1,2,no\n2,1,yes\n", ["--coefficients", "2.csv"], "is also an input"),
    ],
)
def test_tables_in_parts_must_agree(tmp_path, monkeypatch, capsys, second, arguments, message):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "1.csv").write_text("a,b,y\n1,3,no\n4,1,yes\n")
    (tmp_path / "2.csv").write_text(second)
    assert main(["fit", "*.csv", "--target", "y", *arguments]) == 2
    assert message in capsys.readouterr().err
    assert (tmp_path / "2.csv").read_text() == second


def test_the_columns_of_parts_are_matched_by_name(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    table = pd.DataFrame(X[:, :3], columns=["a", "b", "c"]).assign(y=noisy > 0)
    table.to_csv("all.txt", index=False)
    table[:700].to_csv("1.csv", index=False)
    table[700:][["c", "y", "a", "b"]].rename(columns=str.upper).to_csv("2.csv", index=False)
    spread, whole = (report(capsys, "fit", name, "--target", "y") for name in ("*.csv", "all.txt"))
    assert spread["features"] == pytest.approx(whole["features"], 1e-3)


def test_empty_parts_are_left_out_with_one_note(parts, capsys):
    for name in ("00", "10", "9"):
        Path(f"parts/{name}.svm").touch()
    assert main(["fit", "parts/*.svm", "--json"]) == 0
    out, err = capsys.readouterr()
    assert json.loads(out)["rows"] == 1500
    [note] = err.splitlines()
    assert "00.svm has no rows, and is left out (and so in 2 more" in note
    assert main(["fit", "parts/??.svm"]) == 2
    assert "nor has any other part" in capsys.readouterr().err


def test_tables_as_dask_writes_them_under_a_home_folder(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("HOME", str(tmp_path))
    for index, rows in enumerate(["", "0,1,no\n1,4,yes\n", "2,3,no\n"]):
        (tmp_path / f"{index}.csv").write_text(f",a,y\n{rows}")
    assert main(["fit", "~/*.csv", "--target", "y", "--test", str(tmp_path / "1.csv")]) == 0
    out, err = capsys.readouterr()
    assert "(3 rows, 1 columns)" in out
    assert "2.csv" not in err and "is left out (and so in 1 more" in err
    assert "1.csv is one of the parts" in err


def test_a_pattern_without_quotes_gets_a_hint(parts, capsys):
    with pytest.raises(SystemExit, match="2"):
        main(["fit", "parts/0.svm", "parts/1.svm"])
    assert "one pattern in quotes" in capsys.readouterr().err


@pytest.mark.parametrize("arguments", [["parts/*.svm", "--save", "absent/model.json"], ["-"]])
def test_no_cluster_starts_for_a_command_that_must_fail(parts, monkeypatch, arguments):
    monkeypatch.setattr(connection, "local_cluster", lambda *_: pytest.fail("it started"))
    assert main(["fit", *arguments, "--workers", "2"]) == 2


def test_no_files_and_no_scheduler(tmp_path, monkeypatch, capsys):
    assert main(["fit", f"{tmp_path}/*.svm"]) == 2
    assert "no such file" in capsys.readouterr().err
    monkeypatch.setattr(connection, "CONNECTING", 0.2)
    with socket.socket() as unanswered:
        unanswered.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{unanswered.getsockname()[1]}"
        assert main(["fit", "*.svm", "--scheduler", address]) == 2
    assert f"--scheduler {address}" in capsys.readouterr().err
