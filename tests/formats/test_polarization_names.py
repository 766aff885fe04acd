"""A name for a polarisation means the same in every kind of file."""

import pytest

from tests.formats.designs.samples import read
from thinfilm_core.formats.specification_files import read_targets
from thinfilm_core.formats.spectra.readers import read_measurement

NAMES = {
    "s": ("S", "TE", "s-pol.", "perpendicular"),
    "p": ("TM", "p-polarised", "parallel"),
    "unpolarized": ("u", "un-polarized", "non-polarised", "random", "mean"),
}


@pytest.mark.parametrize(("meant", "name"), [(m, name) for m in NAMES for name in NAMES[m]])
def test_a_name_in_each_kind_of_file(meant, name):
    above = f"AOI: 45\nPolarization: {name}\n"
    measured = read_measurement(f"{above}nm,R (%)\n500,1\n600,2".encode(), "f")
    design, _ = read(f"{above}material,thickness_nm\n1.38,100\nsubstrate,1.5")
    row = f"quantity,wavelengths_nm,goal,value,polarization\nR,550,<=,1%,{name}"
    (target,) = read_targets(row.encode(), "f")
    assert measured.polarization == design.polarization == target.polarization == meant
    assert any(f"from 'Polarization: {name}'" in note for note in measured.notes)


@pytest.mark.parametrize("note", ["unpolished", "non-polished", "non-polar"])
def test_a_note_beside_the_substrate_is_no_polarisation(note):
    design, _ = read(f"layer,material,d (nm),note\n1,1.38,100,\nsubstrate,1.5,,{note}")
    assert (design.stack.substrate.name, design.polarization) == ("1.5", None)
