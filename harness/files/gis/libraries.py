"""The optional libraries: whether they are there, and their failures as one line."""

import importlib.util
import re
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from gmrfbench.contracts.errors import GmrfError, InputError, Unsupported

GEO_EXTRA = 'pip install "gmrfbench[geo]"'

_SCRATCH = "gmrfbench-gis-"
_SCRATCH_PATH = re.compile(rf"\S*{_SCRATCH}\w+[/\\]|/vsimem/\S+")


def is_installed(library: str) -> bool:
    """Whether a library can be imported. This does not import it."""
    try:
        return importlib.util.find_spec(library) is not None
    except ValueError:  # it is imported, but from nowhere
        return True


def require(purpose: str, *libraries: str) -> None:
    """Refuse a purpose whose libraries are not installed."""
    for library in libraries:
        if not is_installed(library):
            command = "pip install pyarrow" if library == "pyarrow" else GEO_EXTRA
            raise Unsupported(f"{purpose} needs {library}; run {command}")


@contextmanager
def scratch_folder() -> Iterator[Path]:
    """Yield an empty folder, which is all that GDAL is shown.

    It takes some paths for archives or addresses, and reads and writes files beside the one named.
    """
    with tempfile.TemporaryDirectory(prefix=_SCRATCH, ignore_cleanup_errors=True) as folder:
        yield Path(folder)


@contextmanager
def blaming(failure: str) -> Iterator[list[str]]:
    """Turn what a library raises into an `InputError`. After the block, list what it warned of."""
    complaints: list[str] = []
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("ignore")
            warnings.simplefilter("always", RuntimeWarning)  # as which GDAL's warnings come
            yield complaints
    except (GmrfError, MemoryError):
        raise
    except Exception as error:  # a damaged file raises whatever the library meets first
        raise InputError(f"{failure}: {_one_line(error.__cause__ or error)}") from None
    complaints += dict.fromkeys(_one_line(warning.message) for warning in caught)


def _one_line(cause: object) -> str:
    return _SCRATCH_PATH.sub("", " ".join(str(cause).split()))[:200] or type(cause).__name__
