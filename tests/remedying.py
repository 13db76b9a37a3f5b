"""Following a message as a user would: by copying the keys that it offers."""

import re
import tomllib


def offered(message, key, which=0):
    """``{key: value}`` from the text ``key = value`` in a message."""
    start = [found.start() for found in re.finditer(rf"\b{key} = ", message)][which]
    for end in range(message.index("=", start) + 3, len(message) + 1):
        try:
            if not message[end : end + 1].isdigit():
                return tomllib.loads(message[start:end])
        except tomllib.TOMLDecodeError:
            continue
    raise AssertionError(f"no valid TOML for {key} in: {message}")


def pasted(message, table):
    """The keys of the whole line that a message offers for a table, without its file."""
    keys = offered(message, table + r"(?= = \{ file)")[table]
    del keys["file"]
    return keys
