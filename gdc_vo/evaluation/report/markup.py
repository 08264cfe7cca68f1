"""Builds HTML as a tree, so that a name or a message can only ever become text."""

from collections.abc import Iterable
from xml.etree.ElementTree import Element

# Names and messages come from the recording, so their length must not decide the page's size.
MAX_TEXT = 1500


def tag(name: str, *children: Element | str | None, **attributes: str) -> Element:
    """`name` may carry classes, as "p.note". An attribute `data_time` becomes `data-time`."""
    name, *classes = name.split(".")
    element = Element(name, {key.replace("_", "-"): value for key, value in attributes.items()})
    if classes:
        element.set("class", " ".join(classes))
    for child in children:
        if isinstance(child, Element):
            element.append(child)
        elif child:
            text = child if len(child) <= MAX_TEXT else f"{child[:MAX_TEXT]}…"
            if len(element):
                element[-1].tail = (element[-1].tail or "") + text
            else:
                element.text = (element.text or "") + text
    return element


def verbatim(name: str, content: str, **attributes: str) -> Element:
    """A script or a style, whose content is not escaped and must be safe as it is."""
    element = tag(name, **attributes)
    element.text = content
    return element


def table(rows: Iterable[tuple[str, object]]) -> Element:
    cells = (tag("tr", tag("th", name, scope="row"), tag("td", str(value))) for name, value in rows)
    return tag("table", *cells)
