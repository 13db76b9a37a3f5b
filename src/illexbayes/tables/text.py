"""Text files: finding their encoding, and writing CSV that a spreadsheet will not run."""

import codecs
import csv
import re
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from illexbayes.errors import InputError
from illexbayes.tables.limits import MAX_TEXT_BYTES

if TYPE_CHECKING:
    import pandas as pd

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # begins like UTF-16's mark, so it comes first
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def check_file(path: Path, most_bytes: int) -> None:
    """Refuse what is not an ordinary file of a size that can be read."""
    try:
        if not path.exists():
            raise InputError(f"{path}: no such file. Check its name and folder.")
        if not path.is_file():
            raise InputError(f"{path}: not a file. Give the name of a file, not of a folder.")
        size = path.stat().st_size
    except OSError as error:
        raise unreadable(path.name, error) from error
    if size > most_bytes:
        raise InputError(f"{path.name}: its {size:,} bytes are over the limit of {most_bytes:,}.")


def unreadable(name: str, error: OSError) -> InputError:
    return InputError(f"{name}: cannot be read ({error.strerror or error}).")


def find_encoding(path: Path, name: str, declared: str | None = None) -> str:
    """The encoding in which the whole file is text. A byte-order mark outranks a declaration."""
    with path.open("rb") as stream:
        start = stream.read(65_536)
    marked = next((encoding for mark, encoding in _MARKS if start.startswith(mark)), None)
    if stated := marked or declared:
        candidates = [stated]
    elif start.count(0) > len(start) / 4:
        candidates = ["utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"]
    else:
        candidates = ["utf-8", *["cp932"] * _is_japanese(start), "cp1252"]
    for encoding in candidates:
        try:
            with path.open(encoding=encoding, newline="") as text:
                while block := text.read(1 << 20):
                    if "\0" in block:
                        raise InputError(f"{name}: holds binary data, not text. Save it again as UTF-8 text.")
        except UnicodeError:
            continue
        except LookupError as error:
            raise InputError(f"{name}: '{encoding}' is not a known encoding. Try \"utf-8\".") from error
        return encoding
    raise InputError(f"{name}: not valid {' or '.join(candidates)} text{_guess(start)}. Save it again as UTF-8.")


def _is_japanese(start: bytes) -> bool:
    """Whether text is in Shift JIS, as Japanese offices save it: it then holds the word for year, month or fishing."""
    has_word = re.search("[年月漁]", start.decode("cp932", errors="replace"))
    return bool(has_word) and not is_western(start.decode("cp1252", errors="replace").replace("\ufffd", "¤¤"))


def _guess(start: bytes) -> str:
    # A detector errs too often on short tables of digits to be trusted, so its answer is only offered.
    import charset_normalizer

    best = charset_normalizer.from_bytes(start).best()
    return f" (its encoding may be {best.encoding})" if best else ""


def is_western(text: str) -> bool:
    """Whether text read as Windows-1252 can be that. Other scripts become runs of accents, or rare signs."""
    return not re.search(r"[À-ÿ]{4}|[¡-ÿ]{5}|\b[À-ÿ]{3}\b|[ƒ‚ˆ‹›˜†‡¤¦¨¬¯¸].?[ƒ‚ˆ‰Š‹ŒŽ›˜†‡¡-ÿ]", text)


def read_text(path: str | Path) -> str:
    """A small text file in any usual encoding, with its lines ended by newlines."""
    path = Path(path)
    check_file(path, MAX_TEXT_BYTES)
    try:
        encoding = find_encoding(path, path.name)
        text = path.read_text(encoding=encoding)
    except OSError as error:
        raise unreadable(path.name, error) from error
    # Garbled comments harm nothing.
    if encoding == "cp1252" and not is_western(re.sub(r"""(?m)#[^"'\n]*$|^\s*#.*""", "", text)):
        raise InputError(
            f"{path.name}: neither UTF-8 nor Western text, so its words would be garbled. Save it as UTF-8."
        )
    return text


def _inert(cell: Any) -> Any:
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(_FORMULA_STARTS) else cell


def write_csv(frame: "pd.DataFrame", path: str | Path) -> None:
    """Write UTF-8 CSV without the index. Text that would start a formula gets an apostrophe before it."""
    import pandas as pd

    safe = frame.copy()
    safe.columns = texts = [_inert(heading) for heading in frame.columns]
    for position, dtype in enumerate(frame.dtypes):
        if dtype.kind in "OUS":
            cells = [_inert(cell) for cell in frame.iloc[:, position]]
            safe.isetitem(position, pd.Series(cells, index=frame.index, dtype=object))
            texts = [*texts, *cells]
    # A carriage return would start a new row, and the writer quotes one only if the line ending holds it.
    has_return = any(isinstance(text, str) and "\r" in text for text in texts)
    safe.to_csv(path, index=False, encoding="utf-8", lineterminator="\r\n" if has_return else "\n")


def read_written_csv(path: Path) -> "pd.DataFrame":
    """A table as ``write_csv`` was given it. Only what it would write for a number is one: "007" is a name."""
    import pandas as pd

    def value(cell: str) -> Any:
        for kind in (int, float):
            with suppress(ValueError):
                if cell != "nan" and str(kind(cell)) == cell:
                    return kind(cell)
        return {"": None, "True": True, "False": False}.get(cell, text(cell))

    def text(cell: str) -> str:
        return cell[1:] if cell.startswith("'") and cell[1:].startswith(_FORMULA_STARTS) else cell

    try:
        with path.open(encoding="utf-8", newline="") as file:
            headings, *rows = csv.reader(file)
        return pd.DataFrame([list(map(value, row)) for row in rows], columns=list(map(text, headings)))
    except (OSError, ValueError, csv.Error) as error:
        raise InputError(f"{path} is missing, or is not as illexbayes wrote it. Run its command again.") from error
