"""The files that a model file imports, which no output may replace."""

import os
import re
from contextlib import suppress
from pathlib import Path

from sbml_boundary.errors import InputError
from sbml_boundary.network.loading.text_files import decode, is_file, read_bytes

_IMPORT = re.compile(r"""\bimport\s+"([^"\n]+)"|\bsource\s*=\s*["'](?:file:)?([^"'\n]+)["']""")
_MODELS, _MOST_FILES = (".ant", ".txt", ".xml", ".sbml"), 100


def imported_files(source: object) -> list[Path]:
    """By Antimony's `import` or SBML's external model definitions, at any depth. None for what is no model file."""
    if not isinstance(source, str | os.PathLike) or not os.fspath(source).lower().endswith(_MODELS):
        return []
    found = [Path(source).expanduser()]
    for path in found:  # it grows as it goes
        if len(found) < _MOST_FILES and is_file(str(path)):
            with suppress(InputError):  # loading the model says what is wrong with it
                names = ["".join(each) for each in _IMPORT.findall(decode(read_bytes(path), path.name))]
                places = (folder / name for name in names for folder in (path.parent, found[0].parent, Path()))
                found += [each for each in dict.fromkeys(places) if each not in found]
    return found[1:]
