"""Rules and findings that several methods have in common."""

from calc.gas_state import GasState
from calc.limits import show_leak
from calc.method import MeasurementSettings
from calc.verdicts import Finding, Outcome, RuleSet, at_most, judged, pending

# For documents that use a moisture train and set no limit on its leak.
TRAIN_RULES: RuleSet[GasState[MeasurementSettings]] = RuleSet()


@TRAIN_RULES.required("data.train_leak", "ductflow")
def train_leak(run: GasState[MeasurementSettings]) -> Finding | None:
    if run.train is None:
        return None
    allowed, leak = run.settings.limits.train_leak, run.train.leak_after()
    limit = f"at most {show_leak(allowed)}"
    if not run.stage.ended:
        return pending(limit, "leak-check the train after the run")
    if leak is None:
        seen = "the train has no leak check after the run: enter train_leak"
        return Finding(Outcome.WARN, None, limit, seen)
    seen = f"the train leaked {show_leak(leak)}"
    return judged(at_most(leak, allowed), leak, limit, seen, "mend it and repeat the run")


def no_flow(run: GasState[MeasurementSettings], lack: str | None) -> Finding | None:
    """Keeps a run that meets every rule of its document from being valid without a flow."""
    return run.awaiting("a flow can be computed", f"there is no flow: {lack}") if lack else None
