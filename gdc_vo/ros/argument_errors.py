"""Puts rcl's complaints about the command line and its parameter files in one plain line."""

import codecs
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
# What an editor does not show, and rcl does not name.
_UNSEEN = {
    r"^ *\t": "it is indented with a tab, and YAML needs spaces",
    r"^[^#\"']*\N{NO-BREAK SPACE}": "it has a no-break space; type an ordinary one in its place",
    r"\N{REPLACEMENT CHARACTER}": "it is not UTF-8; save the file in that encoding",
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
    if "parsing a event" in detail or "before ros__parameters" in detail:
        for number, text in enumerate(_lines(Path(path)), 1):
            for pattern, unseen in _UNSEEN.items():
                if re.search(pattern, text):
                    return f"{path}, line {number}: {unseen}"
    return f"{path}{place}: {cause}"


def _lines(path: Path) -> list[str]:
    content = path.read_bytes() if path.is_file() else b""
    wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    return content.decode("utf-16" if wide else "utf-8", "replace").splitlines()
