"""Which encoding a text file has."""

import codecs
import re

_MARKS = {  # UTF-32 first, since its mark begins like that of UTF-16
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_CONTROL = re.compile(r"[\0-\x08\x0e-\x19\x1c-\x1e]")


def encoding_of(head: bytes) -> str | None:
    """None if a file that begins so is not text.

    Every legacy code page is read as Windows-1252. They agree on digits, so only a name can come out wrong.
    """
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding
    for encoding in ("utf-16-le", "utf-16-be"):
        text = head.decode(encoding, "ignore")
        if len(re.findall(r"[ -~\t\r\n]", text)) > 0.4 * len(head) and not _CONTROL.search(text):
            return encoding
    head = head.rstrip(b"\0")  # what a power cut leaves at the end of a file
    if len(_CONTROL.findall(head.decode("latin-1"))) >= len(head) / 100:
        return None
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8"
