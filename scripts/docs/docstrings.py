"""Check the docstrings of the public names with numpydoc."""

import inspect
import re

from numpydoc.validate import validate

import nodaltest

# Extended summaries, "See Also" sections, and a summary on the line after the quotes.
STYLE = {"ES01", "SA01", "GL01"}
# Users never construct these or the results, so their attributes are described, not parameters.
NO_EXAMPLE = {"DataError", "DoubtWarning", "FuzzyRank", "RegressionTerm", "UsageError"}


def objects():
    """Each public name and method, with the checks that do not apply to it."""
    for name in nodaltest.__all__:
        thing, excused = getattr(nodaltest, name), set()
        if name in NO_EXAMPLE or name.endswith("Result"):
            excused = {"PR01", "EX01"} if name in NO_EXAMPLE else {"PR01"}
        yield name, excused
        if inspect.isclass(thing):
            for method, _ in inspect.getmembers(thing, inspect.isfunction):
                if not method.startswith("_"):
                    yield f"{name}.{method}", {"EX01"}


def main():
    problems = [
        f"{name}: {code} {message}"
        for name, excused in objects()
        for code, message in validate(f"nodaltest.{name}")["errors"]
        if code not in STYLE | excused and not (code == "PR01" and private(message))
    ]
    if problems:
        raise SystemExit("\n".join(problems))
    print("docstrings: no problems")


def private(message):
    """Whether every parameter that the message lists is a private field."""
    return all(name.startswith("_") for name in re.findall(r"'([*\w]+)'", message))


if __name__ == "__main__":
    main()
