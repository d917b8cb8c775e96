"""Tables as Markdown and as LaTeX. No cell is ever read as markup."""

import re
import textwrap
import unicodedata
from collections.abc import Iterable

from gmrfbench.results.tables import Table

_LINES_ON_A_PAGE = 44
_SIZES = (("footnotesize", 88), ("scriptsize", 96), ("tiny", 110))  # with the letters on a line
_LONGEST_UNBROKEN = 24  # letters of a cell

_ESCAPED = (
    {symbol: f"\\{symbol}" for symbol in "&%$#_{}"}
    | {symbol: f"{{{symbol}}}" for symbol in "[]*"}  # after a line's end, these are arguments
    | {
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        "`": r"\`{}",
        '"': r'\texttt{"}',
        "†": r"\dag{}",
        "…": r"\ldots{}",
        "\N{EN DASH}": "--",
        "\N{EM DASH}": "---",
    }
)
_MATHEMATICAL = {
    "±": r"\pm",
    "≤": r"\le",
    "≥": r"\ge",
    "≈": r"\approx",
    "≠": r"\ne",
    "∞": r"\infty",
    "→": r"\to",
    "·": r"\cdot",
    "°": r"^\circ",
    "²": "^2",
    "³": "^3",
    "\N{MICRO SIGN}": r"\mu",
    "\N{MINUS SIGN}": "-",
    "\N{MULTIPLICATION SIGN}": r"\times",
}
_SMALL_GREEK = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi omicron pi rho "
    "varsigma sigma tau upsilon phi chi psi omega"
)
_CAPITAL_GREEK = "Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega"  # the rest look Latin
for _code, _name in enumerate(_SMALL_GREEK.split(), ord("\N{GREEK SMALL LETTER ALPHA}")):
    _MATHEMATICAL[chr(_code)] = "o" if _name == "omicron" else f"\\{_name}"
    if _name.capitalize() in _CAPITAL_GREEK.split():
        _MATHEMATICAL[chr(_code).upper()] = f"\\{_name.capitalize()}"
_ACCENTS = dict(zip("\u0300\u0301\u0302\u0303\u0308\u030a\u030c\u0327", "`'^~\"rvc", strict=True))
_LETTERS = {"ß": "ss", "ø": "o", "Ø": "O", "æ": "ae", "Æ": "AE", "ł": "l", "Ł": "L"}


def to_markdown(table: Table) -> str:
    """Return a pipe table, and below it its caption."""
    rule = ["--:" if numeric else "---" for numeric in table.numeric]
    head, *body = ([_markdown(cell) for cell in row] for row in (table.headings, *table.rows))
    lines = [f"| {' | '.join(row)} |" for row in (head, rule, *body)]
    return "\n".join([*lines, "", f"Table: {_markdown(table.caption)}", ""])


def _markdown(text: str) -> str:
    return re.sub(r"[\\`*_\[\]<>|&~$@]", r"\\\g<0>", " ".join(text.split()))


def to_latex(table: Table) -> str:
    """Return a `table` with its caption, which needs no package. A long one takes several.

    Within a float or a box of the user's own, it is the bare `tabular`.
    """
    headings = list(map(_heading_lines, table.headings, table.numeric))
    lengths = [
        max(map(len, (*heading, *cells)))
        for heading, *cells in zip(headings, *table.rows, strict=True)
    ]
    size, line = next((each for each in _SIZES if _least_width(lengths) <= each[1]), _SIZES[-1])
    widths = _widths(lengths, line)
    columns = "".join(
        rf"p{{{width / line:.2f}\linewidth}}" if width else "r" if numeric else "l"
        for width, numeric in zip(widths, table.numeric, strict=True)
    )
    lines = []
    for number, rows in enumerate(_pages(table.rows, widths)):
        caption = "Continued." if number else _latex(table.caption)
        lines += [
            r"\par\ifinner\let\gmrfbenchend\relax\else\def\gmrfbenchend{\end{table}}%",
            r"\begin{table}[htbp]\centering",
            rf"\caption{{{caption}}}",
            rf"\smallskip\{size}\setlength{{\tabcolsep}}{{3pt}}\fi",
            rf"\begin{{tabular}}{{{columns}}}",
            r"\hline",
            _latex_row(map(_stacked, headings)),
            r"\hline",
            *(_latex_row(map(_cell, row, widths)) for row in rows),
            r"\hline",
            r"\end{tabular}\gmrfbenchend",
        ]
    return "\n".join([*lines, ""])


def _latex_row(cells: Iterable[str]) -> str:
    return " & ".join(cells) + r" \\"


def _cell(text: str, width: int | None) -> str:
    """A text that breaks into lines is left ragged."""
    return rf"\rightskip 0pt plus 1fil\relax {_latex(text)}" if width else _latex(text)


def _heading_lines(heading: str, numeric: bool) -> list[str]:
    """Put a heading's unit or last word on a line of its own, to keep numbers' columns narrow."""
    cut = heading.rfind(" (" if heading.endswith(")") else " ")
    return [heading[:cut], heading[cut + 1 :]] if numeric and cut > 0 else [heading]


def _stacked(lines: list[str]) -> str:
    if len(lines) == 1:
        return _latex(lines[0])
    above, below = map(_latex, lines)
    return rf"\shortstack[r]{{\strut {above}\\{{}}{below}}}"


def _least_width(lengths: list[int]) -> int:
    """In letters, with the gaps between columns."""
    return sum(min(length, _LONGEST_UNBROKEN) + 2 for length in lengths)


def _widths(lengths: list[int], line: int) -> list[int | None]:
    """Long texts share the letters that the others leave, and break. The others get None."""
    excess = [max(length - _LONGEST_UNBROKEN, 0) for length in lengths]
    room = max(line - _least_width(lengths), 0)
    if sum(excess) <= room:
        return [None for _ in lengths]
    return [_LONGEST_UNBROKEN + room * more // sum(excess) if more else None for more in excess]


def _pages(rows: list[list[str]], widths: list[int | None]) -> list[list[list[str]]]:
    """A float cannot break, so count the lines that each row takes."""
    pages: list[list[list[str]]] = []
    free = 0
    for row in rows:
        broken = (textwrap.wrap(cell, w) for cell, w in zip(row, widths, strict=True) if w)
        height = max([1, *map(len, broken)])
        if height > free:
            pages.append([])
            free = _LINES_ON_A_PAGE
        pages[-1].append(row)
        free -= height
    return pages


def _latex(text: str) -> str:
    composed = unicodedata.normalize("NFC", " ".join(text.split()))
    # Empty groups keep "--" and "''" from becoming one sign.
    pieces = re.split(r"(?<=-)(?=-)|(?<=')(?=')", composed)
    spelt = "{}".join("".join(map(_symbol, piece)) for piece in pieces)
    return re.sub(r"(?<![\w}-])-(?=\d)", "$-$", spelt).replace(" = ", "~=~")


def _symbol(symbol: str) -> str:
    if symbol in _ESCAPED:
        return _ESCAPED[symbol]
    if symbol in _MATHEMATICAL:
        return f"${_MATHEMATICAL[symbol]}$"
    if symbol in _LETTERS:
        return f"\\{_LETTERS[symbol]}{{}}"
    if symbol.isascii() and symbol.isprintable():
        return symbol
    apart = unicodedata.normalize("NFD", symbol)
    letter, mark = apart[0], apart[1:]
    if letter.isascii() and letter.isalpha() and mark in _ACCENTS:
        return f"\\{_ACCENTS[mark]}{{{letter}}}"
    # pdfLaTeX stops at a letter that it has no font for, so it gets the code in its place.
    code = f"{{[U+{ord(symbol):04X}]}}"
    return rf"\ifdefined\Umathcode {symbol}\else{code}\fi{{}}" if symbol.isprintable() else code
