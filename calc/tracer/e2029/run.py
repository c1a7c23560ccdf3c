"""A tracer run by E2029: its samples, the flow, and its uncertainty."""

from collections.abc import Sequence

from calc.gas_state import known
from calc.gases import density, mass_fraction, mixture_molar_mass
from calc.memo import cached_property
from calc.method import Results
from calc.records import Point
from calc.statistics import mean, mean_or_none
from calc.timeline import Slice
from calc.tracer import equations
from calc.tracer.analyzer import RESPONSES
from calc.tracer.e2029 import uncertainty
from calc.tracer.e2029.samples import Location, apart, nearest
from calc.tracer.e2029.upstream import UpstreamEvidence
from calc.verdicts import at_most
from calc.wording import counted


class E2029Run(UpstreamEvidence):
    """Concentrations are mole fractions, wet or dry as the sample is."""

    @cached_property
    def _flow_records(self) -> tuple[dict[int, float], Sequence[Point]]:
        flows = self.stage.points("tracer_flow", overhanging=True)
        by_row = {p.row: p.value for p in (*flows, *self.stage.points("tracer_flow_at_sample"))}
        by_row.pop(0, None)  # the row of readings that were given none
        return by_row, flows

    def tracer_flow_at(self, sample: Point) -> float | None:
        paired, flows = self._flow_records
        if sample.row in paired:
            return paired[sample.row]
        if (flow := nearest(flows, sample)) is None:
            return None
        # The average that covers a run's first moments began before it, and is not the run's.
        opening = flow is flows[0] and sample.time < flow.time < self.stage.start + flow.period
        near = at_most(apart(flow, sample), self.limits.tracer_flow_within)
        return flow.value if opening or near else None

    @cached_property
    def groups(self) -> list[tuple[str | None, Sequence[Point]]]:
        """The samples of each position; where none is named, each sample by itself."""
        named: dict[str | None, list[Point]] = {}
        for part in self.stage.parts:
            if part.position is not None:
                named.setdefault(part.position, []).extend(part.points(self.column))
        if not named:
            return [(None, [sample]) for sample in self.samples]
        return [(position, samples) for position, samples in named.items() if samples]

    @cached_property
    def locations(self) -> list[Location]:
        if self.groups and self.groups[0][0] is None:
            return [
                Location(None, downstream, self.upstream_at(sample), self.tracer_flow_at(sample))
                for sample, downstream in zip(self.samples, self.concentrations, strict=False)
            ]
        found = []
        for position, samples in self.groups:
            if downstream := self.concentrations_of(samples):
                upstream = list(map(self.upstream_at, samples))
                flows = [flow for flow in map(self.tracer_flow_at, samples) if flow is not None]
                found.append(
                    Location(position, mean(downstream), mean(upstream), mean_or_none(flows))
                )
        return found

    @cached_property
    def downstream(self) -> float | None:
        """Eq. 1."""
        return mean_or_none([location.downstream for location in self.locations])

    @cached_property
    def flows_at_samples(self) -> Sequence[float]:
        """One for each location, or all that are on record if some location has none."""
        flows = [place.tracer_flow for place in self.locations if place.tracer_flow is not None]
        return flows if len(flows) == len(self.locations) else self.tracer_flows or flows

    @cached_property
    def indicated_flow(self) -> float | None:
        """Eq. 3."""
        return mean_or_none(self.tracer_flows or self.flows_at_samples)

    @cached_property
    def carrier_ratio(self) -> float:
        """r_na. With no carrier named it is 1, which is the exact mole balance."""
        carrier = self.settings.tracer.carrier_molar_mass
        return carrier / self.molar_mass if carrier else 1.0

    def duct_flow(
        self,
        indicated: float | None,
        concentration: float | None,
        upstream: float | None = None,
        cylinder: float | None = None,
    ) -> float | None:
        """Eq. 7, or Eq. 8 for dried samples."""
        injected = None if indicated is None else self.standard_tracer_flow(indicated)
        upstream = self.upstream if upstream is None else upstream
        cylinder = cylinder or self.settings.tracer.concentration
        if not injected or injected < 0 or concentration is None:
            return None
        if not max(upstream, 0) < concentration < cylinder:
            return None
        shares = {"cylinder": cylinder, "downstream": concentration, "upstream": upstream}
        if self.settings.sample == "dry":
            return equations.dry_flow(injected=injected, **shares)
        flow = equations.volume_flow(injected=injected, carrier_ratio=self.carrier_ratio, **shares)
        return flow if flow > 0 else None

    @cached_property
    def flow(self) -> float | None:
        return self.duct_flow(self.indicated_flow, self.downstream)

    def lack(self) -> str | None:
        """Why there is no flow."""
        if self.flow is not None:
            return None
        if self.downstream is None:
            return "calibrate the analyzer" if self.groups else "take the duct samples"
        if not self.indicated_flow or self.indicated_flow < 0:
            return "no tracer flow is on record"
        if self.standard_tracer_flow(self.indicated_flow) is None:
            return "meter.apply_calibration needs a meter calibration before the run"
        return "the duct must read above the upstream gas, and below the cylinder"

    @cached_property
    def mass_flow(self) -> float | None:
        """Eq. 4. Where a sample is dried or a molar mass unknown, the wet flow's own mass."""
        tracer, flow = self.settings.tracer, self.flow
        injected = self.standard_tracer_flow(self.indicated_flow or 0)
        gas, carrier, dry = (
            tracer.gas_molar_mass,
            tracer.carrier_molar_mass,
            self.settings.sample == "dry",
        )
        if not (flow and injected and self.downstream and gas) or dry:
            return self.mass_of(self.flows(flow, dry=dry).get("flow_std_wet"))
        duct = self.molar_mass
        mixture = mixture_molar_mass(tracer.concentration, gas=gas, rest=carrier or duct)
        return equations.mass_flow(
            injected=injected * density(mixture, self.settings.standard),
            cylinder=mass_fraction(tracer.concentration, gas=gas, rest=carrier or duct),
            downstream=mass_fraction(self.downstream, gas=gas, rest=duct),
            upstream=mass_fraction(self.upstream, gas=gas, rest=duct),
        )

    @cached_property
    def bias_terms(self) -> dict[str, float]:
        cylinder, meter = self.settings.tracer.uncertainty, self.settings.meter.uncertainty
        analyzer, downstream = self.analyzer_uncertainty, self.downstream
        if cylinder is None or meter is None or analyzer is None or not (self.flow and downstream):
            return {}
        return uncertainty.bias_terms(
            cylinder=cylinder,
            meter=meter,
            analyzer=analyzer,
            downstream=downstream,
            upstream=self.upstream,
        )

    @cached_property
    def precision_terms(self) -> dict[str, float]:
        nets, flows = [location.net for location in self.locations], self.flows_at_samples
        if not self.flow or len(nets) < 2 or mean(nets) <= 0 or mean(flows) <= 0:
            return {}
        return uncertainty.precision_terms(flows=flows, nets=nets)

    def budget(self) -> dict[str, float]:
        complete = self.bias_terms and self.precision_terms
        return self.bias_terms | self.precision_terms if complete else {}

    def bounds(self) -> dict[str, Results]:
        """Eq. X3.21, from the extremes on record and the cylinder's uncertainty."""
        if not self.flow:
            return {}
        tracer, dry = self.settings.tracer, self.settings.sample == "dry"
        flows, duct = [*self.tracer_flows, *self.flows_at_samples], self.concentrations
        upstream, doubt = self.upstream_values or [0.0], tracer.uncertainty or 0
        weakest, strongest = (min(1, tracer.concentration * (1 + s * doubt)) for s in (-1, 1))
        low = self.duct_flow(min(flows), max(duct), min(upstream), weakest)
        high = self.duct_flow(max(flows), min(duct), max(upstream), strongest)
        return {"lower_bound": self.flows(low, dry=dry), "upper_bound": self.flows(high, dry=dry)}

    def results(self) -> Results:
        terms = {
            "bias": self.bias_terms,
            "precision": self.precision_terms,
            "uncertainty": self.budget(),
        }
        return (
            self.flows(self.flow, dry=self.settings.sample == "dry")
            | known(
                mass_flow=self.mass_flow,
                moisture=self.moisture,
                concentration=self.downstream,
                upstream_concentration=mean_or_none(self.upstream_values),
            )
            | {name: uncertainty.combined(found) for name, found in terms.items() if found}
        )

    def by_position(self) -> dict[str, Results]:
        return {
            place.position: {
                "concentration": place.downstream,
                "upstream_concentration": place.upstream,
            }
            for place in self.locations
            if place.position is not None
        }

    def notes(self) -> list[str]:
        notes = super().notes()
        if unplaced := len(self.samples) - sum(len(samples) for _, samples in self.groups):
            notes.append(f"not used, for want of a position: {counted(unplaced, 'sample')}")
        if self.upstream_column != "upstream_area" and self.stage.points("upstream_area"):
            notes.append("upstream_area is not used: the run has concentrations in its place")
        if self.flow and not self.bias_terms:
            keys = "tracer.uncertainty, meter.uncertainty and analyzer_uncertainty"
            notes.append(f"there is no bias or total uncertainty: it needs {keys}")
        return notes

    def sources(self) -> list[Slice]:
        slices = [*self.gas_sources(), *self.calibration_sources(), *self.zero[1]]
        slices += self.upstream_sources()
        if self.detailed_calibration:
            slices.append(Slice.holding(self.detailed_calibration.stage, *RESPONSES))
        if self.settings.sample == "dry" and self.dryer_check:
            slices.append(self.dryer_check[2])
        return slices
