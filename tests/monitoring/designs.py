"""Designs that the tests of monitoring share. Each is solved once in a process."""

from dataclasses import replace
from functools import cache

from tests.helpers import specified
from thinfilm_core import Monitor, Settings, plan_monitoring, solve
from thinfilm_core.examples import EXAMPLES

EDGE_ROWS = "quantity,wavelengths_nm,goal,value\nT,450:520,<=,0.5%\nT,560:750,>=,97%\n"


@cache
def edge_filter():
    problem = replace(EXAMPLES["Edge filter, long-pass"](), up_to=False)
    return solve(problem, Settings(method="search", iterations=12))


def antireflection_problem(**more):
    films = "SiO2@10:200", "Ta2O5@10:200"
    return specified("BK7", "R 450:650 <= 0.42%", 4, *films, **more)


@cache
def antireflection(method=None):
    """Four layers, which quartz seldom makes well enough."""
    if method is None:
        return solve(antireflection_problem(), Settings(method="search", iterations=6))
    return plan_monitoring(antireflection(), Monitor(method))
