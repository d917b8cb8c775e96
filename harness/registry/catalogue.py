"""Finds plugins, and remembers who supplied each."""

import hashlib
import sys
import traceback
import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from importlib import metadata
from pathlib import Path
from types import ModuleType

from gmrfbench.contracts import InputError, LimitPlugin, Model, Plugin, Spectrum
from gmrfbench.contracts.errors import cause_of, one_of, unknown
from gmrfbench.contracts.hooks import PROJECT
from gmrfbench.contracts.kinds import KINDS
from gmrfbench.registry.supply import supplied_by

SESSION = "gb.register"

# No user's plugin can have had these names, and the core relies on what they mean. Any other
# built-in came later, and gives way to a user's plugin of its kind and name.
_RESERVED = {
    "process": ("poisson", "binomial", "lattice", "jittered", "hardcore", "thomas"),
    "graph": ("nng", "mst", "knn", "radius", "relative", "gabriel", "delaunay", "grid"),
    "correlation": (
        "constant", "exponential", "rational", "bessel", "matern", "gaussian", "spherical",
    ),
    "field": ("selection",),
    "measure": ("kl", "reverse-kl", "mi", "bhattacharyya", "chernoff"),
    "limit": ("poisson-nng", "sfcar"),
}  # fmt: skip


class BrokenPluginWarning(UserWarning):
    """An installed plugin failed to load. The others are not affected."""


@dataclass(frozen=True)
class Entry:
    """A plugin, and the package or file that supplied it."""

    plugin: Plugin
    origin: str
    installed: bool

    @property
    def gives_way(self) -> bool:
        """Whether it is a built-in whose name a user may have taken before it came."""
        plugin = self.plugin
        return self.origin == PROJECT and plugin.name not in _RESERVED.get(plugin.kind, ())


class Registry:
    """Every known plugin, by kind and name."""

    def __init__(self) -> None:
        self._loaded: list[Entry] = []
        self._waiting: list[metadata.EntryPoint] = []
        self.broken: dict[str, str] = {}

    @property
    def _entries(self) -> list[Entry]:
        """A module that asked for the registry while it was being imported is read afterwards."""
        waiting, self._waiting = self._waiting, []
        for point in waiting:
            self._load(point)
        own = {repr(entry.plugin) for entry in self._loaded if entry.origin != PROJECT}
        if not own:
            return self._loaded
        return [e for e in self._loaded if not (e.gives_way and repr(e.plugin) in own)]

    def load_installed(self) -> None:
        """Load the entry points one by one: pluggy's own loop stops at the first that raises."""
        points = metadata.entry_points(group=PROJECT)
        # The built-ins first, so that a package does not own those that it imports.
        for point in sorted(points, key=lambda point: _package(point) != PROJECT):
            self._load(point)

    def _load(self, point: metadata.EntryPoint) -> None:
        spec = getattr(sys.modules.get(point.module), "__spec__", None)
        if getattr(spec, "_initializing", False):
            self._waiting.append(point)
            return
        try:
            found = supplied_by(point.load())
        except (Exception, SystemExit) as error:
            name, cause = f"{_package(point)} ({point.value})", cause_of(error)
            self.broken[name] = cause
            warnings.warn(f"plugin {name} did not load: {cause}", BrokenPluginWarning, stacklevel=2)
            return
        known = {entry.plugin for entry in self._loaded}
        self._loaded += [Entry(p, _package(point), True) for p in found if p not in known]

    def load_file(self, path: Path, source: bytes | None = None) -> list[Plugin]:
        """Run a Python file, or `source` in its name, and add the plugins that it defines."""
        path = path.resolve()
        try:
            source = path.read_bytes() if source is None else source
        except OSError as error:
            raise InputError(f"cannot read the plugin file {path}: {error.strerror}") from None
        module = ModuleType(f"gmrfbench_file_{hashlib.sha256(bytes(path)).hexdigest()[:12]}")
        module.__file__ = str(path)
        sys.modules[module.__name__] = module
        try:
            # From source, never bytecode: a quick edit can leave size and time stamp unchanged.
            exec(compile(source, path, "exec"), vars(module))
            found = supplied_by(module)
        except (Exception, SystemExit) as error:
            frames = traceback.extract_tb(error.__traceback__)
            lines = [f"line {frame.lineno}: " for frame in frames if frame.filename == str(path)]
            cause = lines[-1] + cause_of(error) if lines else cause_of(error)
            raise InputError(f"the plugin file {path} did not load: {cause}") from error
        self.add(found, str(path))
        return found

    def add(self, plugins: Iterable[Plugin], origin: str = SESSION) -> None:
        """Add all or none. One from the same origin is replaced, so that a cell can run again."""
        known = {entry.plugin for entry in self._entries}
        new = [plugin for plugin in plugins if plugin not in known]
        namesakes = [entry for plugin in new for entry in self._named(plugin.kind, plugin.name)]
        rivals = [entry for entry in namesakes if not entry.gives_way]
        for rival in rivals:
            if rival.origin != origin:
                raise _duplicate(rival.plugin, [rival.origin, origin])
        kept = [entry for entry in self._loaded if entry not in rivals]
        self._loaded = kept + [Entry(plugin, origin, False) for plugin in new]

    def entries(self, kind: str | None = None) -> list[Entry]:
        """Return the plugins of one kind or of all, in the order of loading."""
        kinds = KINDS if kind is None else [one_of("kind of plugin", kind, KINDS)]
        return [entry for each in kinds for entry in self._entries if entry.plugin.kind == each]

    def files(self) -> list[Path]:
        """Return the files from which plugins were loaded."""
        origins = (e.origin for e in self.entries() if not e.installed and e.origin != SESSION)
        return [Path(origin) for origin in dict.fromkeys(origins)]

    def names(self, kind: str) -> list[str]:
        """Return the names of one kind."""
        return list(dict.fromkeys(entry.plugin.name for entry in self.entries(kind)))

    def get(self, kind: str, name: str) -> Plugin:
        """Return the one plugin of this kind and name."""
        found = self._named(kind, name)
        if not found:
            refusal = unknown(kind, name, self.names(kind))
            if others := [other for other in KINDS if self._named(other, name)]:
                raise InputError(f"{name!r} is a {others[0]}: {refusal}")
            raise refusal
        if len(found) > 1:
            raise _duplicate(found[0].plugin, [entry.origin for entry in found])
        return found[0].plugin

    def built_in(self, kind: str, name: str) -> Plugin:
        """Return a built-in plugin, even if a user's has taken its name."""
        own = [entry.plugin for entry in self._loaded if entry.origin == PROJECT]
        return next(plugin for plugin in own if (plugin.kind, plugin.name) == (kind, name))

    def limit(self, model: Model) -> tuple[str, Spectrum] | None:
        """Return the name and spectrum of the closed form that covers a model, if one does."""
        claims = [
            (entry, spectrum)
            for entry in self._entries
            if isinstance(entry.plugin, LimitPlugin)
            and (spectrum := entry.plugin.spectrum(model)) is not None
        ]
        if len(claims) > 1:
            rivals = " and ".join(f"{e.plugin.name} (from {e.origin})" for e, _ in claims)
            raise InputError(
                f"the limits {rivals} both claim {model.process.name} with {model.graph.name}; "
                "remove one"
            )
        return (claims[0][0].plugin.name, claims[0][1]) if claims else None

    def _named(self, kind: str, name: str) -> list[Entry]:
        return [e for e in self._entries if e.plugin.name == name and e.plugin.kind == kind]


def _package(point: metadata.EntryPoint) -> str:
    return _name_of(point.dist) if point.dist else point.module


@lru_cache(maxsize=16)
def _name_of(distribution: metadata.Distribution) -> str:
    """Each reading of the name parses the package's whole README."""
    return distribution.name


def _duplicate(plugin: Plugin, origins: list[str]) -> InputError:
    return InputError(f"{plugin} is defined by both {' and '.join(origins)}; rename or remove one")
