"""The HDF5 file that holds one null table. docs/tables.md specifies the format."""

import io
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from nodaltest.atomic import write_atomically
from nodaltest.errors import NodalTestError
from nodaltest.nodal.tables.key import NullKey
from nodaltest.simulation.draws import BIT_GENERATOR
from nodaltest.simulation.empirical import EmpiricalNull

FORMAT_VERSION = 1

# Every table lists its quantiles at these levels, for readers without nodaltest: `values` is
# thinned, so its own quantiles are not the null's. The rank of each is among those stored.
LEVELS = (0.5, 0.75, 0.8, 0.9, 0.95, 0.975, 0.98, 0.99, 0.995, 0.999, 0.9999)

_KEY_ATTRIBUTES = (
    "statistic",
    "dimension",
    "replicates",
    "diagonal",
    "replicate_variances",
    "symmetric",
    "holes",
)


class DamagedTableError(NodalTestError):
    """The file is not the whole table that its name promises."""


class NewerTableError(NodalTestError):
    """A later release wrote the file."""


@dataclass(frozen=True)
class Table:
    """A simulated null with its key and seed. `path` is None if it could not be saved."""

    key: NullKey
    null: EmpiricalNull
    seed: int
    path: Path | None


def write_table(path: Path, key: NullKey, null: EmpiricalNull, seed: int) -> None:
    """Write a table atomically, so that no reader ever sees part of one."""
    import h5py

    attributes = {
        "format_version": FORMAT_VERSION,
        **{name: getattr(key, name) for name in _KEY_ATTRIBUTES},
        "draws": null.draws,
        "seed": seed,
        "bit_generator": BIT_GENERATOR,
        "numpy_version": np.__version__,
        "null_mean": null.mean,
        "null_deviation": null.deviation,
    }
    datasets = {
        "values": null.values,
        "ranks": null.ranks.astype(np.int64),
        "levels": np.array(LEVELS),
        "quantiles": np.array([null.quantile(round(1 - level, 10)) for level in LEVELS]),
    }
    if key.observed is not None:
        datasets["observed"] = key.observed.astype(np.uint8)

    image = io.BytesIO()
    # The 1.10 layout checksums its metadata, but not strings of variable length.
    with h5py.File(image, "w", libver=("v110", "v110")) as file:
        for name, value in attributes.items():
            file.attrs[name] = np.bytes_(value) if isinstance(value, str) else value
        for name, data in datasets.items():
            file.create_dataset(
                name, data=data, chunks=data.shape, shuffle=True, compression=6, fletcher32=True
            )
    write_atomically(path, image.getvalue())


def read_table(path: Path) -> Table:
    """Read and verify a table, from a copy in memory, which takes no file lock.

    Raise `DamagedTableError` or `NewerTableError`, or `OSError` if the file cannot be read at all.
    """
    import h5py

    image = io.BytesIO(path.read_bytes())
    try:
        with h5py.File(image, "r") as file:
            version = int(file.attrs["format_version"])
            if version > FORMAT_VERSION:
                raise NewerTableError(
                    f"has table format {version}, and this nodaltest reads up to {FORMAT_VERSION}"
                )
            table = _parse(file, path)
    except NewerTableError, Warning:
        raise
    except Exception:  # HDF5 reports damage through many exception types
        raise DamagedTableError("is truncated or fails its checksums") from None
    if path.name != table.key.file_name(table.null.draws):
        raise DamagedTableError(f"holds {table.key.file_name(table.null.draws)}, another table")
    return table


def _parse(file: Any, path: Path) -> Table:
    """Return the table in an open HDF5 file, checking that it holds order statistics."""
    attributes: dict[str, Any] = {
        name: value.decode() if isinstance(value, bytes) else np.asarray(value).item()
        for name, value in file.attrs.items()
    }
    observed = file["observed"][()].astype(bool) if attributes["holes"] else None
    key = NullKey(**{name: attributes[name] for name in _KEY_ATTRIBUTES}, observed=observed)
    values = file["values"][()]
    ranks = file["ranks"][()]
    draws = attributes["draws"]
    ordered = (values[1:] >= values[:-1]).all() and (ranks[1:] > ranks[:-1]).all()
    if not ordered or values.shape != ranks.shape or ranks[0] < 1 or ranks[-1] != draws:
        raise ValueError("not order statistics")
    null = EmpiricalNull(
        values, ranks, draws, attributes["null_mean"], attributes["null_deviation"]
    )
    return Table(key, null, attributes["seed"], path)
