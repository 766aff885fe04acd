"""Where things are: the scripts and tables of a checkout or a wheel, and the user's data."""

import hashlib
import os
from pathlib import Path

import platformdirs

PACKAGE = Path(__file__).resolve().parent
_BUNDLE = PACKAGE / "_bundle"

ROOT = _BUNDLE if _BUNDLE.is_dir() else PACKAGE.parent
DATA = ROOT / "data"

SHARED_VARIABLE = "THINFILM_SHARED"  # set to 1, the dashboard keeps its visitors apart
DATA_DIR_VARIABLE = "THINFILM_DATA_DIR"


def data_folder(visitor: str | None = None) -> Path:
    """The user's own, or on a shared server that of the visitor with this secret."""
    root = Path(os.environ.get(DATA_DIR_VARIABLE) or platformdirs.user_data_dir("thinfilm", False))
    return (
        root
        if visitor is None
        else root / "visitors" / hashlib.sha256(visitor.encode()).hexdigest()
    )
