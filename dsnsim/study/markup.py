"""Text that stays text in Markdown and in LaTeX."""

import re
import unicodedata
from collections.abc import Sequence

_GREEK = (
    "alpha beta gamma delta varepsilon zeta eta theta iota kappa lambda mu nu xi - pi rho varsigma sigma tau upsilon "
    "varphi chi psi omega"
)
_MATHS = {chr(ord("α") + place): name for place, name in enumerate(_GREEK.split()) if name != "-"}
_MATHS |= dict(zip("ΓΔΘΛΞΠΣΦΨΩ", "Gamma Delta Theta Lambda Xi Pi Sigma Phi Psi Omega".split(), strict=True))
_MATHS |= dict(zip("≥≤≠≈±×∞→†‡§µ", "geq leq neq approx pm times infty to dagger ddagger S mu".split(), strict=True))
_LATEX = {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "`": r"\texttt{\char18}",
    '"': r"\texttt{\char34}",
    "−": "$-$",
    "–": "--",
    **{sign: f"${sign}$" for sign in "<>|"},
    **{sign: f"{{{sign}}}" for sign in "[]*"},  # at the start of a row they would be taken for part of the \\ before
    **{sign: "\\" + sign for sign in "&%$#_{}"},
    **{sign: f"$\\{name}$" for sign, name in _MATHS.items()},
}
# pdflatex stops at a character that no package has set up, so that one is shown by its code.
_ANY_CHARACTER = (
    r"\providecommand{\anycharacter}[3][]{\ifdefined\Umathchar#2\else"
    r"\ifcsname u8:\detokenize{#2}\endcsname{#1#2}\else[U+#3]\fi\fi}"
)
_IN_EVERY_FONT = re.compile("[ -~ßæøœłÆØŒŁ]|[A-Za-z][\u0300-\u030c\u0327]")


def one_line(text: str) -> str:
    return " ".join(re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", text).split())


def in_markdown(text: str) -> str:
    return re.sub(r"([\\|*`>\[\]$&~]|<(?! )|\b_|_\b)", r"\\\1", one_line(text))


def markdown_paragraph(text: str) -> str:
    """A label at its start must not make a heading or a list of it."""
    return re.sub(r"^(\d*)([#+\-.)])", r"\1\\\2", in_markdown(text)) + "\n"


def markdown_rows(rows: Sequence[Sequence[str]]) -> str:
    return "".join(f"| {' | '.join(row)} |\n" for row in rows)


def _character(sign: str) -> str:
    if sign in _LATEX:
        return _LATEX[sign]
    if ord(sign) < 0x180 and _IN_EVERY_FONT.fullmatch(unicodedata.normalize("NFD", sign)):
        return sign
    font = r"[\fontencoding{T1}\selectfont]" if ord(sign) < 0x250 or sign in "‹›„‚" else ""
    return rf"\anycharacter{font}{{{sign}}}{{{ord(sign):04X}}}"


def in_latex(text: str) -> str:
    parts = re.split("(?<=-)(?=-)", unicodedata.normalize("NFC", one_line(text)))  # two hyphens would join in a dash
    return "{}".join("".join(map(_character, part)) for part in parts)


def latex_row(cells: Sequence[str]) -> str:
    return " & ".join(cells) + r" \\"


def tabular(alignment: str, head: Sequence[str], body: Sequence[str], foot: Sequence[str] = ()) -> str:
    """From lines of LaTeX. It needs the booktabs package."""
    start = rf"\begin{{tabular}}{{{alignment}}}"
    text = "\n".join([start, r"\toprule", *head, r"\midrule", *body, r"\bottomrule", *foot, r"\end{tabular}", ""])
    return f"{_ANY_CHARACTER}%\n{text}" if r"\anycharacter" in text else text
