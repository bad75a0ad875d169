"""Buildings go side by side. One building's records go in time order, since each is judged against the last."""

import threading
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path

from shmd.batch import results, tasks
from shmd.batch.archive import Building, Contents, records_of
from shmd.batch.journal import Journal, key_of
from shmd.batch.workers import TaskFailed, Workers
from shmd.config import Config, load_config
from shmd.errors import InputError
from shmd.memory.site import SiteMemory
from shmd.store.atomic import write_whole
from shmd.text import printable

FILES_PER_LOOK = 16


@dataclass
class Outcome:
    """Of one building."""

    table: str = ""
    tags: Counter[str] = field(default_factory=Counter)
    problems: list[tuple[Path, str]] = field(default_factory=list)
    left_out: list[tuple[Path, str]] = field(default_factory=list)  # parts of files, by their record's first file
    replayed: int = 0  # records, in this run
    resumed: int = 0


class Batch:
    def __init__(
        self, archive: Path, out: Path, workers: Workers, journal: Journal, advance: Callable[[float], None]
    ) -> None:
        """`advance` is told of each file's two halves: the first look, and the replay."""
        self.archive, self.out, self.workers, self.journal, self.advance = archive, out, workers, journal, advance
        # Twice the workers, so that each has its next task waiting.
        self.leaders, self.lookers = (ThreadPoolExecutor(2 * workers.count) for _ in range(2))
        self.stopping = threading.Event()

    def close(self) -> None:
        self.stopping.set()
        for pool in (self.leaders, self.lookers):
            pool.shutdown(wait=False, cancel_futures=True)

    def run(self, buildings: list[Building], strays: list[tuple[Path, str]]) -> list[Outcome]:
        # The longest first, so that none is left to run alone at the end.
        futures = {
            b.name: self.leaders.submit(self._building, b) for b in sorted(buildings, key=lambda b: -len(b.files))
        }
        outcomes = [futures[building.name].result() for building in buildings]
        plotted = {building.name for building, outcome in zip(buildings, outcomes, strict=True) if outcome.table}
        for path in self.out.glob("buildings/*.svg"):
            if path.stem not in plotted:
                path.unlink()
        problems = strays + [problem for outcome in outcomes for problem in sorted(outcome.problems)]
        listed = [(self._named(path), why.replace(f"{self.archive}/", "")) for path, why in problems]
        left_out = [(self._named(path), loss) for outcome in outcomes for path, loss in outcome.left_out]
        tables = {
            "events.csv": results.as_csv([results.COLUMNS]) + "".join(outcome.table for outcome in outcomes),
            "unreadable.csv": results.as_csv([("file", "problem"), *listed]),
            "incomplete.csv": results.as_csv([("record", "loss"), *left_out]),
        }
        for name, text in tables.items():
            write_whole(self.out / name, text.encode())
        return outcomes

    def _named(self, path: Path) -> str:
        return str(path.relative_to(self.archive))

    def _building(self, building: Building) -> Outcome:
        outcome, rows, memory = Outcome(), list[results.Row](), SiteMemory()
        try:
            config = load_config(building.site_file) if building.site_file else None
        except InputError as error:
            assert building.site_file
            self.advance(len(building.files))
            return Outcome(problems=[(building.site_file, f"the building was left out: {error}")])
        settings = repr((config.description(), config.files)) if config else ""
        pieces = [building.files[i : i + FILES_PER_LOOK] for i in range(0, len(building.files), FILES_PER_LOOK)]
        files = [
            file
            for found in self.lookers.map(lambda paths: self._look(paths, config, settings), pieces)
            for file in found
        ]
        outcome.problems = [(file.path, file.problem) for file in files if file.problem]
        self.advance(sum(not file.channels for file in files) / 2)
        scales, expected = [file.path for file in files if file.scales], set[str]()
        for record in records_of(files):
            if self.stopping.is_set():
                return outcome
            paths, channels = [file.path for file in record], {name for file in record for name in file.channels}
            try:
                replayed = self._replay(paths + scales, config, settings, memory, outcome)
            except (TaskFailed, OSError) as error:
                outcome.problems += [(path, str(error)) for path in paths]
            else:
                # Without a configuration the axes are made from whatever is there, so nothing else would notice.
                found = results.rows_of(replayed.events, replayed.losses, [] if config else sorted(expected - channels))
                rows += results.finished(
                    found, building.name, bool(record[0].span_ns), [*map(self._named, paths + scales)]
                )
                outcome.tags.update({row["event"]: row["tag"] for row in found}.values())
                outcome.left_out += [(paths[0], sentence) for sentence in replayed.left_out]
                memory, expected = replayed.memory, channels
            self.advance(len(paths) / 2)
        results.mark_standing(rows)
        outcome.table = results.as_csv([row[name] for name in results.COLUMNS] for row in rows)
        self._plot(building, rows, outcome)
        return outcome

    def _look(self, paths: list[Path], config: Config | None, settings: str) -> list[Contents]:
        try:
            keys = {path: key_of([path], "look", settings) for path in paths}
            kept = {path: text for path, key in keys.items() if (text := self.journal.get(key))}
            found = [
                Contents.model_validate_json(text).model_copy(update={"path": path}) for path, text in kept.items()
            ]
            new = [path for path in paths if path not in kept]
            for file in self.workers.run(tasks.look_into, new, config) if new else []:
                found.append(file)
                # A problem may lie with the worker, such as a folder that is not mounted, so it is looked at again.
                if not file.problem:
                    self.journal.put(keys[file.path], file.model_dump_json())
        except (TaskFailed, OSError) as error:
            if len(paths) > 1:
                return [file for path in paths for file in self._look([path], config, settings)]
            found = [Contents(path=paths[0], problem=printable(str(error)))]
        self.advance(len(paths) / 2)
        return found

    def _replay(
        self, paths: list[Path], config: Config | None, settings: str, memory: SiteMemory, outcome: Outcome
    ) -> tasks.Replayed:
        key = key_of(paths, "replay", settings, memory.model_dump_json())
        if text := self.journal.get(key):
            outcome.resumed += 1
        else:
            self.journal.put(key, text := self.workers.run(tasks.replay, paths, config, memory).model_dump_json())
            outcome.replayed += 1
        # Always through its text, so that a resumed run goes on from exactly the same state.
        return tasks.Replayed.model_validate_json(text)

    def _plot(self, building: Building, rows: list[results.Row], outcome: Outcome) -> None:
        path, key = self.out / "buildings" / f"{building.name}.svg", key_of([], "plot", outcome.table)
        path.unlink(missing_ok=True)
        try:
            if rows:
                self.journal.put(
                    key, text := self.journal.get(key) or self.workers.run(results.plot, building.name, rows)
                )
                path.write_text(text, encoding="utf-8")
        except TaskFailed as error:
            outcome.problems.append((building.files[0].parent, f"its plot could not be drawn: {error}"))
