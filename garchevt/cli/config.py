"""A command's options, from a TOML file."""

import difflib
import glob
import os
import tomllib
from pathlib import Path
from typing import Annotated, Any

import typer

from garchevt.errors import SettingError

_PATHS = (
    "files",
    "folder",
    "store",
    "output",
    "report",
    "figures",
    "weights",
    "corrections",
    "positions",
    "instruments",
    "scenarios",
    "events",
    "regressors",
    "forecasts",
    "layout",
    "closures",
)
_NAMES_OR_PATHS = ("benchmark", "lead", "nav")


def _located(path: str, home: Path) -> list[str]:
    """Resolve a path from the file's own folder, with any variables and wildcards."""
    path = os.path.expandvars(os.path.expanduser(path))
    matches = glob.glob(path, root_dir=home) if "*" in path else []
    return [str(home / name) for name in sorted(matches) or [path]]


def _is_a_file(texts: list[str], home: Path) -> bool:
    return any(os.path.isfile(file) for text in texts for file in _located(text, home))


def _load(context: typer.Context, path: Path | None) -> None:
    if path is None:
        return
    try:
        settings = tomllib.loads(path.read_text("utf-8-sig"))
    except (OSError, ValueError) as error:
        raise SettingError(f"Cannot read {path} as TOML: {error}. Check the file.") from None
    options = {str(option.name): option for option in context.command.params}
    defaults: dict[str, Any] = {}
    for key, value in settings.items():
        name = key.replace("-", "_")
        name = name if name in options else name.removesuffix("s")
        if name not in options or name == "config":
            closest = difflib.get_close_matches(name, options, n=1)
            hint = f" Did you mean {closest[0]}?" if closest else ""
            raise SettingError(f"{path}: {key} is not a setting.{hint} --help lists them.")
        items = [f"{k}={v}" for k, v in value.items()] if isinstance(value, dict) else value
        texts = [str(item) for item in (items if isinstance(items, list) else [items])]
        is_a_file = name in _NAMES_OR_PATHS and _is_a_file(texts, path.parent)
        if name in _PATHS or is_a_file:
            texts = [file for text in texts for file in _located(text, path.parent)]
        several = options[name].multiple or options[name].nargs == -1
        if not several and len(texts) != 1:
            raise SettingError(f"{path}: {key} has {len(texts)} values. Give one.")
        defaults[name] = texts if several else texts[0]
    context.default_map = defaults


Config = Annotated[
    Path | None,
    typer.Option(
        help="A TOML file of these options. The command line overrides it.",
        metavar="FILE",
        callback=_load,
        is_eager=True,
    ),
]
