"""One measurement and its calculator. Whatever that is fed is journalled first."""

import logging
import math
from collections.abc import Callable, Iterable
from itertools import groupby

from sqlalchemy import Connection

from calc.calculator import OPEN_FOR, Calculator
from calc.method import LiveFlow
from calc.records import Exclusion, Reading, Setup, Step, StepChange
from calc.timeline import Stage
from daq.measurement import run_alarms
from daq.measurement.inputs import Inputs
from daq.measurement.set_aside import Reason, SetAside
from daq.measurement.verdict_log import VerdictLog
from daq.services import Services
from daq.store import codec, history
from daq.store.replay import everything_from, evidence_of
from daq.store.schema import Kind
from daq.views import Json, flow_view

log = logging.getLogger(__name__)
_RETIRE_EVERY = 3600.0
_TICK = 0.001
_CARRIED = "carried over"


def _readings(stage: Stage) -> Iterable[Reading]:
    return (r for part in stage.parts for column in part.columns.values() for r in column)


class Measurement:
    def __init__(self, name: str, services: Services, connection: Connection) -> None:
        self.name, self._services, self._journal = name, services, services.journal
        station = services.station
        self.settings = station.measurements[name]
        self.inputs = Inputs(self.settings, {n: d.poll for n, d in station.devices.items()})
        self.set_aside = SetAside(name, self._journal)
        self.on_readings: list[Callable[[list[Reading]], None]] = []
        self._checkpoint = history.checkpoint_key(name)
        self._first_seq: int = self._journal.recall(self._checkpoint, everything_from(0))["seqs"][0]
        setup, restored = station.setup(name), history.restore(connection, name)
        self.calculator = restored or Calculator(setup)
        # No step may be put at or before `_latest`, or the journal would replay differently.
        times = [(reading.time, reading.period) for reading in _readings(self.stage)]
        self._latest = max(self.stage.parts[-1].start, 0.0, *(time for time, _ in times))
        self.recorded_until = max([self._latest, *(time + period for time, period in times)])
        if self.stage.step is Step.RUN and self.stage.setup.settings != setup.settings:
            log.warning("%s: run %s is ended, as its settings have changed", name, self.stage.run)
            ended = StepChange(self.next_time(after_last_record=True), Step.IDLE)
            self.change_step(ended, "new settings")
        if restored is None or self.stage.setup.source != setup.source:
            self._journal_setup(setup, self._latest)
            self.calculator.feed(setup)
        part = self.stage.parts[-1]
        self.inputs.begin(part.start, part.position if self.stage.step is Step.RUN else None)
        self._verdicts = VerdictLog(name, services, connection, self.calculator.runs(self.now))
        self._flow: LiveFlow | None = None
        self.flow: Json = {}
        self._retired = services.clock.monotonic() - _RETIRE_EVERY / 2
        self._journal.on_replaced.append(lambda *_: self._carry_into_new_database())
        services.timekeeper.on_step.append(self._doubt_repeated_time)
        services.timekeeper.on_rewind.append(self._rewind)
        self.refresh()

    @property
    def stage(self) -> Stage:
        return self.calculator.timeline.current

    @property
    def now(self) -> float:
        return max(self._services.clock.now(), self._latest)

    def next_time(self, *, after_last_record: bool = False) -> float:
        """A time for something that happens now, or that happened where the record breaks off."""
        wanted = self.recorded_until if after_last_record else self._services.clock.now()
        self._latest = round(max(wanted, self._latest + _TICK), 3)
        return self._latest

    def change_step(self, change: StepChange, by: str) -> None:
        self._latest = max(self._latest, change.time)
        position = change.position if change.step is Step.RUN else None
        for row in self.inputs.begin(change.time, position):
            self.add(row)
        self._journal_step(change, by)
        before = self.stage
        self.calculator.feed(change)
        if self.stage is not before:
            log.info("%s: step %s", self.name, " ".join(filter(None, (change.step, change.run))))

    def add(self, row: list[Reading], by: str | None = None) -> None:
        stage = self.calculator.timeline.stage_at(row[0].time) or self.stage
        for reading in row:
            self.set_aside.mark(reading, stage.step)
        seq = self._journal_row(row, by)
        self._latest = max(self._latest, row[0].time)
        self.recorded_until = max(self.recorded_until, round(row[0].time + row[0].period, 3))
        for reading in row:
            reading.row = seq
            self.calculator.feed(reading)
        for listener in self.on_readings:
            listener(row)

    def exclude(self, exclusion: Exclusion, by: str) -> None:
        body = {"column": exclusion.column, "reason": exclusion.reason, "by": by}
        self._journal.append(Kind.EXCLUSION, self.name, exclusion.time, body)
        self.calculator.feed(exclusion)

    def _journal_setup(self, setup: Setup, time: float) -> None:
        self._journal.append(Kind.SETUP, self.name, time, {"toml": setup.source})

    def _journal_step(self, change: StepChange, by: str) -> None:
        body = codec.encode_step(change) | {"by": by}
        self._journal.append(Kind.STEP, self.name, change.time, body)

    def _journal_row(self, row: list[Reading], by: str | None) -> int:
        body = codec.encode_readings(row) | ({"by": by} if by else {})
        return self._journal.append(Kind.READINGS, self.name, row[0].time, body)

    def refresh(self) -> None:
        """Stores and publishes whatever has changed. Call it after feeding, and as time passes."""
        self.refresh_flow()
        now, services = self.now, self._services
        runs = self.calculator.runs(now)
        for run in runs:
            self._verdicts.update(run, self._first_seq, now)
        services.alarms.update("rule", self.name, run_alarms.rule_failed(runs))
        services.alarms.update("check_due", self.name, run_alarms.check_due(runs, self.stage, now))
        services.run_files.consider(self.name, runs, now)
        if services.clock.monotonic() - self._retired >= _RETIRE_EVERY:
            self._retired = services.clock.monotonic()
            kept = self.calculator.retire(
                now, lambda r: self._verdicts.close(r, self._first_seq, now)
            )
            evidence = evidence_of(kept, self._first_seq, None, self.calculator.closed_before)
            self._journal.remember(self._checkpoint, evidence)

    def expire_flow(self) -> None:
        """Between periods, only a flow that has gone stale needs working out again."""
        if self._flow and self.now > self._flow.stale_at:
            self.refresh_flow()

    def refresh_flow(self) -> None:
        flow = self.calculator.live_flow(self.now)
        if flow.value is not None and self._services.timekeeper.behind:
            flow = LiveFlow(flow.time, None, flow.dry, None, "the clock is behind the record")
        before, self._flow = self._flow, flow
        if flow != before:
            self.flow = flow_view(flow, self.settings, self._services.station.zone, self.now)
            self._services.publish_flow(self.name, self.flow)

    def _doubt_repeated_time(self) -> None:
        """A GC on this computer now stamps new results with times that earlier steps have had."""
        before, after = self._services.timekeeper.last_step
        if after < before:
            self.set_aside.begin(Reason.CLOCK, after)
            self.set_aside.end(Reason.CLOCK, before)

    def _carry_into_new_database(self) -> None:
        self._begin_record(self.calculator.timeline.stages, self.calculator.closed_before)
        self._verdicts.save_again()
        self.refresh()

    def _rewind(self) -> None:
        """Closes every run. Only the meter's calibration goes on, since that takes a person."""
        now = self._services.clock.now()
        self.change_step(StepChange(self.next_time(), Step.IDLE), "clock")
        for run in self.calculator.runs(final := self.now + 2 * OPEN_FOR):
            self._verdicts.close(run, self._first_seq, final)
        stages = self.calculator.timeline.stages
        meter = [
            s for s in stages if s.step is Step.CALIBRATE_METER and s.readings("reference_flow")
        ]
        records = self._begin_record([s for s in meter[-1:] if s.end < now], -math.inf)
        self.calculator = Calculator(self._services.station.setup(self.name))
        for record in records:
            self.calculator.feed(record)
        self._latest = self.recorded_until = now
        self.set_aside.clear()
        self.refresh()

    def _begin_record(
        self, stages: list[Stage], closed_before: float
    ) -> list[StepChange | Reading]:
        """Journals `stages` again, as the beginning of all that a restart will replay."""
        self._first_seq = self._journal.seq + 1
        self._journal.remember(self._checkpoint, everything_from(self._first_seq, closed_before))
        present = self._services.station.setup(self.name)
        self._journal_setup(in_force := present, 0.0)
        records: list[StepChange | Reading] = []
        for stage, following in zip(stages, [*stages[1:], None], strict=False):
            changes = [
                StepChange(part.start, stage.step, stage.run, part.standard, part.position)
                for part in stage.parts
                if part.start > -math.inf
            ]
            if stage.ended and (following is None or following.start > stage.end):
                changes.append(StepChange(stage.end, Step.IDLE))
            for change in changes:
                self._journal_step(change, _CARRIED)
            if stage.setup.source != in_force.source:
                self._journal_setup(in_force := stage.setup, max(stage.start, 0.0))
            readings = sorted(_readings(stage), key=lambda reading: (reading.time, reading.row))
            for _, row in groupby(readings, key=lambda reading: (reading.time, reading.row)):
                self._journal_row(list(row), _CARRIED)
            records += sorted([*changes, *readings], key=lambda record: record.time)
        if in_force.source != present.source:
            self._journal_setup(present, self._services.clock.now())
        return records
