import time
from datetime import UTC, datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

from drivers.contract import PortLost
from drivers.gc.formats.printout import HP_339X, SHIMADZU_CR, Printout
from drivers.gc.report import Report
from drivers.sim.gc import writer_for
from drivers.sim.serve import serve_pty, serve_tcp

HP = b"""RUN#    12      MAR  4, 1997  10:15:30\r
AREA%\r
      RT      AREA  TYPE  WIDTH     AREA%\r
    .512     10450    BB   .031   9.45701\r
   1.873    100050    PB   .064  90.54299\r
TOTAL AREA= 110500\r
MUL FACTOR=1.0000E+00\r\f"""
CHROMATOPAC = b"""  PKNO    TIME     AREA   MK  IDNO    CONC     NAME
     1   0.512    10450               9.457
     2   1.873   100050   V     1    90.543    C3H8
         TOTAL   110500              100
"""
PRESETS = [(HP_339X, HP), (SHIMADZU_CR, CHROMATOPAC)]
PEAKS = [(30.72, 10450), (112.38, 100050)]


def tables(outcomes):
    reports = [outcome for outcome in outcomes if isinstance(outcome, Report)]
    return [[(peak.retention_s, peak.area) for peak in report.peaks] for report in reports]


@pytest.mark.parametrize(("patterns", "text"), PRESETS, ids=["hp", "chromatopac"])
class TestPresets:
    @given(size=st.integers(1, 80), noise=st.binary(max_size=300))
    def test_pieces_and_noise_between_reports_change_nothing(self, patterns, text, size, noise):
        data, printout = text + noise + b"\n" + text, Printout(patterns)
        pieces = [data[start : start + size] for start in range(0, len(data), size)]
        assert (
            tables(outcome for piece in pieces for outcome in printout.feed(piece)) == [PEAKS] * 2
        )

    def test_a_cut_report_gives_nothing_wrong_and_spares_the_next(self, patterns, text):
        for end in range(len(text)):
            read = tables(Printout(patterns).feed(text[:end] + b"\n" + text))
            assert read in ([PEAKS], [PEAKS, PEAKS])
            assert tables(Printout(patterns).feed(text[end:])) in ([], [PEAKS])

    @pytest.mark.parametrize("area", [b"10050", b"100950", b"10\xb0050", b"1x0050"])
    def test_a_damaged_area_is_refused(self, patterns, text, area):
        [error] = Printout(patterns).feed(text.replace(b"100050", area))
        assert isinstance(error, ValueError)

    def test_endless_input_is_not_kept(self, patterns, text):
        printout = Printout(patterns)
        for data in (b"x" * 10**6, b"x\n" * 10**4, text[: text.index(b"TOTAL")] + b"x\n" * 10**4):
            printout.feed(data)
            assert len(repr(vars(printout))) < 5000


def test_names_times_and_blanks():
    [report] = Printout(SHIMADZU_CR).feed(CHROMATOPAC)
    assert [peak.name for peak in report.peaks] == [None, "C3H8"]
    [blank] = Printout(HP_339X).feed(HP.split(b"AREA%")[0] + b"NO RUN PEAKS STORED\r")
    assert (blank.peaks, blank.stamp.read(None)) == ((), datetime(1997, 3, 4, 10, 15, 30))


def test_a_wrong_baud_rate_is_named_once():
    printout = Printout(HP_339X)
    [error] = printout.feed(b"\xf8\x80" * 150) + printout.feed(b"\xf8\x80" * 150)
    assert "baud" in str(error)


@pytest.mark.parametrize("serve", [serve_pty, serve_tcp])
@pytest.mark.parametrize(("driver", "age"), [("hp339x", 310), ("shimadzu-cr", 300)])
async def test_reports_over_a_line_that_is_unplugged(make_gc, tmp_path, serve, driver, age):
    gc = make_gc(driver, port="socket://127.0.0.1:1", run_time="5 min")
    write = writer_for(gc.settings, gc.context)
    server = await (serve(write, link=tmp_path / "gc") if serve is serve_pty else serve(write))
    gc.restart(port=server.port)
    now = round(time.time())
    try:
        for count, area in enumerate((1234, 0), 1):
            await gc.poll(now)
            write(datetime.fromtimestamp(now - 310, UTC), {"propane": area})
            await gc.until(lambda count=count: len(gc.results) == count, now)
            await server.close()
            with pytest.raises(PortLost):
                await gc.until(lambda: False)
            await server.reopen()
    finally:
        await server.close()
    assert (gc.areas, gc.problems) == ([1234, 0], [])
    assert gc.results[0].time == now - age


async def test_a_report_that_stalls_is_a_problem(make_gc):
    gc = make_gc("hp339x", port="socket://127.0.0.1:1", timeout="50 ms")
    simulator, pieces = writer_for(gc.settings, gc.context), [HP[: HP.index(b"TOTAL")]]
    simulator.unasked = lambda: pieces.pop() if pieces else b""
    server = await serve_tcp(simulator)
    gc.restart(port=server.port)
    await gc.until(lambda: gc.problems)
    await server.close()
    assert "a report stopped" in gc.problems[0]
    assert gc.results == []


@pytest.mark.parametrize(
    ("driver", "lines", "cause"),
    [
        ("shimadzu-cr", {}, "run_time"),
        ("hp339x", {"time": ""}, "run_time"),
        ("hp339x", {"row": "("}, "not a regular expression"),
        ("hp339x", {"row": "(?P<area>.*)"}, "retention"),
    ],
)
async def test_bad_settings(make_gc, driver, lines, cause):
    with pytest.raises(ValueError, match=cause):
        make_gc(driver, port="COM3", lines=lines)
