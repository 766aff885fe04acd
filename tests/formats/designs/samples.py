"""Designs as people and programs write them, and what they mean. All numbers are made up."""

import json
import re

import pytest

from thinfilm_core import InputError
from thinfilm_core.formats.designs.builder import Builder
from thinfilm_core.formats.designs.formats import read_design
from thinfilm_core.formats.materials.lookup import named_material
from thinfilm_core.formats.tables.choices import Reading

# Each of these is 100 nm of n = 1.38, over 60 nm of n = 2.3, on n = 1.52, lit from air.
PLAIN = "air | 1.38 100, 2.3 60 | 1.52"
MACLEOD = """<?xml version="1.0"?>
<EssentialMacleodDesign>
  <Parameters>
    <IncidentAngle> 0</IncidentAngle>
    <Unit Name="Wavelength"><ScaleFactor> .000001</ScaleFactor><Unit>um</Unit></Unit>
    <ReferenceWavelength> .552</ReferenceWavelength><ThicknessType>O</ThicknessType>
  </Parameters>
  <Medium>Air</Medium><Substrate>1.52</Substrate>
  <Layers>
    <Layer LayerNumber="2"><Material>2.3</Material><Thickness> .25</Thickness></Layer>
    <Layer LayerNumber="1"><Material>1.38</Material><Thickness> .25</Thickness>
      <PackingDensity> 1</PackingDensity><Lock>No</Lock></Layer>
  </Layers>
  <Notes>trial</Notes>
</EssentialMacleodDesign>"""
TFCALC = """VERSION*1*
ENVIRON*420*680*2*552*0*AIR*1.52*
ENVIRON3*2*1.52*WHITE*IDEAL*1*
GROUPS*1*
GROUP*1*1.0*N*
LAYERS*2*
LAYER*1*2.3*1.0*60*0*1*Y*N*0*N*N*
LAYER*2*1.38*1.0*100*0*1*Y*N*0*N*N*
LAYERS2*0*
TARGETS*0*
EOF*"""
CODE_V = """MUL ! a V coat
MDA
TIT 'trial'
WL 500 552 &
  600
MIC; MWL 550; '1.38' 1.38; END
COA .25 0 '1.38'
COA .25 100 2.3
SUB 1.52
MAN
"""
OPTILAYER = json.dumps(
    {
        "name": "trial",
        "controlW": 552,
        "matchAngle": 0,
        "matchMedium": 1,
        "layers": [
            {"abbr": "H", "qwot_thickness": 1, "status": "A", "zn_re": 2.3, "zn_im": 0},
            {"abbr": "L", "qwot_thickness": 1, "status": "A", "zn_re": 1.38, "zn_im": 0},
        ],
    }
)
OPEN_FILTERS = """Version: 1.1
Filter:
\tSubstrate: 1.52 2000000
\tFrontMedium: void
\tBackMedium: void
\tConsiderBackside: 0
\tFrontLayer: 2.3 60
\tRefineThickness: 1
\tFrontLayer: 1.38 100
End
"""
ZEMAX_MIRROR = "MATE L\n0.5 1.38 0\nMATE M\n0.5 1.1 -7\nCOAT A\nL 0.1 1\nM 0.0002 1\n"
PROGRAMS = {"Macleod": MACLEOD, "TFCalc": TFCALC, "CODE V": CODE_V, "OpenFilters": OPEN_FILTERS}

TABLES = {
    "n and k": "Layer;n;k;d_nm\n1;1,38;0;100\n2;2,3;0;60\nSubstrate;1,52;0;",
    "row numbers headed index": "index,n,thickness_nm\n0,1.38,100\n1,2.3,60\n2,1.52,inf",
    "a data frame": ",material,t (nm)\n0,air,\n1,1.38,100\n2,2.3,60\n3,1.52,",
    "materials headed layer": "layer,nm\n1.38,100\n2.3,60\nsubstrate,1.52",
    "names for layers": "layer,n,d (nm)\nambient,1,\ncap,1.38,100\nbase,2.3,60\nsubstrate,1.52,",
    "a cap among numbers": "layer,n,d (nm)\ncap,1.38,100\n1,2.3,60\nsubstrate,1.52,",
    "numbers with a sign": "Layer,Material,d (nm)\n#1,1.38,100\n#2,2.3,60\nSubstrate,1.52",
    "numbers with a word": "Layer,Material,d (nm)\nL2,2.3,60\nL1,1.38,100\nOrder: from the air\n"
    "Substrate: 1.52",
    "a column of roles": "No.,type,n,d_um\n1,incident,1,\n2,film,1.38,0.1\n3,film,2.3,0.06\n"
    "4,substrate,1.52,",
    "roles in brackets": "Material,d (nm)\nair (medium),\n1.38,100\n2.3,60\n1.52 (substrate),",
    "a column of units": "Material;Thickness;Unit\n1.38;0.1;µm\n2.3;600;Å\nSubstrate;1.52",
    "a unit in each cell": "Material,Thickness\n1.38,0.1 um\n2.3,60nm\nSubstrate,1.52",
    "waves on one row": "λ0 = 552 nm\nMaterial,Thickness,Unit\n1.38,1,QWOT\n2.3,60,nm\n1.52,,",
    "a row of units": "Layer,Material,Thickness\n-,-,[µm]\n1,1.38,0.1\n2,2.3,0.06\nSubstrate,1.52",
    "spaces in headings": "Layer Material Physical Thickness (um)\n1 1.38 0.1\n2 2.3 0.06\n"
    "Substrate 1.52",
    "units after spaces": "Layer Material Thickness\n1 1.38 0.1 um\n2 2.3 600 A\nSubstrate 1.52",
    "a commented header": "# material thickness_um\n1.38 0.1\n2.3 0.06\n1.52 inf",
    "a title like a header": "Film,thickness study\nMaterial,d (um)\n1.38,0.1\n2.3,0.06\n1.52,",
    "QWOT in nm": "Design wavelength,500\nMaterial,QWOT (nm)\n1.38,552\n2.3,552\n1.52,",
    "a column of wavelengths": "n,QWOT,Wavelength (nm)\n1.38,1,552\n2.3,1,552\n1.52,,",
    "German": "Schicht;Material;Dicke [nm]\n1;1,38;100\n2;2,3;60\nSubstrat;1,52;",
    "ends of no thickness": "air\t0\n1.38\t100\n2.3\t60\n1.52\t0",
    "air at the bottom": "n,d_nm\n1.52,inf\n2.3,60\n1.38,100\n1,inf",
    "a substrate in the title": "Trial 4, substrate: n = 1.52\nMaterial,d (nm)\n1.38,100\n2.3,60",
    "a header on each page": "Layer,n,d (nm)\n1,1.38,100\nLayer,n,d (nm)\n2,2.3,60\nSubstrate,1.52",
    "coherent, but for the media": "n,d_nm,coherence\n1,inf,i\n1.38,100,c\n2.3,60,c\n1.52,inf,i",
    "a design program's": "Layer\tMaterial\tRefractive Index\tExtinction Coefficient\t"
    "Optical Thickness (FWOT)\tPhysical Thickness (nm)\nMedium\tAir\t1\t0\n"
    "1\tLow\t1.38\t0\t0.25\t100\n2\tHigh\t2.3\t0\t0.25\t60\nSubstrate\tGlass\t1.52\t0\n"
    "Total Thickness\t\t\t\t0.5\t160",
}
PLATE = "air | 1.38 100 | 1.52 2 mm | 2.3 60, 1.46 90"  # with two layers behind
PLATES = {
    "ours": "layer,material,thickness_nm\n1,1.38,100\nsubstrate,1.52,2000000\nback 2,2.3,60\n"
    "back 1,1.46,90\nexit,air,",
    "rows under the substrate": "Material,d (nm)\n1.38,100\n1.52 (substrate),2 mm\n2.3,60\n1.46,90",
    "numbers that start again": "Layer,n,d (nm)\n1,1.38,100\nSubstrate,1.52,2 mm\n1,2.3,60\n"
    "2,1.46,90",
    "a column of faces": "Face,Layer,n,d (um)\nfront,1,1.38,0.1\n,Substrate,1.52,2000\n"
    "back,1,1.46,0.09\nback,2,2.3,0.06",
    "an incoherent layer": "n,d_nm,incoherent\n1.38,100,no\n1.52,2e6,yes\n2.3,60,no\n1.46,90,no\n"
    "air,inf,",
    "a thick layer": "n,d_nm\n1,inf\n1.38,100\n1.52,2000000\n2.3,60\n1.46,90\n1,inf",
    "TFCalc": "VERSION*1*\nENVIRON*420*680*2*552*0*AIR*1.52*\nENVIRON3*2*AIR*WHITE*IDEAL*1*\n"
    "LAYERS*1*\nLAYER*1*1.38*1*100*\nLAYERS2*2*\nLAYER2*1*2.3*1*60*\nLAYER2*2*1.46*1*90*\nEOF*",
    "OpenFilters": "Filter:\n\tSubstrate: 1.52 2000000\n\tBackMedium: void\n\tConsiderBackside: 1\n"
    "\tFrontLayer: 1.38 100\n\tBackLayer: 2.3 60\n\tBackLayer: 1.46 90\nEnd",
}


def read(text, name="f", **chosen):
    """The design, and its reading."""
    reading = Reading(chosen)
    design = read_design(text.encode(), name, Builder(reading, named_material))
    reading.check_all_used()
    return design, reading


def meaning(text, **chosen):
    """The part in the order that the light meets it, in the form of `PLAIN` and `PLATE`."""
    design = read(text, **chosen)[0]
    stack, plate = design.stack, design.stack.plate

    def listed(layers):
        return ", ".join(f"{x.material.name} {x.thickness_nm:.6g}" for x in layers)

    medium = design.medium.name if design.medium else "air"
    words = (
        f"{'air' if medium == '1' else medium} | {listed(stack.layers)} | {stack.substrate.name}"
    )
    return f"{words} {plate.thickness_mm:g} mm | {listed(plate.back[::-1])}" if plate else words


def follow_the_refusals(path, load):
    """Adds each advised choice to the path, until the file is read. Returns those choices."""
    choices = ""
    for _ in range(5):
        try:
            load(f"{path}{choices}")
        except InputError as refusal:
            advice = re.search(r"as in (::.*)", str(refusal))
            assert advice and advice[1] not in choices, refusal
            choices += advice[1]
        else:
            return choices
    pytest.fail(f"still refused with {choices}")
