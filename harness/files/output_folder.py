"""The one way to fill a folder: only gmrfbench's own files are replaced, and all or none.

The hidden folder `.gmrfbench` holds a list for each command, with a checksum of every file that it
wrote. New files are written into `.gmrfbench/new`, with their list. The old ones then move into
`.gmrfbench/old`, the new ones into place, and the list last. While the list is still in `new`, the
change can be undone, even after the process was killed.
"""

import errno
import json
import os
import shutil
import stat
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from gmrfbench.contracts.arguments import named
from gmrfbench.contracts.errors import InputError
from gmrfbench.files.locks import locked
from gmrfbench.files.replacing import refuse_inputs, replacing
from gmrfbench.files.seal import file_checksum
from gmrfbench.files.writer import write_text
from gmrfbench.kernels.runtime.interrupts import Held

FORMAT = 1  # of the lists
HIDDEN = ".gmrfbench"
PAGE_MARK = b"<footer>Made by gmrfbench "  # on the pages of every version

_LIST = ".written.json"  # after the name of its command


@dataclass(frozen=True)
class Writer:
    """A command that fills folders.

    unlisted: finds the command's files by their content, in a folder that has no list of them.
    """

    name: str
    unlisted: Callable[[Path], Iterable[Path]]


class OutputFolder:
    """A folder that is checked and made at once, so that a refusal comes before the work."""

    def __init__(
        self,
        path: Path,
        writer: Writer,
        names: Sequence[str],
        inputs: Sequence[object] = (),
        *,
        extras: Sequence[str] = (),
    ) -> None:
        """Refuse if any of `names` is a user's file, or among the paths in `inputs`.

        Files that a result can do without are its `extras`. They join `names` where they are free.
        """
        if os.path.lexists(path) and not path.is_dir():
            raise InputError(f"{path} is a file; {named('out')} needs a folder")
        self.path, self._writer, self.names = path, writer, list(names)
        self._list = path / HIDDEN / f"{writer.name}{_LIST}"
        refuse_inputs(inputs, [path / name for name in names])
        settle(path)
        written = self._written()
        self._require_own(names, written)
        for name in extras:
            with suppress(InputError):
                refuse_inputs(inputs, [path / name])
                self._require_own([name], written)
                self.names.append(name)
        path.mkdir(parents=True, exist_ok=True)
        with suppress(FileExistsError):
            (path / HIDDEN).mkdir()
            with suppress(OSError):  # whoever may write into the folder may write here
                (path / HIDDEN).chmod(path.stat().st_mode & ~stat.S_ISVTX)

    @contextmanager
    def filling(self) -> Iterator[Path]:
        """Yield an empty folder, whose files take the place of all `names` when the block ends."""
        new = self.path / HIDDEN / "new"
        with locked(self.path / HIDDEN / "files.lock", self.path):
            _undo(self.path)
            try:
                new.mkdir()
                yield new
                self._swap_in(new)
            except OSError as error:  # the user knows nothing of the hidden folder
                if error.filename is not None and Path(error.filename).is_relative_to(new):
                    error.filename = str(self.path / Path(error.filename).relative_to(new))
                elif error.filename is None and error.strerror:  # as when the disk is full
                    error.strerror += f", in {self.path}"
                raise
            finally:
                with Held():
                    _undo(self.path)

    def _swap_in(self, new: Path) -> None:
        written = self._written()
        self._require_own(self.names, written)
        fresh = {name: file_checksum(new / name) for name in self.names if (new / name).exists()}
        others = {name: checksum for name, checksum in written.items() if name not in self.names}
        content = {"format": FORMAT, "files": others | fresh, "latest": list(fresh)}
        write_text(json.dumps(content, indent=2) + "\n", new / self._list.name)
        old = new.with_name("old")
        with Held():
            old.mkdir()
            for name in self.names:
                if (self.path / name).exists():
                    if name in fresh:
                        shutil.copymode(self.path / name, new / name)
                    _move(_home(self.path, name), old / name)
            for name in fresh:
                _move(new / name, _home(self.path, name))
            (new / self._list.name).replace(self._list)

    def _written(self) -> dict[str, str]:
        """Return the checksum of each file that this command wrote here."""
        try:
            content = json.loads(self._list.read_bytes())
            version, files = int(content["format"]), dict(content["files"])
        except (OSError, ValueError, KeyError, TypeError):
            found = self._writer.unlisted(self.path)
            return {path.relative_to(self.path).as_posix(): file_checksum(path) for path in found}
        if version > FORMAT:
            raise InputError(f"a later gmrfbench wrote into {self.path}; upgrade gmrfbench")
        return files

    def _require_own(self, names: Sequence[str], written: dict[str, str]) -> None:
        for name in names:
            path = self.path / name
            if not os.path.lexists(path):
                continue
            if name not in written or not path.is_file():
                raise InputError(
                    f"{path} is in the way, and gmrfbench's {self._writer.name} did not write it; "
                    "move it, or choose another folder"
                )
            if file_checksum(path) != written[name] and not _is_wreck(path):
                raise InputError(
                    f"{path} was changed after gmrfbench wrote it; "
                    "move or delete it, or choose another folder"
                )


def settle(folder: Path) -> None:
    """Wait for a change that is under way, or undo one that was killed. Do so before reading."""
    if (folder / HIDDEN / "old").is_dir():
        with locked(folder / HIDDEN / "files.lock", folder), Held():
            _undo(folder)


def _undo(folder: Path) -> None:
    """Put back the old files, unless the change was complete, and clear away what is left."""
    new, old = folder / HIDDEN / "new", folder / HIDDEN / "old"
    for pending in new.glob(f"*{_LIST}") if old.is_dir() else ():
        content = json.loads(pending.read_bytes())
        for name in content["latest"]:
            path, was_moved = _home(folder, name), not (new / name).exists()
            if was_moved and path.is_file() and file_checksum(path) == content["files"][name]:
                _move(path, new / name)
        for path in list(old.rglob("*")):
            home = _home(folder, path.relative_to(old))
            if path.is_file() and not home.exists():
                _move(path, home)
    shutil.rmtree(old, ignore_errors=True)
    shutil.rmtree(new, ignore_errors=True)


def _home(folder: Path, name: str | Path) -> Path:
    """Write through a link, not over it."""
    return (folder / name).resolve()


def _move(source: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    try:
        source.replace(target)
    except OSError as error:
        if error.errno != errno.EXDEV:
            raise
        with replacing(target) as temporary:  # a link leads to another file system
            shutil.copy2(source, temporary)
        source.unlink()


def _is_wreck(path: Path) -> bool:
    """Whether a file is empty, or JSON that breaks off: the work of a crash, and of no user."""
    if path.suffix != ".json":
        return path.stat().st_size == 0
    text = path.read_text(encoding="utf-8", errors="replace").rstrip("\0 \r\n")
    try:
        json.loads(text)
    except json.JSONDecodeError as error:
        is_at_end = error.pos > len(text) - len("false") or "Unterminated" in error.msg
        return is_at_end and text[:1] in ("", "{") and error.msg != "Extra data"
    return False


def starts_with(path: Path, opening: bytes) -> bool:
    """Whether there is such a file, and it begins so."""
    try:
        with path.open("rb") as file:
            return file.read(len(opening)) == opening
    except OSError:
        return False


def holds(path: Path, mark: bytes) -> bool:
    """Whether there is such a file, and these bytes are in it."""
    try:
        return mark in path.read_bytes()
    except OSError:
        return False
