"""Days on which the crew does anything at all, in any order, for every method."""

from calc.calculator import Calculator
from calc.excerpt import excerpt
from calc.records import Exclusion, Step
from tests.support.field_days import E2029, PITOT, RATE, VOLUME, merged
from tests.support.sop_day import LPM

ORIFICE = {"conditions": "epa", "curve": [{"dp": "100 Pa", "rate": "1 m3/s"}]}
UNSTATED = {"analyzer_uncertainty": None, "limits": {"detailed_standards": 2, "replicates": 2}}
TABLES = {
    "e2029": merged(E2029, UNSTATED | {"sample": "dry"}),
    "recirculating": merged(E2029, {"recirculation": True}),
    "both": merged(E2029, {"rules": ["sop", "e2029"]}),
    "sop": merged(E2029, {"rules": ["sop"]}),
    "pitot": merged(PITOT, {"composition": "orsat", "saturated": True}),
    "fixed": merged(PITOT, {"profile_factor": 0.9}),
    "rate": merged(RATE, {"meter": {"factor": None}}),
    "orifice": merged(RATE, {"meter": {"factor": None, "orifice": ORIFICE}}),
    "cycles": merged(VOLUME, {"cycles": True, "meter": {"reversible": True}}),
    "volume": merged(VOLUME, {"meter": {"factor": None, "rollover": "1e5 m3"}}),
}
TYPICAL = {
    "concentration": 50e-6,
    "upstream_concentration": 2e-6,
    "tracer_flow": LPM,
    "dp": 60,
    "temperature": 300,
    "static": 100,
    "barometer": 1e5,
    "co2": 0.1,
    "o2": 0.1,
    "rate": 1,
    "train_temperature": 295,
    "train_leak": 2.5e-6,
    "condensate": 2e-5,
    "silica_gain": 0.005,
}


def verdict(run):
    return (
        run.stage.run,
        run.status,
        run.results,
        run.checks,
        run.figures,
        run.budget,
        run.positions,
        run.notes,
    )


def from_its_excerpt(day, run):
    """The runs that a new calculator finds in what is exported for `run`."""
    again = Calculator(day.setup)
    for record in excerpt(run.stage, run.sources, day.now):
        again.feed(record)
    return again.runs(day.now)


def assert_forgetting_changes_no_verdict(day, actions):
    closed = []
    for _ in actions:
        day.calculator.retire(day.now, lambda run: closed.append(verdict(run)))
    whole = Calculator(day.setup)
    for record in day.records:
        whole.feed(record)
    assert closed
    assert closed + [verdict(r) for r in day.runs] == [verdict(r) for r in whole.runs(day.now)]


def observe(day, chance, step):
    """One row of anything at all that the method reads."""
    settings, age = day.setup.settings, day.now - 1.77e9
    values = {name: usual * chance.gauss(1, 0.02) for name, usual in TYPICAL.items()}
    values |= {
        "volume": age % 1e5,
        "train_volume": age * 3e-4,
        "leak_check": float(chance.random() < 0.9),
    }
    share = 0.6 if step == "run" else 0.3
    read = settings.reads(Step.RUN)
    row = {
        name: value for name, value in values.items() if name in read and chance.random() < share
    }
    if step == "calibrate-meter":
        point = {"reference_flow": chance.gauss(1, 0.01) * (LPM if "tracer_flow" in read else 1)}
        point |= {"reference_volume": age * 1.01, "temperature": 300, "barometer": 1e5} | {
            name: values[name] for name in ("tracer_flow", "rate", "dp", "volume")
        }
        row = {
            n: v
            for n, v in point.items()
            if n in settings.reads(day.calculator.timeline.current.step)
        }
    logged = step != "calibrate-meter" and chance.random() < 0.2
    row.pop("leak_check" if logged else "", None)
    day.read(period=60.0 if logged else 0.0, **row)
    if row and chance.random() < 0.05:
        day.feed(Exclusion(day.now, chance.choice(sorted(row)), "a slip"))


def muddle(day, chance, actions):
    steps = (
        ["run"] * 5 + ["idle"] * 3 + ["inject", "baseline", "calibrate", "check", "calibrate-meter"]
    )
    for number in range(actions):
        step = chance.choice(steps)
        placed = step in ("run", "check") and chance.random() < 0.6
        for _ in range(chance.choice([1, 3, 8])):
            ppm = chance.choice([0, 49, 51]) if step in ("calibrate", "check") else None
            position = chance.choice(["1", "2", "3", "dryer", "-"]) if placed else None
            day.step(step, f"R{number}" if step == "run" else None, ppm, position)
            observe(day, chance, step)
            day.wait(chance.choice([0.5, 1, 2, 8]))
        day.wait(chance.choice([0, 0, 0, 20, 900]))
        yield
