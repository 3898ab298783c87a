"""The finished blocks of a table that is still being simulated."""

import zlib
from contextlib import suppress
from pathlib import Path

import numpy as np

from nodaltest import __version__
from nodaltest.arrays import Floats
from nodaltest.atomic import write_atomically


class Checkpoint:
    """A hidden folder beside the table, with a file and a checksum for each finished block.

    It never raises: a block that is lost or damaged is only simulated again.
    """

    def __init__(self, table: Path, seed: int) -> None:
        # Streams may differ between versions, and their blocks must not be mixed.
        self.folder = table.with_name(
            f".{table.name}.{seed}-{__version__}-{np.__version__}.partial"
        )
        self.resumed_draws = 0

    def save(self, place: slice, values: Floats) -> None:
        """Store the statistics of the draws at `place`."""
        content = values.astype("<f8").tobytes()
        with suppress(OSError):
            self.folder.mkdir(parents=True, exist_ok=True)
            write_atomically(self._path(place), content + _checksum(content), sync=False)

    def load(self, place: slice) -> Floats | None:
        """Return the statistics of the draws at `place`, or None if they are not stored whole."""
        try:
            stored = self._path(place).read_bytes()
        except OSError:
            return None
        content, checksum = stored[:-4], stored[-4:]
        count = place.stop - place.start
        if len(content) != 8 * count or checksum != _checksum(content):
            return None
        self.resumed_draws += count
        return np.frombuffer(content, dtype="<f8")

    def discard(self) -> None:
        import shutil

        shutil.rmtree(self.folder, ignore_errors=True)

    def _path(self, place: slice) -> Path:
        return self.folder / f"{place.start}-{place.stop}.block"


def _checksum(content: bytes) -> bytes:
    return zlib.crc32(content).to_bytes(4, "little")
