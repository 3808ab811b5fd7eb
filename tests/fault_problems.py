"""Random problems for the fault search, of every size at which another code path runs."""

from dataclasses import dataclass
from functools import partial

import fault_terms
import numpy as np
import scipy.sparse as sp
from fault_oracles import CovarianceOracle, Norms, RowsOracle, TermsOracle
from fault_penalties import further_norms
from fault_survival import CoxOracle, survival_data
from scipy.special import expit

import farsa

# Seeds below this draw from the first few losses and penalties alone, and must go on doing so,
# since tests name those that have found faults. Later seeds draw from all.
FIRST_WIDE_SEED = 1_000_000
LARGE_IN_20 = 3  # of every 20 seeds, so many have over 2,000 rows
UNSAVED = 0.04  # the fraction of the others that are solved by CG alone
MOST_CELLS = 1_200_000
MOST_ROWS_WITH_FREE = 4000  # the oracle solves a linear program to see if there is a minimum


@dataclass
class Case:
    name: str
    loss: object
    oracle: object
    norms: Norms  # the penalty at a lambda of 1
    lam_ratio: float  # the last lambda over the smallest that zeroes x
    n_lams: int  # 1 for a cold solve
    rows: int

    @property
    def is_default(self):
        return self.loss.save_hessian == "auto"


def pick(random, *choices):
    return choices[random.integers(len(choices))]


def log_uniform(random, low, high, size=None):
    return np.exp(random.uniform(np.log(low), np.log(high), size))


# Kinds of columns.


def normal(random, rows, columns):
    shared = pick(random, 0, 0.5, 3) * random.standard_normal((rows, 1))
    return random.standard_normal((rows, columns)) + shared + pick(random, 0, 0, 5, 100)


def nearly_dependent(random, rows, columns):
    rank = max(1, columns // pick(random, 2, 3, 10))
    base = random.standard_normal((rows, rank))
    copies = base[:, random.integers(rank, size=columns)]
    X = pick(random, copies, base @ random.standard_normal((rank, columns)))
    return X + log_uniform(random, 1e-5, 0.3) * random.standard_normal(X.shape)


def rare_flags(random, rows, columns):
    rates = log_uniform(random, min(1 / rows, 0.3), 0.5, (columns + 1) // 2)
    flags = random.random((rows, len(rates))) < rates
    return np.hstack([flags, flags * random.integers(3, 7, flags.shape)])[:, :columns]


def nested_levels(random, rows, columns):
    """A factor with rare levels, and a coarser one that it determines."""
    fine = max(1, 3 * columns // 4)
    level = ((fine + 1) ** random.random(rows) ** pick(random, 1, 4)).astype(int) - 1
    coarse = level % max(columns - fine, 1)
    return np.hstack([level[:, None] == range(fine), coarse[:, None] == np.arange(columns - fine)])


def nearly_complementary(random, rows, columns):
    flags = random.random((rows, (columns + 1) // 2)) < 0.5
    others = flags == (random.random(flags.shape) < 2 / rows)
    return np.hstack([flags, others])[:, :columns]


def heavy_tails(random, rows, columns):
    return random.standard_t(pick(random, 1, 2, 3), (rows, columns))


def log_normal(random, rows, columns):
    return np.exp(random.uniform(1, 3) * random.standard_normal((rows, columns)))


def counts(random, rows, columns):
    return np.floor(random.pareto(1.2, (rows, columns)) * random.pareto(1.5, (rows, 1)))


def time_series(random, rows, columns):
    """Random walks, and regimes that begin at some row."""
    walks = random.standard_normal((rows, (columns + 1) // 2)).cumsum(axis=0)
    regimes = np.arange(rows)[:, None] >= rows - log_uniform(random, 1, rows, columns // 2)
    return np.hstack([walks, regimes])


COLUMNS = (
    normal, nearly_dependent, rare_flags, nested_levels, nearly_complementary, heavy_tails,
    log_normal, counts, time_series,
)  # fmt: skip


def design(random, rows, columns):
    kinds = [pick(random, *COLUMNS) for _ in range(min(pick(random, 1, 2, 3), columns))]
    widths = map(len, np.array_split(range(columns), len(kinds)))
    blocks = [kind(random, rows, width) for kind, width in zip(kinds, widths, strict=True)]
    X = np.hstack(blocks, dtype=float)
    if random.random() < 0.25:
        X *= log_uniform(random, 0.03, 30, columns) * log_uniform(random, 1e-4, 1e4)
    return X, "+".join(kind.__name__ for kind in kinds)


def shape(random, is_large):
    if is_large:
        rows = int(2001 * 50 ** random.random() ** 2.5)
        return min(rows, 100_000), int(log_uniform(random, 6, min(200, MOST_CELLS / rows)))
    rows = int(log_uniform(random, 3, 2000))
    return rows, int(log_uniform(random, 1, min(600, 60_000 / rows)))


def scores(random, X):
    """A linear signal, from faint to strong, in a few of the columns."""
    slopes = random.standard_normal(X.shape[1]) * (random.random(X.shape[1]) < 0.4)
    spreads = np.where(X.std(axis=0) > 0, X.std(axis=0), 1)
    score = X @ (slopes / pick(random, spreads, np.maximum(abs(X).max(axis=0), spreads)))
    return (score - score.mean()) / (score.std() or 1) * log_uniform(random, 0.05, 5)


def response(random, kind, X, offset):
    rows, score = len(X), scores(random, X)
    if kind is farsa.LeastSquares:
        noise = log_uniform(random, 1e-3, 3) * random.standard_t(pick(random, 2, 30), rows)
        return score + offset + noise + pick(random, 0, 0, 100)
    if kind is farsa.Poisson:
        level = pick(random, -4, 0, 0, 2, 6, 13)
        spread = pick(random, 0, 0, 1) * random.standard_normal(rows)
        y = random.poisson(np.exp(np.clip(score, -8, 6) + np.minimum(offset + level, 20) + spread))
        y[0] += not y.any()
        return y.astype(float)
    if kind is farsa.Logistic:
        y = 1 * (random.random(rows) < expit(score + offset - pick(random, 0, 0, 3, 6)))
        y[:2] = 0, 1
        return y
    table = np.column_stack([score, scores(random, X), np.full(rows, pick(random, 0, -4))])
    y = (table + offset + random.gumbel(size=table.shape)).argmax(axis=1)
    y[:3] = 0, 1, 2
    return y


def row_weights(random, y):
    weights = pick(
        random,
        random.exponential(size=len(y)),
        log_uniform(random, 1e-4, 1e4, len(y)),
        1.0 * random.poisson(1, len(y)),
    )
    needed = np.unique(np.minimum(y, 2).astype(int), return_index=True)[1][-3:]  # every class
    weights[needed] += weights[needed] == 0
    weights[np.argmax(y)] += weights[np.argmax(y)] == 0
    return weights


def norms(random, columns, may_free):
    groups = random.integers(1 + columns // 3, size=columns)
    groups = np.unique(groups, return_inverse=True)[1]
    p = pick(random, 1, 1, 1, 1, 1, 1, 1, 2, 2, 1.5, 4, np.inf)
    count = columns if p == 1 else groups.max() + 1
    weights = pick(random, np.ones(count), np.ones(count), log_uniform(random, 0.1, 10, count))
    if may_free and count > 1 and random.random() < 0.12:
        weights[random.integers(1, count, size=pick(random, 1, 3))] = 0
    if p > 1:
        return Norms(weights, groups=groups, p=p)
    return Norms(weights, ridge=pick(random, 0, 0, 0, 0, 1), positive=random.random() < 0.12)


def store(random, X, options, name, **fixed):
    """X for the oracle and for farsa, and the problem's name. It completes the options."""
    options |= {"intercept": random.random() < 0.7, "standardize": random.random() < 0.5} | fixed
    storage = pick(
        random, *[np.asarray] * 4, np.asfortranarray, np.float32, sp.csr_array, sp.csc_array
    )
    if storage is np.float32:
        X = X.astype(np.float32).astype(float)
    used = (key for key, value in options.items() if value is not False)
    return X, storage(X), " ".join([name, storage.__name__, *used])


def with_rows(random, is_large):
    kinds = farsa.LeastSquares, farsa.Logistic, farsa.Poisson
    kind = pick(random, *kinds, *kinds, farsa.Logistic, farsa.Multinomial)
    rows, columns = shape(random, is_large)
    is_table = kind is farsa.Multinomial
    X, name = design(random, rows, -(-columns // 3) if is_table else columns)
    offset, options = np.zeros((rows, 3) if is_table else rows), {}
    if has_offset := random.random() < 0.2:
        offset += pick(random, 0.5, 3) * random.standard_normal(offset.shape)
        offset += pick(random, 0, 0, -10, 10)
    y = response(random, kind, X, offset * pick(random, 1, 1, 0))
    if random.random() < 0.25:  # sorted by class
        order = np.argsort(y, kind="stable")
        X, y, offset = X[order], y[order], offset[order]
    if has_offset:
        options["offset"] = offset
    if random.random() < 0.3:
        options["weights"] = row_weights(random, y)
    X, stored, name = store(random, X, options, f"{kind.__name__} {X.shape} {name}")
    penalty = norms(random, X.shape[1], rows <= MOST_ROWS_WITH_FREE)
    oracle = RowsOracle(kind.__name__, X, y, **options)
    # By default only problems too large to be tried in thousands would go without a saved H.
    if not is_large and random.spawn(1)[0].random() < UNSAVED:
        options["save_hessian"], name = False, f"{name} unsaved"
    return name, kind(stored, y, **options), oracle, penalty, rows


def further_terms(random, X, offset):
    """A name, the loss's class, its terms in NumPy, and y."""
    model, rows = pick(random, "Huber", "SquaredHinge", "Tweedie"), len(X)
    if model == "SquaredHinge":
        y = response(random, farsa.Logistic, X, offset)
        return model, farsa.SquaredHinge, fault_terms.SquaredHinge(), y
    if model == "Huber":
        y = response(random, farsa.LeastSquares, X, offset)
        y += pick(random, 0, 0, 1) * random.standard_cauchy(rows)
        delta = log_uniform(random, 0.01, 10) * (np.median(abs(y - np.median(y))) or 1)
        unit = pick(random, 1, 1, 1e-3, 1e4) if not offset.any() else 1
        build = partial(farsa.Huber, delta=unit * delta)
        return f"Huber {delta:.2g}", build, fault_terms.Huber(unit * delta), unit * y
    power = pick(random, 2, 2, 2, 1.5, 1.02, 1.98, random.uniform(1, 2))
    means = np.exp(np.clip(scores(random, X), -8, 6) + offset + pick(random, -6, 0, 0, 2, 12))
    spread = pick(random, 0.3, 1, 3, 1000)
    y = means * np.maximum(random.gamma(spread, 1 / spread, rows), 1e-12)
    y[1:] *= random.random(rows - 1) < (1 if power == 2 else pick(random, 1, 0.5, 0.05))
    return (
        f"Tweedie {power:.3g}",
        partial(farsa.Tweedie, power=power),
        fault_terms.Tweedie(power),
        y,
    )


def with_further_terms(random, is_large):
    X, name = design(random, *shape(random, is_large))
    offset, options = np.zeros(len(X)), {}
    if random.random() < 0.2:
        offset = pick(random, 0.5, 3) * random.standard_normal(len(X)) + pick(random, 0, 0, -10, 10)
        options["offset"] = offset
    model, build, formula, y = further_terms(random, X, offset * pick(random, 1, 1, 0))
    if random.random() < 0.3:
        options["weights"] = row_weights(random, y)
    if is_own := random.random() < 0.2:
        model, build = f"Rowwise {model}", partial(farsa.Rowwise, terms=formula)
    X, stored, name = store(random, X, options, f"{model} {X.shape} {name}")
    penalty = norms(random, X.shape[1], len(X) <= MOST_ROWS_WITH_FREE)
    oracle = TermsOracle(formula, X, y, not is_own, **options)
    return name, build(stored, y, **options), oracle, penalty, len(X)


def with_responses(random, is_large):
    rows, columns = shape(random, is_large)
    X, name = design(random, rows, -(-columns // 3))
    count, options = pick(random, 2, 3, 7), {}
    Y = np.column_stack([response(random, farsa.LeastSquares, X, 0.0) for _ in range(count)])
    if random.random() < 0.2:
        options["offset"] = random.standard_normal(Y.shape)
    if random.random() < 0.3:
        options["weights"] = row_weights(random, Y[:, 0])
    X, stored, name = store(random, X, options, f"{count} responses {X.shape} {name}")
    oracle, penalty = RowsOracle("LeastSquares", X, Y, **options), norms(random, X.shape[1], True)
    if random.random() < 0.5:  # the multi-task lasso
        penalty = Norms(np.ones(X.shape[1]), groups=np.arange(X.shape[1]), p=2)
    return name, farsa.LeastSquares(stored, Y, **options), oracle, penalty, rows


def with_times(random, is_large):
    X, name = design(random, *shape(random, is_large))
    offset, options = np.zeros(len(X)), {}
    if random.random() < 0.2:
        options["offset"] = offset = pick(random, 0.5, 3, 30) * random.standard_normal(len(X))
    if random.random() < 0.3:
        options["weights"] = row_weights(random, np.ones(len(X)))
    data = survival_data(random, scores(random, X) + offset, options.get("weights"))
    X, stored, name = store(random, X, options, f"Cox {data[2]} {X.shape} {name}", intercept=False)
    del options["intercept"]
    penalty = norms(random, X.shape[1], len(X) <= MOST_ROWS_WITH_FREE)
    loss = farsa.Cox(stored, *data, **options)
    return name, loss, CoxOracle(X, *data, **options), penalty, len(X)


def quadratic(random):
    """Least squares without its constant, or with a slope that no curvature or penalty checks."""
    X, name = design(random, *shape(random, False))
    X = X[:, :150]
    y = response(random, farsa.LeastSquares, X, 0.0)
    penalty = norms(random, X.shape[1], True)
    oracle = RowsOracle("LeastSquares", X, y)
    oracle.constant = -y @ y / 2
    A, b = X.T @ X, X.T @ y
    if random.random() < 0.1:  # a free variable that undoes another
        factor, count = log_uniform(random, 0.1, 10), len(b) + 1
        X = np.column_stack([X, -factor * X[:, 0]])
        A, b = X.T @ X, X.T @ y
        b[-1] += log_uniform(random, 1e-3, 1) * (abs(b).max() or 1)
        penalty, oracle = Norms(1.0 * (np.arange(count) % (count - 1) > 0)), None
    loss = farsa.Quadratic(pick(random, np.asarray, sp.csr_array)(A), b)
    return f"Quadratic {X.shape} {name}", loss, oracle, penalty, 0


def smooth(random):
    """The logistic loss as a user would write it."""
    X, name = design(random, int(log_uniform(random, 5, 300)), int(log_uniform(random, 1, 20)))
    oracle = RowsOracle("Logistic", X, response(random, farsa.Logistic, X, 0.0))
    loss = farsa.Smooth(
        X.shape[1],
        lambda x: oracle.terms(X @ x[:, None])[0],
        lambda x: X.T @ oracle.terms(X @ x[:, None])[1][:, 0],
        lambda x, v: X.T @ (expit(X @ x) * expit(-X @ x) * (X @ v)) / len(X),
    )
    return f"Smooth {X.shape} {name}", loss, oracle, norms(random, X.shape[1], False), 0


def covariance(random):
    size = int(log_uniform(random, 2, 30))
    X, name = design(random, int(log_uniform(random, 4, 300)), size)
    X += 0.01 * (X.std(axis=0) + 1e-3) * random.standard_normal(X.shape)  # none is constant
    S = pick(random, np.corrcoef, np.corrcoef, np.cov)(X.T)
    weights = np.ones(S.shape) - pick(random, 0, 1) * np.eye(size)
    name = f"InverseCovariance {X.shape} {name}"
    return name, farsa.InverseCovariance(S), CovarianceOracle(S), Norms(weights), 0


def generate(seed):
    random, is_large = np.random.default_rng(seed), seed % 20 < LARGE_IN_20
    family = (
        None if is_large else pick(random, *[None] * 16, quadratic, quadratic, smooth, covariance)
    )
    is_wide = seed >= FIRST_WIDE_SEED
    draws = *[with_rows] * 3, *[with_further_terms] * 5, with_responses, with_times
    draw = pick(random, *draws) if is_wide else with_rows
    name, loss, oracle, penalty, rows = family(random) if family else draw(random, is_large)
    if is_wide and isinstance(oracle, RowsOracle) and random.random() < 0.25:
        penalty = further_norms(random, penalty, oracle)
    chances = [0.8, 0.15, 0.05] if is_wide else [0.9, 0.09, 0.01]
    n_lams = random.choice([1, 5, 100], p=chances) if oracle else 1
    lam_ratio = log_uniform(random, 1e-2 if family is covariance else 1e-5, 1)
    name = f"{name}, {penalty}, {n_lams} lambdas to {lam_ratio:.1e}"
    return Case(name, loss, oracle, penalty, lam_ratio, int(n_lams), rows)
