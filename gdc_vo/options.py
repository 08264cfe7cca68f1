"""Declares settings once, with help and range, for parameters, flags, files and the manual."""

import difflib
import numbers
import os
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, fields
from typing import Any, TypeVar

from gdc_vo.errors import InputError

T = TypeVar("T")
# How alike two names must be, from 0 to 1, for one to be a likely slip for the other.
_NEAR = 0.72
_MAX_LISTED = 10


@dataclass(frozen=True)
class Option:
    """One setting's default, its help, and the values that it may take."""

    default: Any
    help: str
    low: float | None = None
    high: float | None = None
    choices: tuple[str, ...] = ()

    @property
    def is_text_list(self) -> bool:
        """A list of numbers has some by default, and a list of text is empty."""
        return bool(self.default == ())

    @property
    def valid(self) -> str:
        """The valid values, in words."""
        if self.choices:
            return "one of " + ", ".join(self.choices)
        if isinstance(self.default, bool):
            return "true or false"
        if isinstance(self.default, str):
            return "text"
        if isinstance(self.default, tuple):
            return "a list of text" if self.is_text_list else "a list of finite numbers"
        kind = "a whole number" if isinstance(self.default, int) else "a number"
        return f"{kind} from {self.low} to {self.high}"

    def checked(self, name: str, value: Any) -> Any:
        """The value in the option's own type, or an error with the name and the range."""
        converted = self._converted(value)
        if converted is None:
            raise InputError(f"{name} is {value!r}; it must be {self.valid}")
        return converted

    def _converted(self, value: Any) -> Any:
        if isinstance(value, str) and not isinstance(self.default, (str, tuple)):
            value = unquoted(value)
        if isinstance(self.default, (bool, str)):
            if isinstance(value, bool) and self.choices:
                # YAML reads a bare off, true or false as a boolean.
                words = ("true",) if value else ("false", "off")
                return next((word for word in words if word in self.choices), None)
            allowed = isinstance(value, type(self.default))
            return value if allowed and (not self.choices or value in self.choices) else None
        if isinstance(self.default, tuple):
            return _texts(value) if self.is_text_list else _numbers(value)
        assert self.low is not None and self.high is not None
        if not _is_finite_number(value) or not self.low <= value <= self.high:
            return None
        converted = type(self.default)(value)
        return converted if converted == value else None


def unquoted(value: Any) -> Any:
    """The number or truth value that a text spells, or else the value as it is."""
    if not isinstance(value, str):
        return value
    for kind in (int, float):
        with suppress(ValueError):
            return kind(value)
    return {"true": True, "false": False}.get(value.strip().lower(), value)


def _items(value: Any) -> list[Any] | None:
    """From a list, or from text such as "0 0 1.5": ROS refuses lists that mix 0 with 1.5."""
    if isinstance(value, str):
        return value.strip().strip("[]").replace(",", " ").split()
    return list(value) if isinstance(value, Iterable) and not isinstance(value, Mapping) else None


def _numbers(value: Any) -> tuple[float, ...] | None:
    if (items := _items(value)) is None:
        return None
    items = list(map(unquoted, items))
    return tuple(map(float, items)) if all(map(_is_finite_number, items)) else None


def _texts(value: Any) -> tuple[str, ...] | None:
    # ROS has no empty list: it gives None for one.
    items = [] if value is None else _items(value)
    if items is None or not all(isinstance(item, (str, os.PathLike)) for item in items):
        return None
    return tuple(map(os.fspath, items))


def _is_finite_number(value: Any) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool) and value - value == 0


def option(
    default: T,
    help: str,
    low: float | None = None,
    high: float | None = None,
    choices: tuple[str, ...] = (),
) -> T:
    return field(default=default, metadata={"option": Option(default, help, low, high, choices)})


@dataclass(frozen=True)
class Options:
    """Base of the settings classes: every field is checked when one is made."""

    def __post_init__(self) -> None:
        for name, declared in self.declared().items():
            object.__setattr__(self, name, declared.checked(name, getattr(self, name)))

    @classmethod
    def declared(cls) -> Mapping[str, Option]:
        return {item.name: item.metadata["option"] for item in fields(cls)}


def refuse_unknown(names: Iterable[Any], known: Iterable[str], kind: str = "setting") -> None:
    choices = list(known)
    for name in names:
        if name not in choices:
            raise InputError(describe_unknown(name, choices, kind))


def describe_unknown(name: Any, known: Iterable[str], kind: str) -> str:
    """Suggests a name only if one is near, and lists the choices if they are few."""
    # The dashes that all flags share would make any two look alike.
    by_stem = {choice.lstrip("-").lower(): choice for choice in known}
    near = difflib.get_close_matches(str(name).lstrip("-").lower(), by_stem, n=1, cutoff=_NEAR)
    if near:
        return f"unknown {kind} {name!r}; the nearest name is {by_stem[near[0]]!r}"
    choices = f"; it must be one of {', '.join(by_stem.values())}"
    return f"unknown {kind} {name!r}{choices if 0 < len(by_stem) <= _MAX_LISTED else ''}"
