"""The options that say what to read from a file, shared by every command that takes data."""

import dataclasses
import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import farr
from farr.errors import FarrError

if TYPE_CHECKING:
    from farr import MortalityData

PANEL = "Data"
DataPath = Annotated[Path, typer.Argument(metavar="DATA", help="A file, or an HMD folder.", show_default=False)]


def span(text: str | None, flag: str) -> tuple[int, int] | None:
    """Both ends of a range such as `60-89`. One number is both."""
    if text is None:
        return None
    if not (match := re.fullmatch(r"\s*(\d{1,9})\s*(?:[-–:]\s*(\d{1,9})\+?\s*)?", text)):
        raise FarrError(f"{flag} is {text!r}; write a first and a last number, such as 60-89.")
    return int(match[1]), int(match[2] or match[1])


@dataclasses.dataclass(frozen=True)
class MortalitySource:
    """How to read mortality data."""

    sex: Annotated[str | None, typer.Option(help="male, female or total.", rich_help_panel=PANEL)] = None
    ages: Annotated[str | None, typer.Option(help="Such as 60-89.", rich_help_panel=PANEL)] = None
    years: Annotated[str | None, typer.Option(help="Such as 1950-2019.", rich_help_panel=PANEL)] = None
    reference: Annotated[
        list[Path] | None, typer.Option(help="A reference population; repeat for more.", rich_help_panel=PANEL)
    ] = None

    def read(self, path: Path) -> "MortalityData":
        """One population, with its references."""
        options: dict[str, Any] = {"ages": span(self.ages, "--ages"), "years": span(self.years, "--years")}
        sex: Any = self.sex or "total"
        references = {other.stem: farr.read_mortality(other, sex=sex) for other in self.reference or []}
        return farr.read_mortality(path, sex=sex).with_references(references).select(**options)


@dataclasses.dataclass(frozen=True)
class AnySource(MortalitySource):
    """How to read data of whichever kind the methods take."""

    def read_all(self, paths: list[Path], data_type: type) -> dict[str, Any]:
        """The data sets in these files and folders, by name."""
        return {path.stem: self.read(path) for path in paths}
