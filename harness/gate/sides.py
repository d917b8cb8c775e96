"""The two sides of a comparison. Each is measured by a process of its own."""

import json
import os
import subprocess
import sys
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, Self

from gmrfbench.contracts import GmrfError
from gmrfbench.tracking.combinations import Case, Combination, Part
from gmrfbench.tracking.values import Outcome

# glibc hands large blocks back and faults them in again, or not, by each process's own history.
_STEADY = {
    "PYTHONHASHSEED": "0",
    "MALLOC_MMAP_THRESHOLD_": str(2**25),
    "MALLOC_TRIM_THRESHOLD_": str(2**30),
}


class Failure(GmrfError):
    """One side could not do what it was asked."""


class Declined(Failure):
    """A plugin said that the job makes no sense for it."""


class Crash(Failure):
    """Its process ended."""


class Side:
    """One version of a package, which `tracking.worker` measures.

    name: what messages call this version.
    path: the folders to import from first. The package's plugins must come from the first.
    """

    def __init__(self, name: str, package: str, path: Sequence[Path]) -> None:
        self.name, self._package, self._path = name, package, path
        self._process: subprocess.Popen[str] | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()

    def stop(self) -> None:
        """End the process. The next request starts a new one."""
        if self._process is not None:
            process, self._process = self._process, None
            process.kill()
            process.wait()
            for pipe in filter(None, (process.stdin, process.stdout)):
                with suppress(BrokenPipeError):
                    pipe.close()

    def load(self) -> None:
        """Fail unless the package loads, and from where it should."""
        for file in self._ask("files"):
            if not Path(file).resolve().is_relative_to(self._path[0].resolve()):
                raise Failure(f"it was imported from {file}, and not from {self._path[0]}")

    def plugins(self) -> set[Part]:
        return {Part(*each) for each in self._ask("plugins")}

    def cases(self) -> list[Case]:
        return [Case(Combination.from_json(first), *rest) for first, *rest in self._ask("cases")]

    def outcomes(self, cases: Sequence[Case]) -> dict[Case, Outcome]:
        """Evaluate the cases of one combination."""
        combination, asked = cases[0].combination, [case[1:] for case in cases]
        found = self._ask("outcomes", combination, asked)
        return {case: Outcome(*each) for case, each in zip(cases, found, strict=True) if each}

    def workloads(self) -> dict[str, str]:
        """Return for each workload the combinations that pay for a slowdown in it."""
        return dict(self._ask("workloads"))

    def plugins_in(self, workload: str) -> set[Part]:
        return {Part(*each) for each in self._ask("plugins_in", workload)}

    def memory(self, workload: str) -> int:
        return int(self._ask("memory", workload))

    def sample(self, workload: str) -> dict[str, float]:
        return dict(self._ask("sample", workload))

    def _ask(self, *request: object) -> Any:
        process = self._process = self._process or self._start()
        assert process.stdin is not None and process.stdout is not None
        with suppress(BrokenPipeError):
            print(json.dumps(request), file=process.stdin, flush=True)
        if not (line := process.stdout.readline()):
            status = process.wait()
            self.stop()
            raise Crash(f"its process ended with status {status}")
        answer = json.loads(line)
        if "error" in answer:
            raise (Declined if answer["declined"] else Failure)(answer["error"])
        return answer["result"]

    def _start(self) -> subprocess.Popen[str]:
        path = filter(None, [*map(str, self._path), os.environ.get("PYTHONPATH")])
        return subprocess.Popen(
            [sys.executable, "-P", Path(__file__).with_name("launch.py"), self._package],
            env=os.environ | _STEADY | {"PYTHONPATH": os.pathsep.join(path)},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
            start_new_session=True,  # Ctrl-C is for the command, which then ends this process
        )
