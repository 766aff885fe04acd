import numpy as np
import pytest
import tmm
from hypothesis import given, settings
from hypothesis import strategies as st

import thinfilm_core as tf
from tests.helpers import light, stack, tmm_result
from thinfilm_core import (
    Band,
    Coating,
    InputError,
    Light,
    Problem,
    Settings,
    Spectrum,
    electric_field,
    evaluate,
    load_material,
    stack_from_formula,
)

M, H, L = 3.5 + 2.8j, 2.4, 1.38
indices = st.builds(complex, st.floats(0.2, 4), st.just(0.0) | st.floats(1e-4, 3))
stacks = st.builds(
    lambda substrate, layers: stack(substrate, *layers),
    indices,
    st.lists(st.tuples(indices, st.floats(0, 300)), max_size=10),
)


@settings(max_examples=400)
@given(stacks, st.floats(300, 3000), st.floats(0, 88), st.sampled_from("sp"), st.floats(1, 2))
def test_agrees_with_tmm(design, wavelength, angle, plane, medium):
    ours = evaluate(design, Light([Band([wavelength])], [angle], plane, load_material(medium)))
    theirs = tmm_result(design, wavelength, angle, plane, medium)
    assert ours.reflectance[0] == pytest.approx(theirs["R"], abs=1e-9)
    assert ours.transmittance[0] == pytest.approx(theirs["T"], abs=1e-9)
    assert ours.absorptance[0] == pytest.approx(1 - theirs["R"] - theirs["T"], abs=1e-9)


def test_a_long_spectrum_agrees_with_tmm_at_every_sample():
    design = stack("Mo", ("TiO2-film", 60), ("MgF2", 110), ("W", 5))
    ours = evaluate(design, light("300:900", [0, 50]))
    rays = [(0, "s"), (0, "p"), (50, "s"), (50, "p")]
    theirs = [np.mean([tmm_result(design, w, *ray)["R"] for ray in rays]) for w in range(300, 901)]
    assert ours.reflectance == pytest.approx(theirs, abs=1e-9)


@pytest.mark.parametrize(
    ("design", "angle", "plane", "expected"),
    [
        (stack(M, (M, 100_000), (1.46, 100)), 0, "s", 0.501602),
        (stack(M, (M, 10_000_000), (1.46, 100)), 60, "p", 0.259366),
        (stack(M), 60, "s", 0.709190),
        (stack(M), 60, "p", 0.259366),
        (stack(M), 60, "unpolarized", (0.709190 + 0.259366) / 2),
        (stack(M, (H, 57.3), (L, 99.6)), 45, "s", 0.879729),
        (stack(M, (H, 57.3), (L, 99.6)), 45, "p", 0.678147),
        (stack(M, (H, 57.3), (L, 99.6)), 0, "p", 0.794435),
        (stack(M, (L, 99.6), (H, 57.3)), 0, "s", 0.160148),
        (stack(1.5, *[(10, 13.75), (1, 137.5)] * 1000), 0, "s", 1),
    ],
)
def test_faults_known_from_other_tools(design, angle, plane, expected):
    spectra = evaluate(design, light("550", angle, plane))
    assert spectra.reflectance[0] == pytest.approx(expected, abs=1e-6)
    assert 0 <= spectra.transmittance[0] <= 1 - expected + 1e-6


@pytest.mark.parametrize("plane", "sp")
@pytest.mark.parametrize("design", [stack(1.0), stack(1.0, (H, 80)), stack(1.6, (1.0, 1e6))])
def test_past_the_critical_angle(design, plane):
    spectra = evaluate(design, light("550", 45, plane, 1.6))
    assert (spectra.reflectance[0], spectra.transmittance[0]) == pytest.approx((1, 0), abs=1e-12)


@pytest.mark.parametrize("plane", "sp")
def test_a_film_exactly_at_its_critical_angle_is_continuous(plane):
    n = 2 * np.sin(np.radians(30))
    at, near = (
        evaluate(stack(2, (n, 90)), light("550", a, plane, 2)).reflectance[0]
        for a in (30, 30.00001)
    )
    assert at == pytest.approx(near, abs=1e-5)


@pytest.mark.parametrize("plane", "sp")
def test_the_field_agrees_with_tmm(plane):
    design = stack(M, (H + 0.1j, 57.3), (L, 99.6), (H, 140))
    field = electric_field(design, light("550", 40, plane, 1.2), 633)
    truth = tmm_result(design, 633, 40, plane, 1.2)
    edges = np.cumsum([0, *design.thicknesses_nm])
    clear = np.abs(field.depth_nm[:, None] - edges).min(axis=1) > 1e-6
    assert field.depth_nm[0] < 0 < edges[-1] < field.depth_nm[-1]
    for depth, intensity in zip(
        field.depth_nm[clear][::20], field.intensity[clear][::20], strict=True
    ):
        layer = int(np.searchsorted(edges, depth))
        at = tmm.position_resolved(layer, depth - edges[max(layer - 1, 0)], truth)
        assert intensity == pytest.approx(
            sum(abs(at[c]) ** 2 for c in ("Ex", "Ey", "Ez")), abs=1e-9
        )


def test_the_field_survives_a_thick_absorber():
    field = electric_field(stack(M, (M, 100_000)), light("550"), 550)
    assert np.isfinite(field.intensity).all()
    assert field.intensity[-1] == 0


def test_bands_are_sampled_every_nanometre_with_both_ends():
    assert Band.parse("visible").grid_nm.tolist() == list(range(380, 771))
    assert Band.parse("400.5:403").grid_nm.tolist() == [400.5, 401.5, 402.5, 403]
    assert len(Band.parse("300:1500:40,1750:3000:250").grid_nm) == 37


def test_an_uneven_spectrum_is_weighted_by_interval_not_by_row():
    rows = [400, *np.linspace(401, 402, 500), 700]
    assert light("400:700", spectrum=Spectrum("flat", rows, [2] * 502)).weights == pytest.approx(
        1 / 301
    )
    line = Spectrum("line", [400, 500.1, 500.2, 500.3, 700], [0, 0, 1, 0, 0])
    assert light("400:700", spectrum=line).weights[100] == pytest.approx(1)


def test_sources_match_their_textbook_figures():
    hot = light("200:2000", spectrum=Spectrum.black_body(5800))
    assert hot.wavelength_nm[hot.weights.argmax()] == round(2.897772e6 / 5800)
    sun = Spectrum.sunlight()
    assert np.trapezoid(sun.intensity, sun.wavelength_nm) == pytest.approx(1000.37, abs=0.01)
    assert light("visible", spectrum=Spectrum.black_body(5)).weights.sum() == pytest.approx(1)


def test_the_score_weighs_each_band_by_its_goal():
    design, bands = (
        stack("Mo", ("MgF2", 100)),
        [Band.between(400, 500, "reflect", 3), Band([900], False, "suppress")],
    )
    means = [evaluate(design, light(text)).reflectance.mean() for text in ("400:500", "900")]
    spectra = evaluate(design, Light(bands))
    assert spectra.band_means == pytest.approx(means)
    assert spectra.score == pytest.approx((3 * means[0] + 1 - means[1]) / 4)


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: light("700:400"), "700-400 nm"),
        (lambda: light("550", 90), "angle is 90"),
        (lambda: light("550", float("nan")), "nan"),
        (lambda: light("550", medium="Mo"), "Mo absorbs"),
        (lambda: light("200:500", spectrum=Spectrum.sunlight()), "no data for 200-280 nm"),
        (lambda: light("500:600", spectrum=Spectrum("s", [400, 450, 700], [1, 0, 0])), "no light"),
        (lambda: light("broad", list(range(1, 80))), "limit is 200,000"),
        (lambda: stack(1.5, (2, -1)), "thickness is -1"),
        (lambda: stack(1.5, (2, float("inf"))), "inf"),
        (lambda: Band([550], weight=-1), "weight is -1"),
    ],
)
def test_impossible_input_is_named(make, words):
    with pytest.raises(InputError, match=words):
        make()


def formula(text):
    return stack_from_formula(
        text, {"H": load_material(H), "L": load_material(L)}, 550, load_material(1.52)
    )


def test_a_quarter_wave_formula_meets_the_closed_form():
    admittance = (H / L) ** 14 * 1.52
    expected = ((1 - admittance) / (1 + admittance)) ** 2
    assert evaluate(formula("(HL)^7"), light("550")).reflectance[0] == pytest.approx(
        expected, abs=1e-12
    )


def test_formulas_nest_and_scale():
    layers = formula("0.5L ((h 2L)^2 H)^2 L^2").layers
    quarters = [layer.thickness_nm * layer.material.n[0] * 4 / 550 for layer in layers]
    assert quarters == pytest.approx([0.5, *[1, 2, 1, 2, 1] * 2, 1, 1])


@pytest.mark.parametrize(
    "text", ["", "(HL", "HL)", "^2", "H^", "H^2.5", "X", "-1H", "((HL)^999)^999", "(" * 50, "H^2^2"]
)
def test_bad_formulas_are_refused(text):
    with pytest.raises(InputError):
        formula(text)


@pytest.mark.parametrize(
    "slip",
    [
        lambda: tf.Light(tf.Band([550])),
        lambda: tf.Light("visible"),
        lambda: tf.Light([550]),
        lambda: light(spectrum="sunlight"),
        lambda: tf.Stack(tf.load_material(2), [(2, 10)]),
        lambda: tf.Problem(tf.load_material(2), light(), 2, ["MgF2@10:100"]),
        lambda: tf.Settings(start="d.csv"),
        lambda: tf.evaluate("d.csv", light()),
        lambda: tf.evaluate(stack(2), "visible"),
        lambda: tf.solve(stack(2)),
        lambda: tf.save(stack(2), "d.csv"),
        lambda: tf.load_material(None),
    ],
)
def test_a_value_of_the_wrong_type_is_named(slip):
    with pytest.raises(InputError, match="Give a"):
        slip()


@pytest.mark.parametrize(
    "make",
    [
        lambda switch: Band([450, 550], switch).continuous,
        lambda switch: Coating(load_material(2), [10, 20], switch).continuous,
        lambda switch: Problem(load_material(2), light("550"), 2, (), switch).free_order,
        lambda switch: Settings(warm_start=switch).warm_start,
        lambda switch: Settings(presolve=switch).presolve,
    ],
)
def test_a_switch_takes_only_true_or_false(make):
    assert [make(value) for value in (np.True_, 1, 0, None)] == [True, True, False, False]
    for wrong in ("suppress", "False", 2.5, [True]):
        with pytest.raises(InputError, match="Give True or False"):
            make(wrong)


@pytest.mark.parametrize(
    ("text", "letters", "merged"), [("(0.5L H 0.5L)^10", 30, 21), ("H 0L H L", 4, 2)]
)
def test_a_formula_merges_its_neighbours_only_if_asked(text, letters, merged):
    given = text, {"H": load_material(2.3), "L": load_material(1.45)}, 550, load_material(1.52)
    apart, together = stack_from_formula(*given), stack_from_formula(*given, merge=True)
    assert (len(apart.layers), len(together.layers)) == (letters, merged)
    one, other = (evaluate(own, light("400:800:50")).reflectance for own in (apart, together))
    assert other == pytest.approx(one, abs=1e-12)
