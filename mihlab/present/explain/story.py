"""A terminal's events as episodes: each decision about it, and what came of that."""

import math
import re
from bisect import bisect_left, bisect_right
from collections import defaultdict, deque
from collections.abc import Iterable, Iterator
from typing import get_args

from mih.messages import LinkDown, N2nCommitResponse
from mihlab.present.explain.failures import Failure
from mihlab.present.explain.phrases import ATTEMPTS, TRIGGERS, clock, counted
from mihlab.present.explain.reasoning import Reasoning
from mihlab.present.explain.records import Attempt, Entry, Episode, Sent
from mihlab.present.explain.setting import Setting
from mihlab.records.trace.events import Frame
from mihlab.scenario.metrics import LOSSES
from networks.reports import Trigger

_NOTE = re.compile(  # as the recorder writes them
    r"call (?P<call>\d+) (?:starts at (?P<rate>.+)|is served by (?P<cell>.+)"
    r"|(?P<held>waits|is held by barring)|(?P<resized>(?:shrinks|grows back) to .+)"
    r"|is (?P<outcome>\w+)(?:: (?P<cause>\S+))?(?: by (?P<rival>.+))?)"
)
_RADIO_NOTE = re.compile(
    r"is \D+ sync, so T310 (?P<t310>starts|stops)|its link to .+ (?P<fails>fails): \S+"
    r"|moves to its prepared target (?P<prepared>.+)"
)
_BARRING = "Access barring lets only a share of its level's tries through."
_LINK_LOSSES = ("cell-failed", "coverage-lost", "link-failed")
_OF_A_LIVE_LINK = (*get_args(Trigger), "terminal")
_TICK_S = 2e-6  # the trace and the tables round times apart


def episodes(
    terminal: str,
    own: Iterable[Entry],
    attempts: Iterable[Attempt],
    failures: Iterable[Failure],
    setting: Setting,
) -> Iterator[Episode]:
    """In order of time. Only one call's events are held at once."""
    by_call = defaultdict[int, list[Attempt]](list)
    for attempt in attempts:
        by_call[attempt.call].append(attempt)
    failed = defaultdict[int, list[Failure]](list)
    for failure in failures:
        failed[failure.call].append(failure)
    call = None
    for entry in own:
        note = _NOTE.fullmatch(entry.what) if isinstance(entry.what, str) else None
        if note and note["rate"]:
            yield from call.close() if call else ()
            number = int(note["call"])
            call = _Call(terminal, note, entry, by_call[number], failed[number], setting)
        elif call:
            call.take(entry, note)
    yield from call.close() if call else ()


class _Call:
    def __init__(
        self,
        terminal: str,
        note: re.Match[str],
        start: Entry,
        attempts: list[Attempt],
        failures: list[Failure],
        setting: Setting,
    ) -> None:
        self._terminal, self._setting = terminal, setting
        self._name, self._rate = f"Call {note['call']}", note["rate"]
        self._attempts = deque(sorted(attempts, key=lambda attempt: attempt.start_s))
        self._failures = deque(failures)
        self._lost_commands = {each.time_s for each in failures if each.cause == "command-lost"}
        self._t310_s: float | None = None
        self._failed = False
        """From a radio link failure until the next link."""
        self._conditional: tuple[str, float] = "", 0.0
        """The prepared target for which it last set out, and when."""
        self._episodes: list[Episode] = []
        self._frames: list[Sent] = []
        self._cell, self._over = "", False
        self._growing: Episode | None = None
        self._queued: Episode | None = None
        self._start = self._last = self._linked = start
        self._plans: dict[str, Episode] = {}
        """The decisions that have yet to take effect, by their cell; "" for none."""

    def take(self, entry: Entry, note: re.Match[str] | None) -> None:
        self._try_until(entry.time_s - _TICK_S)
        self._last = entry
        if isinstance(entry.what, Frame):
            self._frames.append(Sent(entry.place, entry.time_s, entry.what))
            if self._growing and isinstance(entry.what.message, N2nCommitResponse):
                self._growing.until_s, self._growing = entry.time_s, None
        elif isinstance(entry.what, Reasoning):
            self._decided(entry, entry.what)
        elif note:
            # An attempt of this same instant may follow from a decision that is yet to be read.
            due = self._attempts[0] if self._attempts else None
            if note["outcome"] or (
                due and due.outcome == "completed" and due.target == note["cell"]
            ):
                self._try_until(entry.time_s + _TICK_S, 1 if note["cell"] else math.inf)
            if note["cell"]:
                self._served(entry, note["cell"])
            elif note["resized"]:
                self._resized(entry, note["resized"])
            elif note["held"]:
                self._held_back(entry, barred=note["held"] != "waits")
            else:
                self._ended(entry, note)
        elif radio := _RADIO_NOTE.fullmatch(entry.what):
            if radio["t310"]:
                self._t310_s = entry.time_s if radio["t310"] == "starts" else None
            elif radio["prepared"]:
                self._conditional = radio["prepared"], entry.time_s
            if not radio["t310"]:
                self._try_until(entry.time_s + _TICK_S)
            if radio["fails"] and self._failures:
                self._link_failed(entry, self._failures.popleft())

    def close(self) -> list[Episode]:
        self._try_until(self._last.time_s + _TICK_S)
        if not self._episodes:
            episode = self._add(self._start, "unfinished", f"{self._name} is still waiting")
            episode.outcome.append("The trace ends before any decision on it.")
            episode.until_s, episode.open = self._last.time_s, True
        for episode in self._plans.values():
            if len(episode.outcome) == 1:
                episode.outcome.append("The trace does not show that being carried out.")
                episode.open = True
        self._episodes.sort(key=lambda episode: (episode.time_s, episode.place))
        for episode, after in zip(self._episodes, [*self._episodes[1:], None], strict=True):
            self._add_frames(episode, after)
        return self._episodes

    def _add(self, entry: Entry, kind: str, headline: str) -> Episode:
        self._episodes.append(Episode(entry.place, entry.time_s, kind, headline))
        return self._episodes[-1]

    def _decided(self, entry: Entry, reasoning: Reasoning) -> None:
        id, move = self._terminal, reasoning.moves.get(self._terminal)
        self._growing = None
        if id in reasoning.waits and self._queued:  # only its first such decision is told
            return
        heading = next(reversed(self._plans), "")
        cell = move.target if move else heading or ("" if self._failed else self._cell)
        stays = f"keeps heading for {cell}" if heading and not move else f"stays on {cell}"
        episode = self._add(entry, "stayed", f"{self._name} {stays if cell else 'is unchanged'}")
        episode.trigger, episode.options = reasoning.trigger(id), reasoning.options[id]
        episode.chosen, episode.steps = cell, list(reasoning.steps(id))
        if not self._cell:
            episode.trigger += f" The call is for {self._rate}."
            if least := self._setting.min_rate_kbps(id):
                episode.trigger += f" It needs units for {least:g} kbps, and borrows the rest."
        if len(self._episodes) == 1:
            episode.since_s = self._start.time_s
        plan = "Nothing changes for it."
        self._queued = episode if id in reasoning.waits else None
        if self._queued:
            plan = f"It waits for {reasoning.waits[id]}. Freed units go by level, then by age."
            episode.headline = f"{self._name} waits for {reasoning.waits[id]}"
            move = move if cell else None
        elif move and not cell:
            plan, episode.headline = reasoning.refusal(id), f"{self._name} is refused"
        elif move and cell == move.origin:
            plan = f"The HOE keeps it on {cell}, with {counted(move.units, 'unit')}."
            self._growing = None if self._setting.ideal else episode
        elif move:
            plan = f"The HOE sends it to {cell}, with {counted(move.units, 'unit')}."
            episode.headline = f"{self._name} is sent to {cell}, but does not get there"
        if move:
            self._overtake(entry, cell, None if cell and cell == move.origin else episode)
        episode.outcome, episode.others = [plan], reasoning.others(id)
        if self._over:
            episode.outcome.append("The call was already over, which the HOE had yet to hear.")
        elif self._failed and reasoning.triggers.get(id) in _OF_A_LIVE_LINK:
            episode.trigger += " By the time of this decision, its link had failed."

    def _overtake(self, entry: Entry, cell: str, episode: Episode | None) -> None:
        """An earlier plan stays on the books, since its command may be on the way."""
        if self._plans and len((earlier := self._plans[next(reversed(self._plans))]).outcome) == 1:
            earlier.outcome.append(f"At {clock(entry.time_s)}, the HOE decided on it again.")
        self._plans.pop(cell, None)
        if episode:
            episode.kind, self._plans[cell] = "unfinished", episode

    def _try_until(self, time_s: float, most: float = math.inf) -> None:
        """Tell each attempt that has begun, under the decision that called for it."""
        while most and self._attempts and self._attempts[0].start_s <= time_s:
            attempt, most = self._attempts.popleft(), most - 1
            if attempt.cause == "no-resources" and "" in self._plans:
                text = (
                    f"That counts as a failed handover from {attempt.origin} to {attempt.target}."
                )
                self._plans[""].outcome.append(text)
                continue
            target, since_s = self._conditional
            conditional = target == attempt.target and abs(attempt.start_s - since_s) < _TICK_S
            episode = None if conditional else self._plans.pop(attempt.target, None)
            if episode is None:
                episode = self._add(self._last._replace(time_s=attempt.start_s), "", "")
                episode.trigger = self._undecided(attempt, conditional)
            episode.attempt = attempt.number
            episode.conclude(attempt.end_s, *self._attempted(attempt))

    def _undecided(self, attempt: Attempt, conditional: bool) -> str:
        if conditional:
            return (
                f"This is a conditional handover. The HOE had prepared {attempt.target}, "
                f"and {self._terminal} set out by itself once that cell met its measurement event."
            )
        why = TRIGGERS.get(attempt.trigger, "changed its cell")
        return f"{self._terminal} {why}. The trace holds no new decision for this move."

    def _attempted(self, attempt: Attempt) -> tuple[str, str, str]:
        way, end = f"from {attempt.origin} to {attempt.target}", clock(attempt.end_s)
        if attempt.outcome != "completed":
            how = "failed" if attempt.outcome == "failed" else "was cancelled"
            why = ATTEMPTS.get(attempt.cause, "see handovers.csv")
            if attempt.cause == "command-lost" and attempt.end_s in self._lost_commands:
                why = "the command came while the link was out of sync"
            text = f"The handover {how} at {end}: {why} ({attempt.cause})."
            return "unfinished", f"{self._name} does not finish moving {way}", text
        text = f"Its link to {attempt.target} came up at {end}"
        if attempt.latency_ms is not None:
            text += f", {attempt.latency_ms:,.0f} ms after the trigger"
        text += "."
        if attempt.break_first and self._setting.breaks_anyway:
            text += " It let go of the old link first."
        elif attempt.break_first:
            text += " It had to let go first, since moves were waiting for each other's units."
        if attempt.interruption_ms:
            text += f" It had no link for {attempt.interruption_ms:,.0f} ms."
        return "moved", f"{self._name} moves {way}", text

    def _link_failed(self, entry: Entry, failure: Failure) -> None:
        link = f"link to {failure.target or failure.cell}"
        what = f"gets no {link}" if failure.target else f"loses its {link}"
        episode = self._add(entry, "failed", f"{self._name} {what}: a radio link failure")
        episode.trigger, episode.outcome = failure.why(self._t310_s), [failure.outcome()]
        if self._t310_s is not None and not failure.target:
            episode.since_s = self._t310_s
        self._failed, self._t310_s = True, None

    def _held_back(self, entry: Entry, barred: bool) -> None:
        if barred:
            episode = self._add(entry, "stayed", f"{self._name} is barred, and tries again later")
            episode.trigger = _BARRING

    def _resized(self, entry: Entry, how: str) -> None:
        episode = self._add(entry, "stayed", f"{self._name} {how}")
        episode.trigger = (
            "Its cell lacks the units for every call's full rate. The lowest level shrinks first."
            if how.startswith("shrinks")
            else "Units have come free in its cell."
        )

    def _served(self, entry: Entry, cell: str) -> None:
        if self._failed or self._cell in ("", cell):  # any other is a handover, and has its attempt
            episode = self._plans.pop(cell, None)
            if episode is None:
                episode = self._add(entry, "", "")
                episode.trigger = "The trace holds no new decision for this link."
            how = "is back on" if self._cell else "is admitted to"
            how = "is re-established on" if self._failed else how
            text = f"Its link to {cell} came up at {clock(entry.time_s)}."
            episode.conclude(entry.time_s, "served", f"{self._name} {how} {cell}", text)
        self._cell, self._linked, self._failed, self._t310_s = cell, entry, False, None

    def _ended(self, entry: Entry, note: re.Match[str]) -> None:
        self._over, cause, when = True, note["cause"], clock(entry.time_s)
        episode = self._plans.pop("", None)
        if episode and cause in (None, "timeout"):
            episode.outcome.append("That word did not reach the terminal before the call ended.")
        for plan in self._plans.values():
            if len(plan.outcome) == 1:
                plan.outcome.append(f"It had no link there when the call ended, at {when}.")
                plan.until_s = entry.time_s
        if not cause:
            self._hung_up(entry)
            return
        why = f"{note['rival']} took its place" if note["rival"] else LOSSES.get(cause, cause)
        if cause == "gave-up" and self._queued:
            episode = self._add(entry, "", "")
            episode.trigger = f"It had waited since {clock(self._queued.time_s)}."
        elif cause == "barred":
            episode = self._add(entry, "", "")
            episode.trigger = _BARRING
        elif episode is None:
            episode = self._unplanned(entry, cause)
        if cause == "cell-failed":
            episode.outcome += self._setting.outages(self._linked.time_s, entry.time_s, self._cell)
        if cause == "timeout" or (cause in _LINK_LOSSES and not episode.steps):
            episode.outcome += self._setting.outages(episode.since_s, entry.time_s)
        text = f"At {when} the call was {note['outcome']} ({cause})."
        episode.conclude(entry.time_s, "lost", f"{self._name} is {note['outcome']}: {why}", text)

    def _hung_up(self, entry: Entry) -> None:
        episode = self._add(entry, "", "") if self._episodes else self._unplanned(entry, "")
        early = " during set-up" * (not self._cell)
        episode.kind, episode.headline = "ended", f"{self._name} ends: its user hangs up{early}"

    def _unplanned(self, entry: Entry, cause: str) -> Episode:
        """An end that no decision called for."""
        undecided = not self._episodes
        episode = self._add(entry, "", "")
        if undecided:
            episode.since_s = self._start.time_s
            episode.trigger = (
                f"{self._terminal} dialled at {clock(self._start.time_s)}, for {self._rate}. "
                "The trace holds no decision on this call."
            )
        else:
            episode.trigger = "No decision in the trace ended this call."
            if cause in _LINK_LOSSES:
                episode.trigger += " It lost its link, and got no other in time."
            if cause != "battery-empty":
                episode.since_s = self._trouble_s(entry.time_s)
        if cause == "no-coverage":
            episode.trigger += " Outside coverage, a terminal cannot reach the HOE."
        return episode

    def _trouble_s(self, end_s: float) -> float:
        """When the frames that led up to a loss began: at its last Link_Down or lost frame."""
        settled_s = self._linked.time_s + self._setting.tail_s
        since_s = end_s
        for _, time_s, frame in reversed(self._frames):
            if time_s <= settled_s:
                break
            if isinstance(frame.message, LinkDown) and not frame.repeat:
                return time_s
            since_s = time_s if frame.lost else since_s
        return since_s

    def _add_frames(self, episode: Episode, after: Episode | None) -> None:
        """Those that followed a decision; or, with none, those that led up to the end."""
        frames, until_s = self._frames, episode.until_s + self._setting.tail_s
        first = bisect_left(frames, episode.place, key=lambda each: each.place)
        if episode.since_s < episode.time_s and not episode.steps:
            first = bisect_left(frames, episode.since_s, key=lambda each: each.time_s)
        last = bisect_right(frames, until_s, key=lambda each: each.time_s)
        if after and after.time_s >= episode.until_s:
            last = min(last, bisect_left(frames, after.place, key=lambda each: each.place))
        episode.frames = frames[first:last]
        lost = sum(bool(frame.lost) for _, _, frame in episode.frames)
        lasted = episode.until_s > episode.since_s and episode.kind != "failed"
        if lost and episode.trigger and lasted:
            total = counted(len(episode.frames), "frame")
            episode.outcome.append(f"Of {total} in this time, {lost:,} never arrived.")
