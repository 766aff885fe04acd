"""Any bytes give a value or our own error, never a traceback or a warning."""

import json
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.parsers import PARSERS
from thinfilm_core import InputError

pytestmark = pytest.mark.filterwarnings("error")
TOKENS = [
    b"nan",
    b"inf",
    b"-",
    b"1e308",
    b"1e-320",
    b"0",
    b"9" * 400,
    b"\n",
    b",",
    b";",
    b'"',
    b":",
    b"\0",
    b"(",
    b"#",
    b" ",
]


@st.composite
def mutated(draw, samples):
    data = draw(st.sampled_from(samples))
    for _ in range(draw(st.integers(1, 4))):
        at = draw(st.integers(0, len(data)))
        patch = draw(st.sampled_from(TOKENS) | st.binary(max_size=3))
        data = data[:at] + patch + data[at + draw(st.integers(0, 6)) :]
    return data


@pytest.mark.parametrize("name", PARSERS)
def test_the_samples_are_valid(name):
    parse, samples = PARSERS[name]
    assert all(parse(sample) is not None for sample in samples)


@pytest.mark.parametrize("name", PARSERS)
@settings(max_examples=400)
@given(data=st.data())
def test_any_bytes(name, data):
    parse, samples = PARSERS[name]
    with suppress(InputError):
        assert parse(data.draw(mutated(samples) | st.binary(max_size=80))) is not None


PROJECTS = PARSERS["project"][1]


def places(node, path=()):
    for key in node if isinstance(node, dict) else range(min(len(node), 2)):
        yield (*path, key), node
        if isinstance(node[key], dict | list):
            yield from places(node[key], (*path, key))


def places_in_later_samples(number):
    """One reader takes every version, so a deep entry is tried only in its last sample."""
    later = (json.loads(sample) for sample in PROJECTS[number + 1 :])
    return {path for document in later for path, _ in places(document) if len(path) > 2}


@pytest.mark.parametrize(
    "wrong",
    [None, True, -1, 10**400, float("nan"), "x", "\ud800", [], [[1]], {"a": 1}],
    ids=lambda v: ascii(v)[:9],
)
@pytest.mark.parametrize("number", range(len(PROJECTS)))
def test_any_value_anywhere_in_a_project_file(wrong, number):
    parse, document = PARSERS["project"][0], json.loads(PROJECTS[number])
    tested_later = places_in_later_samples(number)
    for path, node in list(places(document)):
        if path in tested_later:
            continue
        right, node[path[-1]] = node[path[-1]], wrong
        with suppress(InputError):
            assert parse(json.dumps(document).encode()).result.verdict
        node[path[-1]] = right
