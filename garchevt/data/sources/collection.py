"""The series of several files, folders and samples, each under a name of its own."""

import contextlib
import os
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from garchevt.data.hints import Hints
from garchevt.data.plan.naming import matching, not_found
from garchevt.data.returns.reading import Failure, Reading
from garchevt.data.series.corrections import Ruling
from garchevt.data.sources.file import ENDINGS, FileReader, file_name, plan_file, series_name
from garchevt.data.sources.samples import SAMPLES, read_sample
from garchevt.data.steps import Steps, in_step
from garchevt.errors import GarchEvtError, SettingError

_HIDDEN = (".", "~$")  # the second marks Excel's lock files
_TEXT_ENDINGS = (".csv", ".tsv", ".txt")
_SMALL_BYTES = 2**19
_FILES_AT_ONCE = 50


def _refuse_a_samples_name(path: Path) -> None:
    if (name := str(path).lower()) in SAMPLES and not path.exists():
        raise SettingError(
            f"There is no file {path}. For the built-in series, give --sample {name}."
        )


def data_files(paths: Iterable[Path], exclude: Iterable[Path] = ()) -> list[Path]:
    """Replace each folder by the data files directly in it, and drop repeats."""
    files, excluded = [], {os.path.abspath(path) for path in exclude}
    for path in paths:
        if not path.is_dir():
            _refuse_a_samples_name(path)
            files.append(path)
            continue
        inside = [
            file
            for file in sorted(path.iterdir())
            if ENDINGS.search(file.name)
            and not file.name.startswith(_HIDDEN)
            and os.path.abspath(file) not in excluded
        ]
        if not inside:
            raise SettingError(f"The folder {path} holds no data files. Name the files themselves.")
        files += inside
    return list({os.path.abspath(file): file for file in files}.values())


def _failure(source: str, name: str, error: Exception) -> Failure:
    if isinstance(error, GarchEvtError):
        return Failure(name, str(error))
    cure = "Save it again as plain CSV."
    return Failure(name, f"{file_name(source)}: It cannot be read ({error!r}). {cure}")


def _series_of(reader: FileReader, source: str, name: str) -> Iterator[Reading | Failure]:
    try:
        yield from reader
    except Exception as error:
        yield _failure(source, name, error)


def _open(
    source: str, name: str, hints: Hints, rulings: Sequence[Ruling]
) -> Steps[Iterable[Reading | Failure]]:
    try:
        planned = yield from plan_file(source, hints)
    except Exception as error:  # whatever one file does to a library, the others must still run
        return [_failure(source, name, error)]
    return _series_of(FileReader(source, hints, name, rulings, planned), source, name)


def _batches(files: list[Path]) -> Iterator[list[str]]:
    """Group small text files. Any other may be large in memory, so it goes alone."""
    batch: list[str] = []
    was_small = False
    for file in files:
        is_small = False
        with contextlib.suppress(OSError, ValueError):  # opening it will say why
            is_small = file.suffix.lower() in _TEXT_ENDINGS and file.stat().st_size < _SMALL_BYTES
        if batch and not (is_small and was_small and len(batch) < _FILES_AT_ONCE):
            yield batch
            batch = []
        batch.append(os.fspath(file))
        was_small = is_small
    yield batch


def _read_files(
    files: list[Path], hints: Hints, rulings: Sequence[Ruling], name: str | None
) -> Iterator[tuple[str, Reading | Failure]]:
    """Give each series with its file's name."""
    stems = Counter(series_name(os.fspath(file)) for file in files)
    for batch in _batches(files):
        names = [series_name(x) if stems[series_name(x)] == 1 else file_name(x) for x in batch]
        names = [name] if name and len(files) == 1 else names
        opened = in_step([_open(*x, hints, rulings) for x in zip(batch, names, strict=True)])
        for source in batch:
            yield from ((file_name(source), result) for result in opened.pop(0))


def read_collection(
    files: list[Path],
    samples: Iterable[str],
    hints: Hints,
    rulings: Sequence[Ruling],
    *,
    rename: bool = True,
    name: str | None = None,
) -> Iterator[Reading | Failure]:
    """Read each file in turn. A name that is taken gets its file's, or without `rename` fails.

    `name` stands for that of an only file.
    """
    built_in = [
        read_sample(x, rulings, with_range=hints.with_proxy, as_of=hints.as_of)
        for x in dict.fromkeys(samples)
    ]
    if built_in and hints.proxy:
        raise SettingError("A sample has no columns to name. Leave out --proxy, to use its range.")
    if not files and not built_in:
        raise SettingError("There is nothing to read. Name a file, or try --sample sp500.")
    yield from built_in
    taken = {reading.name for reading in built_in}
    for path, result in _read_files(files, hints, rulings, name):
        if result.name in taken:
            problem = f"{path}: another file has a series named {result.name}. Rename one."
            kept = result if rename else Failure(result.name, problem)
            result = replace(kept, name=f"{result.name} ({path})")
        taken.add(result.name)
        yield result


def named(results: Iterable[Reading | Failure], wanted: Sequence[str]) -> list[Reading | Failure]:
    """Keep the series that are named, or all if none is."""
    found = list(results)
    names = [result.name for result in found]
    if unknown := [name for name in wanted if not matching(name, names)]:
        raise not_found(unknown[0], "series", names, "--series")
    chosen = dict.fromkeys(at for name in wanted for at in matching(name, names))
    return [found[at] for at in chosen] if wanted else found
