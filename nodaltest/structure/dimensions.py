"""The leading dimensions of the weighted residuals Z, from its singular value decomposition."""

import numpy as np

from nodaltest.arrays import Floats
from nodaltest.structure import calibration
from nodaltest.structure.residuals import COLUMNS, ROWS, Residuals


class Spectrum:
    """The first `count` dimensions of each fold's residuals, or all of them if there are fewer.

    `shares` has shape (fold, dimension). It holds the eigenvalues of ZᵗZ over their sum, largest
    first. With several layers those of ZZᵗ differ, and the two are averaged.

    `depth` is the number of block Lanczos steps. A caller that has the eigenvalues and eigenvectors
    of ZᵗZ already passes them as `eigenpairs`, with shapes (fold, k) and (fold, column, k).
    """

    def __init__(
        self,
        residuals: Residuals,
        count: int,
        depth: int = calibration.LANCZOS_DEPTH_FOR_COUNTING,
        eigenpairs: tuple[Floats, Floats] | None = None,
    ) -> None:
        _, _, layers, columns = residuals.shape
        count = min(count, columns)
        values, vectors = eigenpairs or _leading_eigenpairs(residuals, COLUMNS, count, depth)
        self._projected_rows = residuals.multiply(vectors)
        self._columns = vectors * np.sqrt(values)[:, None]
        self._layered_rows = None
        if layers > 1:
            row_values, row_vectors = _leading_eigenpairs(residuals, ROWS, count, depth)
            self._layered_rows = row_vectors * np.sqrt(row_values)[:, None]
            values = (values + row_values) / 2
        self.shares = values / (residuals.total[:, None] + 1e-300)

    def coordinates(self, count: int) -> tuple[Floats, Floats]:
        """Return UΣ for the rows and VΣ for the columns, where Z ≈ UΣVᵗ in `count` dimensions.

        Each has shape (fold, node, dimension).
        """
        rows = self._projected_rows[..., :count]
        columns = self._columns[..., :count]
        if self._layered_rows is not None:
            # With layers each side has eigenvectors of its own. An orthogonal Procrustes rotation
            # puts the columns on the rows' axes.
            projected = rows
            rows = self._layered_rows[..., :count]
            left, _, right = np.linalg.svd(rows.swapaxes(1, 2) @ projected)
            columns = columns @ (left @ right).swapaxes(1, 2)
        # An axis's sign is arbitrary, so its largest coordinate is made positive.
        largest = np.take_along_axis(rows, np.abs(rows).argmax(1)[:, None], 1)
        return np.where(largest < 0, -rows, rows), np.where(largest < 0, -columns, columns)


def _leading_eigenpairs(
    residuals: Residuals, side: int, count: int, depth: int
) -> tuple[Floats, Floats]:
    """Return the largest eigenvalues (fold, k) and eigenvectors (fold, node, k) of a Gram matrix.

    The method is block Lanczos with full reorthogonalisation, and then Rayleigh-Ritz. Where its
    basis would be about as large as the whole space, the whole matrix is decomposed instead.
    """
    folds, rows, _, columns = residuals.shape
    size = rows if side == ROWS else columns
    width = count + 2
    if size <= 2 * width * depth:
        basis = np.broadcast_to(np.eye(size, dtype=np.float32), (folds, size, size))
        projected_gram = residuals.gram_times(basis, side)
    else:
        block = np.random.default_rng(0).standard_normal((folds, size, width), np.float32)
        basis, images = np.empty((2, folds, size, width * depth), np.float32)
        for start in range(0, width * depth, width):
            earlier = basis[..., :start]
            for _ in range(2):  # Once is too few in single precision.
                block = np.linalg.qr(block - earlier @ (earlier.swapaxes(1, 2) @ block))[0]
            basis[..., start : start + width] = block
            block = residuals.gram_times(block, side)
            images[..., start : start + width] = block
        projected_gram = basis.swapaxes(1, 2) @ images
    values, vectors = np.linalg.eigh(projected_gram)
    values = values[:, ::-1][:, :count]
    vectors = vectors[..., ::-1][..., :count].copy()
    return np.maximum(values, 0), basis @ vectors


def signal_shares(shares: Floats, edge: float, aspect: float) -> Floats:
    """Return the part of each eigenvalue's share that is signal and not noise.

    In units of the noise, a signal x² among noise of aspect ratio β shows as the eigenvalue
    y² = (x² + 1)(x² + β) / x². This inverts that (Gavish and Donoho, 2017):
    x² = (e + √(e² - 4β)) / 2 with e = y² - β - 1, and x² = 0 below the noise's edge, (1 + √β)².

    `shares` is a vector. `edge` is the share that noise alone reaches, and `aspect` is β, the
    matrix's shorter side over its longer.
    """
    signal = np.zeros(len(shares))
    for _ in range(4):
        # The flips that gave the edge had the signal's share of the variation as noise too, so
        # the unit and the signal are found by iteration.
        unit = edge * max(1 - signal.sum(), 1e-3) / (1 + np.sqrt(aspect)) ** 2
        excess = shares / unit - aspect - 1
        above_edge = excess > 2 * np.sqrt(aspect)
        signal = above_edge * unit * (excess + np.sqrt(np.abs(excess**2 - 4 * aspect))) / 2
    return signal
