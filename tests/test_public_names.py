"""What was released is still there.

Each line of the list is a name, its arguments in order (* for keyword only), and its attributes.
"""

import inspect
import re

import pytest

import thinfilm_core
from tests.helpers import ROOT

RELEASED = (ROOT / "tests/samples/public-names.txt").read_text().splitlines()


@pytest.mark.parametrize("line", RELEASED, ids=lambda line: line.partition("(")[0])
def test_a_released_name_keeps_its_arguments_and_attributes(line):
    name, arguments, attributes = re.fullmatch(r"(\w+)(?:\((.*)\))?(.*)", line).groups()
    assert name in thinfilm_core.__all__
    value = getattr(thinfilm_core, name)
    assert [own for own in attributes.split() if not hasattr(value, own)] == []
    if arguments:
        now = inspect.signature(value).parameters
        positional = [own for own in arguments.split() if not own.startswith("*")]
        assert list(now)[: len(positional)] == positional
        assert all(now[own].kind != now[own].KEYWORD_ONLY for own in positional)
        assert {own.lstrip("*") for own in arguments.split()} <= set(now)
