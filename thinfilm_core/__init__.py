"""Design optical coatings. The names here are the public API; everything else is internal.

Lengths are in nanometres and angles in degrees. An index is n + ik, with k >= 0 absorbing. Layer 1
faces the air. R, T and A are fractions.
"""

from thinfilm_core.analysis.appearance import angle_map, electric_field, reflected_colour
from thinfilm_core.analysis.error_budget import error_budget
from thinfilm_core.analysis.film_fit import fit_film
from thinfilm_core.analysis.fitting import Fit, fit_design
from thinfilm_core.analysis.instrument import Instrument
from thinfilm_core.analysis.planning import plan_monitoring
from thinfilm_core.analysis.rescue import rescue
from thinfilm_core.analysis.robust import make_robust
from thinfilm_core.analysis.run_sheet import run_sheet
from thinfilm_core.analysis.sensitivity import sensitivity
from thinfilm_core.analysis.sweeps import sweep
from thinfilm_core.analysis.tolerances import monte_carlo, simulate
from thinfilm_core.coater import CoaterErrors
from thinfilm_core.errors import InputError, NoDesignError
from thinfilm_core.formats.designs.design import Design
from thinfilm_core.formats.materials.lookup import load_material
from thinfilm_core.formats.paths import (
    load_design,
    load_measurement,
    load_plan,
    load_result,
    load_specification,
    load_spectrum,
    load_stack,
    save,
)
from thinfilm_core.materials.material import Material
from thinfilm_core.monitor import Monitor, Plan, Step
from thinfilm_core.optics.formula import stack_from_formula
from thinfilm_core.optics.stack import Layer, Plate, Stack
from thinfilm_core.palette import Coating
from thinfilm_core.problem import Problem
from thinfilm_core.result import Progress, Result
from thinfilm_core.settings import Settings
from thinfilm_core.solvers import in_quarter_waves, solve
from thinfilm_core.specification.assessment import Assessment, assess
from thinfilm_core.specification.light import Band, Light
from thinfilm_core.specification.measurement import Measurement
from thinfilm_core.specification.source import Spectrum
from thinfilm_core.specification.spectra import Spectra, evaluate
from thinfilm_core.specification.targets import Specification, Target

__all__ = [
    "Assessment",
    "Band",
    "CoaterErrors",
    "Coating",
    "Design",
    "Fit",
    "InputError",
    "Instrument",
    "Layer",
    "Light",
    "Material",
    "Measurement",
    "Monitor",
    "NoDesignError",
    "Plan",
    "Plate",
    "Problem",
    "Progress",
    "Result",
    "Settings",
    "Specification",
    "Spectra",
    "Spectrum",
    "Stack",
    "Step",
    "Target",
    "angle_map",
    "assess",
    "electric_field",
    "error_budget",
    "evaluate",
    "fit_design",
    "fit_film",
    "in_quarter_waves",
    "load_design",
    "load_material",
    "load_measurement",
    "load_plan",
    "load_result",
    "load_specification",
    "load_spectrum",
    "load_stack",
    "make_robust",
    "monte_carlo",
    "plan_monitoring",
    "reflected_colour",
    "rescue",
    "run_sheet",
    "save",
    "sensitivity",
    "simulate",
    "solve",
    "stack_from_formula",
    "sweep",
]
