"""A measurement that the notebooks on soft decoding, noise and irregular degrees share."""

import numpy as np
import qgt
from scipy import stats


def failure_point(source, n, guess, runs, seed, noise=None):
    """Measure the prevalence at which the soft decoder starts to fail.

    Each run draws a design, and an order in which its items become defective.
    It then finds, to within 1%, how many of them it takes for the decoder to
    make 20 errors per 100 defectives. The search starts at `guess`.

    Returns the "mean" over the runs, the "margin" of its 95% interval, and
    their standard "deviation".
    """
    rng, found = np.random.default_rng(seed), []
    for _ in range(runs):
        design, place = source.sample(n, rng), rng.permutation(n)
        good, bad, step = 0.0, 1.0, 1.02
        # A random offset keeps the runs from sharing one grid of prevalences.
        gamma = guess * step ** rng.uniform(-0.5, 0.5)
        while bad > 1.011 * good and 1 / n < gamma < 0.5:
            x = place < gamma * n
            readings = design.measure(x, noise=noise, seed=rng)
            soft = qgt.decode_soft(design, readings, gamma, noise=noise)
            if (soft.estimate != x).sum() < 0.2 * x.sum():
                good = gamma
            else:
                bad = gamma
            # Take growing steps until the outcome changes, and then bisect.
            gamma = np.clip((good * bad) ** 0.5, gamma / step, gamma * step)
            step **= 1.5
        found.append(gamma)
        guess = np.mean(found)
    deviation = np.std(found, ddof=1)
    margin = stats.t.ppf(0.975, runs - 1) * deviation / runs**0.5
    return {"mean": guess, "margin": margin, "deviation": deviation}
