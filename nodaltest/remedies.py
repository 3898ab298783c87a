"""What to do about a warning or an error, as data, and its wording for the shell and for Python.

Messages are written once, with the command's flags. `for_python` respells them for the library.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

FUNCTIONS = {
    "test": "nodal_test",
    "structure": "structure_test",
    "regress": "regress",
    "compare": "compare",
    "fuzzy": "fuzzy_test",
    "power": "power",
    "simulate-null": "simulate_null",
}
SWITCHES = frozenset(
    {"difference", "drop_empty", "force", "match_by_position", "node_effects", "ordinal"}
    | {"sum_repeats", "symmetric", "transpose", "two_mode", "undirected", "contests", "straight"}
)
_FLAGS = {"cell_range": "--range", "layers": "--layer", "dimension": "-m"}
_ARGUMENTS = {flag: name for name, flag in _FLAGS.items()}
_NOT_ARGUMENTS = {
    "--stack": "a list of inputs",
    "--dyadic-options=--undirected": "dyadic=read_network(..., undirected=True)",
    "--dyadic-options=--absent=zero": "dyadic=read_network(..., absent='zero')",
}
# The words that are a flag's value when they follow it. Any other is part of the sentence.
VALUE_WORDS = frozenset(
    "dense directed flips normal permutation replicate-additive rewire sparse symmetric "
    "additive analytic auto both columns combined constant edges equal first inf label last linear "
    "log log1p logistic lrt matrix missing neighbours nodes none normal-scores observed ols "
    "poisson lower-triangle upper-triangle scaled-permutation value "
    "replicate replicates rows score sign-flip simulate table unequal weighted zero".split()
)
# Compiled on first use, which most runs never make.
_MENTION = (
    r"""(?P<quotation>(?<!\w)(?P<mark>['"]).*?(?P=mark)(?!\w))"""
    rf"|(?P<whole>{'|'.join(_NOT_ARGUMENTS)})"
    rf"|\bnodaltest (?P<command>{'|'.join(FUNCTIONS)})\b"
    r"|(?<![\w=-])(?P<flag>--[a-z]+(?:-[a-z]+)*|-m)(?![\w-])"
    r"(?:(?P<joint>[= ])(?P<value>'[^']*'|[.,](?= |$)|[^\s;,()']*[^\s;,.:()']))?"
)
_NUMBER = r"-?\d+(\.\d+)?(e[-+]?\d+)?"


@dataclass(frozen=True)
class Remedy:
    """The change to a call that deals with a warning or an error.

    Parameters
    ----------
    arguments : mapping
        Keyword arguments to give. One that is None or False is to be left out, and a list adds to
        what was given.
    command : str, optional
        The command to run instead, such as ``"structure"``. None keeps the same one.

    Examples
    --------
    >>> print(Remedy({"undirected": True}, "structure"))
    structure_test(..., undirected=True)
    """

    arguments: Mapping[str, Any] = field(default_factory=dict, hash=False)
    command: str | None = None

    def __str__(self) -> str:
        given = ", ".join(
            _NOT_ARGUMENTS.get(" ".join(flag_words(name, value)), f"{name}={value!r}")
            for name, value in self.arguments.items()
        )
        if self.command is None:
            return given
        data = "" if "dimension" in self.arguments else "..."
        return f"{FUNCTIONS[self.command]}({', '.join(filter(None, (data, given)))})"


def use(**arguments: Any) -> Remedy:
    """Return the remedy of running the same command with these options."""
    return Remedy(arguments)


def switch_to(command: str, /, **arguments: Any) -> Remedy:
    """Return the remedy of running another command on the same input, with these options."""
    return Remedy(arguments, command)


def flags(remedy: Remedy) -> str:
    """Return the remedy as a message mentions it, such as "--null sign-flip"."""
    import shlex

    words = ["nodaltest", remedy.command] if remedy.command else []
    for name, value in remedy.arguments.items():
        words += flag_words(name, value)
    return shlex.join(words)


def flag_words(name: str, value: Any) -> list[str]:
    """Return one keyword argument as the words of a command line."""
    flag = _FLAGS.get(name, "--" + name.replace("_", "-"))
    if value is None or isinstance(value, bool):
        return [flag] if value else []
    if isinstance(value, list | tuple):
        if name == "ranks":
            return [flag, ",".join(map(str, value))]
        return [word for item in value for word in flag_words(name, item)]
    text = str(value)
    return [f"{flag}={text}"] if text.startswith("-") else [flag, text]


def for_python(message: str, remedy: Remedy | None = None) -> str:
    """Return the message with Python's names in place of commands and flags."""
    if "-" not in message and "nodaltest " not in message:
        return message
    pieces = message.split(flags(remedy)) if remedy and flags(remedy) else [message]
    return str(remedy).join(re.sub(_MENTION, _respelt, piece) for piece in pieces)


def _respelt(mention: re.Match[str]) -> str:
    """Respell one match of `_MENTION`: a command, or a flag with any value. Quotations stay."""
    if mention["quotation"]:
        return mention[0]
    if mention["whole"]:
        return _NOT_ARGUMENTS[mention["whole"]]
    if mention["command"]:
        return FUNCTIONS[mention["command"]]
    flag, value = mention["flag"], mention["value"] or ""
    name = _ARGUMENTS.get(flag, flag[2:].replace("-", "_"))
    rest = re.sub(_MENTION, _respelt, mention[0][len(flag) :])
    if name in SWITCHES:
        return f"{name}=True{rest}"
    if re.fullmatch(_NUMBER, value) or value.startswith("'"):
        return f"{name}={value}"
    if "=" in mention[0] or value in VALUE_WORDS or value in (".", ",") or value.isupper():
        return f"{name}={value!r}"
    return f"{name}={rest}"
