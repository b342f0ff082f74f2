"""Each provider's layout, with simulated figures."""

import numpy as np
import openpyxl
import pytest

import farr


def hmd(what, years=("2000", "2001"), ages=("0", "1", "2+"), scale=1.0):
    """Females have `scale` times the row's number, and males twice that."""
    lines = [f"Simulia, {what}, \tLast modified: 01 Jan 2024;  Methods Protocol: v6 (2017)", ""]
    lines.append("  Year          Age             Female            Male           Total")
    for row, (year, age) in enumerate(((year, age) for year in years for age in ages), start=1):
        lines.append(f"  {year:<10}{age:>6}" + "".join(f"{row * scale * times:16.3f}" for times in (1, 2, 3)))
    return "\n".join(lines).encode()


@pytest.fixture
def folders(file):
    for code, scale in (("AAA", 100), ("BBB/STATS", 200)):
        file(hmd("Deaths (period 1x1)"), f"hmd/{code}/Deaths_1x1.txt")
        path = file(hmd("Exposure to risk (period 1x1)", scale=scale), f"hmd/{code}/Exposures_1x1.txt")
    return path.parents[2]


def test_hmd_folders(folders, noted):
    data, notices = noted(farr.read_mortality, folders / "AAA", sex="male")
    assert (data.deaths[2001].tolist(), data.open_age, data.sex, notices) == ([8, 10, 12], True, "male", "")
    assert {name: own.rates.iloc[0, 0] for name, own in farr.read_populations(folders).items()} == {
        "AAA": 0.01,
        "BBB": 0.005,
    }
    with pytest.raises(farr.FarrError, match="2 populations: AAA, BBB"):
        farr.read_mortality(folders)
    with pytest.raises(farr.FarrError, match=r"Deaths_1x1\.txt: years 1990-2000 reach outside"):
        farr.read_mortality(folders / "AAA", years=(1990, 2000))


def test_hmd_files_named_by_country_in_five_year_periods(file):
    grid = {"years": ("1948-1949", "1950-1954", "1955-1959"), "ages": ("0", "1-4", "5+")}
    file(hmd("Deaths (period 5x5)", **grid), "all/SIM.Deaths_5x5.txt")
    path = file(hmd("Exposure to risk (period 5x5)", **grid, scale=100), "all/SIM.Exposures_5x5.txt")
    data = farr.read_populations(path.parent)["SIM"]
    assert (data.years.tolist(), data.step, data.groups.labels) == ([1950, 1955], 5, ["0", "1-4", "5+"])


def test_hmd_dots_are_missing(file, noted):
    text = hmd("Death rates (period 1x1)", scale=0.01).replace(b"0.040", b"    .", 2)
    data, notices = noted(farr.read_mortality, file(text), sex="female")
    assert np.isnan(data.rates.loc[0, 2001])
    assert "(first: age 0 in 2001)" in notices


def test_territorial_changes_pair_counts_of_the_same_territory(file):
    people = hmd("Population size (1-year)", ("1924", "1925-", "1925+", "1926"), ("0+",), 100)
    data = farr.read_mortality(file(hmd("Deaths (period 1x1)", ("1924", "1925"), ("0+",))), file(people), sex="female")
    assert data.exposure.loc[0].tolist() == [150, 350]


def test_cohort_data_are_refused(file):
    with pytest.raises(farr.FarrError, match="cohort data"):
        farr.read_mortality(file(hmd("Death rates (cohort 1x1)"), "Mx_1x1.txt"))


def test_a_life_table_gives_rates_for_the_sex_in_its_title(file):
    path = file("""
        Simulia, Life tables (period 1x1), Females\tLast modified: 01 Jan 2024;  Methods Protocol: v6 (2017)

        Year Age mx qx ax lx dx Lx Tx ex
        2000 0 0.105 0.1 0.5 100000 10000 95000 275000 2.75
        2000 1+ 0.500 1.0 2.0 90000 90000 180000 180000 2.00
    """)
    data = farr.read_mortality(path)
    assert (data.sex, data.has_counts, data.rates[2000].tolist()) == ("female", False, [0.105, 0.5])
    with pytest.raises(farr.FarrError, match="only for female"):
        farr.read_mortality(path, sex="male")


def wonder(rows, notes, sep="\t"):
    header = "Notes|Year|Year Code|Ten-Year Age Groups|Ten-Year Age Groups Code|Cause|Cause Code|Deaths|Population"
    lines = [sep.join(cell and f'"{cell}"' for cell in row.split("|")) for row in [header, *rows]]
    return "\r\n".join([*lines, '"---"', *(f'"{note}"' for note in notes)]).encode()


ROWS = [
    "|2020 |2020|< 1 year|1|Falls|A|12|1000",
    "|2020 |2020|< 1 year|1|Fire|B|Suppressed|1000",
    "Total|2020 |2020|< 1 year|1|||15|1000",
    "|2020 |2020|1-4 years|1-4|Falls|A|20|4000",
    "Total|2020 |2020|1-4 years|1-4|||20|4000",
    "|2020 |2020|Not Stated|NS|Falls|A|11|Not Applicable",
    "Total|2020 |2020|||||46|5000",
    "Total|||||||46|5000",
]


@pytest.mark.parametrize("sep", "\t,")
def test_wonder(file, sep):
    path = file(wonder(ROWS, ["Show Zero Values: False", "Show Suppressed: True"], sep))
    whole = farr.read_mortality(path)
    assert (whole.groups.labels, whole.deaths[2020].tolist()) == (["0", "1-4"], [15, 20])
    assert list(farr.read_populations(path)) == ["Falls", "Fire"]
    for where in ({"Cause": "Fire"}, {"Cause": "B"}, {"Cause Code": "B"}):
        fire = farr.read_mortality(path, where=where)
        np.testing.assert_array_equal([fire.deaths[2020], fire.exposure[2020]], [[np.nan, 0], [1000, 4000]])


def test_a_row_that_wonder_may_have_suppressed_is_not_zero(file):
    notes = ["Show Zero Values: False", "Show Suppressed: False", "Rows with suppressed Deaths are hidden."]
    assert np.isnan(farr.read_mortality(file(wonder(ROWS, notes)), where={"Cause": "Fire"}).deaths.loc[1, 2020])


def test_eurostat_bulk_deaths_with_sdmx_population(file):
    deaths = file("""
        freq,unit,sex,age,geo\\TIME_PERIOD\t2001 \t2000 
        A,NR,T,Y_LT1,XX\t4 p\t3 
        A,NR,T,Y_OPEN,XX\t: \t30 b
        A,NR,T,TOTAL,XX\t44 \t33 
        A,NR,T,Y_LT1,YY\t1 \t1 
        A,NR,T,Y_OPEN,YY\t1 \t1 
    """)  # noqa: W291
    rows = [
        f"ESTAT:DEMO_PJAN(1.0),NR,T,{age},{geo},{name},{year},{size * (year - 1999)},"
        for geo, name in (("YY", "Whyland"), ("XX", "Exland"))
        for age, size in (("Y_LT1", 100), ("Y_GE1", 1000), ("UNK", 0))
        for year in (2000, 2001, 2002)
    ]
    people = file("\n".join(["DATAFLOW,unit,sex,age,geo,Geopolitical entity,TIME_PERIOD,OBS_VALUE,OBS_FLAG", *rows]))
    for data in (farr.read_mortality(deaths, people, where={"geo": "XX"}), farr.read_populations(deaths, people)["XX"]):
        np.testing.assert_array_equal(
            [data.deaths, data.exposure], [[[3, 4], [30, np.nan]], [[150, 250], [1500, 2500]]]
        )
    with pytest.raises(farr.FarrError, match="only population, and no deaths"):
        farr.read_mortality(people)


def test_destatis(file):
    deaths = """
        GENESIS-Tabelle: 00000-0000
        Gestorbene: Simulien, Jahre, Geschlecht, Altersjahre;;;
        ;;2000;2001
        männlich;unter 1 Jahr;3;-
        männlich;1 Jahr und mehr;5;6
        weiblich;unter 1 Jahr;2;1
        weiblich;1 Jahr und mehr;...;7
        __________
        "Eine Fußnote,
        über zwei Zeilen; 2001."
        Stand: 01.01.2024 / 12:00:00
    """
    people = """
        Bevölkerung: Simulien, Stichtag, Altersjahre;;;
        ;Stichtag;Stichtag;Stichtag
        ;31.12.1999;31.12.2000;31.12.2001
        unter 1 Jahr;100;200;300
        1-Jährige;10;20;30
        2 Jahre und mehr;1000;2000;3000
    """
    paths = file(deaths, encoding="latin-1"), file(people, encoding="latin-1")
    data = farr.read_mortality(*paths)
    np.testing.assert_array_equal([data.deaths, data.exposure], [[[5, 1], [np.nan, 13]], [[150, 250], [1515, 2525]]])
    with pytest.raises(farr.FarrError, match="population is not divided by sex"):
        farr.read_mortality(*paths, sex="male")


def test_elsewhere_a_dash_is_missing(file, noted):
    data, notices = noted(farr.read_mortality, file("year,age,deaths,exposure\n2000,0,-,10\n2000,1,1,10\n"))
    assert np.isnan(data.deaths.loc[0, 2000])
    assert "dash is read as missing" in notices


def test_life_tables_side_by_side_in_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    rows = [["Simulated life tables"], ["Based on data for the years 2001-2003"], []]
    rows += [["Age", "Males", None, None, None, "Females"], ["x", "mx", "lx", "ex", None, "mx", "lx", "ex"]]
    for row in [*rows, [0, 0.02, 1000, 70.5, None, 0.01, 1000, 75.5], [1, 0.004, 980, 70.1, None, 0.003, 990, 75.1]]:
        book.active.append(row)
    book.save(path := tmp_path / "tables.xlsx")
    assert farr.read_mortality(path, sex="female").rates.to_dict() == {2001: {0: 0.01, 1: 0.003}}
