"""`design --for-yield` and `tolerances`."""

import re
from pathlib import Path

import pandas as pd
import pytest

from tests.helpers import specification, stack
from thinfilm_core import assess

SPEC = "quantity,wavelengths_nm,goal,value\nT,450:650,>=,99.6%\n"
DESIGN = (
    "design --substrate 1.52 --spec spec.csv --max-layers 5 --coating 2.1@10:200 "
    "--coating 1.46@10:200 --iterations 2"
)
SIMULATE = "tolerances ar.csv --spec spec.csv"


@pytest.fixture(autouse=True)
def spec(run):
    Path("spec.csv").write_text(SPEC)
    layers = "1,1.38,96\n2,2.1,126\n3,1.62,82\n"
    Path("ar.csv").write_text(f"layer,material,thickness_nm\n{layers}substrate,1.52,\n")


def test_a_project_keeps_its_coater_and_gives_the_same_yield_again(run):
    nominal = run(f"{DESIGN} --random-nm 3 --json")
    made = run(f"{DESIGN} --random-nm 3 --for-yield --output d.json --json")
    assert nominal["yield"] <= made["yield"]
    assert 0 < made["yield_low"] < made["yield"] < made["yield_high"] < 1
    assert all(
        ("yield" in own) and (own["yield"] is None) != own["meets_spec"] for own in made["smaller"]
    )
    again = run("tolerances d.json --json")
    assert (again["yield"], again["yield_low"], again["aborted"]) == (
        made["yield"],
        made["yield_low"],
        0,
    )
    assert (again["errors"]["random_nm"], again["errors"]["index_percent"]) == (3, 0.5)
    errors = run("tolerances d.json --index-percent 0 --trials 9 --json")["errors"]
    assert (errors["random_nm"], errors["index_percent"]) == (3, 0)


def test_the_file_of_runs_can_be_judged_again(run):
    answer = run(f"{SIMULATE} --random-nm 3 --trials 60 --seed 5 --output runs.csv --json")
    runs = pd.read_csv("runs.csv")
    assert list(runs)[:5] == ["run", "aborted", "meets_spec", "layer_1_nm", "layer_1_index_factor"]
    assert (list(runs.run), runs.aborted.sum()) == (list(range(1, 61)), 0)
    assert 0 < runs.meets_spec.mean() == answer["yield"] < 1
    for _, row in runs.iterrows():
        layers = [
            (n * row[f"layer_{i}_index_factor"], row[f"layer_{i}_nm"])
            for i, n in enumerate((1.38, 2.1, 1.62), 1)
        ]
        assert (
            assess(stack(1.52, *layers), specification("T 450:650 >= 99.6%")).meets_spec
            == row.meets_spec
        )


def test_the_text_gives_each_rows_spread_and_the_costliest_error(run):
    text = run(f"{SIMULATE} --random-nm 4 --trials 300")
    assert re.search(r"Yield: .*95% interval .* from 300 simulated runs", text)
    assert re.search(r"T at least 9\d\.\d\d% in 19 of 20 runs; .*% fail it", text)
    assert re.search(r"random thickness error of 4 nm costs most.* must fall to [\d.]+ nm", text)


def test_aims_alone_have_a_spread_but_no_yield(run):
    line = "tolerances ar.csv --spectrum 450:650 --goal suppress --trials 50"
    assert "Mean R at most" in run(line)
    answer = run(f"{line} --json")
    assert (answer["yield"], answer["costliest"]) == (None, None)
    assert answer["mean_score"] < answer["designed_score"]


@pytest.mark.parametrize(
    ("line", "words"),
    [
        (f"{SIMULATE} --random-nm -1", "random error is -1. Give a number from 0 to 1,000 nm"),
        (f"{SIMULATE} --index-percent 80", "index error is 80"),
        (f"{SIMULATE} --trials 0", "trials is 0"),
        (f"{SIMULATE} --seed -3", "seed is -3"),
        (f"{SIMULATE} --trials 999999 --output runs.csv", "too large. Use at most"),
        (f"{SIMULATE} --output ar.csv", "one of this command's inputs"),
        ("tolerances ar.csv", "light is missing"),
        (f"{DESIGN} --for-yield --systematic-percent nan", "systematic error is nan"),
        (f"{DESIGN} --for-yield --enough-yield 0.9", "--enough-yield is 0.9.* 1 to 100 per cent"),
        (f"{DESIGN} --enough-yield 90", "without --for-yield"),
        (f"{DESIGN} --for-yield --method exact", "Use the auto or search method"),
    ],
)
def test_bad_input_is_refused(run, line, words):
    assert re.search(words, run(line, code=2))
