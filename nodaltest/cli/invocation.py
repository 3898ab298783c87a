"""The call being run, so that advice can be given as a whole command."""

import shlex
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import click
from click.core import ParameterSource

from nodaltest.cli.reading import PartName
from nodaltest.cli.sections import OUTPUT
from nodaltest.errors import printable
from nodaltest.remedies import Remedy, flag_words

_NODE_COVARIATES = ("sender", "receiver", "same", "gap", "blocks", "order")
_ABOUT_NODE_COVARIATES = ("nodes", "node_id", "nodes_options", "categorical")


class Invocation:
    """The command, inputs and options that the user typed."""

    def __init__(self, context: click.Context) -> None:
        self._context, self.command = context, context.command.name or ""
        self._options = _options_of(context.command)
        self._given = {
            name: context.params[name]
            for name in self._options
            if context.get_parameter_source(name) == ParameterSource.COMMANDLINE
        }
        arguments = (p.name for p in context.command.params if isinstance(p, click.Argument))
        names = context.params.get(next(arguments, None) or "", ())
        self.inputs: tuple[str, ...] = (names,) if isinstance(names, str) else names

    def line(self, rename: Callable[[str], str] = str) -> str:
        """Return the call as a line for a shell. `rename` is applied to each word."""
        return _line(map(rename, _words(self.command, self.inputs, self._given)))

    def is_one_of_many(self, inputs: Sequence[str]) -> bool:
        """Say whether these inputs are only some of the call's, so that messages must name them."""
        is_part = len(inputs) == 1 and isinstance(inputs[0], PartName)
        return is_part or len(inputs) < len(self.inputs)

    def advice(
        self, remedy: Remedy, inputs: Sequence[str], rename: Callable[[str], str] = str
    ) -> str:
        """Return the line to run next: this call on these inputs, changed by the remedy."""
        return _line(map(rename, self.arguments(remedy, inputs)))

    def arguments(self, remedy: Remedy, inputs: Sequence[str]) -> list[str]:
        """Return the words that follow `nodaltest` in the call that a remedy asks for.

        Output options are left out, so that advice never overwrites a file.
        """
        options = self._options
        kept = {
            n: v for n, v in self._given.items() if getattr(options[n], "section", "") != OUTPUT
        }
        # Where the work is done is no part of a result, which is the same everywhere.
        kept = {name: value for name, value in kept.items() if name not in ("jobs", "scheduler")}
        if self.is_one_of_many(inputs):
            kept.pop("adjust", None)
        if len(inputs) == 1 and isinstance(inputs[0], PartName):
            picked = inputs[0].part.picked
            # A condition on the column of --by would be an alternative to the part's own.
            own = tuple(each.partition("=")[0] + "=" for each in picked.get("where", ()))
            others = [each for each in kept.get("where", ()) if not each.startswith(own)]
            kept |= picked | {"where": [*others, *picked.get("where", ())]}
        if any(isinstance(name, PartName) for name in inputs):
            inputs = list(dict.fromkeys(getattr(name, "file", name) for name in inputs))
        if remedy.command == "simulate-null":
            kept, inputs = {"tables": kept.get("tables")}, ()
        elif remedy.command not in (None, self.command):
            options = self._options_elsewhere(remedy.command or "")
            # Draws are not the same thing to every command.
            kept = {
                name: value
                for name, value in kept.items()
                if name != "draws" and _accepts(options.get(name), value)
            }
            if not kept.keys() & _NODE_COVARIATES:
                kept = {n: value for n, value in kept.items() if n not in _ABOUT_NODE_COVARIATES}
        for name, value in remedy.arguments.items():
            if name in kept and options[name].multiple and isinstance(value, list | tuple):
                value = list(dict.fromkeys([*kept[name], *map(str, value)]))
            elif name in kept and name.endswith("_options"):
                value = f"{kept[name]} {value}"
            kept[name] = value
        if remedy.arguments.get("blocks"):  # which leave nothing for --same to add
            kept["same"] = [name for name in kept.get("same", ()) if name not in kept["blocks"]]
        return _words(remedy.command or self.command, inputs, kept)

    def _options_elsewhere(self, name: str) -> dict[str, click.Option]:
        root: Any = self._context.find_root()
        return _options_of(root.command.get_command(root, name))


def _options_of(command: click.Command) -> dict[str, click.Option]:
    return {p.name: p for p in command.params if isinstance(p, click.Option) and p.name}


def _accepts(option: click.Option | None, value: Any) -> bool:
    """Say whether another command has this option, and has this value among any choices."""
    if option is None:
        return False
    return not isinstance(option.type, click.Choice) or value in option.type.choices


def _words(command: str, inputs: Sequence[str], options: dict[str, Any]) -> list[str]:
    names = [f"./{name}" if name.startswith("-") and name != "-" else name for name in inputs]
    return [command, *names, *(word for item in options.items() for word in flag_words(*item))]


def _line(words: Iterable[str]) -> str:
    return " ".join(map(_quoted, ["nodaltest", *words]))


def _quoted(word: str) -> str:
    """Quote a word for a shell, in $'...' if it has control characters to escape."""
    if printable(word) == word:
        return shlex.quote(word)
    return "$'" + printable(word.replace("\\", "\\\\").replace("'", "\\'")) + "'"
