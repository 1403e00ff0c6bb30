"""Translates a block's Python to C99. The subset is documented in docs/subset.md."""

from socfmu.fmu_src.translate.program import Translation, translate
from socfmu.fmu_src.translate.source import TranslationError

__all__ = ["Translation", "TranslationError", "translate"]
