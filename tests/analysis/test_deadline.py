"""Every long analysis reports its progress, and ends at its time limit or when it is stopped."""

import itertools
import threading
from types import SimpleNamespace

import numpy as np
import pytest

from tests.analysis.test_fitting import DESIGN, measure
from tests.helpers import light, stack
from thinfilm_core import CoaterErrors, InputError, fit_design, fit_film, make_robust, monte_carlo
from thinfilm_core.analysis import deadline
from thinfilm_core.analysis.fitting import CUT_SHORT

ERRORS = CoaterErrors(random_nm=4)
FITS = [
    (fit_design, DESIGN, DESIGN.with_thicknesses(1.03 * DESIGN.thicknesses_nm)),
    (fit_film, stack(1.52, (2.0, 500)), stack(1.52, (2.1, 620))),
]


@pytest.fixture
def ticking(monkeypatch):
    """A clock that moves on by a second whenever it is read."""
    monkeypatch.setattr(deadline, "time", SimpleNamespace(perf_counter=itertools.count().__next__))


def test_a_monte_carlo_ends_with_the_first_of_the_same_trials(ticking):
    seen = []
    cut = monte_carlo(DESIGN, light(), ERRORS, trials=50, time_limit_s=10, progress=seen.append)
    assert list(cut.scores) == list(monte_carlo(DESIGN, light(), ERRORS, trials=50).scores[:10])
    assert list(cut.low) == list(monte_carlo(DESIGN, light(), ERRORS, trials=10).low)
    assert [own.fraction for own in seen] == pytest.approx(np.arange(1, 11) / 10)


@pytest.mark.parametrize(("fit", "design", "made"), FITS)
def test_a_fit_keeps_what_it_has_at_its_time_limit(fit, design, made, ticking):
    whole_course, course = [], []
    whole = fit(design, [measure(made)], progress=whole_course.append)
    cut = fit(design, [measure(made)], time_limit_s=12, progress=course.append)
    assert (cut.notes[0], CUT_SHORT in whole.notes) == (CUT_SHORT, False)
    assert len(course) < len(whole_course) / 2
    assert cut.rms_after < cut.rms_before
    assert 0 < whole_course[-1].fraction <= 1


@pytest.mark.parametrize(("fit", "design", "made"), FITS)
def test_a_fit_can_be_stopped(fit, design, made):
    (stop := threading.Event()).set()
    assert fit(design, [measure(made)], cancel=stop).notes[0] == CUT_SHORT


def test_a_robust_search_says_when_it_had_no_time(six_layers):
    cut = make_robust(six_layers, ERRORS, time_limit_s=0.001)
    assert (cut.stack, "cut short" in cut.notes[0]) == (six_layers.stack, True)
    course = []
    assert not make_robust(six_layers, ERRORS, progress=course.append).notes
    assert (course[0].best.stack, course[0].best.notes) == (six_layers.stack, cut.notes)
    with pytest.raises(InputError, match="time limit is -1"):
        make_robust(six_layers, ERRORS, time_limit_s=-1)
