"""Writing files so that a run killed at any moment leaves the old file or the new one, never a part."""

import os
from pathlib import Path


def write_atomically(path: Path, content: str | bytes) -> None:
    """Replace `path` with `content` (text is written as UTF-8), making its folder if need be."""
    path.parent.mkdir(parents=True, exist_ok=True)
    # A fixed name, so that the next run reuses whatever a killed one left behind.
    partial = path.with_name(f".{path.name}.partial")
    with partial.open("wb") as file:
        file.write(content.encode("utf-8", "replace") if isinstance(content, str) else content)
        file.flush()
        os.fsync(file.fileno())
    partial.replace(path)
