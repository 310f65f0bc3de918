"""Where the firmware and the board profiles are, in a checkout or an installed wheel."""

from pathlib import Path

import tinyrtk

_BUNDLED = Path(__file__).parent / "bundled"
_ROOT = _BUNDLED if _BUNDLED.is_dir() else Path(__file__).parents[2]

FIRMWARE_PACKAGE = Path(tinyrtk.__file__).parent
FIRMWARE_MAIN = _ROOT / "firmware" / "main.py"
BOARDS = _ROOT / "boards"
