"""From the bytes of a text file to its text, whichever way it was saved."""

import codecs
import re
import unicodedata

from degkit._messages import advice
from degkit.errors import InputError, warn

MARKS = {
    "utf-32": (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE),  # first, since one begins like UTF-16's
    "utf-16": (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE),
}
# Each East Asian code page's bytes for everyday letters. A file of numbers holds too few
# letters for a statistical detector to tell these pages apart.
EVERYDAY = {
    "cp949": rb"[\xb0-\xc8][\xa1-\xfe]",
    "gb18030": rb"[\xa1-\xa3\xb0-\xd7][\xa1-\xfe]",
    "cp932": rb"[\x81-\x83\x88-\x9f][\x40-\xfc]",
}
CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "big5"]


def decode(raw: bytes, encoding: str | None) -> tuple[str, list[str]]:
    """The text, and a note if its encoding had to be guessed."""
    known = encoding or _marked(raw)
    try:
        return raw.decode(known or "utf-8").removeprefix("\ufeff"), []
    except (LookupError, TypeError):
        raise InputError(f'Unknown encoding {encoding!r}. Try "utf-8" or "cp1252".') from None
    except UnicodeError as error:
        if known:
            line = raw.count(b"\n", 0, getattr(error, "start", 0)) + 1
            fix = advice("Give the right {encoding=}, or save the file as CSV UTF-8.")
            raise InputError(f"Line {line} is not valid {known}. " + fix) from None
    text, guess = _mended_utf8(raw), "UTF-8 with some cp1252 letters"
    if text is None:
        guess = _code_page(raw)
        text = raw.decode(guess, errors="replace")
    note = f"The file is not UTF-8; read as {guess}. "
    note += advice("If labels look wrong, give {encoding=}.")
    if "cp1252" not in guess:
        warn(note)
    return text, [note]


def tidy(text: str) -> str:
    """A label or header without invisible characters or spare spaces."""
    if not (text.isascii() and text.isprintable()):
        text = re.sub(r"\x1b\[[\d;]*m|[\x00-\x08\x0e-\x1f\u200b\ufeff]", "", text)
        text = unicodedata.normalize("NFC", text)
    return " ".join(text.split())


def as_written(label: str) -> str:
    """A label with its own spacing inside. One with invisible characters is tidied instead."""
    if re.search("[\x00-\x1f\x85\u200b\u2028\u2029\ufeff]", label):
        return tidy(label)
    return unicodedata.normalize("NFC", label.strip())


def _marked(raw: bytes) -> str | None:
    """The encoding that a byte-order mark shows, or UTF-16 if every other byte is mostly zero."""
    for name, marks in MARKS.items():
        if raw.startswith(marks):
            return name
    head = raw[:400]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 40:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _mended_utf8(raw: bytes) -> str | None:
    """UTF-8 into which another program has written a few letters its own way."""
    text = raw.decode("utf-8-sig", errors="surrogateescape")
    stray = re.compile("[\udc80-\udcff]")
    good = len(re.findall("[^\x00-\x7f\udc80-\udcff]", text))
    if good < len(stray.findall(text)) or re.search("[\udc80-\udcff]{2}", text):
        return None
    return stray.sub(lambda byte: bytes([ord(byte[0]) - 0xDC00]).decode("cp1252", "replace"), text)


def _code_page(raw: bytes) -> str:
    """The likeliest code page, judged from the words that are not ASCII.

    Western, East Asian and Cyrillic text each have a simple test. A detector settles the rest.
    """
    from charset_normalizer import from_bytes

    words = re.findall(rb"[A-Za-z]*[\x80-\xff][\x40-\x7e\x80-\xff]*", raw)
    sample = b" ".join(list(dict.fromkeys(words))[:500])
    if not re.search(rb"[\x80-\xff]{3}", sample):  # an accent here and there
        return "cp1252"
    for name, letters in EVERYDAY.items():
        if re.sub(letters, b"", sample).isascii():
            return name
    if re.fullmatch(rb"(?:[\xc0-\xff\xa8\xb8\xb9]++|[\x20-\x7e])*+", sample) and not re.search(
        rb"[A-Za-z][\xc0-\xff]", sample
    ):
        return "cp1251"
    best = from_bytes(sample, cp_isolation=[*CODE_PAGES, *EVERYDAY]).best()
    return best.encoding if best else "cp1252"
