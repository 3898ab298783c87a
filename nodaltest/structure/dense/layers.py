"""The fits of every part of every layer, and the coefficients that are reported from them."""

from collections import defaultdict
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from nodaltest.arrays import Floats
from nodaltest.errors import DataError, Notice, listing
from nodaltest.linalg.collinear import standardised
from nodaltest.network.network import layer_names
from nodaltest.progress import Tick, no_tick
from nodaltest.structure import calibration
from nodaltest.structure.dense.arrangement import CanonicalOrder
from nodaltest.structure.dense.fit import MIN_DISPERSION, LayerFit, fit_layer, share_unexplained
from nodaltest.structure.dense.model import NO_FACTORS, Factors
from nodaltest.structure.dense.projection import Projection
from nodaltest.structure.dense.ranked import RankedNetwork
from nodaltest.structure.parts import Part
from nodaltest.structure.terms import Coefficients, FittedCurve, Terms


class FittedPart(NamedTuple):
    """What is kept of one part's fit.

    `means` are the expected ranks, in the canonical order. `slopes` are in the user's units.
    """

    layer: int
    part: Part
    means: Floats
    dispersion: float
    slopes: Floats


@dataclass
class FittedLayers:
    """The fitted `parts`, and their `projections` in a list for each signed layer."""

    projections: list[list[Projection]] = field(default_factory=list)
    parts: list[FittedPart] = field(default_factory=list)
    warnings: list[Notice] = field(default_factory=list)
    notices: list[Notice] = field(default_factory=list)

    @property
    def layer_count(self) -> int:
        return len({fitted.layer for fitted in self.parts})

    @property
    def is_exact(self) -> bool:
        """Return whether the model reproduces every cell, as it does in a strict hierarchy."""
        return all(fitted.dispersion <= MIN_DISPERSION for fitted in self.parts)


def fit_layers(
    ranked: RankedNetwork, terms: Terms, order: CanonicalOrder, tick: Tick
) -> FittedLayers:
    """Fit the null model to every part, leaving out any that it reproduces exactly."""
    fitted = FittedLayers()
    exact, unconverged, nearly_exact = [], [], []
    for layer, parts in ranked.signed_layers:
        fits = []
        for part in parts:
            name = _part_name(ranked, layer, part)
            fit, slopes = _fit_part(part, terms, layer, order, with_splines=True, tick=tick)
            model = fit.model
            # In contests a strict hierarchy is common, and is an answer: nothing lies beyond it.
            if model.dispersion <= MIN_DISPERSION and not ranked.contests:
                exact.append(name)
                continue
            if not fit.converged:
                unconverged.append(name)
            if share_unexplained(model) < calibration.NEARLY_EXACT_SHARE and not ranked.contests:
                nearly_exact.append(name)
            fits.append(fit)
            fitted.parts.append(FittedPart(layer, part, model.means(), model.dispersion, slopes))
        if fits:
            fitted.projections.append(_projections(fits, fitted.parts[-len(fits) :]))

    effects = "sender and receiver effects" + (" and the covariates" if terms.names else "")
    if not fitted.parts:
        raise DataError(
            f"{effects} reproduce the ties exactly, so nothing is left to test", code="exact_fit"
        )
    if exact:
        message = f"left out what {effects} reproduce exactly: {listing(exact)}"
        fitted.notices.append(Notice("layers_left_out", message))
    if fitted.is_exact:
        fitted.notices.append(Notice("strict_hierarchy", "one ladder accounts for every win"))
    elif unconverged:
        message = (
            f"the fit of the {effects} did not converge{_in_parts(unconverged)}, and what it left "
            "undone may pass for structure; leave out covariates or layers that all but decide "
            "the ties"
        )
        fitted.warnings.append(Notice("not_converged", message))
    if nearly_exact:
        message = (
            f"{effects} explain over {1 - calibration.NEARLY_EXACT_SHARE:.1%} of the variation"
            f"{_in_parts(nearly_exact)}, so the slightest misfit may pass for structure; were the "
            "ties computed from a model?"
        )
        fitted.warnings.append(Notice("nearly_exact", message))
    return fitted


def _part_name(ranked: RankedNetwork, layer: int, part: Part) -> str:
    """Return what messages call this part, which is nothing if it is the whole network."""
    names = layer_names(ranked.network)
    layer_name = f"layer {names[layer]}" if len(names) > 1 else ""
    if not (part.side or part.component):
        return layer_name
    return f"the {part.name} in {layer_name}" if layer_name else f"the {part.name}"


def _in_parts(names: list[str]) -> str:
    return f" in {listing(names)}" if any(names) else ""


def _projections(fits: list[LayerFit], parts: list[FittedPart]) -> list[Projection]:
    """Return the projection of a signed layer's one part, or of both parts of its hurdle.

    The list of `fits` is emptied on the way, so that each one's memory is freed for the next.
    """
    if len(parts) == 1:
        return [Projection(fits.pop(), parts[0].part.weight)]
    return [
        Projection(fits.pop(0), own.part.weight, (own.means, other.means))
        for own, other in zip(parts, parts[::-1], strict=True)
    ]


def find_coefficients(
    ranked: RankedNetwork, terms: Terms, order: CanonicalOrder, parts: list[FittedPart]
) -> Coefficients:
    """Return the covariates' slopes and curves.

    A slope is that of a straight line. So a part that was fitted with splines is fitted again
    without them, and a layer that was split is also fitted whole.
    """
    if not terms.names:
        return Coefficients({}, {}, {}, [])

    def fit_straight(layer: int, part: Part) -> Floats:
        return _fit_part(part, terms, layer, order, with_splines=False)[1]

    straight_slopes = defaultdict(list)
    spline_slopes = defaultdict(list)
    layer_slopes = {}
    separating = []
    for fitted in parts:
        layer, part = fitted.layer, fitted.part
        straight = fit_straight(layer, part) if terms.splines else fitted.slopes
        straight_slopes[part.name].append(straight)
        spline_slopes[part.name].append(fitted.slopes)
        if not (part.side or part.component):
            layer_slopes[layer] = straight
        elif layer not in layer_slopes:
            layer_slopes[layer] = fit_straight(layer, ranked.unsplit_layer(layer))
        if part.binary and part.component != "size":
            separating += terms.separating(layer, part.ranks)

    by_part = {name: terms.coefficients(slopes) for name, slopes in straight_slopes.items()}
    curves: dict[str, dict[str, FittedCurve]] = defaultdict(dict)
    for name, slopes in spline_slopes.items():
        for covariate, curve in terms.fitted_curves(slopes, by_part[name]).items():
            curves[covariate][name] = curve
    whole = terms.coefficients(list(layer_slopes.values()))
    return Coefficients(whole, by_part, dict(curves), list(dict.fromkeys(separating)))


def _fit_part(
    part: Part,
    terms: Terms,
    layer: int,
    order: CanonicalOrder,
    with_splines: bool,
    tick: Tick = no_tick,
) -> tuple[LayerFit, Floats]:
    """Return a part's fit, and its slopes in the user's units, NaN for a term that is constant."""
    observed = ~np.isnan(part.ranks)
    # A size is expected of absent ties too, and must not give away that they are absent.
    keep_unobserved = part.component == "size"
    regressors = terms.regressors(layer, with_splines)
    regressors, scales = standardised(regressors, observed, keep_unobserved)
    regressors = order.permute(regressors)
    ranks = order.permute(part.ranks)
    factors = NO_FACTORS
    if terms.block_count:
        codes = order.permute(terms.block_codes(layer))
        factors = Factors.of(codes, terms.block_count, ~np.isnan(ranks))
    fit = fit_layer(ranks, regressors, part.binary, tick, factors)
    slopes = np.where(np.isinf(scales), np.nan, fit.model.slopes / scales)
    levels = np.where(factors.variances > 0, fit.model.estimates.levels, np.nan)
    return fit, terms.in_design_order(slopes, levels)
