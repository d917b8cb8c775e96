"""Runs the examples of a page, in order, in one folder and one namespace.

- In a `console` block, each line after "$ " is run, and the lines below it are its output.
  In one marked `refused`, the commands must end with status 2.
- A `python` block is run. If a `text` block follows at once, that is what it prints.
- An `sh` block is run only if it is marked `run`, and its output is not shown.
- A block marked `file=NAME` is saved under that name. One marked `not-run` is left alone.
"""

import contextlib
import io
import re
import shlex
import shutil
from pathlib import Path

from matplotlib import pyplot

from gmrfbench.cli import invoke
from gmrfbench.registry import registry

ROOT = Path(__file__).resolve().parents[2]
_DATA = ROOT.parent / "shared" / "data"
_PUBLIC_FILES = ("meuse.txt", "meuse_grid.csv", "pm10_long.csv", "pm10_stations.csv")
# To renew one of these, run the command that its page shows.
_SLOW_PICTURES = ("argo.png",)

_BLOCK = re.compile(
    r"^```(?P<language>\w+)(?P<marks>[^\n]*)\n(?P<body>.*?)^```\n"
    r"(?P<printed>\n```text\n.*?^```\n)?",
    re.DOTALL | re.MULTILINE,
)
_COMMAND = re.compile(r"^\$ ((?:.*\\\n)*.*)\n", re.MULTILINE)
_NUMBER = re.compile(r"(?<![\w.])-?\d+(?:,\d{3})*\.\d+(?:e[-+]?\d+)?")
# Whether these appear depends on the kernel cache and on the machine's speed.
_PROGRESS = re.compile(r"^progress: .*\n", re.MULTILINE)


def _text(page):
    return page.read_text(encoding="utf-8")


PAGES = [
    page
    for page in (ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md")))
    if re.search(r"^```(console( refused)?|python)$", _text(page), re.MULTILINE)
]


def lacks_data(page):
    return any(name in _text(page) and not (_DATA / name).exists() for name in _PUBLIC_FILES)


def pictures(page):
    """Return the pictures that a page shows."""
    return [page.parent / path for path in re.findall(r"!\[.*?\]\((.*?)\)", _text(page))]


def drawn_pictures(page):
    """Return those that its examples make, under the same name: all but the slow ones."""
    return [picture for picture in pictures(page) if picture.name not in _SLOW_PICTURES]


def with_fresh_output(page, folder):
    """Run a page's examples in a folder, and return its text with what they print today."""
    for name in _PUBLIC_FILES:
        if name in _text(page):
            shutil.copy(_DATA / name, folder)
    namespace = {"__name__": "__main__"}
    pyplot.switch_backend("agg")
    try:
        with contextlib.chdir(folder):
            return _BLOCK.sub(lambda block: _run(block, namespace), _text(page))
    finally:
        pyplot.close("all")
        registry.cache_clear()


def _run(block, namespace):
    language, marks, body = block["language"], block["marks"].strip(), block["body"]
    if marks.startswith("file="):
        Path(marks.removeprefix("file=")).write_text(body, encoding="utf-8")
    elif (language, marks) == ("sh", "run"):
        for command in body.splitlines():
            _shell(command)
    elif language == "console" and marks in ("", "refused"):
        status = 2 if marks else 0
        runs = (command[0] + _shell(command[1], status) for command in _COMMAND.finditer(body))
        return f"```console{block['marks']}\n{''.join(runs)}```\n"
    elif language == "python" and not marks:
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            exec(body, namespace)
        output = f"\n```text\n{_trimmed(printed.getvalue())}```\n" if printed.getvalue() else ""
        return f"```python\n{body}```\n{output}"
    return block[0]


def _shell(command, expected=0):
    program, *words = shlex.split(command.replace("\\\n", " "))
    if program == "head":
        count, name = -int(words[0]), words[1]
        return "".join(Path(name).read_text(encoding="utf-8").splitlines(keepends=True)[:count])
    assert program == "gmrfbench", command
    registry.cache_clear()  # as in a new process
    printed = io.StringIO()
    with contextlib.redirect_stdout(printed), contextlib.redirect_stderr(printed):
        status = invoke(words)
    assert status == expected, f"{command}\n{printed.getvalue()}"
    return _trimmed(_PROGRESS.sub("", printed.getvalue()))


def _trimmed(output):
    return "".join(f"{line.rstrip()}\n" for line in output.splitlines())


def differences(shown, fresh):
    """Return the pairs of lines that differ by more than another processor's rounding could."""
    if len(shown.splitlines()) != len(fresh.splitlines()):
        return [(f"{len(shown.splitlines())} lines", f"{len(fresh.splitlines())} lines")]
    pairs = zip(shown.splitlines(), fresh.splitlines(), strict=True)
    return [(old, new) for old, new in pairs if not _alike(old, new)]


def _alike(old, new):
    if _NUMBER.sub("#", old).split() != _NUMBER.sub("#", new).split():
        return False
    return all(map(_same_number, _NUMBER.findall(old), _NUMBER.findall(new)))


def _same_number(old, new):
    """Allow one step of the last digit that is shown, and at least 1e-9 of the number."""
    a, b = (float(text.replace(",", "")) for text in (old, new))
    return abs(a - b) <= max(1.01 * min(_last_digit(old), _last_digit(new)), 1e-9 * abs(a))


def _last_digit(number):
    digits, _, exponent = number.partition("e")
    return 10.0 ** (int(exponent or 0) - len(digits.partition(".")[2]))
