"""Where the dashboard's scripts and the data tables are, in a checkout or an installed wheel."""

from pathlib import Path

PACKAGE = Path(__file__).resolve().parent
_BUNDLE = PACKAGE / "_bundle"

ROOT = _BUNDLE if _BUNDLE.is_dir() else PACKAGE.parent
DATA = ROOT / "data"

SHARED_VARIABLE = "THINFILM_SHARED"  # set to 1, the dashboard keeps its visitors apart
