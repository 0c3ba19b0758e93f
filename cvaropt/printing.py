"""Text that can be printed wherever standard output goes."""

import re
import sys

_IN_ASCII = {
    "≤": "<=",
    "≥": ">=",
    "≠": "!=",
    "−": "-",
    "–": "-",
    "×": "x",
    "·": "*",
    "±": "+/-",
    "²": "^2",
    "…": "...",
    "∞": "inf",
    "α": "alpha",
    "β": "beta",
    "λ": "lambda",
    "ξ": "xi",
    "σ": "sigma",
    "χ": "chi",
}


def printable(text: str) -> str:
    """Text that standard output can encode. Where it has no ≤, as in cp1252, that becomes ``<=``."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    lacking = {sign for sign in set(text) if not sign.encode(encoding, "ignore")}
    if not lacking:
        return text
    spelled = {ord(sign): _IN_ASCII.get(sign, ascii(sign)[1:-1]) for sign in lacking}

    def cell(found: re.Match[str]) -> str:
        # A longer label takes from the spaces after it, so that a table's columns stay in line.
        label, spaces = found[1].translate(spelled), found[2]
        return label + spaces[: max(len(found[0]) - len(label), 1)]

    return re.sub(r"(.+?)( {2,}|$)", cell, text, flags=re.MULTILINE)
