"""Tables as Markdown and as LaTeX. No cell is ever read as markup."""

import re
import unicodedata

from gmrfbench.results.tables import Table

_ROWS_ON_A_PAGE = 36
_LETTERS_ON_A_LINE = 88  # in small type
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
    """Return a `table` with its caption, which needs no package.

    Within a float or a box of the user's own, it is the bare `tabular`.
    """
    columns, head = _columns(table), _latex_row([_stacked(text) for text in table.headings])
    lines = []
    for start in range(0, len(table.rows), _ROWS_ON_A_PAGE):
        caption = _latex(table.caption) if start == 0 else "Continued."
        rows = table.rows[start : start + _ROWS_ON_A_PAGE]
        lines += [
            r"\par\ifinner\let\gmrfbenchend\relax\else\def\gmrfbenchend{\end{table}}%",
            r"\begin{table}[htbp]\centering",
            rf"\caption{{{caption}}}",
            r"\footnotesize\setlength{\tabcolsep}{3pt}\fi",
            rf"\begin{{tabular}}{{{columns}}}",
            r"\hline",
            head,
            r"\hline",
            *(_latex_row([_latex(cell) for cell in row]) for row in rows),
            r"\hline",
            r"\end{tabular}\gmrfbenchend",
        ]
    return "\n".join([*lines, ""])


def _latex_row(cells: list[str]) -> str:
    return " & ".join(cells) + r" \\"


def _stacked(heading: str) -> str:
    """Put a heading's last word on a line of its own, which keeps a column of numbers narrow."""
    above, _, below = heading.rpartition(" (" if heading.endswith(")") else " ")
    if not above:
        return _latex(heading)
    below = f"({below}" if heading.endswith(")") else below
    return rf"\shortstack{{{_latex(above)}\\\strut {_latex(below)}}}"


def _columns(table: Table) -> str:
    """Long texts share the width that the other columns leave, and break into lines."""
    widths = [max(map(len, cells)) for cells in zip(*table.rows, strict=True)]
    long = [width for width in widths if width > _LONGEST_UNBROKEN]
    taken = sum(max(width, 7) + 2 for width in widths if width <= _LONGEST_UNBROKEN)
    room = max(_LETTERS_ON_A_LINE - taken - 2 * len(long), 16 * len(long))
    kinds = []
    for width, numeric in zip(widths, table.numeric, strict=True):
        if width > _LONGEST_UNBROKEN and sum(long) > room:
            share = room * width / sum(long) / _LETTERS_ON_A_LINE
            kinds.append(rf"p{{{max(share, 0.15):.2f}\linewidth}}")
        else:
            kinds.append("r" if numeric else "l")
    return "".join(kinds)


def _latex(text: str) -> str:
    composed = unicodedata.normalize("NFC", " ".join(text.split()))
    # Empty groups keep "--" and "''" from becoming one sign.
    pieces = re.split(r"(?<=-)(?=-)|(?<=')(?=')", composed)
    spelt = "{}".join("".join(map(_symbol, piece)) for piece in pieces)
    return re.sub(r"(?<![\w}-])-(?=\d)", "$-$", spelt)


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
