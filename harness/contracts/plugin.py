"""What all kinds of plugin share: a declaration, and a choice of its parameters."""

from __future__ import annotations

import inspect
import re
import sys
import threading
import weakref
from collections.abc import Callable, Iterable, Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass, field
from functools import cached_property
from importlib import import_module
from typing import Any, ClassVar, Generic, Self, TypeAlias, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from gmrfbench.contracts.errors import GmrfError, PluginError, unknown
from gmrfbench.contracts.forms import Form
from gmrfbench.contracts.layout import Layout
from gmrfbench.contracts.params import Param, WordParam, spell
from gmrfbench.contracts.spectrum import EigenSpectrum
from gmrfbench.kernels.arrays import Floats

# Parameters by name, for a decorator's `params`.
Params: TypeAlias = Mapping[str, Param | WordParam]


@dataclass(frozen=True, kw_only=True)
class Reference:
    """Values that a plugin must reproduce, worked out without it.

    Attributes:
        source: Where the values come from, such as "by hand".
        given: Distances for a correlation, planar points in shape (n, 2) for a graph or a field,
            eigenvalues for a measure, and radii for a process.
        expected: In the same order of kinds: the correlations, the edges as pairs or the field's
            covariance in shape (n, n), the value in nats per sensor, and the mean number of other
            sensors within each radius.
        params: The plugin's parameters for these values.
        correlation: For a field: the function r -> g that it is given, by default exp(-r). A field
            that uses a graph is also given the path from each point to the next.
    """

    source: str
    given: ArrayLike
    expected: ArrayLike | Iterable[tuple[int, int]]
    params: Mapping[str, float | str] = field(default_factory=dict)
    correlation: Callable[[Floats], ArrayLike] | None = None


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Plugin:
    """A named function with declared parameters, as a decorator returns it. It can still be called.

    Attributes:
        name: What a selector calls it.
        function: The function that was decorated.
        params: Its parameters, by name.
        references: The values that it must reproduce.
    """

    kind: ClassVar[str]

    name: str
    function: Callable[..., object]
    params: Mapping[str, Param | WordParam] = field(default_factory=dict)
    references: Sequence[Reference] = ()

    def __post_init__(self) -> None:
        if not self.name.isprintable() or not re.fullmatch(r"[^\s:,=]+", self.name):
            raise PluginError(f"{self.name!r} cannot name a plugin: use no blank, ':', ',' or '='")
        for key, param in self.params.items():
            if not isinstance(param, Param | WordParam):
                raise PluginError(f"{self}: {key} is neither a known option nor a Param")

    def __call__(self, *args: object, **kwargs: object) -> object:
        return self.function(*args, **kwargs)

    def __repr__(self) -> str:
        return f"{self.kind} {self.name!r}"

    def __deepcopy__(self, memo: object) -> Self:
        return self

    def __reduce__(self) -> tuple[object, ...]:
        """Pickle it by name, as its function would be if the plugin had not taken that name."""
        module, name = (getattr(self.function, key, "") for key in ("__module__", "__name__"))
        if getattr(sys.modules.get(module), name, None) is self:
            return _imported, (module, name)
        return by_value(self)

    @property
    def summary(self) -> str:
        """The first line of the function's docstring."""
        return (inspect.getdoc(self.function) or "").partition("\n")[0]

    def using(self, **params: float | str) -> Choice[Self]:
        """Return the plugin with some parameters chosen, as `name:key=value` does.

        Args:
            **params: Values by name. The others keep their defaults.
        """
        return Choice(self, params)


def by_value(plugin: Plugin) -> tuple[object, ...]:
    """Return the reduction that pickles a plugin's function and declarations themselves."""
    return _rebuilt, (type(plugin),), vars(plugin)


def _rebuilt(kind: type[Plugin]) -> Plugin:
    return object.__new__(kind)


def _imported(module: str, name: str) -> Plugin:
    plugin: Plugin = getattr(import_module(module), name)
    return plugin


P = TypeVar("P", bound=Plugin, covariant=True)


@dataclass(frozen=True, eq=False, repr=False)
class Choice(Generic[P]):
    """A plugin with the parameters that the user gave, kept apart from the defaults.

    Attributes:
        plugin: The plugin.
        given: The parameters that were given, by name.
    """

    plugin: P
    given: Mapping[str, float | str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        object.__setattr__(self, "given", checked_params(self.plugin, self.given))

    def __repr__(self) -> str:
        return f"<{self.plugin.kind} {self.resolved}>"

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Choice):
            return NotImplemented
        return self.plugin is other.plugin and self.given == other.given

    def __hash__(self) -> int:
        return hash((self.plugin, *self.given.items()))

    @property
    def name(self) -> str:
        """The plugin's name."""
        return self.plugin.name

    @cached_property
    def params(self) -> dict[str, float | str]:
        """Every parameter: as given, or else its default for sensors that are 1 apart."""
        return self._params_at(1.0)

    @property
    def label(self) -> str:
        """The selector as the user gave it."""
        return _selector(self.name, self.given)

    @property
    def resolved(self) -> str:
        """The selector with every parameter spelt out."""
        return _selector(self.name, self.params)

    @property
    def needs_spacing(self) -> bool:
        """Whether a length is left to its default."""
        return any(p.length_power for key, p in self.plugin.params.items() if key not in self.given)

    def at_spacing(self, spacing: float) -> Self:
        """Return the choice with every default settled, so that no later spacing changes it.

        Args:
            spacing: The typical distance between neighbours, which is the unit of the defaults.
        """
        if len(self.given) == len(self.plugin.params):
            return self
        return type(self)(self.plugin, self._params_at(spacing))

    def using(self, **params: float | str) -> Self:
        """Return the choice with some parameters given or changed.

        Args:
            **params: Values by name.
        """
        return type(self)(self.plugin, {**self.given, **params})

    def _params_at(self, spacing: float) -> dict[str, float | str]:
        params: dict[str, float | str] = {}
        for key, param in self.plugin.params.items():
            if key in self.given:
                params[key] = self.given[key]
            elif isinstance(param, Param) and param.length_power:
                params[key] = param.default * spacing**param.length_power
            else:
                params[key] = param.default
        return params

    def _run(self, function: Callable[..., object], *args: object) -> Any:
        """Call some of the plugin's code with all parameters."""
        return call_plugin(self.plugin, function, args, self.params)

    def _declared(self, value: object) -> Any:
        """Read a declaration: a constant, or a function of the parameters that it names."""
        if not callable(value):
            return value
        names = inspect.signature(value).parameters
        takes_all = any(name.kind is name.VAR_KEYWORD for name in names.values())
        wanted = {key: v for key, v in self.params.items() if takes_all or key in names}
        return call_plugin(self.plugin, value, (), wanted)


def numeric_params(plugin: Plugin) -> dict[str, Param]:
    """Return the parameters that are numbers, and not words."""
    return {key: param for key, param in plugin.params.items() if isinstance(param, Param)}


def numbers_of(choice: Choice[Plugin]) -> dict[str, float]:
    """Return the values of the parameters that are numbers."""
    return {key: value for key, value in choice.params.items() if not isinstance(value, str)}


def checked_params(plugin: Plugin, given: Mapping[str, object]) -> dict[str, float | str]:
    """Return parameters, which may be text, as their values and in the order of declaration."""
    for key in given:
        if key not in plugin.params:
            raise unknown(f"{plugin.name} parameter", key, plugin.params)
    return {
        key: param.check(f"{plugin.name}: {key}", given[key])
        for key, param in plugin.params.items()
        if key in given
    }


_turns: weakref.WeakKeyDictionary[Plugin, threading.RLock] = weakref.WeakKeyDictionary()


def call_plugin(
    plugin: Plugin,
    function: Callable[..., object],
    args: Sequence[object],
    params: Mapping[str, object],
) -> Any:
    """Call some of a plugin's code, and blame the plugin by name if that raises.

    It gets copies of what others use too, and keeps no hold on the arrays that it returns.
    Threads take turns at it, since it may keep a buffer or other state between calls.
    """
    try:
        if is_built_in(plugin):
            return function(*args, **params)
        turn = _turns.setdefault(plugin, threading.RLock())
        with turn, np.errstate():  # the second undoes any `np.seterr` of the plugin's
            keywords = {name: _unshared(value) for name, value in params.items()}
            return _unshared(function(*map(_unshared, args), **keywords))
    except (GmrfError, MemoryError):
        raise
    except SystemExit as error:
        raise PluginError(
            f"{plugin} raised SystemExit, as sys.exit({error.code!r}) does"
        ) from error
    except Exception as error:
        raise PluginError(f"{plugin} raised {type(error).__name__}: {error}") from error


def is_built_in(plugin: Plugin) -> bool:
    """Whether it is one of those that change nothing, and so are spared the copies."""
    return str(getattr(plugin.function, "__module__", "")).startswith("gmrfbench.plugins.")


def _unshared(value: object) -> object:
    if isinstance(value, np.ndarray | Layout | Choice | EigenSpectrum | Form):
        return deepcopy(value)
    return value


def _selector(name: str, params: Mapping[str, float | str]) -> str:
    pairs = ",".join(f"{key}={spell(value)}" for key, value in params.items())
    return f"{name}:{pairs}" if pairs else name


def gathered(params: Params | Param | None, keywords: Params) -> Params:
    """Join a decorator's `params` with its other keywords. A parameter may be called "params"."""
    if isinstance(params, Param | WordParam):
        return {"params": params, **keywords}
    if params is not None and not isinstance(params, Mapping):
        raise PluginError(f"params must map names to gb.Param, not be {type(params).__name__}")
    if twice := keywords.keys() & (params or {}).keys():
        raise PluginError(f"the parameter {min(twice)} is declared twice")
    return {**(params or {}), **keywords}


def declare(kind: type[P], name: str | None, **fields: Any) -> Callable[[Callable[..., object]], P]:
    """Return the decorator that turns a function into a plugin of this kind."""

    def decorator(function: Callable[..., object]) -> P:
        return kind(name=name or function.__name__, function=function, **fields)

    return decorator
