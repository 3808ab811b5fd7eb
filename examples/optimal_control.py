"""Sparse optimal control of the Poisson equation, from De los Reyes's slides, with no matrix.

    minimise |y - target|^2 / 2 + l2 |u|^2 / 2 + beta |u|_1,  where -Laplacian(y) = u

on the unit square, with y = 0 on its boundary. The l1 term confines the control u to the places
where it does most good. Run `python examples/optimal_control.py PICTURE.png`; needs matplotlib.
"""

import argparse

import numpy as np
from matplotlib.figure import Figure
from scipy.fft import dstn
from scipy.sparse.linalg import LinearOperator

import farsa

L2, BETA = 1e-5, 2e-3


def control_to_state(size: int) -> LinearOperator:
    """The inverse of the five-point Laplacian, which the sine transform makes diagonal."""
    h = 1 / (size + 1)
    line = (2 / h * np.sin(np.pi * h / 2 * np.arange(1, size + 1))) ** 2

    def solve(u: np.ndarray) -> np.ndarray:
        spectrum = dstn(u.reshape(size, size), type=1, norm="ortho") / np.add.outer(line, line)
        return dstn(spectrum, type=1, norm="ortho").ravel()

    return LinearOperator((size**2, size**2), solve, solve, dtype=float)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("picture", help="the file to draw")
    parser.add_argument("--size", type=int, default=63, help="grid points a side; default: 63")
    settings = parser.parse_args()

    s, t = np.meshgrid(*[np.linspace(0, 1, settings.size + 2)[1:-1]] * 2)
    target = np.sin(2 * np.pi * s) * np.sin(2 * np.pi * t) * np.exp(2 * s) / 6
    # Every term is an integral, so the cell's area drops out.
    loss = farsa.LeastSquares(control_to_state(settings.size), target.ravel())
    panels = {"target state": target}
    for beta in (0, BETA):
        result = farsa.solve(loss, farsa.L1(beta, l2=L2))
        acts = np.mean(result.x != 0)
        print(f"beta = {beta}: {result.status}, the control acts on {acts:.0%} of the square")
        panels[f"control, beta = {beta}"] = result.x.reshape(target.shape)

    figure = Figure(figsize=(10, 2.9), layout="constrained")
    for ax, (title, values) in zip(figure.subplots(1, 3), panels.items(), strict=True):
        limit, shown = abs(values).max(), np.ma.masked_equal(values, 0)
        style = {"cmap": "coolwarm", "origin": "lower", "extent": (0, 1, 0, 1)}
        figure.colorbar(ax.imshow(shown, vmin=-limit, vmax=limit, **style))
        ax.set_title(title)
    figure.savefig(settings.picture, dpi=80)


if __name__ == "__main__":
    main()
