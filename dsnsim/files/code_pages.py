"""Whether a guessed code page is the only one in which a file's words are well spelt."""

import re

# How a run of bytes outside ASCII must read in each script. Final letters stand only at a word's end.
_SPELLING = {
    "cp1251": re.compile("[А-ЯЁІЇЄҐ]?[а-яёіїєґ]+|[А-ЯЁІЇЄҐ]+"),
    "cp1253": re.compile("[Α-ΩΆΈΉΊΌΎΏ]?[α-ρσ-ωάέήίόύώϊϋ]*ς?|[Α-ΩΆΈΉΊΌΎΏ]+"),
    "cp1255": re.compile("(?:(?![ךםןףץ])[א-ת])*[א-ת]"),
    "cp1256": re.compile("[\u0621-\u064a]+"),
}
# The bytes of Hangul's common syllables, and of the common Chinese characters.
_PAIRS = {"cp949": re.compile(rb"([\xb0-\xc8][\xa1-\xfe])+"), "gb18030": re.compile(rb"([\xb0-\xd7][\xa1-\xfe])+")}
_LATIN = ("cp1250", "cp1252", "cp1254")
_LONE_WESTERN = set("éÉ°ºª§µ±²³½×·£€©®«»–—‘’“”…•\u00a0")  # what stands by itself in Western text
_RUN = re.compile(rb"([A-Za-z]?)([\x80-\xff]+)(?=([A-Za-z]?))")
_PUNCTUATION = bytes([*range(0x80, 0xA1), 0xAB, 0xB0, 0xB7, 0xB9, 0xBB])  # in the one-byte pages, roughly


def rival_code_pages(content: bytes, guessed: str) -> list[str]:
    """The other code pages whose script the file's words fit."""
    runs = set(_RUN.findall(content))
    words = {word for _, word, _ in runs}
    fitting = [page for page, pairs in _PAIRS.items() if all(pairs.fullmatch(word) for word in words)]
    if letters := {word.strip(_PUNCTUATION) for word in words} - {b""}:
        fitting += [
            page
            for page, spelling in _SPELLING.items()
            if all(spelling.fullmatch(word.decode(page, "replace")) for word in letters)
        ]
    if guessed in _LATIN and _are_accents(runs, guessed):
        return []
    if guessed in _PAIRS and guessed in fitting and len(words) > 20:
        return []  # the two share their bytes, but so much text lets the frequencies tell them apart
    if guessed in _LATIN and not fitting and not _has_latin_words(runs):
        return list(_SPELLING)
    return [page for page in fitting if page != guessed]


def _has_latin_words(runs: set[tuple[bytes, bytes, bytes]]) -> bool:
    return 2 * sum(bool(before or after) and len(word) < 3 for before, word, after in runs) > len(runs)


def _are_accents(runs: set[tuple[bytes, bytes, bytes]], page: str) -> bool:
    """Accented letters sit inside Latin words. Another script's letters stand apart, or come in pairs."""
    inside = apart = 0
    for before, word, after in runs:
        text = word.decode(page, "replace")
        is_pair = any(pairs.fullmatch(word) for pairs in _PAIRS.values()) and not (before and after and text.isalpha())
        if is_pair or len(word) > 2:
            apart += 1
        elif before or after:
            inside += 1
        elif not set(text) <= _LONE_WESTERN:
            apart += 1
    return apart == 0 or inside > apart
