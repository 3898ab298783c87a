"""The overrelaxation of Adler (1981): a Gibbs step that lands on the far side of a normal's mean.

In a sparse network the latent values say far more about the factors than the data does, so plain
Gibbs steps diffuse. Overrelaxing both gives the chain momentum, with the same target.
"""

import math

from nodaltest.arrays import Floats


def overrelax(current: Floats, mean: Floats, noise: Floats, relaxation: float) -> Floats:
    """Return mean − ρ (current − mean) + √(1 − ρ²) noise, where ρ is `relaxation`.

    `noise` is a draw from the full conditional less its mean, and is overwritten. At ρ = 0 this is
    a plain Gibbs step. The three arrays have one shape.
    """
    return mean + reflect(current - mean, noise, relaxation)


def reflect(deviation: Floats, noise: Floats, relaxation: float) -> Floats:
    """Overrelax a deviation from the mean, and write the result over `noise`."""
    noise *= math.sqrt(1 - relaxation**2)
    noise -= relaxation * deviation
    return noise
