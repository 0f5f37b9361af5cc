"""Files to text, whatever encoding they were saved in."""

import codecs
from pathlib import Path

from cva_cli.errors import Fault, InputError, log

LARGEST_FILE = 512 * 2**20
LARGEST_YAML = 64 * 2**20
_MARKS = (  # UTF-32 first: its little-endian mark starts with UTF-16's
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def file_fault(path: Path, message: str, line: int = 0) -> InputError:
    return InputError(Fault(message, place=f"{path}:{line}" if line else str(path)))


def read_bytes(path: Path, limit: int = LARGEST_FILE) -> bytes:
    too_large = f"the file is over the limit of {limit // 2**20} MB; split it, and keep large tables in CSV files"
    try:
        if path.stat().st_size > limit:
            raise file_fault(path, too_large)
        with path.open("rb") as file:
            content = file.read(limit + 1) if not path.is_file() else file.read()
    except OSError as error:
        raise file_fault(path, f"cannot read the file: {error.strerror or error}; check the path") from error
    if len(content) > limit:
        raise file_fault(path, too_large)
    return content


def decode(content: bytes, path: Path, encoding: str | None) -> str:
    """A byte-order mark decides; then UTF-8, which other encodings are seldom valid as; then `encoding`."""
    marked = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    if marked is None and content[:400].count(0) > len(content[:400]) / 4:
        marked = "utf-16-be" if content[:400:2].count(0) > content[1:400:2].count(0) else "utf-16-le"
    try:
        text = content.decode(marked or "utf-8")
    except UnicodeDecodeError as error:
        line = content[: error.start].count(b"\n") + 1
        if not (marked or encoding) and not content.decode(errors="ignore").isascii():
            message = "the file is partly UTF-8, but not here; mend this line, or set formats.encoding"
            raise file_fault(path, message, line) from error
        try:
            text = content.decode(marked or encoding or "cp1252")
        except (UnicodeError, LookupError) as second:
            message = f"the file is neither UTF-8 nor {marked or encoding or 'cp1252'} text"
            raise file_fault(path, f"{message}; save it as UTF-8, or set formats.encoding", line) from second
        if not encoding:
            log.warning(f"{path}:{line}: not UTF-8, so read as Windows-1252; if that is wrong, set formats.encoding")
    text = text.lstrip("\ufeff").rstrip("\x1a\x00").replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if "\x00" in text:
        raise file_fault(path, "this is not a text file; save it as CSV, xlsx or YAML")
    return text
