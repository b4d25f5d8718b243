"""The compiled loops that do quickly what the methods state."""

from spinleap.loops.table import compile_exact_side, compile_other_side

__all__ = ["compile_exact_side", "compile_other_side"]
