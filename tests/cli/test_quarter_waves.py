"""Keeping a design in whole quarter waves, from the command."""

from pathlib import Path


def test_a_narrow_filter_can_be_kept_in_quarter_waves(run):
    Path("line.csv").write_text(
        "quantity,wavelengths_nm,goal,value\nT,970:992,<=,1%\nT,1000,>=,85%\nT,1008:1030,<=,1%\n"
    )
    line = (
        "design --substrate 1.52 --spec line.csv --max-layers 40 --coating 2@10:900 "
        "--coating 1.25@10:900 --method search --iterations 2 --json --quarter-waves"
    )
    for wavelength, quarter_waves_nm in (("", (125, 200)), (" 500", (62.5, 100))):
        found = run(line + wavelength)
        assert found["meets_spec"]
        for layer in found["layers"]:
            assert any(layer["thickness_nm"] % own == 0 for own in quarter_waves_nm)
    assert "quarter waves' wavelength" in run(line + " -5", code=2)
