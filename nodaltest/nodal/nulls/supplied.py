"""`--simulated`: the null of residuals that the user simulated from their model, and refitted.

The data and the draws go through the same recipe, so the data's rank among them is a p-value
whatever that model did to its residuals.
"""

import math
import os
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import batched, chain, islice
from typing import Any

import numpy as np

from nodaltest.arrays import Floats
from nodaltest.errors import DataError, counted, listing
from nodaltest.network.network import Network, take_layers
from nodaltest.nodal import calibration
from nodaltest.nodal.latent_factors import count_null_dimensions
from nodaltest.nodal.null_fit import fit_null, standardise
from nodaltest.nodal.nulls.method import ChosenNull, NullKind
from nodaltest.nodal.nulls.simulated import create_empirical_null
from nodaltest.nodal.observed import ObservedFit, compute_statistic
from nodaltest.nodal.settings import Settings
from nodaltest.nodal.statistics.statistic import Statistic
from nodaltest.read.files import is_file
from nodaltest.read.options import ReadOptions
from nodaltest.read.read import naming_source, read, source_name
from nodaltest.read.source import parsing
from nodaltest.simulation.sampler import BATCH_CELLS


class SuppliedNull(NullKind):
    name = "simulated"
    assumption = "the model that was simulated"
    assumes_normal = False


def read_draws(source: Any, data: Network, options: ReadOptions) -> Iterator[Network]:
    """Yield each simulated data set in `source`, with the nodes and missing cells of the `data`."""
    options = ReadOptions(transpose=options.transpose, undirected=options.undirected)
    path = source_name(source)
    with naming_source(f"--simulated {path or ''}".strip(), keep_remedy=False):
        if path and path.endswith(".npy") and os.path.isfile(path):
            # A memory map holds any number of draws, and allows a fourth axis.
            with parsing("NumPy"):
                source = np.load(path, mmap_mode="r")
        draws: Iterable[Network]
        if is_file(source) or isinstance(source, Network):
            layers = read(source, options)
            indices = batched(range(layers.replicates), data.replicates, strict=False)
            draws = (take_layers(layers, index) for index in indices)
        elif not isinstance(source, Iterable) or (
            isinstance(source, np.ndarray)
            and (source.ndim < 3 or source.shape[-2:] != data.values.shape[-2:])
        ):
            raise DataError(
                f"has shape {np.shape(source)}; expected the draws on the first axis, and "
                f"{data.dimension} nodes on each of the last two",
                code="simulated_shape",
            )
        else:
            draws = (read(each, replace(options, replicate_axis="first")) for each in source)
        for number, draw in enumerate(draws, 1):
            yield _align_draw(draw, data, number)


def _align_draw(draw: Network, data: Network, number: int) -> Network:
    """Return the draw with the data's nodes, matched by label if both have labels."""
    values = draw.values
    if draw.labels and data.labels:
        index_by_label = {label: index for index, label in enumerate(draw.labels)}
        if absent := [label for label in data.labels if label not in index_by_label]:
            raise DataError(
                f"draw {number} lacks the nodes {listing(absent)}", code="simulated_nodes"
            )
        order = np.array([index_by_label[label] for label in data.labels])
        values = values[:, order[:, None], order]
    if values.shape != data.values.shape:
        raise DataError(
            f"draw {number} has shape {values.shape}; expected that of the data, "
            f"{data.values.shape}, as (replicates, senders, receivers)",
            code="simulated_shape",
        )
    is_missing = np.isnan(data.values)
    if count := int(np.count_nonzero(np.isnan(values) & ~is_missing)):
        raise DataError(
            f"draw {number} is missing in {counted(count, 'cell')} where the data is not; "
            "simulate the same cells, with the nodes in the same order",
            code="simulated_cells",
        )
    return replace(data, values=np.where(is_missing, np.nan, values))


def compare_with_supplied_draws(
    network: Network, fit: ObservedFit, draws: Iterator[Network], settings: Settings
) -> tuple[float, ChosenNull]:
    """Return the statistic of the fitted `network`, and its null from the user's `draws`."""
    alpha = settings.alpha
    arrays = (_scale_draw(draw, fit) for draw in draws)
    required_draws = max(2, math.ceil(round(1 / alpha, 6)) - 1)
    first_draws = list(islice(arrays, max(required_draws, calibration.PILOT_DRAWS)))
    if len(first_draws) < required_draws:
        raise DataError(
            f"--simulated has {counted(len(first_draws), 'draw')}; --alpha {alpha:g} needs at "
            f"least {required_draws:,}",
            code="too_few_simulated",
        )

    # T leaves out the singular values that the fit makes zero. Rounding may hide them in the data.
    recipe, example = fit.recipe, first_draws[0][None]
    example = standardise(example, fit_null(example, recipe.equal_variances))[0]
    count = max(count_null_dimensions(np.nan_to_num(z)) for z in (fit.standardised, example))
    recipe = replace(recipe, fitted_rank=max(settings.fitted_rank, count), check_rank=True)

    def evaluate(statistic: Statistic, data_sets: Iterable[Floats]) -> Floats:
        batches = batched(data_sets, max(1, BATCH_CELLS // example.size), strict=False)
        own_recipe = replace(recipe, statistic=statistic)
        return np.concatenate([own_recipe.evaluate(np.array(batch)) for batch in batches])

    # The data is in the pilot, so that it stays exchangeable with the draws that are.
    pilot = [_scale_draw(network, fit), *first_draws[: calibration.PILOT_DRAWS]]
    calibrated = recipe.statistic.calibrate(lambda statistic: evaluate(statistic, pilot))
    value = compute_statistic(network, fit._replace(recipe=replace(recipe, statistic=calibrated)))
    statistics = evaluate(calibrated, chain(first_draws, arrays))
    null = create_empirical_null(SuppliedNull(), "supplied draws", statistics)
    return value, null._replace(calibrated=calibrated)


def _scale_draw(draw: Network, fit: ObservedFit) -> Floats:
    """Return a draw's tested cells, scaled so that their squares cannot overflow."""
    values = np.where(fit.observed, draw.values, 0)
    return values / (np.abs(values).max() or 1)
