"""GC results: file formats, integrator printouts, and the drivers that watch for them."""

DRIVERS: dict[str, str] = {
    "peaksimple": "drivers.gc.vendors:PeakSimpleSettings",
}
