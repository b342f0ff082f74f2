import runpy
import tomllib

import pytest

from farr.testing import conformance


@pytest.mark.parametrize("kind", ["mortality", "graduation", "standardization", "risk", "spatial"])
def test_a_scaffold_is_a_method_of_that_name_that_needs_no_advice(cli, tmp_path, kind):
    assert cli("new-plugin", "My-method_2", "--kind", kind, "--out", tmp_path).status == 0
    project = tomllib.loads((tmp_path / "pyproject.toml").read_text())["project"]
    assert project["entry-points"] == {"farr": {"My-method_2": "farr_my_method_2"}}
    module = runpy.run_path(tmp_path / "src/farr_my_method_2/__init__.py")
    method = module["MyMethod2"]
    assert (method.name, method.kind.name) == ("My-method_2", kind)
    assert (conformance(method)["status"] == "passed").all()


@pytest.mark.parametrize(
    ("args", "words"),
    [
        (["lc"], "taken by farr"),
        (["plugins"], "taken by farr"),
        (["../up"], "cannot name a method"),
        (["2fast"], "cannot name a method"),
        (["fine", "--kind", "mortal"], "Did you mean 'mortality'"),
    ],
)
def test_a_bad_name_or_kind_writes_nothing(cli, tmp_path, monkeypatch, args, words):
    monkeypatch.chdir(tmp_path)
    ran = cli("new-plugin", *args)
    assert (ran.status, list(tmp_path.iterdir())) == (2, [])
    assert words in ran.err


def test_existing_work_is_never_overwritten(cli, tmp_path):
    (tmp_path / "README.md").write_text("mine")
    assert cli("new-plugin", "fine", "--out", tmp_path).status == 2
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("README.md", "mine")]
