"""Find tables in the writable and shipped folders, and build the ones that are missing."""

import os
from collections.abc import Hashable
from pathlib import Path
from typing import Any, NamedTuple

from nodaltest.errors import NodalTestError, Notice, UnfitError
from nodaltest.nodal.tables.checkpoint import Checkpoint
from nodaltest.nodal.tables.key import NullKey, split_file_name
from nodaltest.nodal.tables.table_file import (
    DamagedTableError,
    NewerTableError,
    Table,
    read_table,
    write_table,
)
from nodaltest.remedies import flags
from nodaltest.shipped import shipped_folder
from nodaltest.simulation.draws import simulate
from nodaltest.simulation.empirical import EmpiricalNull, sort_and_count_failed
from nodaltest.simulation.runner import Runner

# Failed draws count as +inf, so a table with more of them would have a distorted tail.
_MAX_FAILED_SHARE = 0.001


class TableFile(NamedTuple):
    """A file that is named like a table, and has not been opened."""

    folder: Path
    name: str
    draws: int


def writable_folder(tables: str | os.PathLike[str] | None) -> Path:
    """Return the folder for new tables: `tables`, else NODALTEST_TABLES, else the user's cache."""
    chosen = tables or os.environ.get("NODALTEST_TABLES")
    if chosen:
        return Path(chosen).expanduser()
    from platformdirs import user_cache_path

    return user_cache_path("nodaltest", appauthor=False)


class TableStore:
    """The tables in the shipped and the writable folder.

    It remembers what it has read or built, so that a batch pays for each table once. Trouble with a
    file is not raised, but kept for `take_messages`.
    """

    def __init__(self, tables: str | os.PathLike[str] | None) -> None:
        self.folder = writable_folder(tables)
        self.shipped_folder = shipped_folder("null_tables").absolute()
        # These nulls are never stored, but the inputs of a batch can share them.
        self.simulated: dict[Hashable, Any] = {}
        self._loaded: dict[NullKey, Table] = {}
        self._protected: set[Path] = set()
        self._warnings: list[Notice] = []
        self._notices: list[Notice] = []

    def take_messages(self) -> tuple[list[Notice], list[Notice]]:
        """Return the warnings and the notices since the last call, and forget them."""
        messages = self._warnings, self._notices
        self._warnings, self._notices = [], []
        return messages

    def files(self, prefix: str = "") -> list[TableFile]:
        """Return the table files whose names start with `prefix`, the shipped ones first."""
        found = []
        folders = [self.shipped_folder, self.folder.absolute()]
        for folder in dict.fromkeys(folders):
            try:
                names = os.listdir(folder)
            except OSError:
                continue
            for name in names:
                if name.startswith(prefix) and (parts := split_file_name(name)):
                    found.append(TableFile(folder, name, draws=parts[1]))
        return found

    def find(self, key: NullKey, seed: int, runner: Runner) -> Table | None:
        """Return the key's table with the most draws, or None. A damaged one of ours is rebuilt."""
        if key not in self._loaded:
            files = [
                file for file in self.files(key.stem) if file.name == key.file_name(file.draws)
            ]
            for folder, name, draws in sorted(files, key=lambda file: -file.draws):
                path = folder / name
                table = self.open(path)
                if table is None and path not in self._protected:
                    table = self.build(key, draws, seed, runner)
                if table is not None:
                    self._loaded[key] = table
                    break
        return self._loaded.get(key)

    def open(self, path: Path) -> Table | None:
        """Return the table in this file, or warn and return None."""
        try:
            return read_table(path)
        except DamagedTableError as error:
            if path.parent.absolute() == self.folder.absolute():
                self._warn("damaged_table", f"{path} {error}, so it is rebuilt")
                return None
            self._warn("damaged_table", f"{path} {error}; reinstall nodaltest to restore it")
        except NewerTableError as error:
            self._warn("newer_table", f"{path} {error}; it is left alone: upgrade to use it")
        except OSError as error:
            self._warn("unreadable_table", f"{path} cannot be read ({error.strerror})")
        self._protected.add(path.absolute())
        return None

    def is_protected(self, path: Path) -> bool:
        """Return whether `open` failed on this file, and it is not ours to replace."""
        return path.absolute() in self._protected

    def check_writable(self) -> None:
        """Raise if no table can be saved, so that a long simulation is not wasted."""
        import tempfile

        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=self.folder).close()
        except OSError as error:
            raise NodalTestError(
                self._unwritable_message(error), code="unwritable_tables"
            ) from None

    def build(self, key: NullKey, draws: int, seed: int, runner: Runner) -> Table:
        """Simulate a table, resuming from any checkpoint, and save it if the folder allows."""
        path = self.folder / key.file_name(draws)
        checkpoint = Checkpoint(path, seed)
        statistics = simulate(key.sampler(), draws, seed, key.stem, runner, checkpoint)
        failed = sort_and_count_failed(statistics)
        if failed > _MAX_FAILED_SHARE * draws:
            checkpoint.discard()
            raise UnfitError(
                f"the fit is singular or did not converge for {failed:,} of {draws:,} null draws, "
                "as happens when a node or layer has very few observed cells"
            )
        null = EmpiricalNull.from_draws(statistics, thin=True)
        if checkpoint.resumed_draws:
            message = f"resumed {path.name} from {checkpoint.resumed_draws:,} finished draws"
            self._notices.append(Notice("resumed", message))

        saved = self._save(path, key, null, seed)
        table = Table(key, null, seed, path if saved else None)
        if saved or self.is_protected(path):
            checkpoint.discard()
        self._loaded[key] = table
        return table

    def build_on_demand(self, key: NullKey, draws: int, seed: int, runner: Runner) -> Table:
        """Build a table that a test needs, and leave a notice that says so."""
        table = self.build(key, draws, seed, runner)
        kept = f", kept in {table.path}" if table.path else ""
        # The next power of ten is offered as the finer table.
        more = key.made_by(10 ** len(str(draws + 1)))
        message = f"simulated a null table of {draws:,} draws{kept}; for more, use {flags(more)}"
        self._notices.append(Notice("simulated_table", message, more))
        return table

    def _save(self, path: Path, key: NullKey, null: EmpiricalNull, seed: int) -> bool:
        """Write the table's file, and return whether that worked."""
        if self.is_protected(path):
            return False
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            write_table(path, key, null, seed)
        except OSError as error:
            self._warn("table_not_saved", self._unwritable_message(error))
            return False
        return True

    def _unwritable_message(self, error: OSError) -> str:
        return (
            f"cannot save a table in {self.folder} ({error.strerror}); "
            "choose another folder with --tables"
        )

    def _warn(self, code: str, message: str) -> None:
        self._warnings.append(Notice(code, message))
