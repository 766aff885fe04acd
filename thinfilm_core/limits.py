"""The largest inputs accepted. Each is checked before anything of that size is allocated."""

DESIGN_LAYERS = 400
STACK_LAYERS = 2_000
COATINGS = 16
THICKNESS_CHOICES = 2_000
THICKNESS_NM = 1e7

SHORTEST_WAVELENGTH_NM = 1.0
LONGEST_WAVELENGTH_NM = 1e7
WAVELENGTHS = 50_000
BANDS = 20
TARGETS = 20_000  # rows of a specification
MEAN_REQUIREMENTS = 50
ANGLES = 90
STEEPEST_ANGLE_DEG = 89.9
SAMPLES = 200_000  # wavelengths x angles x polarisations
CURVES = 270  # in a table or a chart: 90 angles, each in s, p and unpolarised
CURVE_POINTS = 1_000_000  # curves x wavelengths
CONE_RAYS = 100_000_000  # traced for one spectrum, while its cone is refined
INDEX = 10_000.0  # n or k; metals reach about 1,000 in the far infrared

SHORTEST_TIME_S = 0.001
TIME_LIMIT_S = 30 * 24 * 3600.0
SHARED_JOB_S = 900.0
THREADS = 256
MODEL_VARIABLES = 250_000
PROOF_TABLE_BYTES = 400_000_000
TRIALS = 1_000_000
RUN_TABLE_CELLS = 8_000_000  # about 130 MB
TRIAL_WORK = 20_000_000_000  # trials x samples x (layers + 20)
MONITORED_NM = 200_000  # a whole coating that is cut optically: about a thousand turning points
SWEEP_POINTS = 400
MEASUREMENTS = 12  # in one fit

FILE_BYTES = 20_000_000
PROJECT_BYTES = 200_000_000  # it holds the tables of many files
WORKBOOK_BYTES = 100_000_000  # once unzipped
TABLE_ROWS = 200_000
TABLE_COLUMNS = 100
NAME_LENGTH = 500
FORMULA_LENGTH = 10_000
FORMULA_NESTING = 10
