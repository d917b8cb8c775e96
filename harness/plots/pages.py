"""Self-contained HTML pages. Everything that a template prints is escaped."""

import re

import jinja2
from markupsafe import Markup, escape

import gmrfbench
from gmrfbench.contracts.params import rounded
from gmrfbench.plots.style import data_uri


def _with_code(text: str) -> Markup:
    """Escape a sentence, and set what stands between backticks as code."""
    return Markup(re.sub(r"`([^`]+)`", r"<code>\1</code>", str(escape(text))))


_SHARED = jinja2.PackageLoader("gmrfbench.plots")
_TEMPLATES = jinja2.Environment(
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_TEMPLATES.filters["data_uri"] = data_uri
_TEMPLATES.filters["rounded"] = rounded
_TEMPLATES.filters["with_code"] = _with_code
_TEMPLATES.globals["version"] = gmrfbench.__version__


def render_page(package: str, template: str, **context: object) -> str:
    """Fill a template from the package's own `templates/`. It extends `base.html`."""
    loader = jinja2.ChoiceLoader([jinja2.PackageLoader(package), _SHARED])
    return _TEMPLATES.overlay(loader=loader).get_template(template).render(context)
