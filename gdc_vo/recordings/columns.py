"""Reads a table's header: which column is which, and in what unit."""

import re
from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import Any, NamedTuple

OTHER, NANOSECONDS = "other", "nanoseconds"
_SHARE_OF_SI_UNIT = {
    **dict.fromkeys(("s", "sec", "seconds", "m", "meters", "metres"), Decimal(1)),
    **dict.fromkeys(("ms", "msec", "milliseconds", "mm"), Decimal("1e-3")),
    **dict.fromkeys(("us", "µs", "usec", "microseconds"), Decimal("1e-6")),
    **dict.fromkeys(("ns", "nsec", "nanoseconds"), Decimal("1e-9")),
    "cm": Decimal("1e-2"),
}
_STAMP = re.compile(r"(.* )?(time ?stamps?|time|stamp)( secs?)?|ts?|secs?|seconds")
_NANOSECONDS = re.compile(r"(.* )?(nsecs?|nanosecs?|nanoseconds)")
_OF_QUATERNION = r"q|quat|quaternion|o|ori|orient|orientation|r|rot|rotation"
_OF_POSITION = r"t|p|pos|position|trans|translation"
# Of a pose's eight columns, this many known ones leave no doubt that the line is its header.
_MIN_KNOWN = 4


class Header(NamedTuple):
    """The name that we have for each of a file's columns, and its unit as a share of ours."""

    names: Sequence[str]
    scales: Sequence[Decimal | None] = ()

    def pick(self, cells: Sequence[Any], wanted: Sequence[str]) -> tuple[Any, ...]:
        """A row's cells in the wanted order, in seconds and metres where the units are stated."""
        by_name = dict(zip(self.names, cells, strict=True))
        for name, scale in zip(self.names, self.scales, strict=False):
            if scale and not (name == "timestamp" and _is_date_in_seconds(by_name[name])):
                by_name[name] *= scale
        if NANOSECONDS in by_name:
            by_name["timestamp"] += by_name[NANOSECONDS] / 10**9
        return tuple(by_name[name] for name in wanted)


def headers_in(line: str, wanted: Sequence[str]) -> Iterator[Header]:
    """The ways in which the line names all the wanted columns. The rows tell which is meant."""
    line = re.sub(r"\s*[\[(]([^\])]*)[\])]", _bracket, re.sub("[#%\"']", "", line))
    line = re.sub(r"(?i)\b(?:q_?|quat_?|p_?|pos_?)?(wxyz|xyzw|xyz)\b", _spelled_out, line)
    for fields in (re.split("[,;\t]", line.strip()), line.replace(",", " ").split()):
        named = [_name_and_scale(field, wanted) for field in fields]
        names = _one_of_each([name for name, _ in named], fields, wanted)
        missing = [name for name in wanted if name not in names]
        if names.count(OTHER) == len(missing) <= len(wanted) - _MIN_KNOWN:
            names = [missing.pop(0) if name == OTHER else name for name in names]
        if missing:
            continue
        scales = [
            scale if name in ("timestamp", "tx", "ty", "tz") else None
            for name, (_, scale) in zip(names, named, strict=True)
        ]
        yield Header(names, scales)
        # The other words may be prose around the names, as in "format: timestamp filename".
        ours = [index for index, name in enumerate(names) if name != OTHER]
        yield Header([names[index] for index in ours], [scales[index] for index in ours])


def _is_date_in_seconds(stamp: Decimal) -> bool:
    """Files whose stamps were converted to seconds often keep the header that said [ns]."""
    return 10**9 < stamp < 4 * 10**9 and stamp.as_tuple().exponent != 0


def _bracket(found: re.Match[str]) -> str:
    """Keeps a unit, and a group of columns such as (qw qx qy qz). Drops a remark."""
    if found[1].strip().lower() in _SHARE_OF_SI_UNIT:
        return f"_{found[1].strip()}"
    is_group = re.fullmatch(r"(\s*\w{0,2}[wxyz][\s,]*){3,}", found[1][:64].lower())
    return f" {found[1]}" if is_group else ""


def _spelled_out(found: re.Match[str]) -> str:
    return ",".join(("q" if len(found[1]) == 4 else "t") + axis for axis in found[1])


def _name_and_scale(field: str, wanted: Sequence[str]) -> tuple[str, Decimal | None]:
    if field.strip().lower() in wanted:
        return field.strip().lower(), None
    words = re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", field).lower())
    # Beside a column of seconds, "stamp.nsec" is the rest of the stamp; alone, it is all of it.
    if _NANOSECONDS.fullmatch(" ".join(words)):
        return NANOSECONDS, Decimal("1e-9")
    scale = _SHARE_OF_SI_UNIT[words.pop()] if words[1:] and words[-1] in _SHARE_OF_SI_UNIT else None
    text = " ".join(words)
    if _STAMP.fullmatch(text):
        return "timestamp", scale
    if text in ("filename", "file name", "file", "path"):
        return "filename", None
    if numbered := re.fullmatch(r"(q|quat) ?([0-3])", text):
        return f"q{numbered[2]}", None
    if imaginary := re.fullmatch(r"(q|quat) ?([rijk])", text):
        return "q" + "wxyz"["rijk".index(imaginary[2])], None
    for prefix, kinds in (("t", _OF_POSITION), ("q", _OF_QUATERNION)):
        # EuRoC has the frames between the two, as in p_RS_R_x.
        for form in (
            rf"(?:[a-z ]+ )??(?:{kinds}) ?(?P<axis>[wxyz])",
            rf"{'p' if prefix == 't' else 'q'} \w+ (?:\w )?(?P<axis>[wxyz])",
            rf"(?P<axis>[wxyz]) (?:{kinds})",
        ):
            if found := re.fullmatch(form, text):
                return prefix + found["axis"], scale
    return (text if text in ("w", "x", "y", "z") else OTHER), scale


def _one_of_each(names: list[str], fields: Sequence[str], wanted: Sequence[str]) -> list[str]:
    """Settles the names that depend on each other. Of two columns of one kind, the first counts."""
    others = {"w": "qw"}
    if "q0" in names:
        others |= {"q0": "qw", "q1": "qx", "q2": "qy", "q3": "qz"}
    if "timestamp" not in names:
        others[NANOSECONDS] = "timestamp"
    # In what `rostopic echo -p` writes, the time of receipt comes before the message's stamp.
    if sum(name == "timestamp" for name in names) > 1:
        stamped = [
            i for i, name in enumerate(names) if name == "timestamp" and "stamp" in fields[i]
        ]
        names = [
            OTHER if name == "timestamp" and stamped and index != stamped[0] else name
            for index, name in enumerate(names)
        ]
    settled: list[str] = []
    for name in names:
        ours = others.get(name, name)
        if name in ("x", "y", "z"):
            after_w = "qw" in settled and f"q{name}" not in settled and f"q{name}" not in names
            ours = f"q{name}" if after_w or f"t{name}" in settled + names else f"t{name}"
        is_wanted = ours in wanted or (ours == NANOSECONDS and "timestamp" in wanted)
        settled.append(ours if is_wanted and ours not in settled else OTHER)
    return settled
