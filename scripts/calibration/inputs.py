"""Measure how often the checks on files and on tables of attributes refuse ordinary input."""

import io
from collections import Counter
from functools import partial

import numpy as np
import pandas as pd

from nodaltest import DataError, compare, read_network, regress
from nodaltest.check_registry import enforce_refusals
from nodaltest.design.layout import reading_warnings
from scripts.reporting import markdown

INPUT_COUNT = 400
CATEGORY_SETS = [
    ("control", "patient"),
    ("male", "female"),
    ("smoker", "non-smoker"),
    ("HER2+", "HER2-"),
    ("age<50", "age>50"),
    ("type I", "type II", "type III"),
    ("dose 0.5", "dose 5", "dose 50"),
    ("class 1A", "class 1B", "class 2A"),
    ("site_1", "site_10", "site_11"),
    ("grade A", "grade A-", "grade A+"),
]
# Amounts that a table of subjects or nodes may hold, each as a function of a generator and a size.
AMOUNTS = [
    lambda rng, size: rng.integers(20, 70, size),
    lambda rng, size: rng.integers(8, 13, size),
    lambda rng, size: rng.integers(2015, 2020, size),
    lambda rng, size: rng.normal(100, 15, size).round(),
    lambda rng, size: rng.normal(25, 3, size).round(1),
]


def read_csv(frame, *, index, **options):
    """Read the frame from CSV, and raise the refusal that any analysis would."""
    network = read_network(io.StringIO(frame.to_csv(index=index)), **options)
    enforce_refusals(reading_warnings(network), ())


def read_species_table(rng, cells):
    rows, columns = rng.integers(8, 60, 2)
    means = np.outer(rng.lognormal(0, 0.7, rows), rng.lognormal(0.5, 1.5, columns))
    counts = rng.poisson(means * rng.gamma(1, 1, means.shape))
    values = {
        "counts": counts,
        "presence": np.sign(counts),
        "biomass": (counts * rng.lognormal(0, 1, counts.shape)).round(1),
        "cover, with 0.5 for a trace": np.where(counts == 1, 0.5, np.minimum(counts, 100)),
    }[cells]
    sites, species = (
        [f"{stem} {number}" for number in range(count)]
        for stem, count in (("Lake", rows), ("Carex sp.", columns))
    )
    read_csv(pd.DataFrame(values, sites, species), index=True, two_mode=True)


def read_event_list(rng, column):
    node_count, row_count = rng.integers(8, 40), rng.integers(100, 800)
    senders, receivers = rng.integers(node_count, size=(2, row_count))
    seconds = 1_700_000_000 + np.sort(rng.integers(30 * 86_400, size=row_count))
    values = {
        "id": np.arange(row_count) + 1,
        "timestamp": seconds,
        "sent": pd.to_datetime(seconds, unit="s"),
        "sender_team": np.array(list("ABC"))[senders % 3],
    }[column]
    frame = pd.DataFrame({"from": senders, "to": receivers, column: values})
    read_csv(frame, index=False, sum_repeats=True, value_column="none")


def draw_attributes(rng, size):
    levels = CATEGORY_SETS[rng.integers(len(CATEGORY_SETS))]
    amounts = AMOUNTS[rng.integers(len(AMOUNTS))](rng, size)
    return {"kind": rng.permutation(np.resize(levels, size)), "amount": amounts}


def regress_on_node_table(rng):
    size = rng.integers(12, 40)
    ids = np.arange(size) + rng.choice([1, 101])
    key = rng.choice(["id", "student", "actor", "ID_code"])
    table = pd.DataFrame({key: ids, **draw_attributes(rng, size)}).sample(frac=1, random_state=rng)
    ties = pd.DataFrame(rng.normal(size=(size, size)), ids, ids)
    regress(ties, nodes=table, same="kind", sender="amount")


def compare_by_column(rng, column):
    size = rng.integers(12, 40)
    networks = list(rng.normal(size=(size, 8, 8)))
    compare(networks, subjects=draw_attributes(rng, size), between=column, draws=19)


INPUTS = {
    **{
        f"sites by species: {cells}": partial(read_species_table, cells=cells)
        for cells in ("counts", "presence", "biomass", "cover, with 0.5 for a trace")
    },
    **{
        f"events to add up, with a column `{column}`": partial(read_event_list, column=column)
        for column in ("id", "timestamp", "sent", "sender_team")
    },
    "a node table with numbered nodes": regress_on_node_table,
    "subjects by category": partial(compare_by_column, column="kind"),
    "subjects by age, year or score": partial(compare_by_column, column="amount"),
}


def count_refusals(name, count=INPUT_COUNT):
    """Return how many of `count` inputs of this kind were refused, by code."""
    codes = Counter()
    for seed in range(count):
        try:
            INPUTS[name](np.random.default_rng([39, seed]))
        except DataError as error:
            codes[error._code] += 1
    return codes


def tabulate_false_alarms():
    rows = []
    for name in INPUTS:
        codes = count_refusals(name)
        rows.append([name, codes.total(), ", ".join(f"`{code}`" for code in codes)])
    return markdown([f"{INPUT_COUNT} inputs", "refused", "as"], rows)


TABLES = {"input-false-alarms": tabulate_false_alarms}
