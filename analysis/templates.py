"""Filling in the HTML templates, each of which extends page.html."""

from collections.abc import Iterable
from importlib.metadata import version
from pathlib import Path
from typing import Any

from ..sim import Scenario


def rendered(template: str, **values: Any) -> str:
    """`template` is a path from this folder. Texts are escaped unless it marks them safe."""
    import jinja2

    loader = jinja2.FileSystemLoader(Path(__file__).parent)
    environment = jinja2.Environment(loader=loader, autoescape=True, trim_blocks=True)
    return environment.get_template(template).render(**values, version=version("railwatt"))


def title_of(scenarios: Iterable[Scenario]) -> str:
    """Their names, each once. It is empty if none has a name."""
    return ", ".join(dict.fromkeys(scenario.name for scenario in scenarios if scenario.name))
