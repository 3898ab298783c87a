"""Covariates as named columns, each with a value for every cell of a network."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from nodaltest.arrays import Flags, Floats
from nodaltest.design.covariates.blocks import BlockFactor, block_factor
from nodaltest.design.covariates.dyadic import GAPS, IF_UNLISTED_IS_ZERO, join_dyadic
from nodaltest.design.covariates.request import Covariates, is_indicator, seems_fitted, without_log
from nodaltest.design.one_way import half_filled
from nodaltest.design.units import select_unit
from nodaltest.errors import DataError, Notice, about, counted, listing, shell_text
from nodaltest.limits import MAX_CELLS
from nodaltest.network.network import Network, cell_name, is_symmetric
from nodaltest.network.notices import warnings_among
from nodaltest.remedies import use

if TYPE_CHECKING:
    from nodaltest.design.covariates.attributes import Attributes

# Those of 50 categories. A fit still factorises a matrix with a row and a column for each block.
_MOST_BLOCKS = 2500


class Column:
    """One column of a design. Its `values` broadcast to the network's (layer, row, column).

    The name of a category's indicator ends in "=" and its `level`. `unit` is what the user's values
    were divided by. The other fields are those of a `BlockColumn`, so that callers can ask any
    column for them.
    """

    factor: BlockFactor | None = None
    code: int | None = None
    block: tuple[int, int] | None = None
    unit = 1.0

    def __init__(
        self, name: str, values: Floats, level: str | None = None, unit: float = 1.0
    ) -> None:
        self.name = name
        self.unit = unit
        self.level = level
        self._values = values

    @property
    def values(self) -> Floats:
        return self._values

    @property
    def table(self) -> str:
        """The name that a block shares with the others of its attribute, or else its own name."""
        return self.name if self.factor is None else self.factor.name

    @property
    def spare(self) -> bool:
        """Whether this is a block. Some blocks are always collinear, so they go without a note."""
        return self.block is not None


class BlockColumn(Column):
    """The indicator of the block numbered `code` in `factor`. `block` is its two categories."""

    factor: BlockFactor

    def __init__(self, factor: BlockFactor, code: int) -> None:
        sender, receiver = factor.pairs[code].tolist()
        self.level = f"{factor.levels[sender]},{factor.levels[receiver]}"
        self.name = f"{factor.name}={self.level}"
        self.factor = factor
        self.code = code
        self.block = (sender, receiver)

    @property
    def values(self) -> Flags:
        """The indicator, which is built at each use since there may be hundreds."""
        return self.factor.codes == self.code


class Design:
    """The design matrix of one network, as a list of `columns`.

    `observed` has shape (layer, row, column), and flags the cells that have data. `notices` and
    `warnings` say what was assumed in joining the covariates. With `has_intercept`, a categorical
    attribute leaves out its first category. A caller that fits blocks from their codes, and so
    never stacks their indicators, passes `dense_blocks=False` to exempt them from the size limit.
    """

    attributes: Attributes

    def __init__(
        self,
        network: Network,
        covariates: Covariates,
        symmetric: bool,
        has_intercept: bool = True,
        dense_blocks: bool = True,
    ) -> None:
        self.network = network
        self.symmetric = symmetric
        self.notices: list[Notice] = []
        self.warnings: list[Notice] = _check_not_fitted_to_ties(covariates)
        self.warnings += [notice for notice in network.notices if notice.code == GAPS]
        self.columns: list[Column] = []
        uses_attributes = bool(covariates.attributes or covariates.extra_attributes)
        if covariates or uses_attributes:
            # Most runs have no covariates, and start sooner without these.
            from nodaltest.design.covariates.attributes import Attributes
            from nodaltest.design.covariates.joins import Joiner

            self._joiner = Joiner(
                network, covariates.match_by_position, self.notices, self.warnings
            )
            if uses_attributes:
                self.attributes = Attributes(covariates, self._joiner)
        self.observed = self._observed(covariates)

        dense_columns = 0
        for column in self._build_columns(covariates, has_intercept):
            self.columns.append(column)
            if dense_blocks or column.block is None:
                dense_columns += 1
            self._check_size(dense_columns, blocks=len(self.columns) - dense_columns)
        if uses_attributes:
            self.warnings += self.attributes.warnings.values()

    @property
    def block_factors(self) -> list[BlockFactor]:
        """The factor of each attribute that has a block among the columns."""
        factors = {column.table: column.factor for column in self.columns if column.factor}
        return list(factors.values())

    def rescale_columns(self) -> None:
        """Divide each column of extreme values by its `unit`, so that its squares are finite."""
        for index, column in enumerate(self.columns):
            if column.level is None and (unit := select_unit(1.0 * column.values)) != 1:
                self.columns[index] = Column(column.name, column.values / unit, unit=unit)

    def _observed(self, covariates: Covariates) -> Flags:
        """Return the cells that have data. A design over categories, not nodes, overrides this."""
        return ~np.isnan(self.network.values)

    def _ends(self, by_node: Floats) -> tuple[Floats, Floats]:
        """Return a (time, node) attribute as the sender's and as the receiver's.

        Their shapes are (time, row, 1) and (time, 1, column). A two-mode network's nodes are its
        rows and then its columns.
        """
        _, rows, columns = self.observed.shape
        return by_node[:, :rows, None], by_node[:, None, -columns:]

    def _check_size(self, dense_columns: int, blocks: int) -> None:
        if dense_columns * self.observed.size > MAX_CELLS:
            raise DataError(
                f"{dense_columns:,} covariate columns make more than the limit of "
                f"{MAX_CELLS:,} cells; use fewer covariates or categories"
            )
        if blocks > _MOST_BLOCKS:
            raise DataError(
                f"--blocks makes more than the limit of {_MOST_BLOCKS:,} pairs of categories; "
                "use fewer categories, or --same"
            )

    def _build_columns(self, covariates: Covariates, has_intercept: bool) -> Iterator[Column]:
        """Yield every column, in the order in which coefficients are reported."""
        yield from self._one_end_columns(covariates, has_intercept)
        for name, covariate in covariates.dyadic.items():
            yield self._dyadic_column(name, self._join_dyadic(name, covariate))
        for name in covariates.dyadic_column:
            yield self._dyadic_column(name, self.network._pair_columns[without_log(name)])
        for name in covariates.same:
            _, codes = self.attributes.categories(name)
            senders, receivers = self._ends(codes)
            yield Column(f"same:{self.attributes.title(name)}", senders == receivers)
        for name in covariates.gap:
            senders, receivers = self._ends(self.attributes.numbers(name))
            yield Column(f"gap:{self.attributes.title(name)}", np.abs(senders - receivers))
        for name in covariates.blocks:
            levels, codes = self.attributes.categories(name)
            title = f"blocks:{self.attributes.title(name)}"
            factor = block_factor(title, levels, *self._ends(codes), self.symmetric)
            yield from (BlockColumn(factor, code) for code in range(len(factor.pairs)))

    def _one_end_columns(self, covariates: Covariates, has_intercept: bool) -> Iterator[Column]:
        """Yield the columns of --sender and --receiver, with an indicator for each category.

        In a symmetric network the two ends cannot differ, so an attribute x enters as x_i + x_j.
        """
        terms = [("sender", name) for name in covariates.sender]
        terms += [("receiver", name) for name in covariates.receiver]
        if self.symmetric and terms:
            terms = [("node", name) for name in dict.fromkeys(name for _, name in terms)]
            message = "the network is undirected, so a nodal covariate enters as x_i + x_j"
            self.notices.append(Notice("symmetric_covariates", message))

        for end, name in terms:
            attributes = self.attributes.of_role(end)
            title = f"{end}:{attributes.title(name)}"
            if not attributes.is_categorical(name):
                attributes.check_not_codes(name)
                yield Column(title, self._at_end(end, attributes.numbers(name)))
                continue
            levels, codes = attributes.categories(name)
            # One category is the baseline, once anything else can stand for an intercept.
            first = 1 if has_intercept and len(levels) > 1 else 0
            has_intercept = True
            for code in range(first, len(levels)):
                indicator = (codes == code).astype(float)
                level = levels[code]
                yield Column(f"{title}={level}", self._at_end(end, indicator), level)

    def _at_end(self, end: str, by_node: Floats) -> Floats:
        """Return a (time, node) attribute as the "sender"'s, the "receiver"'s, or their sum."""
        senders, receivers = self._ends(by_node)
        if end == "node":
            return senders + receivers
        return senders if end == "sender" else receivers

    def _join_dyadic(self, name: str, covariate: Network) -> Floats:
        """Return a --dyadic file's values in the network's order of layers and nodes."""
        what = f"dyadic covariate {name}"
        values, covariate = join_dyadic(self._joiner, covariate, what)
        unknown = np.argwhere(np.isnan(values) & self.observed)
        if len(unknown):
            on_diagonal = not self.network.two_mode and (unknown[:, 1] == unknown[:, 2]).all()
            message = (
                f"{what} is missing in {counted(len(unknown), 'cell')} with data, the first at "
                f"{cell_name(self.network, *unknown[0])}; fill them in, or use "
            )
            if not on_diagonal:
                raise DataError(f"{message}--drop")
            if covariate._from_edges:
                raise DataError(f"{message}--diagonal missing, {IF_UNLISTED_IS_ZERO}")
            raise DataError(
                f"{message}--diagonal missing",
                use(diagonal="missing"),
                code="covariate_lacks_diagonal",
            )
        one_way = half_filled(covariate)
        if one_way and one_way.remedy and one_way.remedy.command is None:
            message = shell_text(one_way).replace("--undirected", "--dyadic-options=--undirected")
            remedy = use(dyadic_options="--undirected")
            if self.symmetric:
                raise DataError(f"the network is undirected, but in {what} {message}", remedy)
            self.warnings.append(Notice(one_way.code, f"{what}: {message}", remedy))
        doubts = warnings_among(covariate.notices)
        if not is_indicator(covariate):
            # Only a network that the caller read can still have zeros for its unlisted pairs.
            doubts += [notice for notice in covariate.notices if notice.code == "absent_pairs"]
        self.warnings += [about(what, notice) for notice in doubts]
        self.notices += [about(what, notice) for notice in covariate.notices]
        return values

    def _dyadic_column(self, name: str, values: Floats) -> Column:
        """Return a covariate of pairs as a column, after any log that its name asks for."""
        # Cells with no data end as zero, which no fit sees.
        is_logged = without_log(name) != name
        values = np.where(self.observed, values, float(is_logged))
        if is_logged:
            undefined = np.argwhere(values <= 0)
            if len(undefined):
                raise DataError(
                    f"{name} is undefined in {counted(len(undefined), 'cell')} that are not above "
                    f"zero, the first at {cell_name(self.network, *undefined[0])}; mend them, make "
                    "them blank to leave those pairs out, or use the covariate without its log",
                    code="undefined_pair_transform",
                )
            values = np.log(values)
        if self.symmetric and not is_symmetric(values):
            raise DataError(
                f"the network is undirected but dyadic covariate {name} is not symmetric; mend it",
                code="asymmetric_covariate",
            )
        return Column(f"dyadic:{name}", values)


def _check_not_fitted_to_ties(covariates: Covariates) -> list[Notice]:
    """Return a warning if the attributes seem to have been computed from the network itself."""
    fitted = [name for name in covariates.attributes if seems_fitted(name)]
    if covariates.nodes is not None and covariates.nodes.is_our_own:
        found = f"{covariates.nodes.name} holds groups and coordinates that nodaltest fitted"
    elif fitted:
        found = f"{listing(fitted)} seems to have been computed from a network"
    else:
        return []
    message = (
        f"{found}; what was fitted to these same ties is no valid covariate, and makes the p-value "
        "wrong in either direction, so use attributes that were measured apart from them"
    )
    return [Notice("fitted_groups", message)]
