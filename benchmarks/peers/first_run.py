"""What a new user waits for: the README's examples and the default study, with no kernel cached."""

import os
import re
import shlex
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import heaton
import numpy as np
from timing import header, hold_to, in_turns, instruction_set, row, seconds, with_spread

README = Path(__file__).parents[2] / "README.md"
MEUSE = heaton.DATA / "meuse.txt"
PROGRAM = Path(sys.executable).with_name("gmrfbench")
IMPORTS = [sys.executable, "-c", "import numba, scipy.integrate"]


def examples():
    """Return the README's commands by name, in its order, since some read what others write."""
    text = README.read_text(encoding="utf-8").replace("\\\n", "")
    lines = map(shlex.split, re.findall(r"^(?:\$ )?gmrfbench (.*)", text, re.MULTILINE))
    found = {f"`{words[0]}`": [PROGRAM, *words] for words in lines if words[0] != "run"}
    found["The plugin in Python"] = [
        sys.executable,
        "-c",
        text.split("```python")[1].split("```")[0],
    ]
    if MEUSE.exists():
        found["`detect` on Meuse"] = [
            PROGRAM,
            "detect",
            MEUSE,
            "--value=zinc",
            "--log",
            "--out=meuse",
        ]
    return found


def run(command, folder, cache=None):
    """Run at two threads, with this cache of kernels or else an empty one."""
    with tempfile.TemporaryDirectory() as empty:
        settings = {"NUMBA_CACHE_DIR": cache or empty, "GMRFBENCH_THREADS": "2"}
        subprocess.run(
            command, cwd=folder, env=os.environ | settings, check=True, capture_output=True
        )


def first_answers():
    header(f"First run, on {instruction_set()}", "Seconds", "Over `import numba, scipy.integrate`")
    with tempfile.TemporaryDirectory() as folder:
        for title, command in examples().items():
            own, base = in_turns(partial(run, command, folder), partial(run, IMPORTS, folder))
            hold_to(10, np.median(own / base) <= 10, f"First run of {title}")
            row(title, f"{np.median(own):.1f}", with_spread(own / base))


def first_study(rounds=3):
    header(
        f"Default study, on {instruction_set()}", "First, s", "Compiled, s", "First over compiled"
    )
    times = []
    for _ in range(rounds):
        with tempfile.TemporaryDirectory() as folder:
            studies = (
                [PROGRAM, "run", "--workers=2", f"--out={out}"] for out in ("first", "second")
            )
            times.append(
                [seconds(partial(run, each, folder, f"{folder}/cache")) for each in studies]
            )
    first, compiled = np.transpose(times)
    hold_to(2, np.median(first / compiled) <= 2, "The first default study")
    row(
        "`run`",
        f"{np.median(first):.0f}",
        f"{np.median(compiled):.0f}",
        with_spread(first / compiled),
    )


SECTIONS = {"first-run": first_answers, "first-study": first_study}
