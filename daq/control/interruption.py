"""After a restart in mid-test, samples count only once the tracer has settled again."""

from collections.abc import Callable

from calc.records import TRACER_ON
from calc.tracer.settings import TracerSettings
from daq.alarms import Alarms
from daq.measurement.live import Measurement
from daq.measurement.set_aside import Reason


class Interruption:
    """It only sets readings aside and tells the crew; it moves no valve."""

    def __init__(
        self,
        measurement: Measurement,
        alarms: Alarms,
        flowing: Callable[[], bool | None],
        was_on: bool,
    ) -> None:
        """`flowing` asks the meter, and gives None if that does not say."""
        assert isinstance(measurement.settings, TracerSettings)
        self._measurement, self._alarms, self._flowing = measurement, alarms, flowing
        self._settles_in = measurement.settings.limits.equilibrium_time
        self._interrupted = measurement.stage.step in TRACER_ON
        if self._interrupted:
            measurement.set_aside.begin(Reason.INTERRUPTED, measurement.recorded_until)
        self._flowed_throughout = was_on

    def watch(self) -> None:
        if not self._interrupted:
            return
        measurement, flowing = self._measurement, self._flowing()
        wanted = measurement.stage.step in TRACER_ON
        if wanted and flowing is None:
            return
        if wanted and not flowing:
            self._flowed_throughout = False
            cause = "the restart shut the tracer off; turn it on again to carry on"
            self._alarms.update("tracer", measurement.name, cause)
            return
        now, set_aside = measurement.now, measurement.set_aside
        set_aside.end(Reason.INTERRUPTED, None if flowing and self._flowed_throughout else now)
        if flowing and not self._flowed_throughout:
            set_aside.begin(Reason.RESETTLING, now)
            set_aside.end(Reason.RESETTLING, now + self._settles_in)
        self._alarms.update("tracer", measurement.name, None)
        self._interrupted = False
