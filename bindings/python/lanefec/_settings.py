"""Settings: their names and their documentation come from the library's table of options."""

import inspect
import textwrap
from collections.abc import Callable, Mapping
from os import PathLike
from typing import TypeVar

from . import _native

Setting = str | int | float | bool | PathLike[str] | None

_Documented = TypeVar("_Documented")


def _options(*groups: str) -> list[tuple[list[str], str]]:
    """The keywords and the help of each option in these groups. The code is an argument apart."""
    return [
        ([name.replace("-", "_") for name in names], meaning)
        for group, names, meaning in _native.OPTIONS
        if group in groups and names != ["code"]
    ]


def lists_settings(*groups: str) -> Callable[[_Documented], _Documented]:
    """A decorator that ends a docstring with the settings in these groups of options."""

    def decorate(documented: _Documented) -> _Documented:
        lines = [inspect.cleandoc(documented.__doc__ or ""), "", "Settings:"]
        for (name, *opposites), meaning in _options(*groups):
            entries = [f"{name}: {meaning}"]
            entries += [f"{opposite}: The opposite of {name}" for opposite in opposites]
            for entry in entries:
                lines += textwrap.wrap(entry, 88, initial_indent=" " * 4, subsequent_indent=" " * 8)
        documented.__doc__ = "\n".join(lines)
        return documented

    return decorate


def pop_link_settings(settings: dict[str, Setting]) -> dict[str, Setting]:
    """Takes the settings of a link out of `settings`."""
    names = [name for keywords, _ in _options("Link") for name in keywords]
    return {name: settings.pop(name) for name in names if name in settings}


def pairs(settings: Mapping[str, Setting]) -> list[tuple[str, str]]:
    """The settings that are given, as text."""
    return [(name, str(value)) for name, value in settings.items() if value is not None]
