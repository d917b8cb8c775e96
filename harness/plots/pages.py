"""Self-contained HTML pages. Everything that a template prints is escaped."""

from typing import Any

import jinja2

import gmrfbench
from gmrfbench.contracts.params import rounded
from gmrfbench.plots.style import data_uri

_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("gmrfbench.plots"),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_TEMPLATES.filters["data_uri"] = data_uri
_TEMPLATES.filters["rounded"] = rounded
_TEMPLATES.globals["version"] = gmrfbench.__version__


def render_page(template: str, **context: Any) -> str:
    """Fill a template from `templates/`. It extends `base.html`."""
    return _TEMPLATES.get_template(template).render(context)
