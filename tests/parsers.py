"""Every parser that we wrote, as a function of bytes, with valid inputs to mutate."""

from tests.formats.designs.samples import OPTILAYER, PLATES, PROGRAMS, TABLES, ZEMAX_MIRROR
from tests.formats.tables.test_readers import DESIGN, LAYOUTS, NK, SPECTRUM, workbook
from tests.formats.test_formats import DESIGNS, MATERIALS, MEASUREMENTS, ROWS
from tests.helpers import ROOT, design_in, mirror, specification, stack
from thinfilm_core import Band, Coating, Result, load_material, stack_from_formula
from thinfilm_core.formats.materials.formats import read_material
from thinfilm_core.formats.materials.lookup import named_material
from thinfilm_core.formats.plan_table import read_plan
from thinfilm_core.formats.project import read_project
from thinfilm_core.formats.specification_files import read_targets, specification_csv
from thinfilm_core.formats.spectra.readers import read_measurement, read_spectrum
from thinfilm_core.formats.tables.choices import Reading

GLASS = load_material(1.5)
TWO_LAYERS = Result.unsolved(stack(1.5, (1.4, 90), (2.2, 40)), mirror(1.5, "550", 2), "edited")
PLANS = (
    "step,cut,wavelength_nm\n1,level,500\n2,quartz,",
    "step;layer;material;thickness_nm;chip;cut;wavelength_nm;start_level;stop_level\n"
    "1;2;2.2;40,0;1;swing;500,5;0,923;0,7\n2;1;1.4;90;2;broadband",
)


def _text(data):
    return data.decode(errors="surrogateescape")


def _encoded(*texts):
    return [text.encode() for text in texts]


PARSERS = {
    "material": (
        lambda b: read_material(b, "f"),
        [*_encoded(NK, *LAYOUTS.values(), *MATERIALS.values()), workbook(NK)],
    ),
    "spectrum": (lambda b: read_spectrum(b, "f"), _encoded(SPECTRUM)),
    "measurement": (
        lambda b: read_measurement(b, "f"),
        _encoded(
            "nm;T;R %\n400;1;5%\n700;1;6%",
            "AOI: 8°, s-pol\nnm,Angle,Pol,R\n400,8,s,0.1\n700,8,s,0.2",
            "W\tD\tR\tS\tP\n400\t1\t11\t6\t50\n700\t1\t11\t6\t50",
            "VASEmethod[x]\nnm\nsR 400 45 0.1 0.01\nsR 700 45 0.2 0.01",
            *(text for text, _, _ in MEASUREMENTS.values()),
        ),
    ),
    "design": (design_in, _encoded(DESIGN, *DESIGNS.values(), MATERIALS["Zemax"] + " 1")),
    "table of layers": (design_in, _encoded(*TABLES.values(), *PLATES.values())),
    "another program's design": (
        lambda b: design_in(b, substrate="1.5"),
        _encoded(*PROGRAMS.values(), OPTILAYER, ZEMAX_MIRROR),
    ),
    "specification": (
        lambda b: read_targets(b, "f"),
        [
            specification_csv(specification(ROWS)),
            b"quantity,wavelengths,goal,value,source,side\nR.a*,,<=,-2,A,back\nT.phase,550,aim,9,,",
            b"nm,GDD\n700,-5\n800,3",
            "Parameter;Range (µm);Limit;AOI\nRs avg;1.5-1.6;<1%;45±5°".encode(),
        ],
    ),
    "project": (
        lambda b: read_project(b, "f"),
        [path.read_bytes() for path in sorted(ROOT.glob("tests/samples/project-*.json"))],
    ),
    "plan": (lambda b: read_plan(b, "f", Reading(), TWO_LAYERS), _encoded(*PLANS)),
    "band": (lambda b: Band.parse(_text(b)), _encoded("visible", "400:700", "300:1500:40,1750")),
    "thicknesses": (lambda b: Coating.parse(GLASS, _text(b)), _encoded("20:140", "20:140:10,5")),
    "formula": (
        lambda b: stack_from_formula(_text(b), {"H": GLASS}, 550, GLASS),
        _encoded("0.5H((H 2H)^3)^2"),
    ),
    "name": (
        lambda b: named_material(_text(b)),
        _encoded("Mo", "3.5+2.8j", "main/W/Weaver", "cauchy(2,0.1,0,1,1,4000)"),
    ),
}
