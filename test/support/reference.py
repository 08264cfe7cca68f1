"""The parameter tables of docs/node.md. Run this file to print them."""

from gdc_vo.robot.settings import NodeSettings
from gdc_vo.tracking.settings import Settings


def table(settings):
    rows = ["| Name | Default | Valid | Meaning |", "|---|---|---|---|"]
    for name, option in settings.declared().items():
        default = list(option.default) if isinstance(option.default, tuple) else option.default
        shown = str(default).lower() if isinstance(default, bool) else default
        rows.append(
            f"| `{name}` | {f'`{shown}`' if shown != '' else ''} | {option.valid} | {option.help} |"
        )
    return "\n".join(rows)


TABLES = table(NodeSettings), table(Settings)

if __name__ == "__main__":
    print(*TABLES, sep="\n\n")
