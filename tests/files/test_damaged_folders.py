"""A stored folder that was cut or edited is refused by name."""

import json
import shutil

import numpy as np
import pytest

import gmrfbench as gb
from gmrfbench.readings import store
from gmrfbench.results import folder
from gmrfbench.results.parts import Parts

from study_tools import SMALL, STORED


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    out, rng = tmp_path_factory.mktemp("made"), np.random.default_rng(0)
    gb.detect(rng.uniform(size=(16, 2)), rng.normal(size=16), graph="mst", out=out)
    gb.run(SMALL | {"graph": ["nng", "mst"]}, out=out, workers=1)
    return out


@pytest.fixture
def new(made, tmp_path):
    return shutil.copytree(made, tmp_path / "new")


@pytest.fixture
def old(tmp_path):
    """As an older version wrote it, with no checksums."""
    shutil.copytree(STORED.with_name("detection-format-1"), tmp_path / "old")
    return shutil.copytree(STORED.with_name("study-format-2"), tmp_path / "old", dirs_exist_ok=True)


def edit(path, change):
    content = json.loads(path.read_text())
    change(content)
    path.write_text(json.dumps(content))


@pytest.mark.parametrize("age", ["old", "new"])
def test_sensors_that_were_cut_are_refused(cli, request, age):
    sensors = request.getfixturevalue(age) / "sensors.csv"
    lines = sensors.read_text().splitlines(keepends=True)
    for text in ("".join(lines[:6]), "".join(lines)[:-30], lines[0], ""):
        sensors.write_text(text)
        assert str(sensors) in cli("power --n 16 --from", sensors.parent).refusal


def test_an_edited_number_is_refused(cli, new):
    sensors = (new / "sensors.csv").read_text()
    (new / "sensors.csv").write_text(sensors.replace(",0.", ",1.", 1))
    assert "sensors.csv is damaged: it was edited" in cli("power --n 16 --from", new).refusal
    edit(new / "detection.json", lambda content: content["snapshots"][0]["model"].update(snr_db=3))
    assert "detection.json is damaged: it was edited" in cli("power --n 16 --from", new).refusal
    edit(new / "run.json", lambda content: content["rows"].pop())
    assert "run.json is damaged: it was edited" in cli("report", new).refusal
    assert "run.json is damaged" in cli("compare", new, new).refusal


def test_other_line_ends_and_indents_are_no_edit(new):
    before = store.load(new, None), folder.load(new)
    for name in ("run.json", "detection.json"):
        (new / name).write_text(json.dumps(json.loads((new / name).read_text()), indent=8))
    (new / "sensors.csv").write_bytes((new / "sensors.csv").read_bytes().replace(b"\n", b"\r\n"))
    assert np.array_equal(store.load(new, None).layout.points, before[0].layout.points)
    assert folder.load(new).frame.equals(before[1].frame)


@pytest.mark.parametrize("age", ["old", "new"])
def test_a_record_with_no_rows_is_refused(cli, request, age):
    record = request.getfixturevalue(age) / "run.json"
    edit(record, lambda content: content.update(rows=[]))
    assert f"{record} is damaged" in cli("report", record.parent).refusal


@pytest.mark.usefixtures("blank_pictures", "no_workers")
def test_a_journal_with_no_status_is_refused_and_a_cut_record_is_written_again(new):
    study, journal = SMALL | {"graph": ["nng", "mst"]}, new / "cases.jsonl"
    whole = journal.read_text()
    journal.write_text(whole.replace('"status": "ok", ', ""))
    with pytest.raises(gb.InputError, match=r"line \d of .*cases\.jsonl was edited"):
        gb.run(study, out=new, workers=1)
    journal.write_text(whole)
    (new / "run.json").write_text((new / "run.json").read_text()[:500])
    assert gb.run(study, out=new, workers=1).attrs["reused"] == 2
    assert len(folder.load(new).frame) == 2


def mutants(content, depth):
    """Spoil each of the first entries in turn, and put it back afterwards."""
    keys = list(content) if isinstance(content, dict) else range(min(len(content), 1))
    for key in keys:
        value = content[key]
        for wrong in (None, "text", []):
            content[key] = wrong
            yield
        content[key] = value
        if isinstance(content, dict):
            del content[key]
            yield
            content[key] = value
        if depth and isinstance(value, dict | list):
            yield from mutants(value, depth - 1)


@pytest.mark.parametrize(
    ("name", "use"),
    [
        ("detection.json", lambda old: store.load(old, None)),
        ("run.json", lambda old: Parts(folder.load(old).frame).findings()),
    ],
)
@pytest.mark.slow
def test_any_spoilt_key_of_an_old_folder_gives_a_result_or_a_refusal(old, name, use):
    content, refused = json.loads((old / name).read_text()), 0
    for _ in mutants(content, depth=3):
        (old / name).write_text(json.dumps(content))
        try:
            use(old)
        except gb.InputError as error:
            assert str(old) in str(error)
            refused += 1
    assert refused > 40
