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
from threadpoolctl import threadpool_info, threadpool_limits

import farsa
from farsa.kernels import VECTOR_BITS, VECTOR_SET, threads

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


def blas_threads():
    """Of the libraries that can have several; the oracle brings one that cannot."""
    pools = [pool for pool in threadpool_info() if pool.get("threading_layer") != "disabled"]
    return {pool["num_threads"] for pool in pools if pool["user_api"] == "blas"}


def test_concurrent_solves_agree_and_leave_blas_as_it_was():
    X, _, y = generate(rows=3000, columns=120)
    loss, before = farsa.Logistic(X, y), blas_threads()
    with ThreadPoolExecutor(3) as pool:
        answers = set(pool.map(lambda _: farsa.solve(loss, 0.003).x.tobytes(), range(6)))
    assert len(answers) == 1
    assert blas_threads() == before


@pytest.fixture
def other_thread():
    """Runs a function on a thread that stays alive, while BLAS has three and no owner."""
    before = threadpool_info()
    with ThreadPoolExecutor(1) as gone:  # threadpoolctl forgets an owner that has ended
        gone.submit(threadpool_limits, 3, "blas").result()
    with ThreadPoolExecutor(1) as pool:
        yield lambda function, *arguments: pool.submit(function, *arguments).result()
    with ThreadPoolExecutor(1) as gone:
        gone.submit(threadpool_limits, [p for p in before if p["user_api"] == "blas"]).result()


def test_blas_is_restored_by_whichever_thread_ends_last(other_thread):
    first = threads.limit(None)
    other_thread(first.__enter__)
    with threads.limit(None):
        other_thread(first.__exit__, None, None, None)
        assert blas_threads() == {1}
    assert blas_threads() == {3}


def test_blas_is_held_within_another_threads_limit(other_thread):
    X, _, y = generate(rows=200, columns=10)
    seen = set()

    def solve():
        farsa.solve(farsa.Logistic(X, y), 0.01, callback=lambda _: seen.update(blas_threads()))

    with threadpool_limits(2, "blas"):
        other_thread(solve)
        assert (seen, blas_threads()) == ({1}, {2})


def test_the_users_own_limit_holds_after_a_solve_elsewhere(other_thread):
    X, _, y = generate(rows=200, columns=10)
    other_thread(farsa.solve, farsa.Logistic(X, y), 0.01)
    with threadpool_limits(2, "blas"):
        assert blas_threads() == {2}


def test_a_limit_that_ends_during_a_solve_does_not_come_back(other_thread):
    solve = threads.limit(None)
    with threadpool_limits(2, "blas"):
        other_thread(solve.__enter__)
    other_thread(solve.__exit__, None, None, None)
    assert blas_threads() == {3}


def command(script, first=""):
    return [sys.executable, "-P", "-c", first + PREAMBLE + textwrap.dedent(script)]


def run(script, first="", **environment):
    options = {"env": os.environ | environment, "text": True, "timeout": 120}
    return subprocess.check_output(command(script, first), **options).split()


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


PINNED = """
import threading
from farsa.kernels import threads
def cores():
    at_first, earlier = len(os.sched_getaffinity(0)), set(os.listdir("/proc/self/task"))
    farsa.solve(loss, 0.01, threads=2)
    team = [0, *map(int, set(os.listdir("/proc/self/task")) - earlier)]
    return at_first, min(len(os.sched_getaffinity(thread)) for thread in team)
print(farsa.solve(loss, 0.1).threads)
with threads.pool(1) as pool:
    print(*pool.submit(cores).result())
own = threading.Thread(target=lambda: print(cores()[1]))
own.start()
own.join()
"""


@pytest.mark.parametrize(
    ("pinning", "first"),
    [
        ({"OMP_PROC_BIND": "true"}, ""),
        ({"OMP_PLACES": "threads"}, "import sklearn"),  # its own copy of OpenMP pins first
    ],
)
def test_all_cores_are_used_when_openmp_pins_threads(pinning, first, monkeypatch):
    """The workers of a pool and the user's own threads get them, and so do their teams."""
    cores = str(len(os.sched_getaffinity(0)))
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)  # a Dask cluster leaves it at 1
    (default,) = run("print(farsa.build_info()['threads'])")
    found = run(PINNED, first, **pinning)
    assert found[0] == default
    if farsa.build_info()["openmp"]:
        assert found[1:] == [cores] * 3


def narrower_sets():
    return [name for name, bits in VECTOR_BITS.items() if bits < VECTOR_BITS[VECTOR_SET]]


@pytest.mark.parametrize("simd", narrower_sets() or ["portable"])
def test_the_narrower_kernels_pass_the_same_tests(simd, tmp_path):
    assert run("print(farsa.build_info()['simd'])", FARSA_SIMD=simd) == [simd]
    tests = [
        os.path.join(os.path.dirname(__file__), name)
        for name in ("test_kernels.py", "../api/test_solve.py", "../losses/test_cross_products.py")
    ]
    subprocess.run(
        [sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider", *tests],
        env=os.environ | {"FARSA_SIMD": simd},
        cwd=tmp_path,
        check=True,
    )
