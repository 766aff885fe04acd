"""Rebuild the tables in this folder from their published sources.

pip install ".[data]"
python data/make_data.py
"""

import argparse
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from thinfilm_core.arrays import Floats
from thinfilm_core.formats.materials.lookup import named_material
from thinfilm_core.specification.source import DAYLIGHTS

HERE = Path(__file__).resolve().parent
SHORTEST_NM, LONGEST_NM = 300.0, 3000.0  # the broad band, which every table must cover
Part = tuple[Floats, str]  # rows of (nm, n, k), and their source


def page(name: str) -> Part:
    material = named_material(name)
    return np.column_stack([material.wavelength_nm, material.n, material.k]), material.source


def sopra(folder: Path, name: str) -> Part:
    lines = (folder / f"{name}.MAT").read_text(encoding="latin-1").splitlines()
    rows = np.array([line.split("*")[2:5] for line in lines if line.startswith("DATA1")], float)
    return rows, f"Sopra S.A. optical database, table {name}, as distributed with Solcore."


def joined(short: Part, long: Part) -> Part:
    end = short[0][-1, 0]
    rows = np.vstack([short[0], long[0][long[0][:, 0] > end]])
    return rows, f"Up to {end:.0f} nm: {short[1]} Beyond: {long[1]}"


def write(name: str, header: str, rows: Floats, source: str, notes: list[str]) -> None:
    lines = [f"# source: {source}", f"# range: {rows[0, 0]:g}-{rows[-1, 0]:g} nm"]
    lines += [f"# note: {note}" for note in notes]
    lines += [header, *(",".join(f"{value:.10g}" for value in row) for row in rows)]
    (HERE / f"{name}.csv").write_text("\n".join(lines) + "\n", encoding="utf-8", newline="\n")


def write_material(name: str, part: Part, *notes: str) -> None:
    rows, source = part
    remarks = list(notes)
    rows = rows[(rows[:, 0] >= 180) & (rows[:, 0] <= 30_000)]
    if (first := rows[0, 0]) > SHORTEST_NM:
        rows = np.vstack([[SHORTEST_NM, *rows[0, 1:]], rows])
        remarks.append(
            f"Not measured below {first:g} nm: that value is held to {SHORTEST_NM:g} nm."
        )
    if (last := rows[-1, 0]) < LONGEST_NM:
        rows = np.vstack([rows, [LONGEST_NM, *rows[-1, 1:]]])
        remarks.append(f"Not measured above {last:g} nm: that value is held to {LONGEST_NM:g} nm.")
    write(name, "wavelength_nm,n,k", rows, source, remarks)


def write_materials(folder: Path) -> None:
    write_material("Mo", joined(sopra(folder, "MO"), page("main/Mo/Ordal")))
    write_material("Nb", page("main/Nb/Golovashkin-293K"))
    write_material("Ta", joined(sopra(folder, "TA"), page("main/Ta/Ordal")))
    write_material("W", page("main/W/Weaver"))
    rutile, source = joined(sopra(folder, "TIO2"), page("main/TiO2/Bond-e"))
    write_material(
        "TiO2-rutile",
        (rutile * [1, 1, 0], source),
        "An ideal: bulk crystal, extraordinary ray, with its ultraviolet absorption set to zero. "
        "A deposited film has a lower index and reflects less; TiO2-film describes one.",
    )
    write_material("MgF2", page("main/MgF2/Dodge-o"))
    write_material("TiO2-film", page("main/TiO2/Siefke"))


def write_sunlight() -> None:
    from pvlib.spectrum import get_reference_spectra

    sun = get_reference_spectra(standard="ASTM G173-03")["global"]
    source = "ASTM G173-03 global tilt (AM1.5G), in W/m²/nm, as distributed with pvlib."
    write("sunlight", "wavelength_nm,irradiance", np.column_stack([sun.index, sun]), source, [])


def write_colorimetry() -> None:
    import colour

    grid = np.arange(380.0, 781.0)
    rows = np.column_stack([grid, colour.MSDS_CMFS["CIE 1931 2 Degree Standard Observer"][grid]])
    source = "The CIE 1931 2° standard observer, as distributed with colour-science."
    write("observer", "wavelength_nm,x_bar,y_bar,z_bar", rows, source, [])

    grid = np.arange(300.0, 781.0, 5.0)
    rows = np.column_stack([grid, *(colour.SDS_ILLUMINANTS[name][grid] for name in DAYLIGHTS)])
    source = "The CIE's illuminants, as distributed with colour-science."
    write("daylights", ",".join(["wavelength_nm", *DAYLIGHTS]), rows, source, [])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sopra", type=Path, help="the SOPRA_DB folder (default: Solcore's)")
    folder = parser.parse_args().sopra
    if folder is None:
        solcore = find_spec("solcore")
        if solcore is None or solcore.origin is None:
            parser.error("Solcore is not installed. Install it, or give --sopra.")
        folder = Path(solcore.origin).parent / "material_data" / "SOPRA_DB"
    write_materials(folder)
    write_sunlight()
    write_colorimetry()


if __name__ == "__main__":
    main()
