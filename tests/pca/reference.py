"""Sparse PCA by enumeration, and the seeded matrices that it is compared on."""

import itertools

import numpy as np

KINDS = (
    "covariance",
    "noise",
    "low rank",
    "diagonal",
    "zero",
    "duplicates",
    "tiny",
    "huge",
    "mixed scales",
    "equicorrelated",
)


def draw_matrix(kind, n, rng):
    data = rng.standard_normal((2 * n, n))
    if kind == "covariance":
        data = data @ rng.standard_normal((n, n))
    elif kind == "noise":
        data /= np.linalg.norm(data, axis=0)
    elif kind == "low rank":
        data = data[: rng.integers(1, 4)]
    elif kind == "diagonal":
        data = np.diag(rng.integers(0, 4, n).astype(float))
    elif kind == "zero":
        data *= 0
    elif kind == "duplicates":
        data = data[:, rng.integers(0, n // 2 + 1, n) % n] * rng.choice([-1, 1], n)
    elif kind in ("tiny", "huge"):
        data *= 10 ** (-4.5 if kind == "tiny" else 4.5)
    elif kind == "mixed scales":
        data *= 10 ** rng.uniform(-4.5, 4.5, n)
    elif kind == "equicorrelated":
        return np.full((n, n), rng.uniform(-1 / n, 1)) * (1 - np.eye(n)) + np.eye(n)
    return data.T @ data


def draw_case(seed, largest=12):
    """Return a matrix, a k, and the generator. Every kind meets k = 1 and k = n."""
    rng = np.random.default_rng(seed)
    n = int(rng.integers(1, largest + 1)) if seed % 3 == 0 else largest - int(rng.integers(4))
    k = {0: 1, 1: n}.get(seed // len(KINDS) % 10, int(rng.integers(1, n + 1)))
    return draw_matrix(KINDS[seed % len(KINDS)], n, rng), k, rng


def all_variances(matrix, k):
    """Return the indicator rows of all supports of 1 to k variables, and their variances."""
    n = len(matrix)
    indicators, variances = [], []
    for size in range(1, min(k, n) + 1):
        supports = np.array(list(itertools.combinations(range(n), size)))
        variances.append(np.linalg.eigvalsh(matrix[supports[:, :, None], supports[:, None]])[:, -1])
        indicators.append(np.eye(n)[supports].sum(axis=1))
    return np.vstack(indicators), np.concatenate(variances)


def best_variance(matrix, k, feasible=None):
    """`feasible` maps indicator rows to a mask. The result is None if it allows no support."""
    indicators, variances = all_variances(matrix, k)
    if feasible is not None:
        variances = variances[feasible(indicators)]
    return variances.max() if len(variances) else None


def check_component(result, matrix, k):
    loadings = result.loadings
    assert abs(loadings @ loadings - 1) < 1e-12
    assert len(result.support) <= k
    assert not np.delete(loadings, result.support).any()
    assert loadings.max() >= -loadings.min() * (1 - 1e-8)
    assert np.isclose(result.variance, loadings @ matrix @ loadings, rtol=1e-9, atol=0)
    assert result.bound >= result.variance


def check_optimal(result, matrix, k, best, gap=1e-4):
    check_component(result, matrix, k)
    assert result.status == "optimal"
    assert result.variance * (1 + gap + 1e-7) >= best >= result.variance * (1 - 1e-12)
    assert result.bound >= best * (1 - 1e-7)
    assert result.bound <= result.variance * (1 + gap + 1e-7)
