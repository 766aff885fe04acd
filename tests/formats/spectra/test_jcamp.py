"""JCAMP-DX, against an encoder that shares nothing with the reader. All numbers are made up."""

import itertools
import random
import tracemalloc

import numpy as np
import pytest

from thinfilm_core import InputError
from thinfilm_core.formats.spectra.jcamp import read
from thinfilm_core.formats.spectra.readers import read_measurement
from thinfilm_core.formats.tables.choices import Reading


def jcamp(body, first=500, last=None, count=None, form="XYDATA=(X++(Y..Y))", **labels):
    labels = {"XUNITS": "NANOMETERS", "FIRSTX": first, "LASTX": last, "NPOINTS": count} | labels
    head = "".join(f"##{key}={value}\n" for key, value in labels.items() if value is not None)
    return f"##TITLE=t\n##JCAMP-DX=4.24\n{head}##{form}\n{body}\n##END=\n"


def points(text, **chosen):
    return [tuple(map(float, row.cells)) for row in read(text, Reading(chosen)).rows]


def lettered(number, zero, one, minus_one):
    digits = str(abs(number))
    start = ord(minus_one if number < 0 else one)
    return (chr(start + int(digits[0]) - 1) if number else zero) + digits[1:]


def with_repeats(tokens):
    for token, run in itertools.groupby(tokens):
        count = str(len(list(run)))
        yield token + ("" if count == "1" else " STUVWXYZs"[int(count[0])] + count[1:])


def encoded(values, form, width):
    """Lines of `width` values, from x = 400 in steps of 1."""
    lines, differences = [], "DIF" in form
    for start in range(0, len(values), width - differences):
        own = values[start : start + width]
        tokens = [lettered(value, "@", "A", "a") for value in own]
        if differences:
            tokens[1:] = [lettered(b - a, "%", "J", "j") for a, b in itertools.pairwise(own)]
        elif "SQZ" not in form:
            tokens = [f"{value:+d}" if "PAC" in form else f" {value}" for value in own]
        lines.append(f"{400 + start}" + "".join(with_repeats(tokens) if "DUP" in form else tokens))
    if differences and len(own) > 1:
        lines.append(f"{399 + len(values)}{lettered(values[-1], '@', 'A', 'a')}")
    return "\n".join(lines)


@pytest.mark.parametrize(
    "form", ["AFFN", "PAC", "SQZ", "DIF", "AFFN DUP", "PAC DUP", "SQZ DUP", "DIF DUP"]
)
def test_any_values_come_back_from_any_form(form):
    draw = random.Random(form)
    for _ in range(150):
        # Values that begin with 5 are written with E, like exponents.
        low, high = draw.choice([(-9999, 9999), (-3, 3), (500, 599), (-59, -50)])
        values = []
        while len(values) < 2 or draw.random() < 0.8:
            start, slope = draw.randint(low, high), draw.choice([0, 0, 0, 1, -7])
            values += [start + slope * i for i in range(draw.choice([1, 1, 1, 2, 9, 10, 130]))]
        body = encoded(values, form, draw.choice([2, 3, 10, 400]))
        text = jcamp(body, 400, 399 + len(values), draw.choice([len(values), None]))
        assert points(text) == list(enumerate(values, 400)), text


@pytest.mark.parametrize(
    ("body", "values"),
    [
        ("500@%S5", [0] * 16),
        ("500A0B5UC", [10, 25, 25, 25, 3]),
        ("500E166\n501E170", [5166, 5170]),
        ("500 12 13\n502E166", [12, 13, 5166]),
        ("500 12E5", [12, 55]),
        ("500 4.5E-01 46e-2 4.7E1", [0.45, 0.46, 47]),
        ("5.000E+02 1.5E+00-2.5E+00", [1.5, -2.5]),
        ("5.000E+02A5J", [15, 16]),
        ("500,1,2, 3;4", [1, 2, 3, 4]),
        ("500,0 0,41 0,5", [0.41, 0.5]),
        ("500A1.5J.5 $$ a comment\n501A3", [11.5, 13]),
        ("500A0JT\n502A2T", [10, 11, 12, 12]),
    ],
)
def test_lines_that_are_easy_to_misread(body, values):
    assert points(jcamp(body, 500, 499 + len(values), len(values))) == list(enumerate(values, 500))


def test_decimal_commas_need_no_count_of_points():
    assert points(jcamp("500 0,41 0,5", 500, 501)) == [(500, 0.41), (501, 0.5)]


@pytest.mark.parametrize("count", [2, None])
@pytest.mark.parametrize(
    "body",
    [
        "500.5, 41.25; 600.5, 42.75",
        "500,50, 41,25\n600,50, 42,75",
        "500,5;41,25\n600,5;42,75",
        "500,5\t41,25\n600,5\t42,75",
        "500,5,41,25\n600,5,42,75",
    ],
)
def test_pairs_with_decimal_commas(body, count):
    text = jcamp(body, count=count, form="XYPOINTS=(XY..XY)")
    assert points(text) == [(500.5, 41.25), (600.5, 42.75)]


@pytest.mark.parametrize("count", [2, None])
def test_a_comma_between_whole_numbers_separates_them(count):
    text = jcamp("500,41 600,42", count=count, form="XYPOINTS=(XY..XY)")
    assert points(text) == [(500, 41), (600, 42)]


def test_factors_a_falling_axis_and_missing_points():
    text = jcamp("1400 40 ? 42\n1100 43", 700, 550, 4, XFACTOR="0,5", YFACTOR=0.01, YUNITS="%T")
    assert points(text) == [(700, 0.4), (600, 0.42), (550, 0.43)]
    assert "missing" in " ".join(read_measurement(text.encode(), "f").notes)
    assert points(jcamp("500 1 2", None, DELTAX=5)) == [(500, 1), (505, 2)]


def test_one_of_several_spectra_is_chosen():
    both = "##TITLE=all\n##BLOCKS=2\n" + jcamp("500 1 2", 500, 501) + jcamp("500 3 4", 500, 501)
    assert points(both, table="2") == [(500, 3), (501, 4)]


@pytest.mark.parametrize(
    ("body", "count", "words"),
    [
        ("500A0JT\n502A3JJJ", 6, "Row 9 should begin by repeating 12, but has 13"),
        ("503 4 5 6\n500 1 2 3", 6, "Row 8 begins at 503, where 500 is due"),
        ("500 1 2 3", 6, "announces 6 points, but 3"),
        ("500TA", 6, "cannot unpack 'T'"),
        ("500ATT", 6, "cannot unpack 'T'"),
        ("500J", 6, "cannot unpack 'J'"),
        ("500?J", 6, "cannot unpack 'J'"),
        ("500 1 * 2", 6, r"cannot unpack '\*'"),
        ("500AT.5", 6, "not whole"),
        ("500", 6, "no values"),
    ],
)
def test_damage_is_refused_with_its_row(body, count, words):
    with pytest.raises(InputError, match=words):
        points(jcamp(body, 500, 505, count))


@pytest.mark.parametrize("digits", [8, 5000])
def test_a_huge_repeat_count_is_refused_before_it_is_expanded(digits):
    tracemalloc.start()
    with pytest.raises(InputError, match="more than 200,000 points"):
        points(jcamp("500As" + "9" * digits, 500, 600))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1_000_000


def test_a_packed_edge_filter_is_a_measurement():
    values = [0] * 150 + [*range(0, 9500, 500)] + [9500] * 132
    text = jcamp(
        encoded(values, "DIF DUP", 120), 400, 700, 301, YFACTOR=1e-4, YUNITS="TRANSMITTANCE"
    )
    measured = read_measurement(text.encode(), "f")
    assert (measured.quantity, measured.values) == ("T", pytest.approx(np.array(values) / 1e4))
