"""Results as strict JSON, which spells infinity "inf" and has null for NaN."""

import dataclasses
import json
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np


def to_json(result: Any, indent: int | None = None) -> str:
    """Spell a mapping or a dataclass."""
    return json.dumps(_plain(result), allow_nan=False, indent=indent)


def _plain(value: Any) -> Any:
    if dataclasses.is_dataclass(value):
        # A field that is kept out of the repr is bulk for plots, and stays out of JSON too.
        fields = [field.name for field in dataclasses.fields(value) if field.repr]
        return {name: _plain(getattr(value, name)) for name in fields}
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, np.ndarray) and np.isfinite(value).all():
        return value.tolist()
    if isinstance(value, list | tuple | np.ndarray):
        return [_plain(item) for item in value]
    if isinstance(value, np.generic):
        return _plain(value.item())
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    return str(value) if isinstance(value, Path) else value
