"""A page's scenario under way, and the messages that describe it."""

import math
from collections.abc import Callable
from dataclasses import replace
from itertools import zip_longest
from typing import Any

import numpy as np

from spinleap import Change, Hanski
from spinleap.models import Model
from spinleap.plots import layout
from spinleap.plots.wording import change_name
from spinleap.storage import map_bytes
from spinleap_app import limits
from spinleap_app.live.brush import sites_under
from spinleap_app.live.ground import Ground, map_format
from spinleap_app.live.pictures import Pictures
from spinleap_app.live.playback import Playback, require_watchable
from spinleap_app.messages import Frame
from spinleap_app.setup import by_hand
from spinleap_app.setup.existing_sites import on_existing_sites, without
from spinleap_app.setup.state import PageState
from spinleap_app.setup.tuning import tuned

_MOST_ROW_BYTES = 2_000_000  # in one frame of a line
_MOST_MARKS, _MOST_DATES = 40, 200
_STROKES = {"on": "painted", "off": "painted", "remove": "cleared", "restore": "restored"}


class Scene:
    def __init__(self, state: PageState, previous: "Scene | None" = None) -> None:
        """`previous` is the scene that the browser has, whose layout may serve again."""
        if by_hand.planned_count(state) > limits.MAX_CHANGES:
            raise ValueError(f"The page can play {limits.MAX_CHANGES:,} changes. Give the scenario to “spinleap run”.")
        self.state = state = tuned(state)
        scenario, self._pictures = state.scenario, Pictures(state)
        self.playback = Playback(scenario, with_field=state.viewing.meanfield, bias_of=self._pictures.bias_of)
        self._sites = state.base.model.sites
        known = previous if previous and previous._sites is self._sites else None
        self._ground = Ground(state)
        self._layout: dict[str, Any] = known._layout if known else layout.describe(self._sites) | self._ground.layout()
        self._row_time = scenario.until / self._layout["rows"] if self._layout["kind"] == "line" else None
        self._rows: list[bytes] = []  # since the last frame
        self._rows_made = 0
        self._renew_row()
        self._last_made: Change | None = None  # by hand in this scene, so that the next may join it
        self._framed_changes: tuple[Change, ...] | None = ()
        self._framed_model: Model | None = None
        self._habitat()  # slow the first time, so it is done while the page says "preparing"
        self.description = {
            "layout": self._layout,
            "panels": self._pictures.panels,
            "grain": self._pictures.grain,
            "biasOf": self._pictures.bias_of,
            "coupling": scenario.coupling,
            "words": {"on": scenario.model.words.on, "off": scenario.model.words.off},
            "madeUp": state.guesses.made_up,
            "rowTime": self._row_time,
            "span": scenario.until if state.lesson else 0,  # the time axis shows at least this
        }
        self._has_dates = len(observed := state.observed) > 1
        if observed:
            self.description["observed"] = observed[:: 1 + len(observed) // _MOST_DATES]

    def description_after(self, previous: "Scene | None") -> dict[str, Any]:
        """Without the layout, which can be large, if the browser has it from the scene before."""
        return self.description | ({"layout": None} if previous and previous._layout is self._layout else {})

    def show_again(self) -> None:
        """The next frame will hold all that a browser needs. A line goes back for its rows, and must catch up."""
        self._framed_changes = self._framed_model = None
        self.playback.samples.send_again()
        if self._row_time:
            self.jump_towards(max(self.time - self.state.base.until, 0))
            self._renew_row()

    @property
    def time(self) -> float:
        return self.playback.time

    def next_step(self) -> float:
        """The next multiple of the longest step."""
        steps = [panel["step"] for panel in self._pictures.panels if panel.get("step")]
        step: float = max(steps, default=self.state.step)
        return (math.floor(self.time / step + 1e-6) + 1) * step

    @property
    def next_rest(self) -> float:
        """A lesson or a survey pauses at the end of its time span, while the traces still show what matters."""
        until = self.state.base.until
        return until if (self.state.lesson or self._has_dates) and self.time < until else math.inf

    def advance(self, until: float, interrupted: Callable[[], bool]) -> None:
        while self._row_time and (due := self._rows_made * self._row_time) <= until:
            self.playback.advance(due, interrupted)
            if self.time >= due:
                self._rows.append(self._pictures.of(self.playback))
                self._rows_made += 1
            if interrupted() or len(self._rows) * len(self._rows[0]) > _MOST_ROW_BYTES:
                return
        self.playback.advance(until, interrupted)

    def jump_towards(self, time: float) -> None:
        if self.playback.jump_towards(time):
            self._rows = []
            self._renew_row()

    def rewind(self, time: float) -> None:
        """Go back to a time, as if no later one had been reached."""
        if time < self.time:
            was_at_end = self.time == self.playback.end
            self.jump_towards(time)
            while self.time < time:
                self.advance(time, lambda: False)
            if was_at_end:
                self.playback.end_here()

    def _renew_row(self) -> None:
        """Make the present the last row of a line's picture."""
        if self._row_time:
            self._rows_made = self._rows_made if self._rows else math.floor(self.time / self._row_time + 1e-9) + 1
            self._rows[-1:] = [self._pictures.of(self.playback)]

    def _under(self, stroke: object) -> tuple[np.ndarray, np.ndarray]:
        """The flat indices of all that is drawn under a stroke, and the engine's for those that exist."""
        drawn = self._layout
        is_points = drawn["kind"] == "points"
        grid = None if is_points else (drawn["columns"], drawn["rows"] if drawn["kind"] == "plane" else 1)
        covered = sites_under(stroke, grid or np.frombuffer(drawn["places"], "<f4").reshape(-1, 2))
        changes = on_existing_sites([Change(0, on=covered)], self._sites, self.state.removed)
        return covered, np.asarray(changes[0].on if changes else [], np.int64)

    def _are_cleared(self, indices: Any) -> Any:
        removed = self.playback.model.removed
        return (
            np.zeros(len(indices), np.bool_)
            if removed is None
            else removed[self.playback.model.sites.site_numbers(indices)]
        )

    def clear(self, stroke: object, clears: bool) -> bool:
        """Remove the habitat under a stroke, or restore it. Gives whether there was any."""
        covered, sites = self._under(stroke)
        if has_effect := bool((self._are_cleared(sites) != clears).any()):
            self._make(Change(self.time, remove=covered) if clears else Change(self.time, restore=covered))
        return has_effect

    def paint(self, stroke: object, on: bool) -> bool:
        covered, sites = self._under(stroke)
        if has_effect := not self._are_cleared(sites).all():
            self._make(Change(self.time, on=covered) if on else Change(self.time, off=covered))
        return has_effect

    def change_rate(self, key: str, value: float | None) -> None:
        require_watchable(self.playback.model.with_parameters(**{key: value}))
        self._make(Change(self.time, **{key: value}))

    def _make(self, change: Change) -> None:
        last = next((own for own in self.state.by_hand if own is self._last_made), None)
        both = last and by_hand.joined(last, change)
        state = by_hand.with_change(self.state, both or change, in_place_of=last if both else None)
        self.playback.branch(state.scenario.changes, amends=bool(both))
        self.state, self._last_made = state, both or change
        self._renew_row()

    def _differs_only_in_changes_from(self, state: PageState) -> bool:
        def looks(own: PageState) -> tuple[object, ...]:
            shown = own.viewing.meanfield, own.viewing.bias, own.guesses.made_up, bool(own.lesson)
            return *shown, own.guesses.are_due, own.data_set, own.date, own.removed, replace(own.base, changes=())

        return looks(state) == looks(self.state)

    def has_the_run_of(self, state: PageState) -> bool:
        return self._differs_only_in_changes_from(state) and state.scenario.changes == self.state.scenario.changes

    def revise(self, state: PageState) -> bool:
        """Take on a state with other changes, if that is quicker than a new scene. The run may go back for it."""
        if not self._differs_only_in_changes_from(state):
            return False
        ours, theirs = (sorted(own.scenario.changes, key=lambda change: change.at) for own in (self.state, state))
        differing = [change.at for pair in zip_longest(ours, theirs) if pair[0] != pair[1] for change in pair if change]
        if not (since := min(differing, default=0)):
            return False
        self.playback.revise(state.scenario.changes, since)
        self.state, self._last_made, self._rows = state, None, []
        self._renew_row()
        return True

    def probe(self, site: int, run: int) -> dict[str, Any]:
        """One site's state, potential and rates in one run; or, of a site that is not there, nothing."""
        answer: dict[str, Any] = {"site": site, "run": run}
        processes, removed = self.playback.race.processes, self.state.removed
        if not 0 <= site < math.prod(self._sites.shape) or site in removed or not 0 <= run < len(processes):
            return answer
        model, answer = self.playback.model, answer | {"ground": self._ground.at(site)}
        if self._sites.mask is not None and not self._sites.mask.flat[site]:
            return answer | {"absent": "no habitat"}
        if self._are_cleared([cell := site - sum(patch < site for patch in removed)])[0]:
            return answer | {"absent": "cleared"}
        index, state = int(model.sites.site_numbers(cell)), processes[run].state
        potential, up, down = map(float, model.at_site(state, index))
        return answer | {"on": bool(state[index]), "potential": potential, "up": up, "down": down}

    def as_map(self) -> dict[str, str | bytes]:
        """The name and the data of a file for a GIS, with the present state of each run."""
        sites, panels = self.playback.model.sites, [panel for panel in self._pictures.panels if "run" in panel]
        names = [f"{panel['run']} {panel['title']}" if panel["run"] else "exact" for panel in panels]
        states = [sites.shaped(process.state) for process in self.playback.race.processes]
        _, suffix = map_format(sites)
        data = map_bytes(sites, dict(zip(names, states, strict=True)), suffix)
        return {"name": f"spinleap-t{self.time:.4g}{suffix}", "data": data}

    @property
    def fate(self) -> str:
        """What has become of the exact run, if it can no longer change."""
        exact, model = self.playback.race.exact, self.playback.model
        if exact.absorbed_at is None:
            return ""
        lasting = model.absorbing_counts[1] >= 0  # both ends absorb, so neither is a death
        what = f"all {model.words.on}" if exact.count else f"all {model.words.off}" if lasting else "extinct"
        return f"{what} at t = {exact.absorbed_at:.2f}"

    def _habitat(self) -> dict[str, Any] | None:
        model = self.playback.model
        if not (self.state.has_patches and isinstance(model, Hanski)):
            return None
        shares, threshold = np.full(self._sites.size, -1, "<f4"), model.threshold
        shares[self.state.kept] = model.contributions()
        return {
            "capacity": model.capacity(),
            "threshold": "∞" if threshold == math.inf else threshold,
            "persists": threshold is not None and model.capacity() > threshold,
            "contributions": shares.tobytes(),  # -1 for a removed patch
        }

    def _marks(self) -> list[tuple[float, str]]:
        """A time and a name for each change, with one for a whole spell of strokes."""
        scenario, marks, last_stroke = self.state.scenario, [], (-math.inf, "")
        values = scenario.model.parameter_values()
        for change in sorted(scenario.changes, key=lambda change: change.at):
            names = list(dict.fromkeys(name for action, name in _STROKES.items() if action in change.arguments))
            if rates := without([change], _STROKES):
                marks.append((change.at, ", ".join([*names, change_name(rates[0], scenario.model, values)])))
                values |= change.parameters
                continue
            name = ", ".join([*names, *([f"every {change.every:g}"] if change.every else [])])
            if name != last_stroke[1] or change.at > last_stroke[0] + self.state.viewing.speed:
                marks.append((change.at, name))
            last_stroke = change.at, name
        return marks[-_MOST_MARKS:]

    def frame(self) -> Frame:
        """The present; on a line, with the rows since the last frame."""
        playback, pictures = self.playback, self._pictures
        race, rows, self._rows = playback.race, self._rows, []
        frame: Frame = {
            **playback.measure(),  # type: ignore[typeddict-item]
            "end": playback.end,
            "pictures": b"".join(rows) if self._row_time else pictures.of(playback),
            "rowsMade": self._rows_made,
            "samples": playback.samples.news(),
            "cautions": [process.caution for process in race.processes],
            "clamped": [int(process.clamped) for process in race.processes],
        }
        if pictures.bias_of:
            frame["biasScale"] = pictures.bias_scale
        if (changes := self.state.scenario.changes) is not self._framed_changes:
            frame["marks"], self._framed_changes = self._marks(), changes
        if playback.model is not self._framed_model:
            frame["habitat"], self._framed_model = self._habitat(), playback.model
            frame["cleared"] = pictures.of_removed(playback.model)
        return frame
