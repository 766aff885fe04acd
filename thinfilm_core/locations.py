"""Where the dashboard's scripts and the data tables are, in a checkout or an installed wheel."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent
_BUNDLE = _PACKAGE / "_bundle"

ROOT = _BUNDLE if _BUNDLE.is_dir() else _PACKAGE.parent
DATA = ROOT / "data"

SHARED_VARIABLE = "THINFILM_SHARED"  # set to 1, the dashboard keeps its visitors apart
