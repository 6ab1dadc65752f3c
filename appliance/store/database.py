"""sqlite-utils, without the pandas that it imports wherever the wfdb extra has installed it."""

import sys

# That would cost the recorder some 40 MB. A None makes the import fail, which sqlite-utils allows for.
_hidden = sys.modules.setdefault("pandas", None) is None  # type: ignore[arg-type]
try:
    from sqlite_utils import Database, Migrations
finally:
    if _hidden:
        del sys.modules["pandas"]

__all__ = ["Database", "Migrations"]
