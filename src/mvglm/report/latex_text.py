"""Any string as LaTeX that prints it."""

from __future__ import annotations

import re
import unicodedata

_GREEK = (
    "alpha beta gamma delta varepsilon zeta eta theta iota kappa lambda mu nu xi o pi rho varsigma sigma tau "
    "upsilon varphi chi psi omega"
)
_MATH = {
    **{letter: "\\" + name for letter, name in zip("αβγδεζηθικλμνξοπρςστυφχψω", _GREEK.split(), strict=True)},
    **{"Γ": r"\Gamma", "Δ": r"\Delta", "Θ": r"\Theta", "Λ": r"\Lambda", "Ξ": r"\Xi", "Π": r"\Pi"},
    **{"Σ": r"\Sigma", "Υ": r"\Upsilon", "Φ": r"\Phi", "Ψ": r"\Psi", "Ω": r"\Omega", "ο": "o"},
    **{"≤": r"\leq", "≥": r"\geq", "≠": r"\neq", "≈": r"\approx", "∞": r"\infty", "⊗": r"\otimes"},
    **{"−": "-", "′": r"{}^\prime", "√": r"\surd", "→": r"\rightarrow"},
}
_SUPERSCRIPTS = dict(zip("⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻", "0123456789+-", strict=True))
_SUBSCRIPTS = dict(zip("₀₁₂₃₄₅₆₇₈₉ₚᵢⱼ", "0123456789pij", strict=True))
_CHARACTERS = str.maketrans(
    {
        **{mark: "\\" + mark for mark in "&%$#_{}"},
        **{"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"},
        **{"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "`": r"\textasciigrave{}"},
        **{"[": "{[}", "]": "{]}", "*": "{*}"},  # at the start of a row, they would be options of \\
        **dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧ", "ABEZHIKMNOPTX", strict=True)),  # Greek capitals that look Latin
    }
)
_SYMBOL = re.compile(
    f"([{''.join(_MATH)}]?)([{''.join(_SUPERSCRIPTS)}]*)([{''.join(_SUBSCRIPTS)}]*)(?<=[^\\x00-\\x7f])"
)
_LIGATURE = re.compile(r"([-,'])(?=\1)")
_LONG_WORD = 18
# Beyond Latin-1 and the accented letters of Latin Extended-A, pdflatex's fonts have these.
_IN_FONTS = "łŁœŒđĐıșȘțȚ–—‘’“”„…€•†‰™"


def _symbol(match: re.Match[str]) -> str:
    """A Greek letter or sign with its superscript and subscript, as mathematics."""
    base, above, below = match.groups()
    math = _MATH.get(base, "")
    for mark, script, plain in (("^", above, _SUPERSCRIPTS), ("_", below, _SUBSCRIPTS)):
        letters = "".join(plain[letter] for letter in script)
        if len(letters) == 1:
            math += mark + letters
        elif letters:
            math += f"{mark}{{{letters}}}"
    return f"${math}$" if math else ""


def escape(text: str) -> str:
    """LaTeX for a string. Letters of other scripts than Greek are left for the engine to set."""
    text = _LIGATURE.sub(r"\1{}", unicodedata.normalize("NFC", text).translate(_CHARACTERS))
    if text.isascii():
        return text
    return _SYMBOL.sub(_symbol, text)


def breakable(text: str) -> str:
    """The same for a paragraph: a long name may break after a colon or the like, a longer one anywhere."""
    words = []
    for word in unicodedata.normalize("NFC", text).split(" "):
        pieces = [word]
        if len(word) > _LONG_WORD:
            pieces = re.findall(r"[^:,_]+[:,_]*|[:,_]+", word)
        if max(map(len, pieces)) > _LONG_WORD:
            pieces = re.findall(r".{1,4}", word)
        words.append(r"\allowbreak{}".join(map(escape, pieces)))
    return " ".join(words)


def _in_fonts(letter: str) -> bool:
    is_accented = ord(letter) < 0x180 and unicodedata.normalize("NFD", letter)[0].isascii()
    return ord(letter) < 0x100 or is_accented or letter in _IN_FONTS


def stand_ins(latex: str) -> dict[str, str]:
    """What to print for each character that would stop pdflatex: its bare letter, or its code point."""
    replacements = {}
    for letter in sorted(set(latex)):
        if not _in_fonts(letter):
            bare = unicodedata.normalize("NFKD", letter).encode("ascii", "ignore").decode()
            replacements[letter] = bare or f"[U+{ord(letter):04X}]"
    return replacements
