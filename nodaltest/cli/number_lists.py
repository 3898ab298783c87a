"""Lists and ranges of numbers on the command line."""

import re
from fractions import Fraction
from typing import Any

import click

_MOST_ITEMS = 10_000


class NumberList(click.ParamType):
    """A list of comma-separated numbers, fractions or ranges START:STOP[:STEP], ends included."""

    name = "list"

    def __init__(self, *, whole: bool) -> None:
        self.whole = whole

    def convert(self, value: Any, param: Any, ctx: Any) -> list[int] | list[float]:
        try:
            numbers = [number for item in str(value).split(",") for number in self._expand(item)]
            return [int(n) for n in numbers] if self.whole else [float(n) for n in numbers]
        except ValueError, ArithmeticError:
            example = "5,10,15 or 5:50:5" if self.whole else "0.1,0.5 or 0:1:0.1"
            self.fail(f"{value!r} is not a list or range, such as {example}", param, ctx)

    def _expand(self, item: str) -> list[Fraction]:
        parts = re.split(r":|\.\.|(?<=\d)-", item)
        if len(parts) > 3 or re.search(r"[eE][-+]?\d{3}", item):
            raise ValueError(item)
        numbers = [Fraction(part.strip()) for part in parts]
        if self.whole and any(number.denominator != 1 for number in numbers):
            raise ValueError(item)
        if len(numbers) == 1:
            return numbers
        start, stop, *given_step = numbers
        step = given_step[0] if given_step else 1 if self.whole else (stop - start) / 10
        count = (stop - start) // step + 1
        if not 0 < count <= _MOST_ITEMS:
            raise ValueError(item)
        return [start + place * step for place in range(count)]


INTEGERS, REALS = NumberList(whole=True), NumberList(whole=False)
