"""Puts new files in the place of old ones that the user named, all or nothing."""

import os
import shutil
import tempfile
import uuid
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from gmrfbench.contracts.errors import InputError


def refuse_inputs(inputs: Iterable[object], outputs: Iterable[Path | None]) -> None:
    """Refuse to write over a file that is being read. Inputs that are no paths are passed over."""
    paths = [Path(each).expanduser() for each in inputs if isinstance(each, str | os.PathLike)]
    existing = [path for path in paths if path.exists()]
    for path in outputs:
        if path and path.exists() and any(path.samefile(source) for source in existing):
            raise InputError(f"{path} is an input of this command; write somewhere else")


def require_writable(path: Path) -> None:
    """Refuse, before the work, a path at which no file can be made."""
    if path.is_dir():
        raise InputError(f"{path} is a folder; name a file")
    if path.exists() and not path.is_file():
        return
    folder = next(each for each in path.resolve().parents if each.exists())
    if not folder.is_dir():
        raise InputError(f"cannot write {path}, since {folder} is no folder")
    if not os.access(folder, os.W_OK | os.X_OK):
        raise InputError(f"cannot write {path}, since {folder} is read-only")


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a temporary path with the same suffix, which replaces `path` once the block is done."""
    if path.exists() and not path.is_file():  # a pipe or a device cannot be replaced
        yield path
        return
    target = path.resolve()  # write through a link, not over it
    target.parent.mkdir(parents=True, exist_ok=True)
    temporary = target.with_name(f".{uuid.uuid4().hex}.part{path.suffix[:16]}")
    try:
        yield temporary
        _flush(temporary)
        if target.exists():
            shutil.copymode(target, temporary)
        temporary.replace(target)
    except OSError as error:
        if error.filename is not None:
            error.filename = str(path)  # the user knows nothing of the temporary file
        raise
    finally:
        temporary.unlink(missing_ok=True)


def replace_together(sources: Mapping[Path, Path], stale: Iterable[Path]) -> None:
    """Copy each source to its target, all in one folder, and remove the `stale` files.

    A failure puts the old files back. The last target goes first and comes last, so that even a
    crash never leaves it among a mixture.
    """
    folder = next(iter(sources)).parent
    folder.mkdir(parents=True, exist_ok=True)
    stage = Path(tempfile.mkdtemp(prefix=".part-", dir=folder))
    new = {target: stage / f"new-{target.name}" for target in sources}
    old = {target: stage / f"old-{target.name}" for target in (*reversed(new), *stale)}
    is_cleared = False
    try:
        for target, source in sources.items():
            _flush(shutil.copyfile(source, new[target]))
        for target, aside in old.items():
            if target.is_file():
                target.replace(aside)
        is_cleared = True
        for target, ready in new.items():
            ready.replace(target)
    except BaseException:
        for target in reversed(new):
            if is_cleared and not new[target].exists():
                target.unlink()
        for target, aside in reversed(old.items()):
            if os.path.lexists(aside):
                aside.replace(target)
        shutil.rmtree(stage)  # only now: if the old files could not go back, it still holds them
        raise
    shutil.rmtree(stage)


def _flush(path: Path) -> None:
    with path.open("r+b") as file:
        os.fsync(file.fileno())
