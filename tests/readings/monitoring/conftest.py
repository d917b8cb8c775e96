import shutil

import pytest
from watch_tools import SETTINGS, between, faulty_log

import gmrfbench as gb
from gmrfbench.readings.monitoring import page


@pytest.fixture(scope="package", autouse=True)
def real_page():
    """Drawing takes most of a small call, so only the tests that ask for it get a page."""
    real = page.monitor_page
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(page, "monitor_page", lambda found: f"{len(found.alarms)} alarms")
        yield real


@pytest.fixture(scope="package")
def log():
    return faulty_log()


@pytest.fixture(scope="package")
def whole(log):
    """One call on the whole log."""
    return gb.monitor(log, "pm", **SETTINGS)


@pytest.fixture(scope="package")
def watched_until(log, tmp_path_factory):
    """Return a new folder whose watch has seen so many steps."""
    first = tmp_path_factory.mktemp("first") / "watch"
    gb.monitor(between(log, 0, 42), "pm", **SETTINGS, out=first)

    def folder(steps):
        copy = shutil.copytree(first, tmp_path_factory.mktemp("later") / "watch")
        gb.monitor(between(log, 0, steps), out=copy)
        return copy

    return folder
