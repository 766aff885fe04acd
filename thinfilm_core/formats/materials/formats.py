"""Materials from files, told apart by their content."""

from dataclasses import replace

import numpy as np

from thinfilm_core.formats.materials import (
    database_page,
    glass_catalogue,
    open_filters,
    tfcalc,
    woollam,
    zemax_file,
)
from thinfilm_core.formats.materials.nk_table import read_nk_table
from thinfilm_core.formats.tables.choices import Reading
from thinfilm_core.formats.tables.foreign import refuse_ellipsometer_file
from thinfilm_core.formats.tables.reader import in_file, read_table, text_of
from thinfilm_core.formats.tables.series import inside
from thinfilm_core.materials.material import Material

# Each returns None for a file that is not in its format. The first wins.
FORMATS = (
    database_page.read,
    open_filters.read,
    tfcalc.read,
    glass_catalogue.read,
    zemax_file.read,
    woollam.read,
)


def read_material(data: bytes, name: str, reading: Reading | None = None) -> Material:
    """Read an n,k file. The result's notes list all that was assumed."""
    reading, source = reading or Reading(), f"The file {name}."
    with in_file(name):
        text = text_of(data, name)
        refuse_ellipsometer_file(text, "n and k")
        material = next(filter(None, (read(text, name, source, reading) for read in FORMATS)), None)
        material = material or read_nk_table(read_table(data, reading), name, source, reading)
        if not (range_nm := reading.range_nm()):
            return material
        inside(np.append(material.wavelength_nm, np.clip(range_nm, *material.range_nm)), range_nm)
        grid = np.unique(np.clip(material.wavelength_nm, *np.clip(range_nm, *material.range_nm)))
        return replace(
            material, wavelength_nm=grid, n=material.index(grid).real, k=material.index(grid).imag
        )
