"""The types that plugins and the core agree on. Importing them loads no Numba."""

from gmrfbench.contracts.errors import GmrfError, InputError, NoField, PluginError, Unsupported
from gmrfbench.contracts.forms import Covariance, EdgeCorrelations, Form, Precision, Regression
from gmrfbench.contracts.hooks import hookimpl
from gmrfbench.contracts.kinds.correlation import Correlation, CorrelationPlugin, correlation_plugin
from gmrfbench.contracts.kinds.field import FieldPlugin, FieldRule, field_plugin
from gmrfbench.contracts.kinds.graph import GraphPlugin, GraphRule, graph_plugin
from gmrfbench.contracts.kinds.limit import LimitPlugin, Model, limit_plugin
from gmrfbench.contracts.kinds.measure import Measure, MeasurePlugin, measure_plugin
from gmrfbench.contracts.kinds.process import Process, ProcessPlugin, process_plugin
from gmrfbench.contracts.layout import Layout, as_layout
from gmrfbench.contracts.notes import note
from gmrfbench.contracts.observation import Observation
from gmrfbench.contracts.params import Param, WordParam
from gmrfbench.contracts.plugin import Choice, Plugin, Reference
from gmrfbench.contracts.spectrum import EigenSpectrum, NoClosedForm, Spectrum
from gmrfbench.contracts.window import Window
from gmrfbench.kernels.arrays import Bools, Floats, Ints

__all__ = [
    "Bools", "Choice", "Correlation", "CorrelationPlugin", "Covariance", "EdgeCorrelations",
    "EigenSpectrum", "FieldPlugin", "FieldRule", "Floats", "Form", "GmrfError", "GraphPlugin",
    "GraphRule", "InputError", "Ints", "Layout", "LimitPlugin", "Measure", "MeasurePlugin", "Model",
    "NoClosedForm", "NoField", "Observation", "Param", "Plugin", "PluginError", "Precision",
    "Process", "ProcessPlugin", "Reference", "Regression", "Spectrum", "Unsupported", "Window",
    "WordParam", "as_layout", "correlation_plugin", "field_plugin", "graph_plugin", "hookimpl",
    "limit_plugin", "measure_plugin", "note", "process_plugin",
]  # fmt: skip
