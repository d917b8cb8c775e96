"""The names that people give to coordinates."""

import re
from collections.abc import Sequence

# In order of preference: degrees mean one thing, whereas x and y are sometimes degrees too.
PAIRS = (("lon", "lat"), ("x", "y"), ("col", "row"))

_STEMS = {
    "lon": "longitude|longitud|long|lon|lng|länge|laenge|längengrad",
    "lat": "latitude|latitud|lat|breite|breitengrad",
    "x": "x|eastings?|east|rechtswert|coordsx1|(?<=utm)e",
    "y": "y|northings?|north|hochwert|coordsx2|(?<=utm)n",
    "col": "col|column",
    "row": "row",
}
_QUALIFIERS = (
    "coordinates?|coords?|koordinate|location|loc|position|pos|point|centroid|"
    "station|site|sensor|grid|utm|gps|geo|wgs84|decimal|dec"
)
_UNITS = "in|k?m|cm|mm|ft|feet|(?:kilo)?met(?:er|re)s?|deg|degrees?|dd|index"
_AXES = {
    axis: re.compile(rf"(?:{_QUALIFIERS})*(?:{stems})(?:{_QUALIFIERS}|{_UNITS})*")
    for axis, stems in _STEMS.items()
}
_ASIDES_AND_PUNCTUATION = re.compile(r"\([^()]*\)|\[[^\[\]]*\]|[\W_]")
_LONGEST_NAME = 60


def axis_of(name: str) -> str | None:
    """Return the axis that a name such as "X (m)" or "decimalLatitude" stands for, if any."""
    if len(name) > _LONGEST_NAME:
        return None
    bare = _ASIDES_AND_PUNCTUATION.sub("", name.lower())
    return next((axis for axis, pattern in _AXES.items() if pattern.fullmatch(bare)), None)


def has_coordinates(names: Sequence[str]) -> bool:
    """Whether both axes of some pair are among these names."""
    axes = set(map(axis_of, names))
    return any(axes.issuperset(pair) for pair in PAIRS)
