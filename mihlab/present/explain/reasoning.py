"""One decision in words, as it bears on one terminal."""

from collections import defaultdict
from collections.abc import Iterator

from mihlab.present.explain.phrases import LIMITS, MOST_NAMED, TRIGGERS, counted, listed
from mihlab.present.explain.setting import Setting
from mihlab.records.trace import trace_pb2 as pb


class Reasoning:
    """Indexed once, since one decision can concern thousands of terminals."""

    def __init__(self, decision: pb.Decision, setting: Setting) -> None:
        self._decision, self._setting = decision, setting
        self.triggers = {each.terminal: each.reason for each in decision.triggers}
        self.moves = {each.terminal: each for each in decision.moves}
        self.options = defaultdict[str, list[pb.Option]](list)
        for option in decision.options:
            self.options[option.terminal].append(option)
        self._steps = defaultdict[str, list[pb.Step]](list)
        for step in decision.steps:
            for terminal in (step.terminal, *step.displaced):
                self._steps[terminal].append(step)
        self.waits = {each.terminal: each.cell for each in decision.waits}
        self._resolve = next((step for step in decision.steps if step.number == 10), None)
        self.terminals = list({**self.triggers, **self.moves, **self._steps})

    def trigger(self, terminal: str) -> str:
        who, reason = self._named(terminal), self.triggers.get(terminal)
        if reason:
            text = f"{who} {TRIGGERS.get(reason, f'reported {reason}')}."
            others = len(self.triggers) - 1
            return text + f" It was decided with {counted(others, 'other call')}." * bool(others)
        bystander = f"{who} was a bystander, and asked for nothing."
        steps = [*self._steps[terminal], self._resolve]
        rival = self.moves[terminal].displaced_by if terminal in self.moves else ""
        ids = [rival, *(step.terminal for step in steps if step)]
        named = (id for id in ids if id in self.triggers)
        cause = next(named, None) or next(iter(self.triggers))
        reason, others = self.triggers[cause], len(self.triggers) - 1
        text = f"The decision was for {self._named(cause)}, which {TRIGGERS.get(reason, reason)}"
        return f"{bystander} {text}{f', and for {others:,} more' * bool(others)}."

    def steps(self, terminal: str) -> Iterator[str]:
        setting, own = self._setting, self._steps[terminal]
        if self.triggers.get(terminal) == "energy" and [s.number for s in own] == [3]:
            yield "The energy plan picks the cell, whatever its rank. The call must only fit there."
        elif setting.strategy == "plugin" and not self._decision.steps:
            yield f"The choice was that of {setting.plugin}, so there are no flowchart steps."
            return
        pushes = [step for step in own if step.terminal != terminal]
        tried = [step for step in own if step.terminal == terminal]
        yield from map(self._displaced, pushes)
        move = self.moves.get(terminal)
        if move and move.displaced_by and not pushes:
            yield self._outbid(terminal, move.displaced_by)
        for step in tried:
            yield from self._own(step)
        if terminal in self._decision.unhelped:
            yield f"Steps 8-10: {setting.solver} tries its level again, and finds nothing better."
        if self._decision.solver_calls and not self._placed_by_steps(terminal, tried):
            yield from self._solved(terminal)

    def others(self, terminal: str) -> str:
        """What the decision does to other calls; first to those that gave way to this one."""
        own = (step for step in self._steps[terminal] if step.terminal == terminal)
        ids = [victim for step in own for victim in step.displaced if victim in self.moves]
        ids += (id for id, move in self.moves.items() if move.displaced_by == terminal)
        ids += (id for id in self.moves if id not in self.triggers)
        ids = [id for id in dict.fromkeys(ids) if id != terminal]
        fates = listed([self._fate(self.moves[id]) for id in ids[:MOST_NAMED]], len(ids))
        return fates and f"{fates}."

    def refusal(self, terminal: str) -> str:
        rival = self.moves[terminal].displaced_by
        if not rival:
            return "The HOE finds it no cell."
        pushers = {step.terminal for step in self._steps[terminal]} - {terminal}
        if pushers and rival not in pushers:
            rival += ", the most important of the calls that enter its cell"
        return f"The HOE finds it no cell, and gives its place to {rival}."

    def _named(self, terminal: str) -> str:
        options = self.options[terminal]
        return f"{terminal} (level {options[0].level})" if options else terminal

    def _fate(self, move: pb.Move) -> str:
        if not move.target:
            return f"{move.terminal} loses its place{_rival(move)}"
        if move.origin == move.target:
            return f"{move.terminal} stays on {move.target}"
        return f"{move.terminal} is sent to {move.target}"

    def _own(self, step: pb.Step) -> Iterator[str]:
        options = self.options[step.terminal]
        option = next((each for each in options if each.cell == step.cell), None)
        if option is None:
            left = "no cell is left to try" if options else "it reports no cell in reach"
            yield f"Step 13: {left}, so it is not served."
            return
        if step.limit == "interference":
            yield (
                f"Step 3: the interference that it would cause from {step.cell} would leave it, or "
                f"a call that it may not displace, short of units. {step.cell} is passed over."
            )
            return
        if step.limit == "crowded":
            yield f"Step 3: it fits in {step.cell} only if calls shrink, so it tries elsewhere."
            return
        room, fits = self._room(step, option), step.free_units >= option.needed_units
        if step.number == 3:
            yield f"Step 3: {room}, " + ("so it fits." if fits else "but it keeps what it holds.")
            return
        yield f"Step 3: {room}, so it does not fit.{self._blame(step, option)}"
        if step.number == 7 and step.displaced:
            victims = listed(step.displaced)
            yield f"Steps 4-7: lower levels hold enough there, so it displaces {victims}."
        elif step.number == 7:
            yield "Steps 4-7: other calls give up headroom, or are moved, so that it fits."
        elif step.number == 10:
            yield f"Step 4: {self._no_preemption(step)}."
            yield f"Steps 8-10: higher levels leave enough there, so {self._resolving(step)}."
        else:
            yield f"Step 4: {self._no_preemption(step)}. {step.cell} is passed over."

    def _room(self, step: pb.Step, option: pb.Option) -> str:
        need = f"it needs {counted(option.needed_units, 'unit')} of {step.cell}"
        if step.limit:
            limit = LIMITS.get(step.limit, step.limit)
            return f"{need}, and may take {step.free_units:,} because of {limit}"
        by_now = " by its turn" * (step.free_units != option.free_units)
        return f"{need}, which has {step.free_units:,} free{by_now}"

    def _blame(self, step: pb.Step, option: pb.Option) -> str:
        """Options show the cells before the decision, which only its first call meets unchanged."""
        if not step.limit or self._decision.steps[0].terminal != step.terminal:
            return ""
        if option.free_units >= option.needed_units:
            return f" That limit is the reason: the cell has {option.free_units:,} free."
        return f" Nor would it without that limit: the cell has {option.free_units:,} free."

    def _no_preemption(self, step: pb.Step) -> str:
        if not self._setting.preemption:
            return "pre-emption is off"
        if not self._setting.may_preempt(step.terminal):
            return "this terminal may not pre-empt"
        move = self.moves.get(step.terminal)
        if self._setting.free_cells_first and (move is None or move.target):
            return "it displaces nobody while another cell has room"
        if step.HasField("reach_units") and step.reach_units > step.free_units:
            return f"with all that it may take from other calls it would have {step.reach_units:,}"
        return "displacing lower levels would not free enough"

    def _resolving(self, step: pb.Step) -> str:
        level = self.options[step.terminal][0].level
        return f"{self._setting.solver} places level {level}{' and below' * (level > 1)} again"

    def _displaced(self, step: pb.Step) -> str:
        return (
            f"Steps 4-7: {self._named(step.terminal)} does not fit in {step.cell}, and displaces "
            "it from there. It starts again at step 1."
        )

    def _outbid(self, terminal: str, rival: str) -> str:
        own, theirs = self.options[terminal], self.options[rival]
        why = "higher levels are served first"
        if own and theirs and own[0].level == theirs[0].level:
            why = "that brings their level more profit, and policy.displace_equals allows it"
        solver = self._setting.solver
        return f"In a re-solve, {solver} gives its units to {self._named(rival)}, since {why}."

    def _placed_by_steps(self, terminal: str, tried: list[pb.Step]) -> bool:
        """Its own last step is the decision's last word on it."""
        move = self.moves.get(terminal)
        if not tried or tried[-1].number == 10:
            return False
        return move is None or move.target == tried[-1].cell

    def _solved(self, terminal: str) -> Iterator[str]:
        move, options = self.moves.get(terminal), self.options[terminal]
        solver, last = self._setting.solver, self._resolve
        if last is None:
            yield f"Its level is solved again by {solver}."
        elif last.terminal != terminal:
            yield (
                f"Steps 8-10: {self._named(last.terminal)} does not fit in {last.cell}, so "
                f"{self._resolving(last)}. That takes in {terminal}."
            )
        aim = "The plan is adopted because it serves more calls of a level, or brings more profit"
        if move and not move.target and options:
            yield f"The solver's plan has no place for {terminal}."
        elif move and options and move.target != options[0].cell:
            yield f"{aim}. So {terminal} gets {move.target}, and not its own best cell."


def _rival(move: pb.Move) -> str:
    return f" to {move.displaced_by}" if move.displaced_by else ""
