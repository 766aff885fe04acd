"""What `requirements.txt` asks for on platforms that the tests do not run on."""

import pytest
from packaging.requirements import Requirement
from packaging.specifiers import SpecifierSet

from tests.helpers import ROOT


def versions_wanted(system, machine):
    platform, wanted = {"sys_platform": system, "platform_machine": machine}, {}
    lines = (ROOT / "requirements.txt").read_text().splitlines()
    for own in (Requirement(line) for line in lines if not line.startswith("#")):
        if own.marker is None or own.marker.evaluate(platform):
            wanted[own.name] = wanted.get(own.name, SpecifierSet()) & own.specifier
    return wanted


@pytest.mark.parametrize(
    ("system", "machine", "has_later_numba", "has_gurobi"),
    [
        ("linux", "x86_64", True, True),
        ("linux", "aarch64", True, True),
        ("darwin", "arm64", True, True),
        ("darwin", "x86_64", False, True),
        ("win32", "AMD64", True, True),
        ("win32", "ARM64", True, False),
    ],
)
def test_numba_and_gurobipy_are_asked_for_only_as_built(
    system, machine, has_later_numba, has_gurobi
):
    wanted = versions_wanted(system, machine)
    assert "0.62.1" in wanted["numba"]
    assert "2.3.5" in wanted["numpy"]  # that numba takes none from 2.4 on
    assert ("0.63.0" in wanted["numba"]) == has_later_numba
    assert ("gurobipy" in wanted) == has_gurobi
