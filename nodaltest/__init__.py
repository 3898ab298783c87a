"""Test whether the nodes of a network depend on each other (Volfovsky and Hoff, 2015).

The names in `__all__` are the public interface. Every submodule is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from nodaltest.check_registry import Adaptation
    from nodaltest.comparison.compare import compare
    from nodaltest.comparison.result import ComparisonResult
    from nodaltest.errors import DataError, DoubtWarning, NodalTestError, Notice, UsageError
    from nodaltest.fuzzy.fuzzy_test import fuzzy_test
    from nodaltest.fuzzy.result import FuzzyRank, FuzzyResult
    from nodaltest.network.network import Network
    from nodaltest.nodal.nodal_test import nodal_test
    from nodaltest.nodal.power.power import power
    from nodaltest.nodal.power.result import PowerResult
    from nodaltest.nodal.result import NodalTestResult
    from nodaltest.nodal.tables.simulate_null import NullTableResult, simulate_null
    from nodaltest.read.read import read_network, read_networks
    from nodaltest.regression.regress import regress
    from nodaltest.regression.regression_table import regression_table
    from nodaltest.regression.result import RegressionResult, RegressionTerm
    from nodaltest.remedies import Remedy
    from nodaltest.shipped import example
    from nodaltest.structure.result import StructureResult
    from nodaltest.structure.structure_test import structure_test

__version__ = "0.6.0"

__all__ = [
    "Adaptation",
    "ComparisonResult",
    "DataError",
    "DoubtWarning",
    "FuzzyRank",
    "FuzzyResult",
    "Network",
    "NodalTestError",
    "NodalTestResult",
    "Notice",
    "NullTableResult",
    "PowerResult",
    "RegressionResult",
    "RegressionTerm",
    "Remedy",
    "StructureResult",
    "UsageError",
    "compare",
    "example",
    "fuzzy_test",
    "nodal_test",
    "power",
    "read_network",
    "read_networks",
    "regress",
    "regression_table",
    "simulate_null",
    "structure_test",
]

# Names load on first use, so that a command or a worker imports only what it runs.
_MODULES = {
    "errors": ("DataError", "DoubtWarning", "NodalTestError", "Notice", "UsageError"),
    "check_registry": ("Adaptation",),
    "remedies": ("Remedy",),
    "shipped": ("example",),
    "network.network": ("Network",),
    "read.read": ("read_network", "read_networks"),
    "nodal.nodal_test": ("nodal_test", "NodalTestResult"),
    "structure.structure_test": ("structure_test", "StructureResult"),
    "regression.regress": ("regress",),
    "regression.regression_table": ("regression_table",),
    "regression.result": ("RegressionResult", "RegressionTerm"),
    "comparison.compare": ("compare",),
    "comparison.result": ("ComparisonResult",),
    "fuzzy.fuzzy_test": ("fuzzy_test",),
    "fuzzy.result": ("FuzzyRank", "FuzzyResult"),
    "nodal.power.power": ("power",),
    "nodal.power.result": ("PowerResult",),
    "nodal.tables.simulate_null": ("simulate_null", "NullTableResult"),
}


def __getattr__(name: str) -> Any:
    for module, names in _MODULES.items():
        if name in names:
            globals()[name] = getattr(import_module(f"nodaltest.{module}"), name)
            return globals()[name]
    raise AttributeError(f"module 'nodaltest' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
