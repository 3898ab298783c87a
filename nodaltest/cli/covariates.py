"""The covariate options. Their files are read once, however many inputs there are."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import wraps
from typing import Any

from nodaltest.cli.reading import parse_read_options
from nodaltest.cli.sections import Decorator, Option, option, section
from nodaltest.cli.types import InputFile
from nodaltest.design.covariates.request import read_dyadic, shared_options
from nodaltest.errors import DETAIL, DataError, shell_text
from nodaltest.read.options import ReadOptions


def _repeating(flag: str, does: str, **settings: Any) -> Option:
    """Return an option that may be given several times. `does` starts its help."""
    settings.setdefault("metavar", "NAME")
    return option(flag, multiple=True, help=f"{does} Give it once for each.", **settings)


_OF_ONE_NODE = (
    _repeating("--sender", "Allow for this attribute of the sender, or log(NAME)."),
    _repeating("--receiver", "Allow for this attribute of the receiver, or log(NAME)."),
)
_OF_A_PAIR = (
    _repeating("--same", "Allow for whether a pair's nodes are equal in this attribute."),
    _repeating(
        "--gap", "Allow for how far apart a pair's nodes are in this attribute, or log(NAME)."
    ),
    _repeating("--blocks", "Allow an intercept for each pair of this attribute's categories."),
    _repeating("--categorical", "Take this attribute's numbers or codes as categories."),
    _repeating(
        "--dyadic",
        "Allow for this file's value for each pair, or log(FILE).",
        type=InputFile(),
        metavar="FILE",
    ),
    _repeating(
        "--dyadic-column", "Allow for this column of the input's own edge list, or log(NAME)."
    ),
    option(
        "--nodes-options",
        metavar="TEXT",
        help="How to read the --nodes file, such as '--sheet GDP'.",
    ),
    option(
        "--dyadic-options",
        metavar="TEXT",
        help="How to read the --dyadic files, such as '--sheet km'.",
    ),
)
_NODES = option(
    "--nodes",
    type=InputFile(),
    help="A table of node attributes, by label and any time.  [default: the graph file's own]",
)
NODE_ID = option(
    "--node-id",
    metavar="NAME",
    help="The column of --nodes that holds the labels.  [default: detected]",
)


def _dyadic_read_options(text: str | None, shared: ReadOptions) -> ReadOptions:
    """Return the options in --dyadic-options. A two-mode network's covariates are two-mode too."""
    own = parse_read_options(text, "--dyadic-options")
    return shared if own is None else replace(own, two_mode=own.two_mode or shared.two_mode)


@contextmanager
def _advising_through(flag: str) -> Iterator[None]:
    """Say where the options that an error advises must go, or they would apply to the network."""
    try:
        yield
    except DataError as error:
        first, separator, details = shell_text(error).partition(DETAIL)
        if " --" not in first and "(--" not in first:
            raise
        where = f"options for this file go inside {flag}='...'"
        raise DataError(f"{first} ({where}){separator}{details}") from None


def covariates(*, of_one_node: bool) -> Decorator:
    """Return a decorator that adds the covariate options to a command.

    The command receives `nodes` and `dyadic` already read, as the library takes them. `of_one_node`
    adds --sender and --receiver.
    """
    terms = _OF_ONE_NODE + _OF_A_PAIR if of_one_node else _OF_A_PAIR
    add_options = section("Covariates: what you already know", _NODES, NODE_ID, *terms)

    def decorate(command: Any) -> Any:
        @wraps(command)
        def with_files_read(
            nodes: str | None,
            dyadic: tuple[str, ...],
            nodes_options: str | None,
            dyadic_options: str | None,
            **others: Any,
        ) -> None:
            shared = shared_options(others["decimal"], others["encoding"], others["two_mode"])
            for_nodes = parse_read_options(nodes_options, "--nodes-options") or shared
            for_dyadic = _dyadic_read_options(dyadic_options, shared)
            table = None
            if nodes is not None:
                from nodaltest.read.node_table import read_node_table

                with _advising_through("--nodes-options"):
                    table = read_node_table(nodes, for_nodes)
            with _advising_through("--dyadic-options"):
                networks = read_dyadic(dyadic, for_dyadic)
            command(nodes=table, dyadic=networks, **others)

        return add_options(with_files_read)

    return decorate
