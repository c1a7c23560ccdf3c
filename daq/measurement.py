"""A measurement in the running daemon: what its calculator is fed is journalled first."""

import logging
from typing import Any

from sqlalchemy import Connection

from calc.calculator import Calculator, Run
from calc.method import LiveFlow
from calc.records import Exclusion, Reading, StepChange
from calc.timeline import Stage
from calc.verdicts import Status
from daq.inputs import Inputs
from daq.services import Services
from daq.store import codec, history
from daq.store.replay import evidence_of
from daq.store.schema import Kind
from daq.views import Json, flow_view, run_view

log = logging.getLogger(__name__)
_RETIRE_EVERY = 3600.0
_TICK = 0.001


class Measurement:
    def __init__(self, name: str, services: Services, connection: Connection) -> None:
        self.name, self._services, self._journal = name, services, services.journal
        station, now = services.station, services.clock.now()
        self.settings = station.measurements[name]
        self.inputs = Inputs(self.settings, {n: d.poll for n, d in station.devices.items()})
        setup = station.setup(name)
        restored = history.restore(connection, name)
        self.calculator = restored or Calculator(setup)
        # No step may be put at or before this time, or the journal would replay differently.
        self._latest = self.stage.parts[-1].start
        if restored is None or self.stage.setup.source != setup.source:
            self._journal.append(Kind.SETUP, name, self.next_time(), {"toml": setup.source})
            self.calculator.feed(setup)
        names = [run.stage.run for run in self.calculator.runs(now)]
        self._views = history.stored_views(connection, name, names)
        self._saved: dict[str, tuple[Run, Any]] = {}
        self._flow: LiveFlow | None = None
        self.flow: Json = {}
        self._retired = services.clock.monotonic()
        self.refresh()

    @property
    def stage(self) -> Stage:
        return self.calculator.timeline.current

    @property
    def now(self) -> float:
        return max(self._services.clock.now(), self._latest)

    def next_time(self) -> float:
        """A time for something that happens now, after all that has happened before."""
        self._latest = round(max(self._services.clock.now(), self._latest + _TICK), 3)
        return self._latest

    def change_step(self, change: StepChange, by: str) -> None:
        self._latest = max(self._latest, change.time)
        self._journal.append(
            Kind.STEP, self.name, change.time, codec.encode_step(change) | {"by": by}
        )
        self.calculator.feed(change)
        log.info("%s: step %s %s", self.name, change.step, change.run or "")

    def add(self, row: list[Reading], by: str | None = None) -> None:
        body = codec.encode_readings(row) | ({"by": by} if by else {})
        seq = self._journal.append(Kind.READINGS, self.name, row[0].time, body)
        self._latest = max(self._latest, row[0].time)
        for reading in row:
            reading.row = seq
            self.calculator.feed(reading)

    def exclude(self, exclusion: Exclusion, by: str) -> None:
        body = {"column": exclusion.column, "reason": exclusion.reason, "by": by}
        self._journal.append(Kind.EXCLUSION, self.name, exclusion.time, body)
        self.calculator.feed(exclusion)

    def refresh(self) -> None:
        """Stores and publishes whatever has changed. Call it after feeding, and as time passes."""
        self.refresh_flow()
        for run in self.calculator.runs(self.now):
            self._save(run)
        if self._services.clock.monotonic() - self._retired >= _RETIRE_EVERY:
            self._retire()

    def refresh_flow(self) -> None:
        flow = self.calculator.live_flow(self.now)
        if flow != self._flow:
            self._flow = flow
            self.flow = flow_view(flow, self.settings, self._services.station.zone, self.now)
            self._services.publish_flow(self.name, self.flow)

    def _save(self, run: Run) -> None:
        name = run.stage.run or ""
        saved_run, saved_windows = self._saved.get(name, (None, None))
        before = self._views.get(name)
        if run is saved_run or (before and not run.stage.ended):
            return
        view = run_view(self.name, run, self._services.station.zone)
        evidence = evidence_of(run.sources, 0, self._journal.seq, run.stage.start)
        windows = (evidence["steps"], evidence["readings"])
        if view != before or windows != saved_windows:
            self._journal.save_run(self.name, view, evidence)
        self._views[name], self._saved[name] = view, (run, windows)
        # A provisional run is announced again anyway, when its status settles.
        corrected = (
            before
            and run.status is not Status.PROVISIONAL
            and (view["results"] != before["results"])
        )
        if before is None or view["status"] != before["status"] or corrected:
            log.info("%s: run %s is %s", self.name, name, run.status)
            self._journal.append(Kind.VERDICT, self.name, self.now, view)
            self._services.outbox.put(f"{self.name}/run", view)

    def _retire(self) -> None:
        self._retired = self._services.clock.monotonic()
        kept = self.calculator.retire(self.now, self._close)
        evidence = evidence_of(kept, 0, None, self.calculator.closed_before)
        self._journal.remember(history.checkpoint_key(self.name), evidence)

    def _close(self, run: Run) -> None:
        name = run.stage.run or ""
        evidence = evidence_of(run.sources, 0, self._journal.seq, run.stage.start)
        self._journal.save_run(self.name, self._views.pop(name), evidence)
        del self._saved[name]
