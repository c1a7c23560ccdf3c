"""Results and flows as text for a terminal."""

from collections.abc import Iterator
from datetime import datetime

from calc import wording
from calc.units import Conditions, significant
from daq.views import Json

_SHARES = ("moisture", "bias", "precision", "uncertainty")


def clock_time(time: str) -> str:
    return f"{datetime.fromisoformat(time):%Y-%m-%d %H:%M:%S}"


def flow_text(flow: Json) -> str:
    if flow["value"] is None:
        return f"none ({flow['reason']})"
    amount = f"{significant(flow['value'])} {flow['unit']} {flow['basis']}"
    worth = ": ".join(filter(None, (flow["quality"], flow["reason"])))
    return f"{amount} at {Conditions(**flow['standard'])} ({worth})"


def results_text(results: Json) -> str:
    runs = ["\n".join(_run_lines(run)) for run in results["runs"]]
    return "\n\n".join(runs) or "There are no runs."


def _run_lines(run: Json) -> Iterator[str]:
    end = clock_time(run["end"]) if run["end"] else "now"
    yield f"{run['name']} ({run['measurement']}): {run['status'].upper()}"
    yield f"  {clock_time(run['start'])} to {end}; standard is {Conditions(**run['standard'])}"
    for name, result in run["results"].items():
        yield f"  {name:<16}{_amount(name, result)}"
    unmet = {id: check for id, check in run["checks"].items() if check["outcome"] != "pass"}
    yield f"  {len(run['checks']) - len(unmet)} of {len(run['checks'])} rules pass"
    for id, check in unmet.items():
        yield f"  {check['outcome']:<8}{id} ({check['clause']}): {check['message']}"
    for deviation in run["deviations"]:
        yield "  deviation: {limit} is {used}, not {default}".format(**deviation)


def _amount(name: str, result: Json) -> str:
    if name in _SHARES:
        return wording.percent(result["value"])
    if name == "concentration":
        return wording.concentration(result["value"])
    return f"{significant(result['value'], 5)} {result['unit']}"
