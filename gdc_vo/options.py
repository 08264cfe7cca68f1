"""Declares settings once, with help and range, for parameters, flags, files and the manual."""

import difflib
import numbers
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields
from typing import Any, TypeVar

from gdc_vo.errors import InputError

T = TypeVar("T")


@dataclass(frozen=True)
class Option:
    """One setting's default, its help, and the values that it may take."""

    default: Any
    help: str
    low: float | None = None
    high: float | None = None
    choices: tuple[str, ...] = ()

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
            return "a list of finite numbers"
        kind = "a whole number" if isinstance(self.default, int) else "a number"
        return f"{kind} from {self.low} to {self.high}"

    def checked(self, name: str, value: Any) -> Any:
        """The value in the option's own type, or an error with the name and the range."""
        converted = self._converted(value)
        if converted is None:
            raise InputError(f"{name} is {value!r}; it must be {self.valid}")
        return converted

    def _converted(self, value: Any) -> Any:
        if isinstance(self.default, (bool, str)):
            if isinstance(value, bool) and self.choices:
                # YAML reads a bare off, true or false as a boolean.
                words = ("true",) if value else ("false", "off")
                return next((word for word in words if word in self.choices), None)
            allowed = isinstance(value, type(self.default))
            return value if allowed and (not self.choices or value in self.choices) else None
        if isinstance(self.default, tuple):
            return _numbers(value)
        assert self.low is not None and self.high is not None
        if not _is_finite_number(value) or not self.low <= value <= self.high:
            return None
        converted = type(self.default)(value)
        return converted if converted == value else None


def _numbers(value: Any) -> tuple[float, ...] | None:
    """From a list, or from text such as "0 0 1.5": ROS refuses lists that mix 0 with 1.5."""
    try:
        items = list(
            map(float, value.replace(",", " ").split()) if isinstance(value, str) else value
        )
    except (TypeError, ValueError):
        return None
    return tuple(map(float, items)) if all(map(_is_finite_number, items)) else None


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
            nearest = difflib.get_close_matches(str(name), choices, n=1, cutoff=0)[0]
            raise InputError(f"unknown {kind} {name!r}; the nearest name is {nearest!r}")
