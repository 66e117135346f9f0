"""Hashes of the package's source as it was when imported, whatever is on disk by now."""

import functools
import hashlib
import re
from collections.abc import Iterable, Mapping
from pathlib import Path

PACKAGE = Path(__file__).parents[1]
_IMPORT = re.compile(rb"^ *from (garchevt[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)


def read_sources(package: Path) -> dict[str, bytes]:
    """Give each module's text, by its name, with the same line ends on every system."""
    sources = {}
    for path in package.rglob("*.py"):
        name = ".".join(path.relative_to(package.parent).with_suffix("").parts)
        sources[name.removesuffix(".__init__")] = path.read_bytes().replace(b"\r\n", b"\n")
    return sources


_LOADED = read_sources(PACKAGE)


def _digest(modules: Iterable[str], sources: Mapping[str, bytes]) -> str:
    return hashlib.sha256(b"".join(sources[name] for name in sorted(modules))).hexdigest()[:16]


@functools.cache
def _imported_by(text: bytes) -> set[str]:
    found = set()
    for module, names in _IMPORT.findall(text):
        found |= {
            module.decode(),
            *(f"{module.decode()}.{x.decode()}" for x in re.findall(rb"\w+", names)),
        }
    return found


def fingerprint(modules: Iterable[str], sources: Mapping[str, bytes] = _LOADED) -> str:
    """Hash some modules, with all that they import from the package, however indirectly."""
    found: set[str] = set()
    waiting = set(modules)
    while waiting := (waiting & sources.keys()) - found:
        found |= waiting
        waiting = {name for module in waiting for name in _imported_by(sources[module])}
    return _digest(found, sources)


@functools.cache
def source_fingerprint() -> str:
    """Hash all of the package, on which any result may depend."""
    return _digest(_LOADED, _LOADED)
