"""The published ALC size, against one call of scipy.integrate.quad on its integral."""

import math
from functools import partial

import numpy as np
from measure import megabytes, seconds, show
from scipy.integrate import quad

import commensurate_ssd as cs

PRIOR = cs.CommensuratePrior(cs.examples.mypan())
OUTCOME = cs.Continuous(variance=cs.UnknownVariance(5))


def one_quad(total: float) -> float:
    shape, prior_precision = 2.5, 1 / PRIOR.variance
    rate = shape * PRIOR.variance
    constant = shape * math.log(rate) - math.lgamma(shape)

    def integrand(variance: float) -> float:
        density = math.exp(constant - (shape + 1) * math.log(variance) - rate / variance)
        return density / math.sqrt(prior_precision + total / (4 * variance))

    return quad(integrand, 0, math.inf)[0]


def main() -> None:
    for length in (0.65, 0.02113):
        solve = partial(cs.sample_size, PRIOR, cs.ALC(length=length), OUTCOME)
        total = solve().n_fractional
        ours, theirs = seconds(solve, partial(one_quad, total), repeat=200)
        show(f"ALC size, n = {total:,.0f} ({1e6 * ours:.0f} µs)", ours / theirs, "quad calls", 3)

    design = cs.sample_size(PRIOR, cs.ALC(length=0.65), OUTCOME)
    grids = {
        "length by df": {"length": np.linspace(0.1, 1, 1000), "df": np.linspace(3, 40, 100)},
        "w alone": {"w": np.linspace(0, 1, 100_000)},
    }
    for name, axes in grids.items():
        sweep = partial(cs.sweep, design, progress=False, **axes)
        ours, theirs = seconds(sweep, lambda: [one_quad(24) for _ in range(1000)], rounds=5)
        show(f"Sweep of 100,000 ALC designs, {name}: each", ours / 100 / theirs, "quad calls", 0.1)
        show("  memory", megabytes(sweep), "MB", 500)


if __name__ == "__main__":
    main()
