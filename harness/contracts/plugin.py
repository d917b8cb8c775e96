"""What all kinds of plugin share: a declaration, and a choice of its parameters."""

import inspect
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, ClassVar, Generic, Self, TypeVar

from gmrfbench.contracts.errors import GmrfError, PluginError, unknown
from gmrfbench.contracts.params import Param, spell


@dataclass(frozen=True, kw_only=True)
class Reference:
    """Values that a plugin must reproduce, computed without it.

    | Kind        | `given`             | `expected`                                    |
    |-------------|---------------------|-----------------------------------------------|
    | correlation | distances           | correlations                                  |
    | graph       | planar points       | edges                                         |
    | measure     | eigenvalues l       | the value                                     |
    | process     | radii               | mean number of other sensors within each      |
    """

    source: str
    given: Any
    expected: Any
    params: Mapping[str, float] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Plugin:
    """A named function with declared parameters. Calling it calls the function."""

    kind: ClassVar[str]

    name: str
    function: Callable[..., Any]
    params: Mapping[str, Param] = field(default_factory=dict)
    references: Sequence[Reference] = ()

    def __post_init__(self) -> None:
        if not self.name.isprintable() or not re.fullmatch(r"[^\s:,=]+", self.name):
            raise PluginError(f"{self.name!r} cannot name a plugin: use no blank, ':', ',' or '='")
        for key, param in self.params.items():
            if not isinstance(param, Param):
                raise PluginError(f"{self}: {key} is neither a known option nor a Param")

    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        return self.function(*args, **kwargs)

    def __repr__(self) -> str:
        return f"{self.kind} {self.name!r}"

    @property
    def summary(self) -> str:
        """The first line of the function's docstring."""
        return (inspect.getdoc(self.function) or "").partition("\n")[0]

    def using(self, **params: float) -> "Choice[Self]":
        """Choose parameters, as `name:key=value` does."""
        return Choice(self, params)


P = TypeVar("P", bound=Plugin, covariant=True)


@dataclass(frozen=True, eq=False, repr=False)
class Choice(Generic[P]):
    """A plugin with the parameters that the user gave, kept apart from the defaults.

    `spacing` is the unit of length in which the defaults are read.
    """

    plugin: P
    given: Mapping[str, Any] = field(default_factory=dict)
    spacing: float = 1.0

    def __post_init__(self) -> None:
        declared = self.plugin.params
        for key in self.given:
            if key not in declared:
                raise unknown(f"{self.name} parameter", key, declared)
        vars(self)["given"] = {
            key: param.check(f"{self.name}: {key}", self.given[key])
            for key, param in declared.items()
            if key in self.given
        }

    def __repr__(self) -> str:
        return f"<{self.plugin.kind} {self.resolved}>"

    @property
    def name(self) -> str:
        """The plugin's name."""
        return self.plugin.name

    @cached_property
    def params(self) -> dict[str, float]:
        """Every parameter: as given, or its default at this spacing."""
        defaults = {
            key: param.default * self.spacing**param.length_power
            if param.length_power
            else param.default
            for key, param in self.plugin.params.items()
        }
        return defaults | dict(self.given)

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
        """Settle the defaults for sensors this far apart. Later spacings change nothing."""
        return replace(self, given=replace(self, spacing=spacing).params)

    def using(self, **params: float) -> Self:
        """Give or change parameters."""
        return replace(self, given={**self.given, **params})

    def _run(self, function: Callable[..., Any], *args: Any) -> Any:
        """Call the plugin's code with all parameters, and blame it by name if it raises."""
        return self._guarded(function, args, self.params)

    def _declared(self, value: Any) -> Any:
        """Read a declaration: a constant, or a function of the parameters that it names."""
        if not callable(value):
            return value
        names = inspect.signature(value).parameters
        takes_all = any(name.kind is name.VAR_KEYWORD for name in names.values())
        wanted = {key: v for key, v in self.params.items() if takes_all or key in names}
        return self._guarded(value, (), wanted)

    def _guarded(
        self, function: Callable[..., Any], args: Sequence[Any], params: Mapping[str, float]
    ) -> Any:
        try:
            return function(*args, **params)
        except (GmrfError, MemoryError):
            raise
        except Exception as error:
            raise PluginError(f"{self.plugin} raised {type(error).__name__}: {error}") from error


def _selector(name: str, params: Mapping[str, float]) -> str:
    pairs = ",".join(f"{key}={spell(value)}" for key, value in params.items())
    return f"{name}:{pairs}" if pairs else name


def declare(kind: type[P], name: str | None, **fields: Any) -> Callable[[Callable[..., Any]], P]:
    """Return the decorator that turns a function into a plugin of this kind."""

    def decorator(function: Callable[..., Any]) -> P:
        return kind(name=name or function.__name__, function=function, **fields)

    return decorator
