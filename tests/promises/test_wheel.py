"""An editable install hides missing files and packages; only a real wheel shows them."""

import json
import os
import shutil
import subprocess
import sys
import sysconfig
import venv
import zipfile
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
FOLDERS = {"harness": "gmrfbench", "kernels": "gmrfbench/kernels", "plugins": "gmrfbench/plugins"}


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    source = tmp_path_factory.mktemp("source")
    for folder in FOLDERS:
        shutil.copytree(
            ROOT / folder, source / folder, ignore=shutil.ignore_patterns("__pycache__")
        )
    for file in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / file, source)
    build = [sys.executable, "-m", "pip", "wheel", "--quiet", "--no-deps", "-w", source, source]
    subprocess.run(build, check=True, capture_output=True)
    return next(source.glob("*.whl"))


@pytest.fixture(scope="module")
def installed(wheel, tmp_path_factory):
    """A new environment with the wheel, which borrows only the dependencies from this one."""
    home = tmp_path_factory.mktemp("environment")
    venv.create(home, symlinks=True)
    python = home / "bin" / "python"
    install = ["--python", python, "install", "--quiet", "--no-deps", "--no-compile", wheel]
    subprocess.run([sys.executable, "-m", "pip", *install], check=True, capture_output=True)
    packages = next(home.glob("lib/*/site-packages"))
    (packages / "dependencies.pth").write_text(sysconfig.get_path("purelib"))
    return home / "bin" / "gmrfbench", packages


def test_the_wheel_holds_every_source_file_under_one_import_name(wheel):
    packed = {name for name in zipfile.ZipFile(wheel).namelist() if ".dist-info/" not in name}
    assert packed == {
        f"{package}/{file.relative_to(ROOT / folder).as_posix()}"
        for folder, package in FOLDERS.items()
        for file in (ROOT / folder).rglob("*")
        if file.is_file() and "__pycache__" not in file.parts
    }


def test_the_installed_wheel_runs_the_main_job_from_any_folder(installed, tmp_path):
    program, packages = installed
    (tmp_path / "motes.txt").write_text("1 21.5 23\n2 24.5 20\n3 19.5 19\n4 22.5 15\n5 24.5 12\n")
    (tmp_path / "study.toml").write_text('graph = "nng"\ncorrelation = "exponential"\n')
    command = [program, "run", "study.toml", "--points", "motes.txt", "--out", "out", "--json"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    counts = json.loads(done.stdout)
    assert (counts["ok"], counts["skipped"], counts["failed"]) == (9, 1, 0)
    assert "<img" in (tmp_path / "out" / "report.html").read_text()
    where = [program.with_name("python"), "-c", "import gmrfbench; print(gmrfbench.__file__)"]
    assert subprocess.check_output(where, cwd=tmp_path, text=True).startswith(str(packages))


def test_a_read_only_install_compiles_once_and_says_so(installed, tmp_path):
    program, packages = installed
    # A file in a folder's place stops even root from writing there.
    for package in list((packages / "gmrfbench" / "kernels").rglob("__init__.py")):
        cache = package.with_name("__pycache__")
        shutil.rmtree(cache, ignore_errors=True)
        cache.touch()
    environment = {"PATH": os.defpath, "HOME": str(cache), "TMPDIR": str(tmp_path)}
    command = [program, "density", "--energy", "50", "--alpha", "10", "--json"]
    first, second = (
        subprocess.run(command, env=environment, capture_output=True, text=True) for _ in range(2)
    )
    assert ["compiling" in run.stderr for run in (first, second)] == [True, False]
    assert all(line.startswith("progress: ") for line in second.stderr.splitlines())
    assert json.loads(first.stdout)["n"] == json.loads(second.stdout)["n"] == 2
