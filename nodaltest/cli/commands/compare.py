"""The command `nodaltest compare`."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Any

import click

from nodaltest.cli import options
from nodaltest.cli.adjusting import ADJUST
from nodaltest.cli.batch import Batch, Inputs, Presented, input_groups
from nodaltest.cli.covariates import NODE_ID
from nodaltest.cli.figures import Figures
from nodaltest.cli.output import Output
from nodaltest.cli.reading import PartName, input_source, parse_read_options, reading
from nodaltest.cli.results import run_batch
from nodaltest.cli.sections import SectionedCommand, option, section
from nodaltest.cli.types import Folder, InputFile
from nodaltest.comparison import summary
from nodaltest.comparison.analysis import load
from nodaltest.comparison.compare import check_design, compare
from nodaltest.comparison.result import ComparisonResult
from nodaltest.comparison.selection import NOISE_CHOICES
from nodaltest.design.covariates.request import shared_options
from nodaltest.errors import DataError, UsageError
from nodaltest.network.network import Network, layer_names, take_layers
from nodaltest.output.records import select_columns
from nodaltest.read.node_table import read_node_table
from nodaltest.read.options import READ_OPTION_NAMES, ReadOptions
from nodaltest.read.parts import Part


@click.command(
    "compare",
    cls=SectionedCommand,
    first="subjects between paired cluster allow nodes undirected report",
)
@click.argument("inputs", nargs=-1, required=True, metavar="INPUT...", type=InputFile())
@section(
    "Subjects: several networks in each condition",
    option(
        "--subjects",
        type=InputFile(),
        help="A table with a row for each input or layer, and an id that is a part of its name.",
    ),
    option(
        "--subject-id",
        metavar="NAME",
        help="The column of --subjects that holds the ids.  [default: detected]",
    ),
    option(
        "--between",
        metavar="NAME",
        help="The column to compare by: two or more conditions, or a number.",
    ),
    option(
        "--paired",
        metavar="NAME",
        help="Shuffle only among rows that are alike in this column, such as the person.",
    ),
    option(
        "--cluster",
        metavar="NAME",
        help="The column that says which networks are one person's, to permute them together. "
        "It is detected by default; none turns that off.",
    ),
    option(
        "--allow",
        multiple=True,
        metavar="NAME",
        help="Allow for this column, such as age. Give it once for each.",
    ),
    option(
        "--categorical",
        multiple=True,
        metavar="NAME",
        help="Take this column's numbers as codes for categories.",
    ),
    option(
        "--noise",
        choices=NOISE_CHOICES,
        default="auto",
        help="unequal allows for a small, noisy condition; auto does where there is one.",
    ),
)
@section(
    "The test",
    option(
        "--nodes",
        type=InputFile(),
        help="A table of node attributes, to name and describe the nodes that changed.",
    ),
    NODE_ID,
    option(
        "--nodes-options",
        metavar="TEXT",
        help="How to read the --nodes file, such as '--sheet atlas'.",
    ),
    options.ALPHA,
    options.ACCEPT,
    ADJUST,
)
@options.reporting(
    options.plot_option("the nodes that changed, and where"),
    options.panel_option("nodes", "change", "activity", "overall"),
    options.REPORT,
    options.NODE_TABLE,
    options.CELL_TABLE,
)
@options.running(
    "Sign flips of waves, or shuffles of subjects.  [default: 999; fewer in large networks]",
    None,
    option(
        "--tables",
        type=Folder(),
        help="Not used here; it lets one set of options serve every command.",
    ),
)
@reading
def command(
    inputs: tuple[str, ...],
    nodes_options: str | None,
    adjust: str | None,
    plot: Path | None,
    panel: str | None,
    report: Path | None,
    node_table: Path | None,
    cell_table: Path | None,
    out: Output,
    **arguments: Any,
) -> None:
    """Did the network change, and which nodes did.

    Compares networks on the same nodes: overall, in each node's activity, and in the pattern of who
    ties to whom. The networks are the INPUTs, or the layers of one. They are waves, each compared
    with the next, unless --between makes them subjects.

    \b
    Examples:
      nodaltest compare autumn.csv spring.csv --nodes pupils.csv
      nodaltest compare trade.csv --time-column year --adjust holm
      nodaltest compare scans/*.csv --subjects people.csv --between group --allow age
    """
    about_subjects = (
        "subjects",
        "subject_id",
        "between",
        "paired",
        "cluster",
        "allow",
        "categorical",
        "noise",
    )
    check_design(**{name: arguments[name] for name in about_subjects})
    shared = shared_options(arguments["decimal"], arguments["encoding"], False)
    for_nodes = parse_read_options(nodes_options, "--nodes-options") or shared
    for name, how in (("nodes", for_nodes), ("subjects", shared)):
        if arguments[name] is not None:
            arguments[name] = read_node_table(arguments[name], how)
    arguments["progress"] = out.progress

    groups = _studies(inputs, arguments)
    function: Any = _compare_once
    if arguments["between"] is None and all(len(group) == 1 for group in groups):
        read_options = {name: arguments.pop(name) for name in READ_OPTION_NAMES & arguments.keys()}
        arguments["match_by_position"] = read_options["match_by_position"]
        steps = [step for [name] in groups for step in _steps(name, ReadOptions(**read_options))]
        if len(steps) == 1:
            # The only result keeps its input's own name, and the input is not read again.
            function = partial(_compare_instead, steps[0].part)
        else:
            groups = [(step,) for step in steps]
    elif arguments["between"] is None:
        groups = [pair for group in groups for pair in (pairwise(group) if group[1:] else [group])]

    for flag, path in (("plot", plot), ("node-table", node_table), ("cell-table", cell_table)):
        if path is not None and len(groups) > 1:
            raise UsageError(
                f"--{flag} is for one comparison, and there are {len(groups)}; give two inputs, "
                "or pick two waves with --layer"
            )
    figures = Figures(plot, report, len(groups), panel, node_table, cell_table)
    run_batch(
        Batch(function, arguments, partial(_present, figures)),
        groups,
        out,
        select_columns(summary.COLUMNS, adjusted=bool(adjust)),
        summary.JSON_KEYS,
        adjust=adjust,
        report=report,
    )


def _studies(inputs: Inputs, arguments: Mapping[str, Any]) -> list[Inputs]:
    """Return the inputs that belong together: all of them, or those of each value of --by."""
    [names] = input_groups(inputs, True, {**arguments, "dyadic_column": ()})
    if arguments["by"] is None:
        return [names]
    studies: dict[str, list[str]] = {}
    for name in names:
        assert isinstance(name, PartName)
        studies.setdefault(name.part.name, []).append(name)
    return [tuple(study) for study in studies.values()]


def _steps(name: str, read_options: ReadOptions) -> Iterator[PartName]:
    """Read one input's waves once, and yield a part for each wave with the next."""
    file, picked = (name.file, name.part.picked) if isinstance(name, PartName) else (name, {})

    def part_for(title: str, layers: Sequence[str], content: Network | DataError) -> PartName:
        """Return a named input that holds these waves, or the error from reading them."""
        part_name = PartName(title)
        own = {**picked, "layers": list(layers)} if layers else picked
        part_name.file, part_name.part = file, Part(title, own, partial(_already_read, content))
        return part_name

    try:
        network = load(input_source(name), read_options)
    except DataError as error:
        yield part_for(name, (), error)
        return
    if network.replicates <= 2:
        yield part_for(name, (), network)
        return
    opening = f"{name[:-1]}, " if isinstance(name, PartName) else f"{name} ["
    for first, layers in enumerate(pairwise(layer_names(network))):
        waves = take_layers(network, [first, first + 1])
        yield part_for(f"{opening}{' to '.join(layers)}]", layers, waves)


def _already_read(content: Network | DataError, read_options: ReadOptions) -> Network:
    if isinstance(content, DataError):
        raise content
    return content


def _compare_once(networks: Any, **arguments: Any) -> ComparisonResult:
    result = compare(networks, **arguments)
    if isinstance(result, list):
        raise DataError(
            f"these hold {len(result) + 1} waves between them; give inputs of one wave each, "
            "picking it with --layer, or one input that holds them all"
        )
    return result


def _compare_instead(part: Part, source: Any, **arguments: Any) -> ComparisonResult:
    return _compare_once(part, **arguments)


def _present(figures: Figures, result: ComparisonResult) -> Presented:
    return Presented(summary.summarise(result), summary.records(result), figures.render(result))
