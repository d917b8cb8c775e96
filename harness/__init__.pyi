from .contracts import GmrfError as GmrfError
from .contracts import InputError as InputError
from .contracts import Layout as Layout
from .contracts import Model as Model
from .contracts import NoClosedForm as NoClosedForm
from .contracts import NoField as NoField
from .contracts import Param as Param
from .contracts import PluginError as PluginError
from .contracts import Reference as Reference
from .contracts import Spectrum as Spectrum
from .contracts import Unsupported as Unsupported
from .contracts import Window as Window
from .contracts import correlation_plugin as correlation_plugin
from .contracts import graph_plugin as graph_plugin
from .contracts import hookimpl as hookimpl
from .contracts import limit_plugin as limit_plugin
from .contracts import measure_plugin as measure_plugin
from .contracts import note as note
from .contracts import process_plugin as process_plugin
from .files.reader import read_sensors as read_sensors
from .registry import correlation as correlation
from .registry import register as register

__version__: str
