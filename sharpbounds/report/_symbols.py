"""Spellings of common symbols for consoles and for pdflatex."""

from __future__ import annotations

_GREEK_NAMES = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi omicron pi rho "
    "sigma tau upsilon phi chi psi omega"
)
_LOWER = dict(zip("αβγδεζηθικλμνξοπρστυφχψω", _GREEK_NAMES.split(), strict=True))
GREEK = _LOWER | {letter.upper(): name.capitalize() for letter, name in _LOWER.items()}

# TeX has no command for a Greek letter that looks like a Latin one.
_LOOK_LATIN = dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧο", "ABEZHIKMNOPTXo", strict=True))

_SPELLINGS = {
    "≤": ("<=", r"$\leq$"),
    "≥": (">=", r"$\geq$"),
    "≠": ("!=", r"$\neq$"),
    "≈": ("~", r"$\approx$"),
    "±": ("+/-", r"$\pm$"),
    "×": ("x", r"$\times$"),
    "·": ("*", r"$\cdot$"),
    "−": ("-", "$-$"),
    "–": ("-", "--"),
    "—": ("--", "---"),
    "‑": ("-", "-"),
    "…": ("...", r"\dots{}"),
    "→": ("->", r"$\rightarrow$"),
    "←": ("<-", r"$\leftarrow$"),
    "∞": ("inf", r"$\infty$"),
    "∈": ("in", r"$\in$"),
    "∑": ("sum", r"$\sum$"),
    "√": ("sqrt", r"$\surd$"),
    "∣": ("|", r"$\mid$"),
    "′": ("'", "$'$"),
    "″": ("''", "$''$"),
    "‘": ("'", "`"),
    "’": ("'", "'"),
    "“": ('"', "``"),
    "”": ('"', "''"),
    "«": ("<<", r"$\ll$"),
    "»": (">>", r"$\gg$"),
    "†": ("+", r"$\dagger$"),
    "‡": ("++", r"$\ddagger$"),
    "§": ("S", r"\S{}"),
    "₹": ("Rs", "Rs"),
    "µ": ("mu", r"$\mu$"),
    "\u2009": (" ", r"\,"),
    "\u202f": (" ", r"\,"),
    **{mark: (f"_{digit}", f"$_{digit}$") for digit, mark in enumerate("₀₁₂₃₄₅₆₇₈₉")},
    **{mark: (f"^{digit}", f"$^{digit}$") for digit, mark in enumerate("⁰¹²³⁴⁵⁶⁷⁸⁹")},
}

ASCII = {symbol: plain for symbol, (plain, _) in _SPELLINGS.items()}
LATEX = {symbol: tex for symbol, (_, tex) in _SPELLINGS.items()} | {
    letter: _LOOK_LATIN.get(letter, f"$\\{name}$") for letter, name in GREEK.items()
}
