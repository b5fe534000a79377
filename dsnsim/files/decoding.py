"""Bytes to text, whatever saved them."""

import codecs
import re
from typing import NamedTuple

from dsnsim.core.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp932", "gb18030", "cp949", "big5"]
# Western text has accents one or two at a time. Other scripts misread as cp1252 give runs of them,
# or signs inside words.
_NOT_WESTERN = re.compile(r"[^\x00-\x7f]{3}|[A-Za-z][£¥³¹¿¼½¾¯ˆ˜‚„†‡‰‹›][A-Za-z]")
_CYRILLIC_WORD = re.compile("[А-ЯЁ]?[а-яё]+|[А-ЯЁ]+|№")


def _marked_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    start = content[:400]
    if start.count(0) > len(start) / 4:  # UTF-16 without a mark: Latin letters have a zero byte
        return "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    return None


class Guess(NamedTuple):
    """A code page that a file may be in."""

    encoding: str
    is_likely: bool  # a few words of another script fit many code pages
    content: bytes = b""  # that it was made from


def _legacy_encoding(content: bytes) -> Guess:
    western, as_utf8 = content.decode("cp1252", "replace"), content.decode("utf-8", "replace")
    if len(re.findall("[\u00a0-\u017f]", as_utf8)) > as_utf8.count("\ufffd"):  # UTF-8 with a few stray bytes
        return Guess("cp1252", is_likely=False)
    if "\ufffd" not in western and not _NOT_WESTERN.search(western):
        return Guess("cp1252", is_likely=True)
    words = re.findall(r"[^\x00-\x7f]+", content.decode("cp1251", "replace"))
    if all(_CYRILLIC_WORD.fullmatch(word) for word in words):
        return Guess("cp1251", is_likely=True)
    from charset_normalizer import from_bytes

    best = from_bytes(content, cp_isolation=_CODE_PAGES).best()
    return Guess(best.encoding, best.coherence > 0.2) if best else Guess("cp1252", is_likely=False)


def decode(content: bytes, name: str, encoding: str | None = None) -> tuple[str, Guess | None]:
    """The text, and the code page if it had to be guessed."""
    encoding = encoding or _marked_encoding(content)
    guessed = None
    if encoding is None:
        try:
            content.decode("utf-8")
        except UnicodeDecodeError:
            guessed = _legacy_encoding(content)._replace(content=content)
    encoding = encoding or (guessed.encoding if guessed else "utf-8")
    try:
        text = content.decode(encoding, "replace" if guessed else "strict")
        text.encode()  # some codecs let lone surrogates through
    except UnicodeError:
        raise InputError(f"{name}: is not valid {encoding} text. Save it as UTF-8, or set encoding.") from None
    text = text.lstrip("\ufeff").rstrip("\x1a\0")
    if "\0" in text:
        raise InputError(f"{name}: is not a text file. Save it as CSV or xlsx.")
    return text, guessed
