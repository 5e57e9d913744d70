"""Saves a search at any moment, and resumes it bit for bit.

Strategies only have to describe their state between two turns. A checkpoint holds such a state
(the base), and tapes of what the problem has returned since. Resuming replays from the base. It
also holds the archive, populations and counters of the moment itself (the head), which any later
release can go on from. Between two saves, what has ended is appended to the file as a journal.
"""

import os
import time
from collections.abc import Callable
from typing import Any

import numpy as np

from motk._run import journal, storage
from motk._run.best import signs_of
from motk._version import VERSION
from motk.core.types import Floats
from motk.core.warn import warn
from motk.engine.evaluation.evaluator import DivergenceError, Recording
from motk.engine.evaluation.record import Evaluation
from motk.engine.feed import Feed
from motk.engine.lanes import Lanes
from motk.engine.search import Search

KIND = "checkpoint"
FORMAT = 2
_LEAST_INTERVAL = 1.0  # seconds
_WORK_PER_SAVE = 20  # so that saving takes at most a twentieth of the time
_BYTES_PER_SECOND, _FREE_BYTES = 2**25, 2**20  # of tape; more would slow the run, so it waits

Tree = dict[str, Any]


class _Timer:
    """Spaces out a job according to how long it takes."""

    def __init__(self) -> None:
        self._due = 0.0

    @property
    def due(self) -> bool:
        return time.monotonic() >= self._due

    def run(self, job: Callable[[], None]) -> None:
        start = time.monotonic()
        job()
        now = time.monotonic()
        self._due = now + max(_LEAST_INTERVAL, _WORK_PER_SAVE * (now - start))


class Checkpoint:
    """The file that one run is saved in."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        if not isinstance(path, str | os.PathLike):
            raise TypeError(f"checkpoint must be a path, got {path!r}")
        self.path = os.path.abspath(path)
        self._base: Tree = {}
        self._tapes = Recording(), Recording()
        self._news: list[list[Floats]] = [[], []]  # of earlier tapes, which the file lacks
        self._rebasing, self._saving = _Timer(), _Timer()
        self._saved: tuple[int, int] | None = None  # how far the run was at the last save
        self._appended_at: float | None = None  # None while the file cannot be added to
        self._appended: Any = None
        self._stamp: tuple[int, ...] | None = None
        self._warned = False

    @property
    def is_foreign(self) -> bool:
        """Whether another run has written the file since this one last did, or read it."""
        return self._stamp_now() not in (None, self._stamp)

    def read(self) -> Tree | None:
        """Return what the file holds, with its records under "journal", or None without a file."""
        if not os.path.lexists(self.path):
            return None
        self._stamp, self._saved, self._appended_at = self._stamp_now(), None, None
        version, stored, tail = storage.read_with_tail(self.path, KIND, FORMAT)
        if not isinstance(stored, dict) or not isinstance(stored.get("head"), dict):
            raise ValueError(f"{self.path} is damaged: it describes no run")
        if version == 1 and "schedule" in stored["head"]:  # A run had one search.
            stored["head"]["schedules"] = [stored["head"].pop("schedule")]
        return stored | {"journal": journal.records_in(tail)}

    def refusal(self, reason: str) -> ValueError:
        """Return the error for a file that belongs to another run."""
        return ValueError(f"{self.path} is the checkpoint of another run: {reason}")

    def start(self, feed: Feed) -> None:
        """Take a search that is between two turns as the base, for the next save."""
        self._saved = self._appended_at = None
        self._rebase(feed)

    def is_due(self, feed: Feed) -> bool:
        """Renew the base if that is due, and return whether a save is."""
        if self._rebasing.due and feed.can_be_described:
            self._rebasing.run(lambda: self._rebase(feed))
        return self._saved is None or (self._saving.due and _progress(feed.search) != self._saved)

    def save(self, feed: Feed, header: Tree) -> None:
        """Write the whole file anew."""
        self._saving.run(lambda: self._save(feed, header))

    def append(self, feed: Feed, ended: list[Evaluation], header: Callable[[], Tree]) -> None:
        """Add what has happened since, with the entries of the header that have changed."""
        search, now = feed.search, time.monotonic()
        if self._appended_at is None or search.evaluator.compiled:
            return
        if self._appended == _progress(search):
            return
        blocks = self._take_news()
        size = sum(block.nbytes for tape in blocks for block in tape)
        if size > _FREE_BYTES + _BYTES_PER_SECOND * (now - self._appended_at):
            self._appended_at = None
            return
        record = {
            "header": header(),
            "ended": [each.tree() for each in ended],
            "infos": search.evaluator.infos.take_news(),
            "tapes": [np.concatenate(tape) if tape else None for tape in blocks],
            **_whereabouts(feed),
        }
        try:
            self._appended_at = None
            with open(self.path, "r+b") as file:
                file.seek(0, os.SEEK_END)
                file.write(journal.encoded(record))
            self._appended_at, self._appended = now, _progress(search)
        except FileNotFoundError:
            pass
        except OSError as error:
            self._warn_of(error)
        finally:
            self._stamp = self._stamp_now()

    def _stamp_now(self) -> tuple[int, ...] | None:
        try:
            found = os.stat(self.path)
        except OSError:
            return None
        return found.st_ino, found.st_size, found.st_mtime_ns

    def _rebase(self, feed: Feed) -> None:
        self._news = self._take_news()
        self._base, self._tapes = feed.search.get_state(whole=True), (Recording(), Recording())
        feed.record_on(self._tapes)

    def _take_news(self) -> list[list[Floats]]:
        earlier, self._news = self._news, [[], []]
        return [old + tape.take_news() for old, tape in zip(earlier, self._tapes, strict=True)]

    def _save(self, feed: Feed, header: Tree) -> None:
        search = feed.search
        replay = {"release": VERSION, **_whereabouts(feed)}
        if feed.position is not None:
            replay |= {"base": self._base, "tapes": [tape.rows() for tape in self._tapes]}
        held = [each.tree() for each in search.held.values()]
        tree = header | {"head": search.get_state(whole=False), "held": held, "replay": replay}
        self._take_news()
        search.evaluator.infos.take_news()
        try:
            self._appended_at = None
            storage.write(self.path, KIND, FORMAT, tree)
            self._appended_at, self._appended = time.monotonic(), _progress(search)
        except OSError as error:
            if self._saved is None:
                raise
            self._warn_of(error)
        finally:
            self._stamp = self._stamp_now()
        self._saved = _progress(search)

    def _warn_of(self, error: OSError) -> None:
        """A full disk or a lost mount must not cost the night's work that is still in memory."""
        if not self._warned:
            self._warned = True
            warn(f"the checkpoint is out of date, as it could not be saved: {error}")

    def resume(self, stored: Tree, new_search: Callable[[], Search], asynchronous: bool) -> Feed:
        """Return the stored run: exactly if this release wrote it, or else from its head."""
        records, replay = stored["journal"], stored["replay"]
        trees = stored.get("held", []) + [each for record in records for each in record["ended"]]
        ended = [Evaluation.from_tree(each) for each in trees]
        head = new_search()
        head.set_state(stored["head"])
        _add_infos(head, stored)
        if head.evaluator.compiled:
            self._require_same_function(head, replay)
        last = records[-1] if records else replay
        same_way = stored.get("asynchronous", False) == asynchronous
        if replay["release"] == VERSION and same_way and last["position"] is not None:
            try:
                return self._replay(new_search(), stored, ended)
            except DivergenceError:
                warn(
                    f"{self.path} could not be replayed exactly, so the run goes on from its "
                    "archive and populations. A strategy may keep state that its get_state "
                    "leaves out."
                )
        head.absorb(ended)
        feed = Lanes(head) if asynchronous else Feed(head)
        self.start(feed)
        return feed

    def _require_same_function(self, head: Search, replay: Tree) -> None:
        """A compiled problem has no side effects, so it can be asked."""
        if len(head.archive) and replay["python_from"] >= head.evaluator.n_trials:
            problem = head.evaluator.caller.problem
            sample = head.archive.take(np.arange(0, len(head.archive), 1 + len(head.archive) // 8))
            outputs = head.evaluator.caller.one_by_one(sample.X)
            F = outputs[:, : problem.n_objectives] * signs_of(problem.maximize)
            if not np.allclose(F, sample.F, rtol=1e-6, atol=1e-6 * np.abs(sample.F).max()):
                raise self.refusal(f"{type(problem).__name__} gives its solutions other objectives")

    def _replay(self, search: Search, stored: Tree, ended: list[Evaluation]) -> Feed:
        replay, records = stored["replay"], stored["journal"]
        last = records[-1] if records else replay
        search.set_state(replay["base"])
        _add_infos(search, stored)
        feed = Lanes(search) if stored["asynchronous"] else Feed(search)
        first, second = (
            Recording(_joined([replay["tapes"][i], *(record["tapes"][i] for record in records)]))
            for i in range(2)
        )
        self._base, self._tapes = replay["base"], (first, second)
        feed.record_on(self._tapes)
        feed.replay(last["position"], last["spent"], ended)
        evaluator = search.evaluator
        if (evaluator.spent, evaluator.trace) != (last["spent"], last["trace"]):
            raise DivergenceError
        if not (records or evaluator.screen or _same_archive(search, stored["head"])):
            raise DivergenceError
        return feed


def _progress(search: Search) -> tuple[int, int]:
    return search.evaluator.n_trials, len(search.held)


def _whereabouts(feed: Feed) -> Tree:
    evaluator = feed.search.evaluator
    counters = {name: getattr(evaluator, name) for name in ("spent", "trace", "python_from")}
    return counters | {"position": feed.position}


def _joined(blocks: list[Floats | None]) -> Floats | None:
    filled = [block for block in blocks if block is not None and len(block)]
    return np.concatenate(filled) if filled else None


def _add_infos(search: Search, stored: Tree) -> None:
    for part in stored["head"], *stored["journal"]:
        if part.get("infos") is not None:
            search.evaluator.infos.set_state(part["infos"])


def _same_archive(search: Search, head: Tree) -> bool:
    """A head that was saved within a batch has yet to offer it, and cannot be compared whole."""
    now = search.get_state(whole=False)
    key = "unarchived" if len(now["unarchived"]["genes"]) else "archive"
    if key == "archive" and len(head["unarchived"]["genes"]):
        return True
    return bool(np.array_equal(now[key]["genes"], head[key]["genes"], equal_nan=True))
