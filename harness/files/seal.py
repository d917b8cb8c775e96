"""Checksums that tell stored results from ones that were cut or edited."""

import codecs
import hashlib
import json
from collections.abc import Mapping
from pathlib import Path

from gmrfbench.files.json_form import plain

_CHECKSUM = "checksum"
_DIGITS = 16


def sealed(content: Mapping[str, object]) -> dict[str, object]:
    """Return content for JSON, with one more key that vouches for the others."""
    spelt = plain(content)
    return {**spelt, _CHECKSUM: _checksum(spelt)}


def is_sealed(content: Mapping[str, object]) -> bool:
    """Whether parsed JSON has a checksum. What older versions wrote has none."""
    return _CHECKSUM in content


def is_broken(content: Mapping[str, object]) -> bool:
    """Whether parsed JSON differs from what its checksum vouches for."""
    others = {key: value for key, value in content.items() if key != _CHECKSUM}
    return is_sealed(content) and content[_CHECKSUM] != _checksum(others)


def _checksum(content: Mapping[str, object]) -> str:
    # Through JSON once, so that keys are text and sort as they will after reading.
    text = json.dumps(json.loads(json.dumps(content)), sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()[:_DIGITS]


def file_checksum(path: Path) -> str:
    """Return a checksum that outlives a copy to another system, which may change line ends."""
    digest = hashlib.sha256()
    with path.open("rb") as file:
        block = file.read(len(codecs.BOM_UTF8)).removeprefix(codecs.BOM_UTF8) + file.read(1)
        while block:
            digest.update(block.replace(b"\r", b""))
            block = file.read(1 << 20)
    return digest.hexdigest()[:_DIGITS]
