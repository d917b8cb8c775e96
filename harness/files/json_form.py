"""Results as strict JSON, which spells infinity "inf" and has null for NaN."""

import json
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np


def to_json(result: object, indent: int | None = None) -> str:
    """Spell a mapping, or a result that names the attributes to write in its `JSON_KEYS`."""
    return json.dumps(plain(result), allow_nan=False, indent=indent)


def plain(value: Any) -> Any:
    """Return the dicts, lists, strings and numbers that `to_json` spells."""
    if value is None or isinstance(value, int | str):  # first, since edges come by the thousand
        return value
    if hasattr(value, "JSON_KEYS"):
        return {key: plain(getattr(value, key)) for key in value.JSON_KEYS}
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, np.ndarray) and np.isfinite(value).all():
        return value.tolist()
    if isinstance(value, list | tuple | np.ndarray):
        return [plain(item) for item in value]
    if isinstance(value, np.generic):
        return plain(value.item())
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    return str(value) if isinstance(value, Path) else value
