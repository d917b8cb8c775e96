"""A folder is filled whole or not at all, and only gmrfbench's own files are replaced."""

import errno
import itertools
import json
import shutil
import subprocess
import sys
from pathlib import Path

import filelock
import numpy as np
import pandas as pd
import pytest

import gmrfbench as gb
from gmrfbench.files.output_folder import OutputFolder, Writer, settle
from gmrfbench.readings import store

from study_tools import SMALL, STORED, write_study

pytestmark = pytest.mark.usefixtures("blank_pictures", "no_workers")

NAMES = ("a.csv", "b.json", "inner/c.png")
OLD = {"a.csv": "old", "b.json": "1"}
NEW = {"a.csv": "new", "inner/c.png": "new"}


def fill(folder, files):
    with OutputFolder(folder, Writer("test", lambda _: ()), NAMES).filling() as new:
        for name, text in files.items():
            (new / name).parent.mkdir(exist_ok=True)
            (new / name).write_text(text)


def visible(folder):
    files = (path for path in folder.rglob("*") if path.is_file())
    names = (path.relative_to(folder).as_posix() for path in files)
    return {
        name: (folder / name).read_bytes().decode("latin-1") for name in names if name[0] != "."
    }


@pytest.fixture
def readings(tmp_path):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.uniform(size=(20, 3)), columns=["x", "y", "zinc"])
    frame.to_csv(tmp_path / "readings.csv", index=False)
    return tmp_path / "readings.csv"


def detect(readings, out):
    return gb.detect(readings, "zinc", graph="mst", out=out)


@pytest.mark.parametrize("fault", [KeyboardInterrupt(), PermissionError(errno.EACCES, "in use")])
def test_a_fault_at_any_step_leaves_the_old_files_or_the_new(tmp_path, monkeypatch, fault):
    replace = Path.replace
    for step in itertools.count():
        folder, calls = tmp_path / str(step), itertools.count()
        fill(folder, OLD)

        def failing(source, target, calls=calls, step=step):
            if next(calls) == step:
                raise fault
            return replace(source, target)

        with monkeypatch.context() as patch:
            patch.setattr(Path, "replace", failing)
            try:
                fill(folder, NEW)
                break
            except type(fault):
                pass
        assert visible(folder) == OLD
        fill(folder, NEW)
        assert visible(folder) == NEW
    assert step == 6 and visible(folder) == NEW


KILLED = """
import itertools, os, pathlib, runpy, sys
tools = runpy.run_path(sys.argv[1])
replace = pathlib.Path.replace
for step in range(7):
    folder, calls = pathlib.Path(sys.argv[2], str(step)), itertools.count()
    tools["fill"](folder, tools["OLD"])
    if os.fork() == 0:
        def dying(source, target):
            replace(source, target)
            if next(calls) == step:
                os._exit(0)
        pathlib.Path.replace = dying
        tools["fill"](folder, tools["NEW"])
        os._exit(0)
    os.wait()
"""


def test_a_kill_at_any_step_mixes_nothing_and_is_undone(tmp_path):
    tests = Path(__file__).parents[1]
    subprocess.run([sys.executable, "-c", KILLED, __file__, tmp_path], cwd=tests, check=True)
    for step in range(7):
        folder = tmp_path / str(step)
        left = visible(folder).items()
        assert left <= OLD.items() or left <= NEW.items()
        settle(folder)
        assert visible(folder) == (OLD if step < 5 else NEW)
        fill(folder, OLD)
        assert visible(folder) == OLD


def test_a_file_that_appears_during_the_work_is_kept(tmp_path):
    output = OutputFolder(tmp_path, Writer("test", lambda _: ()), NAMES)
    (tmp_path / "a.csv").write_text("mine")
    with pytest.raises(gb.InputError, match="did not write"), output.filling() as new:
        (new / "a.csv").write_text("new")
    assert visible(tmp_path) == {"a.csv": "mine"}


def test_an_edited_file_is_the_users_but_a_wrecked_or_copied_one_is_not(tmp_path):
    fill(tmp_path, {"a.csv": "x\n1\n", "b.json": '{"x": 1}', "inner/c.png": "png"})
    (tmp_path / "a.csv").write_text("x,remark\n1,mine\n")
    with pytest.raises(gb.InputError, match=r"a\.csv was changed"):
        fill(tmp_path, NEW)
    (tmp_path / "a.csv").write_bytes(b"\xef\xbb\xbfx\r\n1\r\n")
    (tmp_path / "b.json").write_text('{"x"')
    (tmp_path / "inner/c.png").write_text("")
    fill(tmp_path, NEW)
    assert visible(tmp_path) == NEW


def test_a_folder_that_cannot_be_locked_is_filled_with_a_warning(tmp_path, monkeypatch):
    def refuse(*args, **keywords):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr(filelock.FileLock, "acquire", refuse)
    with pytest.warns(UserWarning, match="cannot be locked"):
        fill(tmp_path, NEW)
    assert visible(tmp_path) == NEW


def test_a_list_in_format_1_opens(tmp_path):
    folder = shutil.copytree(STORED.with_name("written-format-1"), tmp_path / "old")
    fill(folder, NEW)
    assert visible(folder) == NEW
    listing = folder / ".gmrfbench" / "test.written.json"
    listing.write_text(json.dumps(json.loads(listing.read_text()) | {"format": 2}))
    with pytest.raises(gb.InputError, match="upgrade"):
        fill(folder, OLD)


@pytest.mark.parametrize(
    ("command", "name"),
    [
        *(("detect", name) for name in ("sensors.csv", "detection.json", "detection.html")),
        *(("reproduce", name) for name in ("claims.csv", "papers.html", "spy-fig2.png")),
        *(("run", name) for name in ("results.csv", "run.json", "report.html", "cases.jsonl")),
    ],
)
def test_no_command_replaces_a_users_file(cli, readings, tmp_path, command, name):
    out = tmp_path / "out"
    out.mkdir()
    (out / name).write_text('{"format": 1, "mine": true}')
    if command == "run" and name != "cases.jsonl":
        (out / "cases.jsonl").touch()
    before = visible(out)
    words = {"detect": [readings, "--value zinc"], "reproduce": [], "run": [write_study(tmp_path)]}
    assert f"{out / name} is in the way" in cli(command, *words[command], "--out", out).refusal
    assert visible(out) == before


def test_no_input_is_replaced_though_gmrfbench_wrote_it(cli, readings, tmp_path):
    out = tmp_path / "out"
    detect(readings, out)
    gb.run(SMALL, out=out, workers=1)
    before, study = visible(out), {"graph": "nng", "correlation": "constant", "measure": "kl"}
    (tmp_path / "link.csv").symlink_to(out / "sensors.csv")
    for source in (out / "sensors.csv", str(tmp_path / "link.csv")):
        with pytest.raises(gb.InputError, match="is an input"):
            gb.detect(source, "value", out=out)
    (out / "results.csv").write_bytes(readings.read_bytes())
    with pytest.raises(gb.InputError, match="is an input"):
        gb.run(study | {"snr_db": 0}, points=out / "results.csv", out=out)
    with pytest.raises(gb.InputError, match="is an input"):
        gb.run(study | {"snr_db": 0, "points": out / "results.csv"}, out=out)
    assert "is an input" in cli("run --points", out / "results.csv", "--out", out).refusal
    assert visible(out) == before | {"results.csv": readings.read_text()}


def test_a_report_keeps_the_users_own_figures_and_tables(tmp_path):
    out = shutil.copytree(STORED, tmp_path / "out")
    figure, table = gb.report(out, "svg")[0], gb.report(out, "markdown")[0]
    for path, form in ((figure, "svg"), (table, "markdown")):
        assert path in gb.report(out, form)
        path.write_text("touched up")
        with pytest.raises(gb.InputError, match="was changed"):
            gb.report(out, form)
        assert path.read_text() == "touched up"


@pytest.mark.slow
def test_folders_from_before_the_lists_are_filled_again(readings, tmp_path):
    def forget():
        shutil.rmtree(out / ".gmrfbench")

    out = shutil.copytree(STORED.with_name("detection-format-1"), tmp_path / "out")
    shutil.copytree(STORED, out, dirs_exist_ok=True)
    assert detect(readings, out).nodes == 20
    written = [gb.report(out, form) for form in ("html", "png", "svg", "pdf", "md", "tex")]
    forget()
    assert written == [gb.report(out, form) for form in ("html", "png", "svg", "pdf", "md", "tex")]
    forget()
    assert detect(readings, out).nodes == 20
    assert list(gb.run(SMALL, out=out, workers=1)["status"]) == ["ok"]


def test_an_interrupted_detection_leaves_the_old_one(readings, tmp_path, monkeypatch):
    def interrupt(*args):
        raise KeyboardInterrupt

    detect(readings, tmp_path / "out")
    before = visible(tmp_path / "out")
    monkeypatch.setattr("gmrfbench.readings.store.write_text", interrupt)
    with pytest.raises(KeyboardInterrupt):
        gb.detect(readings, "zinc", graph="nng", out=tmp_path / "out")
    assert visible(tmp_path / "out") == before


@pytest.mark.parametrize("crs", ["EPSG:2180", "EPSG:3857", "EPSG:4326"])
def test_a_detection_keeps_ids_and_the_coordinate_system(tmp_path, crs):
    geopandas = pytest.importorskip("geopandas")
    rng = np.random.default_rng(0)
    shapes = geopandas.points_from_xy(rng.uniform(19, 20, 20), rng.uniform(52, 53, 20), crs=4326)
    columns = {"station": [f"{number:03}" for number in range(20)], "zinc": rng.normal(size=20)}
    frame = geopandas.GeoDataFrame(columns, geometry=shapes).to_crs(crs)
    detect(frame, tmp_path)
    layer = geopandas.read_file(tmp_path / "sensors.gpkg")
    assert layer.crs == frame.crs and layer.geometry.equals(frame.geometry)
    assert list(layer["id"]) == columns["station"] and list(layer["value"]) == list(frame["zinc"])
    assert list(pd.read_csv(tmp_path / "sensors.csv", dtype=str)["id"]) == columns["station"]
    assert json.loads((tmp_path / "detection.json").read_text())["crs"] == crs
    assert len(store.load(tmp_path, None).layout) == 20

    # The layer goes with its result, but one of the user's own is left alone.
    gb.detect(frame.get_coordinates().to_numpy(), frame["zinc"], graph="mst", out=tmp_path)
    assert not (tmp_path / "sensors.gpkg").exists()
    (tmp_path / "sensors.gpkg").write_text("mine")
    detect(frame, tmp_path)
    assert (tmp_path / "sensors.gpkg").read_text() == "mine"


def test_links_stay_links_even_to_another_file_system(tmp_path, monkeypatch):
    out, elsewhere, replace = tmp_path / "out", tmp_path / "elsewhere", Path.replace

    def within_one_system(source, target):
        if source.is_relative_to(elsewhere) != target.is_relative_to(elsewhere):
            raise OSError(errno.EXDEV, "Invalid cross-device link")
        return replace(source, target)

    fill(out, OLD)
    elsewhere.mkdir()
    (out / "a.csv").rename(elsewhere / "kept.csv")
    (out / "a.csv").symlink_to(elsewhere / "kept.csv")
    (out / "inner").symlink_to(elsewhere)
    monkeypatch.setattr(Path, "replace", within_one_system)
    fill(out, NEW)
    assert (out / "a.csv").is_symlink() and visible(elsewhere) == {
        "kept.csv": "new",
        "c.png": "new",
    }


def test_a_shared_folder_stays_open_to_the_others(tmp_path):
    tmp_path.chmod(0o777)
    fill(tmp_path, OLD)
    assert (tmp_path / ".gmrfbench").stat().st_mode & 0o777 == 0o777


@pytest.mark.parametrize("edited", ['{\n// mine\n"x": 1}', '{"x": 1} mine'])
def test_a_remark_in_a_record_is_no_wreck(tmp_path, edited):
    fill(tmp_path, OLD)
    (tmp_path / "b.json").write_text(edited)
    with pytest.raises(gb.InputError, match="was changed"):
        fill(tmp_path, NEW)


def test_with_no_list_a_users_table_and_an_added_column_are_still_kept(readings, tmp_path):
    out = shutil.copytree(STORED, tmp_path / "out")
    table = gb.report(out, "markdown")[0]
    detect(readings, out)
    shutil.rmtree(out / ".gmrfbench")
    table.write_text("| site | remark |\n| --- | --- |\n| Pond | dry |\n")
    pd.read_csv(out / "sensors.csv").assign(mine=1).to_csv(out / "sensors.csv", index=False)
    with pytest.raises(gb.InputError, match="is in the way"):
        gb.report(out, "markdown")
    with pytest.raises(gb.InputError, match="is in the way"):
        detect(readings, out)
