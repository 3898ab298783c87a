"""The groups of `structure` in words: who is in each, and whom it ties to."""

from string import ascii_uppercase
from typing import NamedTuple

import numpy as np

from nodaltest.arrays import Floats
from nodaltest.errors import counted, listing
from nodaltest.output.summary import Row, named
from nodaltest.structure import calibration
from nodaltest.structure.details import Details
from nodaltest.structure.findings import Grouping
from nodaltest.structure.groups.blockmodel import UNPLACED
from nodaltest.structure.groups.rival import RivalScore
from nodaltest.structure.groups.tables import BlockTable
from nodaltest.structure.result import StructureResult

# The text lists about so many groups, and finer ones only if so many fit under each main group.
_MAX_LISTED_GROUPS = 12
_MIN_LISTED_UNDER_MAIN = 2
_MEMBERS_IN_A_LINE = 4
# A report names so many members of each group, and fewer in a network of more nodes than that.
_MEMBERS_IN_A_REPORT = 300
_MEMBERS_IN_A_LARGE_REPORT = 30
_LARGE_REPORT_NODES = 1500


class GroupDescription(NamedTuple):
    """One group, as the text and the report describe it.

    `ties` says whom it ties to, and is empty for the nodes with no tie. `members` lists its most
    marked rows and, if the network is two-mode, its most marked columns; `sizes` counts all of
    them. `kind` names its commonest category of the best matching attribute, if there is one.
    """

    name: str
    ties: str
    members: list[list[str]]
    sizes: list[int]
    kind: str

    @property
    def title(self) -> str:
        """The name and size, as in "2 (19)", or "2 (19 + 7)" for rows and columns."""
        sizes = " + ".join(f"{size:,}" for size in self.sizes)
        return f"{self.name} ({sizes})"

    @property
    def line(self) -> str:
        """The title, the ties and a few members."""
        heading = f"{self.title} {self.ties}" if self.ties else self.title
        members = "; ".join(self.named(_MEMBERS_IN_A_LINE // len(self.members)))
        return f"{heading}: {members}"

    @property
    def described(self) -> str:
        """The line, followed by the commonest category."""
        return f"{self.line}. Of them, {self.kind}" if self.kind else self.line

    def named(self, most: int = _MEMBERS_IN_A_REPORT) -> list[str]:
        """Return a phrase for each side that names up to `most` members and counts the rest."""
        phrases = []
        for members, size in zip(self.members, self.sizes, strict=True):
            if members:
                # A list that was cut short keeps one name spare, in place of "and 1 more".
                available = len(members) - 1 if size > len(members) else len(members)
                phrases.append(listing(members, min(most, available), size))
        return phrases


class _Partner(NamedTuple):
    """A group, counted from 0, and the ratio of observed to expected ties with it."""

    group: int
    ratio: float


def group_names(grouping: Grouping, main: bool) -> list[str]:
    """Return the groups' names: letters for a main split, so that they differ from the numbers."""
    if main:
        return list(ascii_uppercase[: grouping.size])
    return [str(number) for number in range(1, grouping.size + 1)]


def parent_groups(chosen: Grouping, main: Grouping | None) -> list[int]:
    """Return, for each finer group from 0, the main group that holds most of it, or 0 if none."""
    if main is None:
        return [UNPLACED] * (chosen.size + 1)
    height, width = chosen.size + 1, main.size + 1
    cells = np.concatenate(chosen.sides) * width + np.concatenate(main.sides)
    overlaps = np.bincount(cells, minlength=height * width).reshape(height, width)
    return overlaps.argmax(1).tolist()


def outline(
    result: StructureResult,
) -> list[tuple[GroupDescription | None, list[GroupDescription]]]:
    """Return each main group with its finer ones. Those under no main group come last."""
    groupings = result._details.groupings
    chosen, main = groupings.chosen, groupings.main
    if chosen.size < 2:
        return []
    finer = _describe_groups(result, chosen, main=False)
    parents = parent_groups(chosen, main)

    def under(parent: int) -> list[GroupDescription]:
        return [group for number, group in finer.items() if parents[number] == parent]

    heads = _describe_groups(result, main, main=True) if main else {}
    branches = [(head, under(number)) for number, head in heads.items() if number != UNPLACED]
    return [*branches, (None, under(UNPLACED))]


def group_rows(result: StructureResult) -> list[Row]:
    """Return the summary's rows on the groups, and on any rival."""
    details = result._details
    chosen, main, _, rival = details.groupings
    rows = []
    if chosen.size > 1:
        lines = [_heading(chosen, main), *_group_lines(result)]
        rows = named("main split" if main else "groups", lines)
    elif result.reject and details.requested_groups is None:
        lines = [
            "no grouping predicts held-out pairs better than none",
            "the structure is not made of groups, or they are too faint to place",
        ]
        rows = named("groups", lines)
    if details.requested_groups and chosen.size < details.requested_groups:
        shortfall = f"of the {details.requested_groups} asked for, only {chosen.size} kept members"
        rows.append(("" if rows else "groups", shortfall))
    if rival:
        rows.append(("rival", _rival_line(rival, compare=chosen.size > 1)))
    return rows


def _heading(chosen: Grouping, main: Grouping | None) -> str:
    """Say how many groups there are, and how well they predict."""
    gain = chosen.gain
    if main:
        return (
            f"{main.size} groups, which predict held-out pairs {main.gain.share:.1%} better than "
            f"none; {chosen.size} finer ones, {gain.share:.1%}"
        )
    if gain.share <= gain.error:
        return (
            f"{chosen.size}, which predict held-out pairs no better than none ({gain.share:+.1%})"
        )
    return f"{chosen.size}, which predict held-out pairs {gain.share:.1%} better than none"


def _rival_line(rival: RivalScore, compare: bool) -> str:
    """Say whether a rival's groups beat none and, if asked to `compare`, whether they beat ours."""
    gain, lead = rival.gain, rival.lead
    is_real = gain.share > 2 * gain.error + calibration.RIVAL_NEGLIGIBLE_GAIN
    against_none = "better than none" if is_real else "no better than none"
    line = f"with {counted(rival.groups, 'group')}, it predicts {against_none} ({gain.share:+.1%})"
    if not compare:
        return line
    if abs(lead.share) <= 2 * lead.error:
        return f"{line}, and as well as ours"
    return f"{line}, and {'worse' if lead.share < 0 else 'better'} than ours"


def _group_lines(result: StructureResult) -> list[str]:
    """Return a line for each of the larger groups, with finer ones indented under main ones."""
    branches = outline(result)
    heads = [head for head, _ in branches if head]
    most_under_each = _MAX_LISTED_GROUPS // max(len(heads), 1)
    if most_under_each < _MIN_LISTED_UNDER_MAIN:
        # The report and --coordinates have the finer groups.
        _, under_no_head = branches[-1]
        unplaced = [group for group in under_no_head if not group.ties]
        return _first_lines([*heads, *unplaced], _MAX_LISTED_GROUPS)
    lines = []
    for head, finer in branches:
        finer_lines = _first_lines(finer, most_under_each)
        if head:
            lines += [head.line, *(f"  {line}" for line in finer_lines)]
        else:
            lines += finer_lines
    return lines


def _first_lines(groups: list[GroupDescription], most: int) -> list[str]:
    """Return the lines of about `most` groups, a count of the rest, and any nodes with no tie."""
    lines = [group.line for group in groups if group.ties]
    if len(lines) > most + 1:
        lines[most:] = [f"and {len(lines) - most} smaller groups"]
    return lines + [group.line for group in groups if not group.ties]


def _describe_groups(
    result: StructureResult, grouping: Grouping, main: bool
) -> dict[int, GroupDescription]:
    """Describe each group, by its number, with any nodes that have no tie last.

    A group's most marked members are those whose coordinates are farthest from the centre.
    """
    details = result._details
    side_labels = [result.labels, result.receiver_labels] if result.two_mode else [result.labels]
    is_large = sum(map(len, side_labels)) > _LARGE_REPORT_NODES
    most = _MEMBERS_IN_A_LARGE_REPORT if is_large else _MEMBERS_IN_A_REPORT
    squared_lengths = [np.einsum("ik,ik->i", points, points) for points in details.coordinates]
    names = group_names(grouping, main)
    descriptions = {}
    for number in (*range(1, grouping.size + 1), UNPLACED):
        members, sizes = [], []
        for side, labels in enumerate(side_labels):
            nodes = np.flatnonzero(grouping.sides[side] == number)
            marked_first = nodes[np.argsort(-squared_lengths[side][nodes], kind="stable")]
            members.append([labels[node] for node in marked_first[: most + 1]])
            sizes.append(len(nodes))
        if number != UNPLACED:
            ties = _describe_ties(result, grouping, number - 1, names, sum(sizes))
            kind = _commonest_category(details, grouping, number, result.two_mode)
            descriptions[number] = GroupDescription(names[number - 1], ties, members, sizes, kind)
        elif any(sizes):
            descriptions[number] = GroupDescription("no ties", "", members, sizes, "")
    return descriptions


def _commonest_category(details: Details, grouping: Grouping, number: int, two_mode: bool) -> str:
    """Name a group's commonest category of the attribute that best matches the structure."""
    telling = [
        match.name
        for match in details.matches
        if match.option == "same" and match.share >= calibration.MATCH_SHARE_TO_DESCRIBE
    ]
    if not telling:
        return ""
    attribute = next(each for each in details.candidates if each.name == telling[0])
    groups = np.concatenate(grouping.sides) if two_mode else grouping.sides[0]
    codes = attribute.codings["same"][groups == number]
    counts = np.bincount(codes[codes >= 0])
    if not len(counts):
        return ""
    commonest = attribute.levels[counts.argmax()]
    return f"{counts.max() / counts.sum():.0%} have {attribute.name} {commonest}"


def _describe_ties(
    result: StructureResult, grouping: Grouping, group: int, names: list[str], size: int
) -> str:
    """Say what sort of group this is, and whom it ties to. `group` counts from 0.

    A community has plainly more ties within it than expected. Another group is named as a partner
    if this one ties more to it than to itself.
    """
    details = result._details
    contests = details.contests
    (sign, table), *other_signs = grouping.tables.items()

    partners = []
    for verb, oriented in _directions(result, table, contests):
        partner = _strongest_partner(oriented, group)
        if partner and partner.group != group:
            partners.append(f"{verb} {names[partner.group]} at {_multiple(partner.ratio)}")
    within = []
    if table.expected[group, group] and not contests:
        within.append(f"{_multiple(table.ratios[group, group])} within")

    own_ratio = _smoothed_ratios(table)[group, group]
    is_community = bool(within) and own_ratio >= calibration.COMMUNITY_RATIO
    if is_community:
        is_clique = result.data_kind == "binary" and _is_clique(table, group, size)
        phrases = ["clique" if is_clique else "community", *within, *partners]
    elif partners:
        phrases = [*partners, *within]
    elif within and own_ratio > calibration.MARKED_BLOCK_RATIO:
        phrases = ["slightly denser", *within]
    else:
        phrases = ["no marked pattern", *within]

    for _, negative in other_signs:
        if foe := _strongest_partner(negative, group):
            phrases.append(f"negative to {names[foe.group]} at {_multiple(foe.ratio)}")
    if sign == "negative":
        phrases.insert(0, "in negative ties")
    return ", ".join(phrases)


def _directions(
    result: StructureResult, table: BlockTable, contests: bool
) -> list[tuple[str, BlockTable]]:
    """Return a verb for each direction of a tie, with the table whose rows are its subject."""
    transposed = BlockTable(table.observed.T, table.expected.T, table.cells.T)
    if result.two_mode:
        directions = [("rows tie to", table), ("columns tie to", transposed)]
    elif result.symmetric:
        directions = [("ties to", table)]
    else:
        directions = [("beats" if contests else "sends to", table), ("receives from", transposed)]
    # One group's losses are another's wins.
    return directions[:1] if contests else directions


def _is_clique(table: BlockTable, group: int, size: int) -> bool:
    needed = calibration.CLIQUE_MIN_DENSITY * table.cells[group, group]
    return size <= calibration.CLIQUE_MAX_NODES and bool(table.observed[group, group] >= needed)


def _smoothed_ratios(table: BlockTable) -> Floats:
    """Return observed over expected ties, after a few ties are added to both in every block."""
    prior = calibration.BLOCK_PRIOR_TIES
    return (table.observed + prior) / (table.expected + prior)


def _strongest_partner(table: BlockTable, group: int) -> _Partner | None:
    """Return the group, perhaps itself, that `group` sends most above expectation to, if any."""
    smoothed = _smoothed_ratios(table)[group]
    partner = int(smoothed.argmax())
    if smoothed[partner] > calibration.MARKED_BLOCK_RATIO:
        return _Partner(partner, table.ratios[group, partner])
    return None


def _multiple(ratio: float) -> str:
    """Write a ratio as in "12x", "2.1x" or, near 1, "1.06x"."""
    if ratio >= 10:
        return f"{ratio:.0f}x"
    if 0.8 < ratio < 1.25:
        return f"{ratio:.2f}x"
    return f"{ratio:.1f}x"
