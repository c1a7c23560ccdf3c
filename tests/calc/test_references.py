"""Against published figures and independent libraries, and each misprint of the documents."""

import json

import pint
import pytest
from iapws import IAPWS97
from pytest import approx
from scipy import stats

from calc import gases, moisture
from calc.duct import Duct, diameter_positions
from calc.meters import equations as meters
from calc.pitot import equations as pitot
from calc.statistics import student_t
from calc.tracer import equations as tracer
from calc.units import STANDARDS, Conditions, UnitError, find_unit, parse_quantity
from tests.support.field_days import e2029_day, outcome


def si(number, unit):
    return find_unit(unit).to_si(number)


def out(value, unit):
    return find_unit(unit).from_si(value)


@pytest.mark.parametrize("freedom", [*range(1, 12), 20, 99, 2000, 2001, 10**6])
@pytest.mark.parametrize("confidence", [0.8, 0.9, 0.95, 0.99, 0.999])
def test_students_t(freedom, confidence):
    assert student_t(freedom, confidence) == approx(
        stats.t.ppf((1 + confidence) / 2, freedom), rel=1e-7
    )


@pytest.mark.parametrize("celsius", [0.01, 10, 25, 50, 75, 100, 150, 300])
def test_vapour_pressure(celsius):
    expected = IAPWS97(T=celsius + 273.15, x=0).P * 1e6
    assert moisture.vapour_pressure(celsius + 273.15) == approx(expected, rel=3e-4)


IN_PINT = {
    "scfm": "ft**3/min",
    "dscfm": "ft**3/min",
    "acfm": "ft**3/min",
    "scfh": "ft**3/h",
    "SLPM": "L/min",
    "sccm": "cm**3/min",
    "Nm3/h": "m**3/h",
    "Nm³/h": "m**3/h",
    "L/s": "L/s",
    "inH2O": "inH2O",
    "in. w.c.": "inH2O",
    "cmH2O": "cmH2O",
    "inHg": "inHg",
    "mmHg": "mmHg",
    "psia": "psi",
    "mbar": "mbar",
    "torr": "torr",
    "atm": "atm",
    "°F": "degF",
    "°R": "degR",
    "°C": "degC",
    "ppmv": "ppm",
    "ppb": "nmol/mol",
    "%": "percent",
    "ft": "ft",
    "in": "inch",
    "ft2": "ft**2",
    "dcf": "ft**3",
    "lb": "lb",
    "lb/h": "lb/h",
    "fpm": "ft/min",
    "ft/s": "ft/s",
    "deg": "degree",
    "lb/lbmol": "g/mol",
    "cc": "cm**3",
}


def test_units():
    registry = pint.UnitRegistry()
    theirs = {
        ours: registry.Quantity(70.0, name).to_base_units().magnitude
        for ours, name in IN_PINT.items()
    }
    assert {name: si(70, name) for name in IN_PINT} == approx(theirs, rel=1e-6, abs=0)


def test_a_unit_with_conditions_is_converted_or_refused():
    assert parse_quantity("1 Nm3/s").unit.at(STANDARDS["epa"]).to_si(1) == approx(293.15 / 273.15)
    with pytest.raises(UnitError, match="actual"):
        find_unit("acfm").at(STANDARDS["epa"])


def omni_velocity(fp, kp, cp, mean_sqrt_dp_inh2o, ts_f, pbar_inhg, static_inh2o, ms):
    gas = Conditions(si(ts_f, "F"), si(pbar_inhg, "inHg") + si(static_inh2o, "inH2O"))
    root = mean_sqrt_dp_inh2o * si(1, "inH2O") ** 0.5
    return out(
        fp * pitot.velocity(coefficient=cp, mean_root=root, gas=gas, molar_mass=ms / 1000), "ft/s"
    )


def meter_volume(k, vm_ft3, y, pbar_inhg, dh_inh2o, tm_f):
    meter = Conditions(si(tm_f, "F"), si(pbar_inhg, "inHg") + si(dh_inh2o, "inH2O"))
    return meters.standard_flow(rate=vm_ft3, factor=y, meter=meter, standard=STANDARDS["epa"])


def train_moisture(vwc_scf, vwsg_scf, vm_std_dscf):
    water = (vwc_scf + vwsg_scf) / 0.04715e3  # Method 4's standard cubic feet of vapour per gram
    volume = si(vm_std_dscf, "ft3")
    return moisture.moisture_fraction(
        water=water, dry_volume=volume, temperature=293.15, pressure=101325
    )


def duct_velocity(flow, height_ft, width_ft, gas=STANDARDS["epa"], standard=STANDARDS["epa"]):
    area = Duct(width=si(width_ft, "ft"), height=si(height_ft, "ft")).cross_section
    return flow / pitot.standard_flow(velocity=1, area=area, gas=gas, standard=standard)


def hot_duct(scfm, t_f, static_inh2o, pbar_inh2o, tstd_r, pstd_inh2o, **size):
    gas = Conditions(si(t_f, "F"), si(pbar_inh2o + static_inh2o, "inH2O"))
    standard = Conditions(si(tstd_r, "R"), si(pstd_inh2o, "inH2O"))
    return out(duct_velocity(si(scfm, "cfm"), gas=gas, standard=standard, **size), "fpm")


def pump(a1_m3_s, a0_m3_rev, speed_rev_s, pout_kpa, pin_kpa, tin_k, tstd_k, pstd_kpa):
    rate = a1_m3_s * ((pout_kpa - pin_kpa) / pout_kpa) ** 0.5 + a0_m3_rev * speed_rev_s
    inlet, standard = Conditions(tin_k, pin_kpa), Conditions(tstd_k, pstd_kpa)
    return meters.standard_flow(rate=rate, factor=1, meter=inlet, standard=standard)


def wet_weight(md, bws):
    return gases.mixture_molar_mass(bws, gas=gases.WATER_MOLAR_MASS * 1000, rest=md)


WORKED = {
    "omni-velocity": omni_velocity,
    "omni-wet-mw": wet_weight,
    "pfs-meter-a": meter_volume,
    "pfs-meter-b": meter_volume,
    "ramcon-moisture": train_moisture,
    "ramcon-wet-mw": wet_weight,
    "epa-bces-1": lambda acfm, **size: out(duct_velocity(si(acfm, "acfm"), **size), "fpm"),
    "epa-bces-2": lambda m3_min, **size: duct_velocity(m3_min, **size),
    "epa-bces-3": hot_duct,
    "cfr-1066-630-pdp": pump,
}


@pytest.mark.parametrize("name", WORKED)
def test_published_case(name, shared):
    cases = json.loads((shared / "reference" / "worked-examples.json").read_text("utf-8"))["cases"]
    (case,) = (case for case in cases if case["id"] == name)
    (published,) = case["published"].values()
    found = WORKED[name](**case["inputs"], **case.get("assumed", {}))
    assert found == approx(published, rel=1e-3, abs=case.get("abs_tol", 0))


def test_eq_4_5_and_6_describe_one_flow():
    sf6, nitrogen, air = 146.055, 28.0134, 28.9647
    volumes = {"cylinder": 0.1, "downstream": 5e-3, "upstream": 1e-3}
    rests = {"cylinder": nitrogen, "downstream": air, "upstream": air}
    masses = {n: gases.mass_fraction(c, gas=sf6, rest=rests[n]) for n, c in volumes.items()}
    heavier = (0.1 * sf6 + 0.9 * nitrogen) / (1e-3 * sf6 + 0.999 * air)
    by_mass = tracer.volume_flow_by_mass(injected=1, density_ratio=1.1 * heavier, **masses)
    ratios = {"carrier_ratio": nitrogen / air, "density_ratio": 1.1}
    assert tracer.volume_flow(injected=1, **ratios, **volumes) == approx(by_mass)


# The misprints. Those of the meters and of D3154 15.2.2 are in their methods' own tests.


def test_eq_8_holds_for_a_dilute_duct_and_not_a_dilute_cylinder():
    assert outcome(e2029_day({"sample": "dry"}), "e2029.dry_dilution") == "pass"


def test_students_t_where_the_table_repeats_a_row():
    assert (student_t(6), student_t(8, 0.99)) == approx((2.4469, 3.3554), abs=5e-5)


def test_the_background_is_measured_even_for_methane():
    day = e2029_day({"tracer": {"gas": "methane"}}, (0, 250, 500), (2, 2, 2), (2,), ppm=[402] * 5)
    assert day.runs[0].results["flow_std_wet"] * 60_000 == approx((1e6 - 402) / 400)
    assert e2029_day({"tracer": {"gas": "methane"}}, before=(), after=()).statuses == ["incomplete"]


@pytest.mark.parametrize(
    ("count", "number", "percent"),
    [(4, 4, 93.3), (18, 9, 38.2), (22, 8, 21.8), (14, 11, 85.4), (20, 10, 38.8)],
)
def test_traverse_positions_where_the_table_is_wrong(count, number, percent):
    assert 100 * diameter_positions(count)[number - 1] == approx(percent, abs=0.05)


def test_r_114_stands_for_a_compound_that_does_not_exist():
    assert gases.find_gas("R-114").molar_mass == approx(
        (2 * 12.011 + 2 * 35.453 + 4 * 18.998) / 1000, rel=1e-4
    )
    assert gases.find_gas("dichlorotetrafluoromethane") is None


def test_298_k_is_not_528_rankine():
    assert out(STANDARDS["astm"].temperature, "°R") == approx(536.4)
    assert out(STANDARDS["epa"].temperature, "°R") == approx(528, abs=0.5)


def test_the_gas_constant_and_the_volume_of_a_gram_of_vapour():
    assert approx(0.008314, abs=5e-7) == gases.GAS_CONSTANT / 1000
    assert out(1e-3 / gases.density(gases.WATER_MOLAR_MASS, STANDARDS["astm"]), "ft3") == approx(
        0.0480, abs=5e-5
    )
    half = moisture.moisture_fraction(
        water=1e-3, dry_volume=si(0.0480, "ft3"), temperature=298, pressure=101300
    )
    assert half == approx(0.5, abs=3e-4)
