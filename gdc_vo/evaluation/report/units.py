"""Quantities as a reader would say them."""


def length(metres: float) -> str:
    if metres < 0.01:
        return f"{metres * 1000:.1f} mm"
    if metres < 1:
        return f"{metres * 100:.1f} cm"
    return f"{metres:.2f} m" if metres < 10 else f"{metres:,.1f} m"


def duration(seconds: float) -> str:
    if seconds < 120:
        return f"{seconds:.2f} s" if seconds < 1 else f"{seconds:.1f} s"
    return f"{seconds / 60:.1f} min" if seconds < 7200 else f"{seconds / 3600:.1f} h"


def counted(count: int, noun: str, plural: str = "") -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"
