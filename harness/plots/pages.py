"""Self-contained HTML pages. Everything that a template prints is escaped."""

import jinja2

import gmrfbench
from gmrfbench.contracts.params import rounded
from gmrfbench.plots.style import data_uri

_SHARED = jinja2.PackageLoader("gmrfbench.plots")
_TEMPLATES = jinja2.Environment(
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_TEMPLATES.filters["data_uri"] = data_uri
_TEMPLATES.filters["rounded"] = rounded
_TEMPLATES.globals["version"] = gmrfbench.__version__


def render_page(package: str, template: str, **context: object) -> str:
    """Fill a template from the package's own `templates/`. It extends `base.html`."""
    loader = jinja2.ChoiceLoader([jinja2.PackageLoader(package), _SHARED])
    return _TEMPLATES.overlay(loader=loader).get_template(template).render(context)
