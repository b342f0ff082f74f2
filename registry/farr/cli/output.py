"""Writing a table: for a person, as CSV or as JSON."""

import dataclasses
import enum
import io
import json
import math
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from farr.report.tables import aligned

if TYPE_CHECKING:
    import pandas as pd

PANEL = "Output"
_FORMULA_STARTS = ("=", "+", "-", "@", "\t")


class Format(enum.StrEnum):
    TABLE = "table"
    CSV = "csv"
    JSON = "json"


@dataclasses.dataclass(frozen=True)
class Output:
    """Where and how a command's table goes."""

    format: Annotated[
        Format | None, typer.Option(help="By default a table, or what --out's name ends in.", rich_help_panel=PANEL)
    ] = None
    out: Annotated[Path | None, typer.Option(help="Write to this file.", rich_help_panel=PANEL)] = None

    @property
    def chosen(self) -> Format:
        """The format asked for, or implied by the file's name."""
        suffix = self.out.suffix.lower().lstrip(".") if self.out else ""
        return self.format or (Format(suffix) if suffix in list(Format) else Format.TABLE)

    def write(self, table: "pd.DataFrame", title: str = "", footer: str = "") -> None:
        """Write the table with its named index levels. Beside CSV or JSON, title and footer go to standard error."""
        flat = table.reset_index(drop=not any(table.index.names))
        flat.columns = [str(name) for name in flat.columns]
        if self.chosen is Format.TABLE:
            text = _for_people(flat, title, footer, terminal=self.out is None and sys.stdout.isatty())
        else:
            text = _csv(flat) if self.chosen is Format.CSV else _json(flat)
            for remark in filter(None, (title, footer)):
                typer.echo(remark, err=True)
        if self.out is None:
            typer.echo(text, nl=False)
        else:
            self.out.write_text(text, encoding="utf-8")


def _csv(table: "pd.DataFrame") -> str:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""

    def guarded(value: Any) -> Any:
        if not isinstance(value, str):
            return value
        text = value.replace("\r", "\n")  # A bare return is written without quotes, and would start a new cell.
        return f"'{text}" if text.lstrip(" \n").startswith(_FORMULA_STARTS) else text

    texts = {str(name): column.map(guarded) for name, column in table.items() if column.dtype.kind == "O"}
    return table.assign(**texts).rename(columns=guarded).to_csv(index=False, lineterminator="\n")


def _json(table: "pd.DataFrame") -> str:
    """A list of records. JSON has no NaN or infinity, so they become null."""
    records = [
        {name: None if isinstance(value, float) and not math.isfinite(value) else value for name, value in row.items()}
        for row in _dates_as_text(table).astype(object).where(table.notna(), None).to_dict("records")
    ]
    return "[\n" + ",\n".join(json.dumps(record, default=str, ensure_ascii=False) for record in records) + "\n]\n"


def _dates_as_text(table: "pd.DataFrame") -> "pd.DataFrame":
    return table.astype({name: str for name, column in table.items() if column.dtype.kind == "M"})


def _for_people(table: "pd.DataFrame", title: str, footer: str, *, terminal: bool) -> str:
    from rich.console import Console

    header, rule, *rows = aligned(table)
    buffer = io.StringIO()
    console = Console(file=buffer, force_terminal=terminal, highlight=False)
    for text, style in ((title and title + "\n", "bold"), (header, "bold"), (rule, "dim")):
        if text:
            console.out(text, style=style)
    return buffer.getvalue() + "".join(row + "\n" for row in rows) + (f"\n{footer}\n" if footer else "")
