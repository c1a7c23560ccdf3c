"""The tracer method, as the calculator uses it."""

from calc.method import Assessment, Method
from calc.records import Step
from calc.timeline import Stage
from calc.tracer.live import live_flow
from calc.tracer.run import TracerRun
from calc.tracer.settings import TracerSettings
from calc.tracer.sop import RULE_SETS, advice
from calc.verdicts import Check


class TracerAssessment(TracerRun, Assessment):
    def checks(self) -> dict[str, Check]:
        return {id: check for rules in RULE_SETS for id, check in rules.check(self).items()}

    def faults(self) -> list[str]:
        return advice.run_faults(self)

    def essential_columns(self) -> tuple[str, ...]:
        return ("tracer_flow", self.column)


def advise(current: Stage, now: float, settings: TracerSettings) -> list[str]:
    run = current if current.step is Step.RUN else current.upcoming_run(now)
    return advice.advise(current, TracerRun(run, now, settings))


METHOD = Method(TracerSettings, TracerAssessment, advise, live_flow)
