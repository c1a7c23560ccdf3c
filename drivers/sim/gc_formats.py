"""One injection, laid out as each vendor's software does. Every peak must have a retention."""

import json
import struct
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

from drivers.gc.dates import DateOrder

PEAKSIMPLE_COLUMNS = ("name", "retention", "area", "amount", "units", "other")


@dataclass(frozen=True)
class Row:
    name: str
    minutes: float
    area: float
    signal: str


@dataclass(frozen=True)
class Run:
    time: datetime  # by the GC's clock
    rows: Sequence[Row]
    signals: Sequence[str]
    date_order: DateOrder = "mdy"

    @property
    def date(self) -> str:
        parts = {"d": self.time.day, "m": self.time.month, "y": self.time.year}
        return "/".join(str(parts[letter]) for letter in self.date_order)

    @property
    def stamp(self) -> str:
        return f"{self.date} {self.time:%H:%M:%S}"

    @property
    def detected(self) -> list[Row]:
        return [row for row in self.rows if row.area]

    def on(self, signal: str) -> list[Row]:
        return [row for row in self.rows if row.signal == signal]


def _peaksimple_fields(row: Row, columns: Sequence[str]) -> list[str]:
    known = {
        "name": f'"{row.name or "-"}"',
        "retention": f"{row.minutes if row.area else 0:.3f}",
        "area": f"{row.area:.4f}",
        "units": '""',
    }
    return [known.get(column, "0.0000") for column in columns]


def peaksimple_line(run: Run, columns: Sequence[str], extra_fields: int = 0) -> str:
    fields = [f"FID{run.time:%H%M%S}.CHR", run.date, f"{run.time:%H:%M:%S}", *"0" * extra_fields]
    fields += [field for row in run.rows for field in _peaksimple_fields(row, columns)]
    return "\t".join(fields) + "\r\r\n"


def peaksimple_res(run: Run, signal: str, columns: Sequence[str]) -> bytes:
    header = ["Simulated GC", "", "", "", "", run.stamp, "1 mL loop", "", signal, *[""] * 12]
    rows = [",".join(_peaksimple_fields(row, columns)) for row in run.on(signal)]
    return "".join(f"{line}\r\r\n" for line in header + rows).encode("utf-8-sig")


def _utf16(lines: Sequence[str]) -> bytes:
    return ("\ufeff" + "".join(f"{line}\r\n" for line in lines)).encode("utf-16-le")


def chemstation_report(run: Run) -> bytes:
    rule = "=" * 69
    lines = [r"Data File C:\Chem32\1\Data\SIM.D", "Sample Name: simulated", "", "", rule]
    lines += [f"Injection Date  : {run.stamp:<37}Inj :   1", rule]
    lines += ["Area Percent Report".center(69), rule]
    for number, signal in enumerate(run.signals, 1):
        lines += ["", f"Signal {number}: {signal}, ", ""]
        if rows := run.on(signal):
            lines += [
                "Peak RetTime  Type   Width     Area    Name",
                "  #   [min]          [min]   [pA*s]",
                "----|-------|------|-------|----------|---------------------",
            ]
        for index, row in enumerate(rows, 1):
            area = f"{row.area:.5f}" if 0 <= row.area < 1e4 else f"{row.area:.5e}".replace("+0", "")
            kind = "BB" if row.area else ""
            lines.append(
                f"{index:4}{row.minutes:8.3f} {kind:<6}  0.0500 {area:>10} {row.name or '?'}"
            )
        lines += [f"Totals :{sum(row.area for row in rows):30.5f}"] if rows else []
    return _utf16([*lines, "", rule, "*** End of Report ***".center(69)])


def chemstation_set(run: Run) -> list[bytes]:
    """Report00.CSV, REPORT01.CSV and so on."""
    columns = ["Peak Number", "Retention Time", "Peak Type", "  Area  ", "Compound Name"]
    header = ['"Sample Name","simulated",""', f'"Injection Date","{run.stamp}",""']
    for kind, labels in (("Signal", run.signals), ("Column", columns)):
        header.append(f'"Number of {kind}s",{len(labels)},""')
        header += [f'"{kind} {n}","{label}",""' for n, label in enumerate(labels, 1)]
    tables = [
        [f'{n},{r.minutes},"BB",{r.area},"{r.name or "?"}"' for n, r in enumerate(rows, 1)]
        for rows in map(run.on, run.signals)
    ]
    return [_utf16(lines) for lines in (header, *tables)]


def labsolutions(run: Run) -> bytes:
    lines = ["[Header]", "Application Name\tLabSolutions", ""]
    lines += ["[Sample Information]", f"Acquired\t{run.stamp}", ""]
    for signal in run.signals:
        rows = [row for row in run.on(signal) if row.area]
        lines += [f"[Peak Table({signal})]", f"# of Peaks\t{len(rows)}"]
        lines += ["Peak#\tR.Time\tArea\tName\tMark"] if rows else []
        lines += [f"{n}\t{r.minutes:.3f}\t{r.area}\t{r.name}\t V " for n, r in enumerate(rows, 1)]
        rows = [row for row in run.on(signal) if row.name]
        lines += ["", f"[Compound Results({signal})]", f"# of IDs\t{len(rows)}"]
        lines += ["ID#\tName\tR.Time\tArea\tCurve"]
        lines += [
            f"{n}\t{r.name}\t{r.minutes if r.area else 0:.3f}\t{r.area}\tLinear"
            for n, r in enumerate(rows, 1)
        ]
        lines.append("")
    return "".join(f"{line}\r\n" for line in lines).encode("cp1252", "replace")


def fusion_json(run: Run) -> bytes:
    def analysis(signal: str) -> dict[str, object]:
        peaks = [{"top": r.minutes * 60, "area": r.area, "label": r.name} for r in run.on(signal)]
        return {"values": [0, 1, 0], "analysis": {"peaks": peaks}}

    stamp = f"{run.time.astimezone(UTC):%Y-%m-%dT%H:%M:%S}.000Z"
    detectors = {signal: analysis(signal) for signal in run.signals}
    return json.dumps({"runTimeStamp": stamp, "detectors": detectors}).encode()


def fusion_csv(run: Run) -> bytes:
    rows, gap = run.rows, [" "] * (len(run.rows) - 1)
    minutes = (run.time.utcoffset() or timedelta()) // timedelta(minutes=1)
    values = [*(str(row.area) for row in rows), *(f"{row.minutes * 60:.2f}" for row in rows)]
    lines = [
        ["simulated", "SampleName", "Area", *gap, "RT(s)", *gap],
        ["Detectors", "", *[f'"{row.signal}"' for row in rows] * 2],
        [f"Time (GMT {minutes} mins)", "", *[f'"{row.name or "?"}"' for row in rows] * 2],
        [f"{run.time:%Y-%m-%d %H:%M:%S}", "duct", *values],
        ["% RSD", " ", *["0.0"] * len(values)],
    ]
    return "\n".join(map(",".join, lines)).encode()


def andi(run: Run, signal: str) -> bytes:
    def counted(text: str) -> bytes:
        data = text.encode()
        return struct.pack(">i", len(data)) + data + bytes(-len(data) % 4)

    def integers(*numbers: int) -> bytes:
        return struct.pack(f">{len(numbers)}i", *numbers)

    rows = run.on(signal)
    attributes = {
        "injection_date_time_stamp": f"{run.time:%Y%m%d%H%M%S%z}",
        "detector_name": signal,
        "retention_unit": "seconds",
    }
    variables = [  # name, dimensions, netCDF type, data
        ("peak_retention_time", [0], 5, b"".join(struct.pack(">f", r.minutes * 60) for r in rows)),
        ("peak_area", [0], 5, b"".join(struct.pack(">f", r.area) for r in rows)),
        ("peak_name", [0, 1], 2, b"".join(struct.pack("32s", r.name.encode()) for r in rows)),
    ]
    header = b"CDF\x01" + integers(0, 10, 2) + counted("peak_number") + integers(len(rows))
    header += counted("_32_byte_string") + integers(32, 12, len(attributes))
    header += b"".join(counted(key) + integers(2) + counted(v) for key, v in attributes.items())
    header += integers(11, len(variables))
    entries = [
        counted(name) + integers(len(dimensions), *dimensions, 0, 0, kind, len(data))
        for name, dimensions, kind, data in variables
    ]
    start = len(header) + sum(len(entry) + 4 for entry in entries)
    body = b""
    for entry, (*_, data) in zip(entries, variables, strict=True):
        header += entry + integers(start + len(body))
        body += data
    return header + body


def hp339x(run: Run) -> bytes:
    time, rows = run.time, run.detected
    lines = [f"RUN#     1      {time:%b} {time.day:2}, {time:%Y  %H:%M:%S}".upper(), ""]
    if not rows:
        return "\r\n".join([*lines, "NO RUN PEAKS STORED", ""]).encode()
    lines += ["AREA%", "      RT      AREA  TYPE  WIDTH  NAME"]
    for row in rows:
        minutes = f"{row.minutes:.3f}".removeprefix("0")
        lines.append(f"{minutes:>8} {round(row.area):9}    BB   .031  {row.name}")
    lines += ["", f"TOTAL AREA={sum(round(row.area) for row in rows):7}", "MUL FACTOR=1.0000E+00"]
    return "\r\n".join([*lines, ""]).encode("ascii", "replace")


def shimadzu_cr(run: Run) -> bytes:
    lines = ["CHROMATOPAC  C-R6A", ""]
    if not (rows := run.detected):
        return "\r\n".join([*lines, "WARNING NO PEAK", ""]).encode()
    lines.append("PKNO    TIME     AREA   MK  IDNO    CONC     NAME")
    for number, row in enumerate(rows, 1):
        lines.append(f"{number:4} {row.minutes:7.3f} {round(row.area):8} {'':23}{row.name}")
    lines.append(f"       TOTAL {sum(round(row.area) for row in rows):8}              100")
    return "\r\n".join([*lines, ""]).encode("ascii", "replace")
