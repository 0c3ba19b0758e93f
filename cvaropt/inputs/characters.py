"""The typographic forms in which numbers and dates are written."""

_PLAIN_CHARACTERS = (
    {0xFF01 + offset: chr(0x21 + offset) for offset in range(94)}  # full-width forms
    | dict.fromkeys(map(ord, "−–‐‑"), "-")
    | dict.fromkeys((0xA0, 0x2007, 0x2009, 0x202F, 0x3000), " ")
    | dict.fromkeys((0x200B, 0x200E, 0x200F, 0xFEFF), "")
    | {ord("’"): "'"}
)


def plain(text: str) -> str:
    """Text with ASCII for typographic digits, signs and spaces, and nothing round it."""
    return (text if text.isascii() else text.translate(_PLAIN_CHARACTERS)).strip()
