"""Simulate the paper's Table 1 afresh, and print it beside the published values."""

import tempfile

from nodaltest import simulate_null
from scripts.paper.published import TABLE_1, TRADE_DESIGN, TRADE_QUANTILE

# Not the shipped tables' seed, so this is an independent check of them too.
SEED = 1


def main():
    cases = [({"dimension": m}, quantile) for m, quantile in TABLE_1.items()]
    print("95% null quantiles of T, from 100,000 draws each\n")
    print(f"{'nodes':>5} {'replicates':>10} {'ours':>9} {'std. error':>10} {'paper':>9} {'gap':>7}")
    worst = 0
    with tempfile.TemporaryDirectory() as folder:
        for design, published in [*cases, (TRADE_DESIGN, TRADE_QUANTILE)]:
            table = simulate_null(**design, seed=SEED, tables=folder, jobs=-1)
            gap = table.q95 / published - 1
            worst = max(worst, abs(gap))
            print(
                f"{table.dimension:>5} {table.replicates:>10} {table.q95:>9.1f} "
                f"{table.q95_standard_error:>10.2f} {published:>9.1f} {gap:>+7.2%}",
                flush=True,
            )
    if worst > 0.01:
        raise SystemExit("a quantile is more than 1% from the paper's")


if __name__ == "__main__":
    main()
