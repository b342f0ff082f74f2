"""The reading options, `farr inspect`, and output in which text stays text."""

import json

import pandas as pd
import pytest

import farr
from farr.cli.output import Format, Output
from farr.cli.reading import AnySource, MortalitySource, ReturnsSource, StationSource


@pytest.fixture
def areas(long_table, file):
    return file(long_table.to_csv(index=False), "areas.csv")


def facts(cli, *args):
    ran = cli("inspect", *args, "--format", "json")
    assert ran.status == 0, ran.err
    return pd.DataFrame(json.loads(ran.out)).groupby("item")["found"].agg("\n".join).to_dict()


def test_inspect_says_what_was_understood_and_left_out(cli, file):
    path = file("""
        Simulated deaths
        area;year;age;deaths;population;remark
        A;2000;0-64;3;1000;ok
        A;2000;65+;Suppressed;200;low
        A;2000;Unknown;2;;
        B;2000;0-64;4;1000;ok
        B;2000;65+;5;300;ok
        Source: nobody
    """)
    found = facts(cli, path)
    assert found["columns"] == "age=age, year=year, deaths=deaths, population=population"
    assert (found["area"], found["ages"], found["not used"]) == ("A, B", "0-64, 65+; also unknown", "remark")
    assert (found["title"], found["footer"]) == ("Simulated deaths", "Source: nobody")
    assert found["deaths"] == "5 cells, 1 of them missing or suppressed; 14 in all"
    assert "2 deaths of unknown age" in found["note"]
    assert "--where" in cli("inspect", path).out


def test_inspect_knows_each_kind_and_what_it_lacks(cli, file, price_table, station_table):
    prices = file(price_table.to_csv(index=False))
    assert "prices, not returns" in facts(cli, prices)["problem"]
    assert "3 assets" in facts(cli, prices, "--prices")["read as"]
    found = facts(cli, file(station_table.assign(SNOW=None).to_csv(index=False)))
    assert (found["stations"], found["quantities"]) == ("US1, US2, Zürich", "PRCP, SNOW")
    assert "--locations" in facts(cli, file("station,lon,lat\na,1.5,2\nb,2.5,3\n"))["problem"]
    assert cli("inspect", file(b"")).status == 2


def test_errors_and_notes_name_flags(cli, areas, long_table, file):
    assert "Choose one with --where" in cli("fit", areas, "-m", "lc").err
    legacy = file(long_table.to_csv(index=False).encode("cp1252"), "legacy.csv")
    assert "give --encoding" in cli("fit", legacy, "-m", "lc").err


def test_references_leave_out_the_target(areas, long_table, file):
    source = MortalitySource(where=["region=Málaga"], sex=["male"], ages="5-84", reference=[areas])
    data = source.read(areas)
    assert {name: (own.sex, own.ages[0]) for name, own in data.references.items()} == {"North Side": ("male", 5)}
    for name, part in long_table.groupby("region"):
        path = file(part.to_csv(index=False), f"folder/{name}.csv")
    assert list(MortalitySource(reference=[path.parent]).read(path).references) == ["Málaga"]


def test_data_sets_never_share_a_name(long_table, file):
    paths = [file(part.to_csv(index=False), f"{name}/data.csv") for name, part in long_table.groupby("region")]
    found = AnySource(sex=["male", "female"]).read_all(paths, farr.MortalityData)
    assert len({data.deaths.sum().sum() for data in found.values()}) == 4


def test_each_group_can_be_a_data_set(areas):
    assert list(AnySource(each=True).read_all([areas], farr.MortalityData)) == ["Málaga", "North Side"]
    with pytest.raises(farr.FarrError, match="--prices does not apply"):
        AnySource(prices=True).read_all([areas], farr.MortalityData)
    with pytest.raises(farr.FarrError, match="--where Race=White"):
        MortalitySource(where=["Málaga"]).read(areas)


def test_dates_and_assets_are_chosen(file, price_table, station_table):
    source = ReturnsSource(prices=True, assets=["AAA,CCC"], dates="2020-02..")
    assert source.read(file(price_table.to_csv())).values.shape == (6, 2)
    assert StationSource(dates="2020-01-06..2020-01-08").read(file(station_table.to_csv())).values.shape == (3, 3)


@pytest.mark.parametrize("dtype", [object, "string", "category"])
def test_labels_stay_text_in_csv(capsys, dtype):
    labels = pd.Index(["=1+1", " @x", "-2+3", "<script>", "a\r=b"], dtype=dtype, name="=area")
    Output(Format.CSV).write(pd.DataFrame({"+rate": [-1.5, 1, 2, 3, 4]}, labels))
    assert capsys.readouterr().out == "'=area,'+rate\n'=1+1,-1.5\n' @x,1.0\n'-2+3,2.0\n<script>,3.0\n\"a\n=b\",4.0\n"


def test_missing_whole_numbers_are_blank_or_null(capsys):
    table = pd.DataFrame({"count": pd.array([7, None], "Int64"), "name": ["a\x1b[2J", "b"]})
    Output().write(table)
    assert capsys.readouterr().out.splitlines()[2:] == ["    7  a [2J", "       b"]
    Output(Format.JSON).write(table)
    assert [row["count"] for row in json.loads(capsys.readouterr().out)] == [7, None]
