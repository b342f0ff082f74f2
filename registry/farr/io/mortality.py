"""Reading mortality data."""

from pathlib import Path

import pandas as pd

from farr.data.mortality import MortalityData, Range, Sex


def read_mortality(
    source: str | Path, *, sex: Sex = "total", ages: Range | None = None, years: Range | None = None
) -> MortalityData:
    """An HMD folder with deaths and exposures, or an HMD file of rates."""
    if (path := Path(source)).is_dir():
        deaths, exposure = (_hmd(path / f"{name}_1x1.txt", sex) for name in ("Deaths", "Exposures"))
        return MortalityData(deaths, exposure, open_age=True, sex=sex).select(ages, years)
    return MortalityData.from_rates(_hmd(path, sex), open_age=True, sex=sex).select(ages, years)


def _hmd(path: Path, sex: Sex) -> pd.DataFrame:
    table = pd.read_csv(path, sep=r"\s+", skiprows=2, na_values=".")
    table["Age"] = table["Age"].str.rstrip("+").astype(int)
    return table.pivot(index="Age", columns="Year", values=sex.title())
