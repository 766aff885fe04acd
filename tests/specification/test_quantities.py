"""One entry in QUANTITIES is all that a new quantity needs."""

from dataclasses import replace

import numpy as np
import pytest

from tests.helpers import all_stacks, specified
from thinfilm_core import Settings, evaluate, solve
from thinfilm_core.charts.specification import goals_chart
from thinfilm_core.charts.spectra import Curve
from thinfilm_core.specification.quantities import QUANTITIES, Quantity
from thinfilm_core.summary import sentences

NEW = {
    "RA": (Quantity("loss", "ra", constant=1, by_t=-1), "100%", lambda r, t: 1 - t),
    "RT": (Quantity("survival", "rt", by_r=1, by_t=1), "100%", lambda r, t: r + t),
    "RD": (
        Quantity("reflection density", "rd", by_r=1, logarithmic=True, value_range=(0, 20)),
        "3",
        lambda r, t: -np.log10(r),
    ),
}


@pytest.mark.parametrize("merit", ["mean", "worst"])
@pytest.mark.parametrize("symbol", NEW)
def test_a_new_quantity_is_read_judged_searched_proven_and_drawn(symbol, merit, monkeypatch):
    quantity, aim, formula = NEW[symbol]
    monkeypatch.setitem(QUANTITIES, symbol, quantity)
    films = "1.4+0.02j@20:140:30", "2.3+0.05j@20:140:30"
    problem = specified(1.52, f"{symbol} 500:600:25 aim {aim} _ 30", 3, *films, merit=merit)

    def loss(stack):
        spectra = evaluate(stack, replace(problem.light, angles_deg=(30,)))
        value = formula(spectra.reflectance, spectra.transmittance)
        errors = np.abs(value - problem.wanted.targets[0].value)
        return errors.mean() if merit == "mean" else errors.max()

    least = min(map(loss, all_stacks(problem)))
    proof = solve(problem, Settings(method="exact", warm_start=False))
    found = solve(problem, Settings(method="search", iterations=8))
    assert proof.status == "optimal"
    assert [1 - proof.objective, 1 - found.objective] == pytest.approx([least, least], abs=1e-6)
    assert quantity.noun in " ".join(sentences(proof))
    chart = goals_chart([Curve("Coated", proof.stack)], problem)
    assert quantity.noun in chart.layout.yaxis.title.text.lower()
