"""Reads text files as editors and spreadsheets save them. All text input comes through here."""

import codecs
import csv
import re
from collections.abc import Iterator, Sequence
from decimal import Decimal
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import yaml

from gdc_vo.errors import InputError
from gdc_vo.geometry.arrays import Array
from gdc_vo.recordings.columns import OTHER, Header, headers_in

MAX_TABLE_BYTES = 256 * 2**20
MAX_YAML_BYTES = 2**20
_MAX_LINE_LENGTH = 4096
_MAX_TITLE_ROWS = 5
_NUMBER = re.compile(r"[+-]?(\d+([.,]\d+)?|\d+\.|\.\d+)([eE][+-]?\d{1,2})?")
_SIGN_OF_DATA = re.compile(r"""^["']?[+-]?\.?\d|\d[.,]\d|(\d[\s,;]+){3}|\.(png|jpe?g)""", re.I)
# A spreadsheet's error cell starts with # too.
_COMMENT = re.compile(r'"?#(?!N/A|VALUE!|REF!|DIV/0!|NUM!|NAME\?)')
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


class Row(NamedTuple):
    """One line of a table."""

    line: int
    cells: tuple[Any, ...]
    """A Decimal for each number, so that stamps in nanoseconds stay exact; a str for each file."""


def read_text(path: Path, max_bytes: int = MAX_TABLE_BYTES) -> str:
    """Bytes that are not UTF-8 become U+FFFD, which matters only outside comments."""
    try:
        with path.open("rb") as file:
            data = file.read(max_bytes + 1) if path.stat().st_size <= max_bytes else None
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from error
    if data is None or len(data) > max_bytes:
        raise InputError(f"{path} is larger than the limit of {max_bytes // 2**20} MiB")
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and b"\0" in data[:2]:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    text = data.decode(encoding, errors="replace")
    text = re.sub("[\ufeff\u200b\x1a]", "", text).replace("\xa0", " ").replace("\u2212", "-")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _refuse_undecoded(line: str, source: str) -> None:
    if "\ufffd" in line:
        raise InputError(f"{source}: unknown text encoding; save the file as UTF-8")


def read_yaml(path: Path) -> dict[Any, Any]:
    return parse_yaml(read_text(path, MAX_YAML_BYTES), str(path))


def parse_yaml(text: str, source: str, only_first: bool = False) -> dict[Any, Any]:
    """Also OpenCV's dialect. With `only_first`, any further documents are not read."""
    lines = re.sub(r"(?m)^%YAML.*", "", text).split("\n")
    for index, line in enumerate(lines):
        if "\ufffd" in line:
            lines[index] = re.split(r"(?:^|\s)#", line)[0]
            _refuse_undecoded(lines[index], f"{source}, line {index + 1}")
    try:
        documents = yaml.load_all("\n".join(lines).replace("\t", "    "), _StrictLoader)
        found = list(
            islice((part for part in documents if part is not None), 1 if only_first else 2)
        )
    except yaml.MarkedYAMLError as error:
        number = error.problem_mark.line + 1 if error.problem_mark else 1
        has_tab = any(re.match(r" *\t", line) for line in lines[max(number - 2, 0) : number])
        remedy = "; indent with spaces in place of the tab" if has_tab else ""
        raise InputError(f"{source}, line {number}: {error.problem}{remedy}") from error
    except (yaml.YAMLError, RecursionError, ValueError) as error:
        raise InputError(f"{source} is not YAML: {str(error).splitlines()[0]}") from error
    if len(found) > 1:
        raise InputError(f"{source} has several documents; remove the '---' between them")
    if found and not isinstance(found[0], dict):
        raise InputError(f"{source}, line 1: expected 'name: value' lines")
    return found[0] if found else {}


class _StrictLoader(yaml.SafeLoader):
    """Refuses aliases and a name given twice, and reads 1e-3 as a number, as ROS does."""

    def fetch_alias(self) -> None:
        # A few lines of aliases can stand for billions of values, or for a loop.
        raise yaml.MarkedYAMLError(
            problem="aliases are not supported", problem_mark=self.get_mark()
        )

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        seen = set()
        for key, _ in node.value:
            if str(key.value) in seen:
                problem = f"{key.value!r} is given twice"
                raise yaml.MarkedYAMLError(problem=problem, problem_mark=key.start_mark)
            seen.add(str(key.value))
        return super().construct_mapping(node, deep)

    def construct_matrix(self, node: Any) -> dict[Any, Any]:
        """OpenCV's has its rows, columns and data as plain entries."""
        if not isinstance(node, yaml.MappingNode):
            raise yaml.MarkedYAMLError(problem="a matrix needs data", problem_mark=node.start_mark)
        return self.construct_mapping(node, deep=True)


_StrictLoader.add_implicit_resolver(
    "tag:yaml.org,2002:float", re.compile(r"^[+-]?\d+\.?\d*[eE][+-]?\d+$"), list("+-0123456789")
)
_StrictLoader.add_constructor("tag:yaml.org,2002:opencv-matrix", _StrictLoader.construct_matrix)


def read_numbers(path: Path) -> Array:
    """All the numbers of a small file, such as a matrix, row after row."""
    numbers: list[float] = []
    for index, line in enumerate(read_text(path, MAX_YAML_BYTES).split("\n")):
        line = re.sub(r"""#.*|["'\[\]]""", " ", line).strip(",; \t")
        # With any other separator, a comma between two digits is a decimal mark.
        if "." not in line and re.search(r"\d\s*[; \t]\s*-?\d", line):
            line = re.sub(r"(?<=\d),(?=\d)", ".", line)
        try:
            numbers += [float(word) for word in re.split(r"[\s,;]+", line) if word]
        except ValueError as error:
            if numbers or not _is_title(line, 0):
                raise InputError(
                    f"{path}, line {index + 1}: expected numbers, found {line[:120]!r}"
                ) from error
    return np.array(numbers)


def read_table(path: Path, columns: Sequence[str]) -> list[Row]:
    """The data rows. Columns whose name ends in "filename" hold paths; the others, numbers.

    A header that names the columns is followed, in whatever order and spelling it has them.
    """
    rows: list[Row] = []
    # Until the first row, these are the ways in which the lines above it may be meant.
    headers: list[Header] = []
    title_rows = 0
    for number, line in enumerate(read_text(path).split("\n"), start=1):
        line = line.strip(" ")
        if not line.strip('",;\t '):
            continue
        if len(line) > _MAX_LINE_LENGTH:
            raise InputError(f"{path}, line {number}: longer than {_MAX_LINE_LENGTH} characters")
        is_comment = _COMMENT.match(line.lstrip(",;\t ")) is not None
        for header in () if is_comment else headers or [Header(columns)]:
            if (cells := _parse_row(line, header.names)) is not None:
                _refuse_undecoded(line, f"{path}, line {number}")
                rows.append(Row(number, header.pick(cells, columns)))
                headers = [header]
                break
        else:
            if not rows and (is_comment or _is_title(line, title_rows)):
                title_rows += not is_comment
                headers = list(headers_in(line, columns)) or headers
            elif not is_comment:
                expected = " ".join(headers[0].names if headers else columns)
                raise InputError(
                    f"{path}, line {number}: expected '{expected}', found {line.strip()[:120]!r}"
                )
    if not rows:
        raise InputError(f"{path} has no rows of the form '{' '.join(columns)}'")
    return rows


def _is_title(line: str, title_rows: int) -> bool:
    """A damaged first row must not pass for one."""
    return title_rows < _MAX_TITLE_ROWS and not _SIGN_OF_DATA.search(line)


def _parse_row(line: str, columns: Sequence[str]) -> list[Any] | None:
    # Spreadsheets pad rows with empty cells, but a column that is not ours may be empty too.
    line = line if columns[0] == OTHER else line.lstrip(",;\t ")
    line = line if columns[-1] == OTHER else line.rstrip(",;\t ")
    for fields in _splittings(line, len(columns)):
        if len(fields) != len(columns):
            continue
        cells: list[Any] = []
        for name, field in zip(columns, fields, strict=True):
            field = field.strip().strip('"').strip()
            if name == OTHER:
                cells.append(field)
            elif name.endswith("filename") and field and field[0] not in ",;":
                cells.append(field.replace("\\", "/"))
            elif _NUMBER.fullmatch(field):
                cells.append(Decimal(field.replace(",", ".")))
        if len(cells) == len(columns):
            return cells
    return None


def _splittings(line: str, count: int) -> Iterator[list[str]]:
    """Commas come last, since with any other separator they are decimal marks."""
    for separator in ";\t":
        if separator in line:
            yield next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    yield line.split(None, count - 1)
    for separator in ", ":
        yield next(csv.reader([line], delimiter=separator, skipinitialspace=True))


def read_stamped_table(path: Path, columns: Sequence[str]) -> list[Row]:
    """Rows in time order, one for each stamp. The first column becomes seconds, as a float."""
    unique = list({row.cells: row for row in reversed(read_table(path, columns))}.values())
    rows = sorted(unique, key=lambda row: (row.cells[0], row.line))
    # Published pose files repeat a stamp now and then. Many repeats mean that digits were lost.
    repeats = [b for a, b in zip(rows, rows[1:], strict=False) if a.cells[0] == b.cells[0]]
    if len(repeats) > len(rows) / 20:
        raise InputError(
            f"{path}, line {repeats[0].line}: the stamp {repeats[0].cells[0]} is used twice; "
            "were the stamps rounded?"
        )
    repeated_lines = {row.line for row in repeats}
    rows = [row for row in rows if row.line not in repeated_lines]
    stamps_s = to_seconds([row.cells[0] for row in rows], f"{path}, line {rows[-1].line}")
    return [Row(row.line, (s, *row.cells[1:])) for row, s in zip(rows, stamps_s, strict=True)]


def to_seconds(stamps: Sequence[Decimal], source: str) -> list[float]:
    """Tells the unit of ascending stamps by their size, or else by their spacing."""
    step = float(np.median(np.diff([float(stamp) for stamp in stamps]))) if len(stamps) > 1 else 0
    if stamps[-1] > 10**17 or step > 10**6:
        per_second = 10**9
    elif stamps[-1] > 10**14:
        per_second = 10**6
    elif stamps[-1] > 10**11:
        per_second = 10**3
    elif step > 10:
        raise InputError(
            f"{source}: stamps {step:g} apart could be in s, ms or µs; write them in s or ns"
        )
    else:
        per_second = 1
    if 10**8 < stamps[0] < stamps[-1] / 1000:
        raise InputError(
            f"{source}: the stamps {stamps[0]} and {stamps[-1]} are in different units"
        )
    return [float(stamp / per_second) for stamp in stamps]
