"""Puts rcl's complaints about the command line and its parameter files in one plain line."""

import re
from pathlib import Path

# By words in what rcl says.
_CAUSES = {
    "same type": (
        "a list mixes whole numbers with decimals, or numbers with text. Write 0.0 for 0, or put "
        'the whole list in quotes, as in "0 0 1.5"'
    ),
    "No value": "a parameter has no value. If empty text is meant, write two quotes",
    "before ros__parameters": (
        "the parameters must stand under a node's name, such as /**, and then ros__parameters"
    ),
    "Error opening": "there is no such file, or it may not be read",
    "parsing a event": "the YAML is faulty, here or just below",
}


def explain(complaint: str) -> str:
    # rcl adds the places in its own source that the error passed through.
    complaint = re.sub(r", at \S+\.c(pp)?:\d+", "", " ".join(complaint.split()))
    found = re.search(r"params file: '(?:--params-file )?(.*)'\. Error: (.*)", complaint)
    if not found:
        return complaint
    path, detail = found.groups()
    cause = next((text for words, text in _CAUSES.items() if words in detail), detail)
    line = re.search(r"line(?:_num)? (\d+)", detail)
    place = f", line {line[1]}" if line else ""
    if "parsing a event" in detail and (tabbed := _first_line_with_a_tab(Path(path))):
        place, cause = f", line {tabbed}", "it is indented with a tab, and YAML needs spaces"
    return f"{path}{place}: {cause}"


def _first_line_with_a_tab(path: Path) -> int | None:
    lines = path.read_bytes().splitlines() if path.is_file() else []
    return next((number for number, line in enumerate(lines, 1) if re.match(rb" *\t", line)), None)
