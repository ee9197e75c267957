"""Verify vehicle-routing models, certify optima and measure the gaps of heuristics.

The names below are the public interface; the subpackages are internal. Each name is imported on first
use, so that the command line starts without loading numba or Pyomo.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from routeproof.support import hooks as _hooks

if TYPE_CHECKING:
    from routeproof.audits.run import audit as audit
    from routeproof.audits.verdicts import AuditResult as AuditResult
    from routeproof.formats.reading import read as read
    from routeproof.formats.reading import read_solution as read_solution
    from routeproof.heuristics.public_evaluator import Evaluator as Evaluator
    from routeproof.instances.generator import generate as generate
    from routeproof.instances.instance import Instance as Instance
    from routeproof.instances.parts import Customer as Customer
    from routeproof.instances.parts import DemandRule as DemandRule
    from routeproof.instances.parts import Depot as Depot
    from routeproof.instances.parts import VehicleType as VehicleType
    from routeproof.instances.parts import WindowRule as WindowRule
    from routeproof.instances.solution import Route as Route
    from routeproof.instances.solution import Solution as Solution
    from routeproof.instances.travel import Travel as Travel
    from routeproof.report.plot import plot as plot
    from routeproof.studies.gap_study import gap_study as gap_study
    from routeproof.studies.results import StudyResult as StudyResult
    from routeproof.support.errors import InputError as InputError
    from routeproof.validation.verifier.findings import Finding as Finding
    from routeproof.workflows.catalogue import list_builtins as list_builtins
    from routeproof.workflows.certify import certify as certify
    from routeproof.workflows.certify_result import CertifyResult as CertifyResult
    from routeproof.workflows.check import CheckResult as CheckResult
    from routeproof.workflows.check import check as check
    from routeproof.workflows.convert import convert as convert
    from routeproof.workflows.solve import SolveResult as SolveResult
    from routeproof.workflows.solve import solve as solve
    from routeproof.workflows.verify import VerifyResult as VerifyResult
    from routeproof.workflows.verify import assert_model_correct as assert_model_correct
    from routeproof.workflows.verify import verify_model as verify_model

_HOMES = {
    "Finding": "validation.verifier.findings",
    "assert_model_correct": "workflows.verify",
    "VerifyResult": "workflows.verify",
    "verify_model": "workflows.verify",
    "audit": "audits.run",
    "AuditResult": "audits.verdicts",
    "CheckResult": "workflows.check",
    "check": "workflows.check",
    "CertifyResult": "workflows.certify_result",
    "Customer": "instances.parts",
    "DemandRule": "instances.parts",
    "Depot": "instances.parts",
    "Evaluator": "heuristics.public_evaluator",
    "InputError": "support.errors",
    "Instance": "instances.instance",
    "Route": "instances.solution",
    "Solution": "instances.solution",
    "Travel": "instances.travel",
    "VehicleType": "instances.parts",
    "WindowRule": "instances.parts",
    "certify": "workflows.certify",
    "convert": "workflows.convert",
    "gap_study": "studies.gap_study",
    "StudyResult": "studies.results",
    "generate": "instances.generator",
    "list_builtins": "workflows.catalogue",
    "plot": "report.plot",
    "read": "formats.reading",
    "read_solution": "formats.reading",
    "solve": "workflows.solve",
    "SolveResult": "workflows.solve",
}
__all__ = list(_HOMES)
__version__ = "0.4.0"


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]


_hooks.instance_from_arrays.connect("routeproof.formats.tables.sources.memory", "from_arrays")
_hooks.instance_from_dataframe.connect("routeproof.formats.tables.sources.memory", "from_dataframe")
_hooks.result_html.connect("routeproof.report.notebook", "result_html")
_hooks.save_result.connect("routeproof.report.saving", "save_result")
_hooks.study_html.connect("routeproof.studies.report.page", "notebook_html")
_hooks.verification_text.connect("routeproof.report.verify", "verify_text")
