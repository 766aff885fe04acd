"""What is over a limit is refused before the work on it. Calls are counted, not timed."""

from unittest.mock import Mock

import pytest

from pages.state import form_state
from thinfilm_core import Band, InputError, Specification, Target
from thinfilm_core.cli.main import main
from thinfilm_core.specification import light

HEADER = "quantity,wavelengths_nm,goal,value,angles_deg\n"
DESIGN = ["design", "--substrate", "1.52", "--layers", "2"]


@pytest.fixture
def watch(monkeypatch):
    def watch(name):
        monkeypatch.setattr(light, name, spy := Mock(wraps=getattr(light, name)))
        return spy

    return watch


def refusal(capfd, *arguments):
    assert main([*map(str, arguments)]) == 2
    return capfd.readouterr().err


def test_rows_past_the_limit_on_samples_are_not_parsed(tmp_path, capfd, watch):
    bands = [f"{400 + i / 1000}:40000:1" for i in range(200)]
    (tmp_path / "s.csv").write_text(HEADER + "".join(f"R,{band},<=,3%,\n" for band in bands))
    parsed = watch("parse_list")
    assert "By row 6" in refusal(capfd, *DESIGN, "--spec", tmp_path / "s.csv")
    assert parsed.call_count == 6
    on_page = form_state.read_rows(tuple(("R", band, "<=", "3%", *4 * [""]) for band in bands))
    assert ("By row 6" in on_page[5], parsed.call_count) == (True, 12)
    with pytest.raises(InputError, match="By row 6"):
        Specification(200 * [Target("R", Band.between(400, 40000), "<=", 0.03)])


def test_too_many_cones_are_refused_before_any_is_traced(tmp_path, capfd, watch):
    rows = (f"R,550:560,<=,3%,{i / 100}\n" for i in range(3000))
    (tmp_path / "s.csv").write_text(HEADER + "".join(rows))
    traced = watch("fixed_rays")
    assert "samples" in refusal(capfd, *DESIGN, "--spec", tmp_path / "s.csv", "--cone", "10")
    assert not traced.called


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (["fit", "absent.csv", *13 * ["--measured", "absent.csv"]], "number of measurements"),
        ([*DESIGN, *17 * ["--coating", "absent.csv@10:20"]], "number of coatings"),
        ([*DESIGN, *21 * ["--band", "unreadable"]], "number of bands"),
    ],
)
def test_repeated_flags_are_counted_before_any_is_read(capfd, arguments, said):
    assert said in refusal(capfd, *arguments)


@pytest.mark.parametrize("separator", ",;\t")
def test_rows_without_a_header_are_given_one_that_works(tmp_path, capfd, separator):
    rows = "R,400:480,=,46%,2.7%,70\nR,697:733,<=,9.81%,,0\n".replace(",", separator)
    (path := tmp_path / "s.csv").write_text(rows)
    arguments = [*DESIGN, "--spec", str(path), "--method", "quarter-wave"]
    path.write_text(refusal(capfd, *arguments).partition("such as ")[2] + rows)
    assert main(arguments) == 0
