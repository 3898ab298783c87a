"""The speed target of the sampler behind `fuzzy`."""

import numpy as np
from threadpoolctl import threadpool_limits

from nodaltest.fuzzy.sampler.chain import OrdinalNetwork, start, sweep
from scripts.benchmarks.measuring import compare


def sweeps(folder, rng, m=270, repeats=200):
    def normals():
        for _ in range(repeats):
            rng.standard_normal(m * m)

    for direction, density in (("directed", 0.03), ("directed", 0.5), ("undirected", 0.03)):
        u, v = 0.6 * rng.standard_normal((2, m, 3))
        noise = rng.standard_normal((m, m))
        latent = (
            u @ v.T + noise if direction == "directed" else u @ u.T + (noise + noise.T) / 2**0.5
        )
        ties = (latent > np.quantile(latent, 1 - density)).astype(int)
        chain = np.random.Generator(np.random.SFC64(1))
        state = start(chain, OrdinalNetwork(ties, 2, direction == "undirected"), 3)

        def run(chain=chain, state=state):
            for _ in range(repeats):
                sweep(chain, state)

        network = f"{m} nodes, rank 3, {direction}, {density:.0%} ties"
        work = f"{repeats} binary sweeps, {network} / m² normals each"
        with threadpool_limits(1):
            run()
            yield compare(work, run, normals, 4, 7)


PARTS = {"sweep": sweeps}
