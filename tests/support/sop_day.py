"""A made-up SOP test day in round numbers, so that every expected value is mental arithmetic.

The GC gives 2 area units per ppm. 1 L/min of pure propane reads 2000 ppm: 500 L/min of duct flow.
"""

from itertools import count

from calc.calculator import Calculator
from calc.records import Reading, Setup, Step, StepChange
from calc.tracer.settings import TracerGas, TracerLimits, TracerMeter, TracerSettings
from calc.units import STANDARDS, find_unit, parse_quantity

LPM = 1e-3 / 60
PPM = 1e-6
START = 1_772_438_400.0  # 2026-03-02 08:00 UTC
METER_POINTS = ((0, 0), (0.5, 0.5), (1, 1), (1.5, 1.5))


def sop_settings(full_scale="2 L/min", limits=None, meter=None, **more):
    meter = {"reference": STANDARDS["epa"], "calibration_gas": "propane", **(meter or {})}
    defaults = {
        "flow_unit": find_unit("L/min"),
        "tracer": TracerGas(gas="propane", concentration=1),
    }
    return TracerSettings(
        method="tracer",
        rules=("sop",),
        meter=TracerMeter(full_scale=full_scale and parse_quantity(full_scale), **meter),
        limits=TracerLimits(**(limits or {})),
        **{**defaults, **more},
    )


class Day:
    """Feeds a calculator as a crew would work. Each action moves the time on."""

    def __init__(self, logged=False, setup=None, **settings):
        self.setup = setup or Setup(sop_settings(**settings))
        self.calculator = Calculator(self.setup)
        self.now = START
        self.period = 60.0 if logged else 0.0
        self.records = []
        self._rows = count(1)

    def feed(self, record):
        self.records.append(record)
        self.calculator.feed(record)
        return self

    def wait(self, minutes):
        self.now = round(self.now + minutes * 60, 3)
        return self

    def step(self, step, run=None, ppm=None, position=None):
        standard = None if ppm is None else ppm * PPM
        return self.feed(
            StepChange(self.now, Step(step), run, standard, position and str(position))
        )

    def read(self, at=None, period=0.0, **values):
        row = next(self._rows)
        for column, value in values.items():
            self.feed(Reading(at or self.now, column, value, row, period))
        return self

    def flow(self, litres):
        return self.read(period=self.period, tracer_flow=None if litres is None else litres * LPM)

    def calibrate_meter(self, points=METER_POINTS):
        self.step("calibrate-meter")
        for indicated, reference in points:
            self.read(tracer_flow=indicated * LPM, reference_flow=reference * LPM).wait(1)
        return self

    def calibrate(self, points=((1000, 2000), (2000, 4000), (4000, 8000))):
        for ppm, area in points:
            self.step("calibrate", ppm=ppm).read(area=area).wait(3)
        return self

    def baseline(self, areas=(0, 0, 0)):
        self.step("baseline")
        for area in areas:
            self.read(area=area).flow(0).wait(3)
        return self

    def minutes(self, flows, areas):
        """One tracer flow a minute; `areas` maps minutes from now to injections."""
        start = self.now
        for minute, litres in enumerate(flows):
            self.flow(litres)
            for offset, area in areas.items():
                if minute <= offset < minute + 1:
                    self.read(at=round(start + offset * 60, 3), area=area)
            self.wait(1)
        return self

    def inject(self, flows=(1,) * 15, areas=None):
        return self.step("inject").minutes(flows, {10: 4000, 13: 4000} if areas is None else areas)

    def run(self, name="R1", flows=(1,) * 20, areas=None):
        evenly = dict.fromkeys((2, 6, 10, 14, 18), 4000)
        return self.step("run", name).minutes(flows, evenly if areas is None else areas)

    def check(self, *areas, ppm=2000):
        self.step("check", ppm=ppm)
        for area in areas or (4000,):
            self.read(area=area).wait(3)
        return self.step("idle")

    def prepared(self):
        return self.calibrate_meter().calibrate().baseline()

    @property
    def runs(self):
        return self.calculator.runs(self.now)

    @property
    def statuses(self):
        return [run.status for run in self.runs]

    @property
    def advice(self):
        return self.calculator.advice(self.now)

    @property
    def live(self):
        return self.calculator.live_flow(self.now)


def whole_day(settings=None, **changes):
    """The valid day, with some actions given other arguments, or left out where None."""
    day = Day(**(settings or {}))
    for action in ("calibrate_meter", "calibrate", "baseline", "inject", "run", "check"):
        arguments = changes.get(action, {})
        if arguments is not None:
            getattr(day, action)(**arguments)
    return day.step("idle")
