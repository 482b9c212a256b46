import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from galegrid.inputs.errors import InputError
from galegrid.results.draft import draft_result
from galegrid.results.origin import Origin
from galegrid.results.result import open_result


def save(out, value, table="values", overwrite=False, **settings):
    with draft_result(out, Origin("run", settings), overwrite) as draft:
        draft.table(table, pd.DataFrame({"value": [value]}))
        draft.summary["value"] = value
    return draft.result


def visible(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


def test_names_stay_text_in_a_spreadsheet_and_read_back_exactly(tmp_path):
    names = ["=1+1", "+x", "-x", "@x", "'quoted", "NA", "007", "", 'Sümi, "a"\nb']
    table = pd.DataFrame({"name": names, "=head": np.linspace(-1, 1 / 3, len(names))})
    with draft_result(tmp_path, Origin("run", {})) as draft:
        draft.table("names", table)
    raw = pd.read_csv(tmp_path / "names.csv", dtype=str, keep_default_na=False)
    assert not any(cell[:1] in tuple("=+-@") for cell in [*raw.columns, *raw["name"]])
    assert draft.result.names.to_dict("list") == table.to_dict("list")


def test_a_failure_leaves_the_earlier_result_whole(tmp_path):
    save(tmp_path, 1)
    before = visible(tmp_path)

    def fail_halfway():
        with draft_result(tmp_path, Origin("run", {"seed": 2}), overwrite=True) as draft:
            draft.table("values", pd.DataFrame({"value": [2]}))
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        fail_halfway()
    assert visible(tmp_path) == before


@pytest.mark.parametrize("moves", [1, 2, 3])
def test_a_kill_while_moving_files_is_made_good_by_the_next_reader(tmp_path, monkeypatch, moves):
    save(tmp_path, 1, table="old")
    real, count = Path.replace, iter(range(99))

    def dying(path, target):
        if "ready" in (path.parent.name, Path(target).name) and next(count) == moves - 1:
            raise KeyboardInterrupt
        return real(path, target)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", dying)
        with pytest.raises(KeyboardInterrupt):
            save(tmp_path, 2, overwrite=True)
    result = open_result(tmp_path)
    expected = (1, "old") if moves == 1 else (2, "values")
    assert (result.summary["value"], *result.tables) == expected
    assert set(visible(tmp_path)) == {"summary.json", f"{expected[1]}.csv"}


def test_another_study_or_a_changed_input_is_refused(tmp_path):
    source, out = tmp_path / "gusts.csv", tmp_path / "out"
    source.write_text("1")
    save(out, 1, seed=1, storm=source)
    with pytest.raises(InputError, match=r"differs in seed\. .*`overwrite=True`"):
        save(out, 2, seed=2, storm=source)
    source.write_text("2")
    with pytest.raises(InputError, match="differs in the contents of storm"):
        save(out, 2, seed=1, storm=source)
    assert open_result(out).summary["value"] == 1
    assert save(out, 2, overwrite=True, seed=1, storm=source).summary["value"] == 2


@pytest.mark.parametrize("name", ["study.toml", "values.csv", "summary.json"])
def test_a_users_own_file_is_never_replaced(tmp_path, name):
    (tmp_path / name).write_text("mine")
    with pytest.raises(InputError, match=f"already has {name}"):
        save(tmp_path, 1, overwrite=True)
    assert (tmp_path / name).read_text() == "mine"


def test_two_runs_cannot_share_a_folder(tmp_path):
    with draft_result(tmp_path, Origin("run", {})), pytest.raises(InputError, match="Another run"):
        save(tmp_path, 1)


def test_a_result_with_no_folder_of_its_own_cleans_up_after_itself():
    result = save(None, 1)
    folder = result.folder
    assert result.table("values")["value"].tolist() == [1]
    del result
    assert not folder.exists()


def test_a_newer_format_is_refused(tmp_path):
    (tmp_path / "summary.json").write_text(json.dumps({"format": 99, "tables": {}}))
    with pytest.raises(InputError, match="Upgrade galegrid"):
        open_result(tmp_path)


@pytest.mark.parametrize("text", ["", "value\n", "value;x\n1;2\n3;4\n", "value\n1,2\n"])
def test_a_table_that_was_changed_is_refused(tmp_path, text):
    save(tmp_path, 1)
    (tmp_path / "values.csv").write_text(text)
    with pytest.raises(InputError, match="damaged or changed"):
        open_result(tmp_path).table("values")


def test_a_study_that_was_refused_halfway_leaves_the_folder_free(tmp_path):
    with pytest.raises(InputError), draft_result(tmp_path, Origin("run", {"name": "typo"})):
        raise InputError("no such name")
    assert save(tmp_path, 1, name="right", count=20).summary["value"] == 1
    assert save(tmp_path, 2, name="right", count=20.0).summary["value"] == 2
