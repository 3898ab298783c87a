"""The options of one test."""

from dataclasses import dataclass

from nodaltest.check_registry import validate_accepted_codes
from nodaltest.design import cells, transforms
from nodaltest.errors import UsageError, check_choice, check_integer, check_probability
from nodaltest.nodal.mean import ADDITIVE_MEANS, FITS, MEAN_CHOICES
from nodaltest.nodal.nulls import NULL_CHOICES, NULLS
from nodaltest.nodal.statistics import STATISTICS
from nodaltest.nodal.tables.key import VARIANCE_MODELS


@dataclass(frozen=True)
class Settings:
    """The arguments of `nodal_test` that define the test, checked on construction."""

    diagonal: str = "auto"
    replicate_variances: str = "unequal"
    statistic: str = "lrt"
    null: str = "auto"
    transform: str | None = None
    difference: bool = False
    mean: str = "auto"
    fit: str = "weighted"
    fitted_rank: int = 0
    alpha: float = 0.05
    accept: tuple[str, ...] = ()
    has_covariates: bool = False
    has_simulated: bool = False
    batch_size: int = 1

    def __post_init__(self) -> None:
        check_choice("diagonal", self.diagonal, cells.DIAGONAL_RULES)
        check_choice("replicate_variances", self.replicate_variances, VARIANCE_MODELS)
        check_choice("statistic", self.statistic, STATISTICS)
        check_choice("null", self.null, NULL_CHOICES)
        check_choice("mean", self.mean, MEAN_CHOICES)
        check_choice("fit", self.fit, FITS)
        check_integer("fitted_rank", self.fitted_rank, 0)
        check_probability("alpha", self.alpha)
        validate_accepted_codes(self.accept)
        if self.transform is not None:
            check_choice("transform", self.transform, transforms.TRANSFORMS)
        if self.has_simulated and self.null != "auto":
            raise UsageError(f"--simulated supplies the null, so leave out --null {self.null}")
        if self.null == "permutation" and self.has_covariates:
            raise UsageError("--null permutation does not hold with covariates; use --null auto")
        if self.null == "scaled-permutation" and self.fitted_rank:
            raise UsageError(
                "--null scaled-permutation does not hold with --fitted-rank; use --null auto"
            )
        if not self.allows_bootstrap and (self.mean in ADDITIVE_MEANS or self.fitted_rank):
            option = "--fitted-rank" if self.fitted_rank else f"--mean {self.mean}"
            raise UsageError(
                f"--null {self.null} does not hold with {option}; use --null auto, "
                "which bootstraps, or --null sign-flip"
            )

    @property
    def allows_bootstrap(self) -> bool:
        """Whether the null can repeat a fit, as node effects and latent factors require."""
        return self.null == "auto" or not NULLS[self.null].takes_mean_as_known

    @property
    def allows_permutation(self) -> bool:
        """Whether the model is at most an intercept for each replicate, which permuting keeps."""
        return not (self.has_covariates or self.fitted_rank or self.mean in ADDITIVE_MEANS)

    @property
    def initial_mean(self) -> str:
        """The mean before any adaptation: the one requested, else a constant with covariates."""
        if self.mean != "auto":
            return self.mean
        return "constant" if self.has_covariates else "none"
