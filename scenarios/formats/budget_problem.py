"""A budget problem: a scenario, or a file that names one and says what is asked of it."""

from collections.abc import Mapping
from typing import Any

from ...controllers.studies.budget import paper
from ...controllers.studies.budget.request import BudgetRequest
from ...sim import InputError, Scenario
from ...sim.files import PathLike
from ..bundled import example_path, examples, locate
from .documents import read_toml
from .errors import located
from .loading import TRACE_SUFFIXES, load, require_format
from .references import path_in
from .saving import scenario_data


def load_budget_problem(
    source: PathLike, overrides: Mapping[str, Any] | None = None
) -> tuple[Scenario, BudgetRequest]:
    """The scenario and the request. `overrides` are dotted keys of the scenario."""
    path = locate(source)
    data = {} if path.suffix.lower() in TRACE_SUFFIXES else read_toml(path)
    if data.keys().isdisjoint({"scenario", *BudgetRequest.model_fields}):
        return load(source, overrides), BudgetRequest()
    require_format(data, path)
    name = data.pop("scenario", None)
    if not isinstance(name, str) or not name:
        raise InputError(
            f"{path}: scenario: a budget problem is a file of its own that names a scenario, "
            'as in scenario = "railway.toml"'
        )
    del data["format"]
    request = BudgetRequest.parse(data, path)
    with located(f"{path}: scenario"):
        beside = path_in(path.parent, name)
        found = locate(name if name in examples() and not beside.exists() else beside)
    return load(found, overrides), request


def is_papers_problem(scenario: Scenario, request: BudgetRequest) -> bool:
    """Whether this is the bundled example as the paper poses it, so that its figures apply."""
    if request.replace(case="thin") != BudgetRequest(case="thin", save_pct=paper.SAVE_PCT):
        return False
    bundled = example_path(paper.EXAMPLE)
    return scenario.name == read_toml(bundled)["name"] and (
        scenario_data(scenario) == scenario_data(load(bundled))
    )
