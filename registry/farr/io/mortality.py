"""Reading deaths and exposures, or death rates."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, Literal, Unpack, get_args

from farr.data.mortality import MortalityData, Range, Sex
from farr.errors import FarrError, collected_notices, listing, notice
from farr.io.tables.reader import Source, Spelling, by_role, read_table
from farr.io.tables.where import Where, wanted
from farr.io.vital.assembly import assembled
from farr.io.vital.choosing import chosen, of_sex, usual_sex
from farr.io.vital.cubes import Cube
from farr.io.vital.folders import populations_in
from farr.io.vital.labels import Timing, sex_of
from farr.io.vital.layouts import ROLES, layouts
from farr.io.vital.measures import as_central_rates, as_exposure, events_and_base, with_plain_years

Measure = Literal["deaths", "rate", "q"]


class Options(Spelling, total=False):
    """How to read figures that do not explain themselves. `read_mortality` describes each."""

    measure: Measure | None
    per: float | None
    population: Timing | None
    open_age: bool | None


def read_mortality(
    source: Source,
    exposure: Source | None = None,
    *,
    sex: Sex | None = None,
    ages: Range | None = None,
    years: Range | None = None,
    where: Where | None = None,
    columns: Mapping[str, str] | None = None,
    **options: Unpack[Options],
) -> MortalityData:
    """One population from an HMD folder, a file, a file of deaths with one of exposures, or a DataFrame.

    Args:
        source: Deaths with exposures or populations, deaths alone, or death rates.
        exposure: Exposures or populations, if the source has none.
        sex: `male`, `female` or `total`. By default the only one that there is, or else the total.
        ages: The first and the last age to read.
        years: The first and the last year to read.
        where: The group to read, such as `{"Race": "White"}`. A list of labels is summed, and `"Total"` sums all.
        columns: The column for any of `age`, `year`, `sex`, `deaths`, `exposure`, `population`, `rate` and `q`.
        options: `measure` says what unnamed figures are (`deaths`, `rate` or `q`); `per`, what rates are per;
            `population`, when in the year people were counted (`start`, `mid` or `end`); and `open_age`, whether the
            last age holds everyone older. There are also `sheet`, `encoding`, `decimal` and `dayfirst`.
    """
    if not isinstance(sex, str | None):
        raise FarrError(f"sex must be male, female or total, not {sex!r}. read_populations can read several.")
    found = populations(source, exposure, [sex], ages, years, where, columns, options, split=False)
    return next(iter(found.values()))


def read_populations(
    source: Source,
    exposure: Source | None = None,
    *,
    sex: Sex | Iterable[Sex] | None = None,
    ages: Range | None = None,
    years: Range | None = None,
    where: Where | None = None,
    columns: Mapping[str, str] | None = None,
    **options: Unpack[Options],
) -> dict[str, MortalityData]:
    """As `read_mortality`, but with an entry for each group in a table, or each population in a folder.

    An entry is named by its labels, such as `"White, Firearm"`. Totals over groups are left out. With a list of
    sexes, there is an entry for each, and the sex ends its name.
    """
    sexes: list[Any] = [sex] if isinstance(sex, str) or not isinstance(sex, Iterable) else list(sex)
    return populations(source, exposure, sexes, ages, years, where, columns, options, split=True)


def populations(
    source: Source,
    exposure: Source | None,
    sexes: list[Sex | None],
    ages: Range | None,
    years: Range | None,
    where: Where | None,
    columns: Mapping[str, str] | None,
    options: Options,
    *,
    split: bool,
) -> dict[str, MortalityData]:
    """The populations of each sex. Unless they are to be `split` by group, the source must come down to one."""
    sexes = list(dict.fromkeys(_checked_sex(sex) for sex in sexes or [None]))
    _check(options)
    found: dict[str, MortalityData] = {}
    with collected_notices() as notices:  # Deaths and exposures take the same steps, and would say all things twice.
        for origin, (events, base, own_sexes) in _sources(source, exposure, sexes, split=split):
            cubes = _cubes(events, base, wanted(where), by_role(columns, ROLES), years, options, split=split)
            for asked in own_sexes:
                sex = asked or usual_sex(cubes)
                own = of_sex(cubes, sex)
                if not split and len(own[0].keys) > 1:
                    raise _several(own[0])
                for key, data in assembled(own, sex, ages, years, options.get("open_age")).items():
                    name = key if key and source is events else (origin, *key)
                    found[_unused(", ".join([*name, *[str(sex)] * (len(sexes) > 1)]), found)] = data
    for message in notices:
        notice(message)
    return found


def _sources(
    source: Source, exposure: Source | None, sexes: list[Sex | None], *, split: bool
) -> list[tuple[str, tuple[Source, Source | None, list[Sex | None]]]]:
    """Each population's name, with its one or two tables and the sexes to read from them."""
    if not isinstance(source, str | os.PathLike):
        return [("data", (source, exposure, sexes))]
    if not (path := Path(source).expanduser()).is_dir():
        return [(name_of(path), (source, exposure, sexes))]
    if exposure is not None:
        raise FarrError(
            f"{source} is a folder, which brings its own exposures. With `exposure`, give a file of deaths."
        )
    files: dict[tuple[str, Path, Path | None], list[Sex | None]] = {}
    for sex in sexes:
        for name, pair in populations_in(path, sex).items():
            files.setdefault((name, *pair), []).append(sex)
    if not split and len(files) > 1:
        raise FarrError(
            f"{source}: the folder has {len(files)} populations: {listing((name for name, *_ in files), 30)}. Give the "
            "folder or file of one, or read them all with read_populations."
        )
    return [(name, (events, base, own)) for (name, events, base), own in files.items()]


def name_of(path: Path) -> str:
    """A file's or folder's name, without endings such as `.csv.gz`."""
    return path.resolve().name if path.is_dir() else Path(path.name.removesuffix(".gz")).stem


def _unused(name: str, taken: Mapping[str, object]) -> str:
    while name in taken:
        name += "'"
    return name


def _cubes(
    source: Source,
    exposure: Source | None,
    where: dict[str, list[str]],
    given: dict[str, str],
    years: Range | None,
    options: Options,
    *,
    split: bool,
) -> list[Cube]:
    """Deaths or central rates, and any exposures, for the chosen groups and every sex."""
    spelling: Any = {name: value for name, value in options.items() if name not in _OWN_OPTIONS}
    tables = [read_table(one, spelling) for one in (source, exposure) if one is not None]
    for name in given.values():
        if all(table.position(name) is None for table in tables):
            tables[0].require(name)
    found = [
        layouts(table, {role: name for role, name in given.items() if table.position(name) is not None})
        for table in tables
    ]
    for name in where:
        if all(own[0].table.position(name) is None for own in found):
            found[0][0].table.require(name)
    first, *second = ([cube for layout in own for cube in chosen(layout, where, split=split)] for own in found)
    events, *base = events_and_base(first, second[0] if second else None, options.get("measure"))
    if events.measure != "deaths":
        names = (
            events.table.names[column.position] for column in found[0][0].figures if column.measure == events.measure
        )
        events = as_central_rates(events, options.get("per"), next(names, ""))
    if base and base[0].measure == "population":
        timing = options.get("population") or base[0].periods[0].timing or base[0].export.timing or events.export.timing
        if timing is None and second and not base[0].export.provider:
            base[0].table.notice(
                "the figures are used as exposures. If they count people on 1 January or 31 December, give "
                "`population` as start or end."
            )
        base = [as_exposure(base[0], timing)]
    fallback = years[0] if isinstance(years, tuple | list) and years and isinstance(years[0], int) else None
    return [with_plain_years(cube, fallback) for cube in (events, *base)]


_OWN_OPTIONS = Options.__annotations__.keys() - Spelling.__annotations__.keys()


def _check(options: Options) -> None:
    for name, allowed in (
        ("measure", get_args(Measure)),
        ("population", get_args(Timing)),
        ("open_age", (True, False)),
    ):
        if (value := options.get(name)) is not None and value not in allowed:
            raise FarrError(f"{name} must be one of {listing(allowed)}, not {value!r}.")
    if (per := options.get("per")) is not None and not (isinstance(per, int | float) and 0 < per < 1e12):
        raise FarrError(f"per must be a positive number, such as 1000 or 100000, not {per!r}.")


def _checked_sex(sex: object) -> Any:
    if sex is not None and (not isinstance(sex, str) or sex_of(sex) not in get_args(Sex)):
        raise FarrError(f"sex must be male, female or total, not {sex!r}.")
    return sex and sex_of(str(sex))


def _several(cube: Cube) -> FarrError:
    choices = "; ".join(f"{dim}: {listing(cube.labels(dim), 40)}" for dim in cube.dims)
    return cube.table.error(
        f"it has {len(cube.keys):,} groups ({choices}). Choose with `where`, as in where={{{cube.dims[0]!r}: "
        f"{cube.keys[0][0]!r}}}, or read them all with read_populations."
    )
