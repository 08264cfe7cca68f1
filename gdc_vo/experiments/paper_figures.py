"""The figures that the paper gives for TUM, by bin of outlier ratio."""

BIN_EDGES_PERCENT = (0, 60, 70, 80, 90, 95, 99)
BINS = tuple(
    f"{low}-{high}" for low, high in zip(BIN_EDGES_PERCENT, BIN_EDGES_PERCENT[1:], strict=False)
)

_CLASSIC = (169, 420, 3752, 21375, 681274)
_NESTED = (146, 371, 2218, 17509, 220637)
_DOUBLY_NESTED = (137, 227, 2126, 6872, 68824)
# Iterations for 99 % success; those that pass the filter; and the cost in ms. The costs are
# iterations times unit costs, not timed runs. The last for gdc_classic is printed mis-added.
_FIGURES: dict[str, tuple[tuple[float, ...], ...]] = {
    "classic": (_CLASSIC, _CLASSIC, (7.8, 19.4, 173, 987, 31448)),
    "nested": (_NESTED, _NESTED),
    "doubly_nested": (_DOUBLY_NESTED, _DOUBLY_NESTED),
    "gdc_classic": (_CLASSIC, (44, 85, 533, 876, 14374), (2.9, 6.2, 45.1, 156, 3823)),
    "gdc_nested": (_NESTED, (35, 76, 272, 916, 9708), (2.4, 5.5, 24.7, 140, 1677)),
    "gdc_doubly_nested": (_DOUBLY_NESTED, (32, 53, 240, 340, 1446), (2.2, 3.7, 22.8, 53.9, 452)),
}
_COLUMNS = ("paper_iterations", "paper_passed", "paper_time_ms")


def bin_of(outliers: int, total: int) -> str | None:
    """None from 99 % on. In whole numbers, since 175 of 250 must not round to below 70 %."""
    return next(
        (
            name
            for name, high in zip(BINS, BIN_EDGES_PERCENT[1:], strict=True)
            if 100 * outliers < high * total
        ),
        None,
    )


def published(variant: str, bin_name: str) -> dict[str, float | str]:
    """Blank where the paper has none."""
    figures: dict[str, float | str] = dict.fromkeys(_COLUMNS, "")
    if index := BINS.index(bin_name):
        figures.update(
            (name, row[index - 1])
            for name, row in zip(_COLUMNS, _FIGURES.get(variant, ()), strict=False)
        )
    return figures
