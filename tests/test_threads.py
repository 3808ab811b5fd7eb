"""Threads, processes and instruction sets."""

import os
import signal
import subprocess
import sys
import textwrap
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import scipy.sparse as sp
from oracles import generate
from threadpoolctl import threadpool_info

import farsa
from farsa.kernels import threads

SHAPES = {
    "tall": lambda: generate(rows=60_000, columns=20)[0],
    "square": lambda: generate(rows=6000, columns=400)[0].astype(np.float32),
    "Fortran": lambda: np.asfortranarray(generate(rows=3000, columns=300)[0]),
    "wide": lambda: generate(rows=100, columns=10_000)[0],
    "wide Fortran": lambda: np.asfortranarray(generate(rows=100, columns=10_000)[0]),
    "CSR, few columns": lambda: sp.csr_matrix(generate(rows=30_000, columns=80, density=0.1)[0]),
    "CSR": lambda: sp.csr_matrix(generate(rows=8000, columns=2000, density=0.02)[0]),
    "CSC": lambda: sp.csc_matrix(generate(rows=8000, columns=2000, density=0.02)[0]),
}
PREAMBLE = """
import os, numpy as np, farsa
random = np.random.default_rng(0)
X = random.standard_normal((20_000, 150))
loss = farsa.Logistic(X, X[:, 0] + random.standard_normal(20_000) > 0)
"""


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("method", ["farsa", "farsa-reference"])
@pytest.mark.parametrize("loss", [farsa.Logistic, farsa.LeastSquares])
def test_identical_bits_for_any_number_of_threads(shape, method, loss):
    X = SHAPES[shape]()
    random = np.random.default_rng(1)
    y = np.sign(X @ random.standard_normal(X.shape[1]) + random.standard_normal(X.shape[0]))
    lam = 0.1 * abs(X.T @ y).max() / (2 * len(y) if loss is farsa.Logistic else 1)
    outcomes = []
    for count in (1, 2, 5):
        with threads.limit(count):
            result = farsa.solve(loss(X, y), lam, method=method, threads=count)
        assert result.threads == (count if farsa.build_info()["openmp"] else 1)
        outcomes.append((result.x.tobytes(), result.gap, result.history))
    assert outcomes[0] == outcomes[1] == outcomes[2]


def test_concurrent_solves_agree_and_leave_blas_as_it_was():
    def blas_threads():
        return [pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"]

    X, _, y = generate(rows=3000, columns=120)
    loss, before = farsa.Logistic(X, y), blas_threads()
    with ThreadPoolExecutor(3) as pool:
        answers = set(pool.map(lambda _: farsa.solve(loss, 0.003).x.tobytes(), range(6)))
    assert len(answers) == 1
    assert blas_threads() == before


def command(script):
    return [sys.executable, "-P", "-c", PREAMBLE + textwrap.dedent(script)]


def run(script, **environment):
    options = {"env": os.environ | environment, "text": True, "timeout": 120}
    return subprocess.check_output(command(script), **options).split()


def test_a_forked_child_finishes_with_the_same_answer():
    script = """
    x = farsa.solve(loss, 0.001, threads=2).x
    if os.fork() == 0:
        os._exit(0 if (farsa.solve(loss, 0.001, threads=2).x == x).all() else 3)
    print(os.wait()[1])
    """
    assert run(script) == ["0"]


def test_ctrl_c_ends_a_solve():
    script = """
    import signal
    signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        print("started", flush=True)
        while True:
            farsa.solve(loss, 1e-5)
    except KeyboardInterrupt:
        print("interrupted", farsa.solve(loss, 0.1).converged)
    """
    with subprocess.Popen(command(script), stdout=subprocess.PIPE, text=True) as child:
        child.stdout.readline()
        time.sleep(0.3)
        child.send_signal(signal.SIGINT)
        assert child.communicate(timeout=60)[0] == "interrupted True\n"


def test_the_default_follows_omp_num_threads_and_affinity():
    assert run("print(farsa.solve(loss, 0.1).threads)", OMP_NUM_THREADS="1") == ["1"]
    pinned = "os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])\n"
    assert run(pinned + "print(farsa.solve(loss, 0.1).threads)") == ["1"]


@pytest.mark.parametrize(
    ("files", "quota"),
    [
        ({"a/b/cpu.max": "max 100000"}, None),
        ({"a/b/cpu.max": "max 100000", "a/cpu.max": "250000 100000"}, 3),
        ({"cpu/cpu.cfs_quota_us": "50000", "cpu/cpu.cfs_period_us": "100000"}, 1),
        ({"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, None),
    ],
)
def test_control_group_quotas(files, quota, tmp_path):
    files = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in (files | {"proc/self/cgroup": "0::/a/b"}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    assert threads.cgroup_quota(tmp_path) == quota


def test_the_portable_kernels_pass_the_same_tests(tmp_path):
    assert run("print(farsa.build_info()['simd'])", FARSA_SIMD="portable") == ["portable"]
    tests = [
        os.path.join(os.path.dirname(__file__), f"test_{name}.py") for name in ("kernels", "solve")
    ]
    subprocess.run(
        [sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider", *tests],
        env=os.environ | {"FARSA_SIMD": "portable"},
        cwd=tmp_path,
        check=True,
    )
