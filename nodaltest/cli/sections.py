"""Options listed under headings."""

from collections.abc import Callable
from typing import Any

import click

from nodaltest.errors import listing

OUTPUT, _FIRST = "Output", "Most used"
Decorator = Callable[[Any], Any]

Option = tuple[tuple[str, ...], dict[str, Any]]


class SectionOption(click.Option):
    def __init__(self, *names: Any, section: str, **settings: Any) -> None:
        super().__init__(*names, **settings)
        self.section = section


class SectionedCommand(click.Command):
    """A command whose help lists options under headings, after the `first` few that most need."""

    def __init__(self, *arguments: Any, first: str = "", **settings: Any) -> None:
        super().__init__(*arguments, **settings)
        self._first = first.split()

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        """Refuse two values for one option, of which click would silently keep the last."""
        options = [param for param in self.params if isinstance(param, click.Option)]
        gathering = [
            click.Option([*o.opts, f"_{o.name}"], is_flag=o.is_flag, multiple=not o.is_flag)
            for o in options
        ]
        every = click.Command("", params=[*gathering, click.Argument(["rest"], nargs=-1)])
        given = every.make_context("", list(args), resilient_parsing=True).params
        for each in options:
            values = () if each.is_flag or each.multiple else given[f"_{each.name}"] or ()
            if len(set(values)) > 1 and not ctx.resilient_parsing:
                twice = f"{max(each.opts, key=len)} is given more than once ({listing(values)})"
                raise click.UsageError(f"{twice}; give one", ctx)
        return super().parse_args(ctx, args)

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        sections: dict[str, dict[str | None, Any]] = {_FIRST: dict.fromkeys(self._first)}
        for param in self.get_params(ctx):
            if isinstance(param, click.Option):
                title = _FIRST if param.name in self._first else getattr(param, "section", "Help")
                sections.setdefault(title, {})[param.name] = param.get_help_record(ctx)
        for title, records in sections.items():
            if records:
                with formatter.section(title):
                    formatter.write_dl(list(records.values()), col_max=26)


def section(title: str, *options: Option) -> Decorator:
    """Return a decorator that adds these options to a command, under one heading of its help."""

    def decorate(command: Any) -> Any:
        for names, settings in reversed(options):
            command = click.option(*names, cls=SectionOption, section=title, **settings)(command)
        return command

    return decorate


def option(*names: str, **settings: Any) -> Option:
    """Describe an option as `click.option` does, with `choices` short for a `click.Choice`."""
    if "choices" in settings:
        settings["type"] = click.Choice(list(settings.pop("choices")))
    return names, {"show_default": "default" in settings, **settings}
