"""The names that people give to coordinates, ids and times."""

import re
from collections.abc import Sequence

# In order of preference: degrees mean one thing, whereas x and y are sometimes degrees too.
PAIRS = (("lon", "lat"), ("x", "y"), ("col", "row"))

_STEMS = {
    "lon": "longitude|longitud|longd?|lond?|lng|länge|laenge|längengrad",
    "lat": "latitude|latitud|latd?|breite|breitengrad",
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

_PLACES = (
    "station|stn|stations|site|sensor|node|mote|device|logger|well|borehole|sample|point|plot|"
    "location|loc|buoy|float|platform|feature|messstelle"
)
_LABELS = "id|code|name|label|no|nr|num|number|key|identifier"
# In order of preference.
_IDS = (
    re.compile(rf"id|uid|uuid|polyid|{_PLACES}|(?:{_PLACES})(?:id|no|nr|\w*code)|id(?:{_PLACES})"),
    re.compile(rf"name|code|label|identifier|(?:{_PLACES})(?:{_LABELS})"),
)
_TIME = re.compile(
    r"(?:obs|observation|sample|sampling|measurement|mess|local|utc|unix)?"
    r"(?:time|date|datetime|timestamp|ts|epoch|year|month|week|day|doy|hour|minute|timestep|"
    r"zeit|uhrzeit|datum|zeitstempel|jahr|fecha)(?:utc|gmt|local|s|ms)?"
)
_ENDS_AS_TIME = re.compile(r"[_ ](?:time|date|timestamp|dt)$|ed_(?:at|on)$", re.IGNORECASE)
_TIME_PARTS = {
    "year": "year yr yyyy yy jahr",
    "month": "month mon mo mm monat",
    "day": "day dy dd tag",
    "hour": "hour hr hh hhmm stunde",
    "minute": "minute min mi mn",
    "second": "second sec ss",
}
_HEMISPHERES = "hemisphere|hemi?|h|dir|direction|ref|indicator|sign|card|cardinal"


def axis_of(name: str) -> str | None:
    """Return the axis that a name such as "X (m)" or "decimalLatitude" stands for, if any."""
    bare = _bare(name)
    return next((axis for axis, pattern in _AXES.items() if pattern.fullmatch(bare)), None)


def has_coordinates(names: Sequence[str]) -> bool:
    """Whether both axes of some pair are among these names."""
    axes = set(map(axis_of, names))
    return any(axes.issuperset(pair) for pair in PAIRS)


def id_rank(name: str) -> int | None:
    """Return 0 for a name such as "station_id", 1 for one such as "name", and else None."""
    return next((rank for rank, pattern in enumerate(_IDS) if pattern.fullmatch(_bare(name))), None)


def is_time(name: str) -> bool:
    """Whether this is a usual name for the time of a reading."""
    return is_plain_time(name) or bool(_ENDS_AS_TIME.search(name))


def is_plain_time(name: str) -> bool:
    """Whether a name is one such as "date", and not one such as "start_date" or "updated_at"."""
    return bool(_TIME.fullmatch(_bare(name)))


def is_clock(name: str) -> bool:
    """Whether a name may be that of a time of day, as "week" and "run_time" are not."""
    return is_plain_time(name) and bool(re.search("time(?!step)|zeit", _bare(name)))


def counts_within_a_year(name: str) -> bool:
    """Whether a name is that of the week or of the day of the year."""
    return _bare(name) in ("week", "doy")


def time_part(name: str) -> str | None:
    """Return which part of a time a name such as "Year" or "hh" stands for, if any."""
    return next((part for part, names in _TIME_PARTS.items() if _bare(name) in names.split()), None)


def is_step(name: str) -> bool:
    """Whether this is a usual name for a log's count of steps."""
    return _bare(name) in ("step", "t", "tick", "period", "snapshot")


def names_hemisphere(name: str, axis: str) -> bool:
    """Whether a name such as "N/S" or "lat_dir" is that of the hemisphere of "lat" or "lon"."""
    letters = "ns|sn|nors|northsouth" if axis == "lat" else "ew|we|eorw|eastwest"
    after_axis = rf"(?:gps)?(?:{_STEMS[axis]})(?:{_HEMISPHERES}|{letters})"
    return bool(re.fullmatch(rf"(?:{letters})(?:{_HEMISPHERES})?|{after_axis}", _bare(name)))


def names_part(name: str, axis: str, part: str) -> bool:
    """Whether a name such as "lat_min" is that of the "minute" or "second" of "lat" or "lon"."""
    return bool(
        re.fullmatch(rf"(?:{_STEMS[axis]})(?:{part[0]}|{part[:3]}s?|{part}s?)", _bare(name))
    )


def _bare(name: str) -> str:
    return "" if len(name) > _LONGEST_NAME else _ASIDES_AND_PUNCTUATION.sub("", name.lower())
