// Flow, tracer rate, duct samples in their bracket, and the calibration lines.

import { chart, line, marker, timeAxis, valueAxis } from "./chart.js";
import { h, svg } from "./dom.js";
import { card, option, row, whenFetched } from "./parts.js";
import { choose, current, state } from "./state.js";
import { conditions, number, title, unitText } from "./words.js";

const HOURS = [1, 4, 12, 48];
const SHAPES = { good: "solid", inside: "solid", unbracketed: "cross", outside: "cross" };
const LONGEST_NAME = 10;

const hours = () => state.choices.hours ?? 4;

export const plotsQuery = () => ({ measurement: state.sheet.measurement, hours: hours() });

function figure(id, name, unit, drawing, legend = []) {
  return h(
    "figure",
    { "data-key": id, "data-plot": id },
    h("figcaption", {}, h("b", {}, name), unit && `, ${unitText(unit)}`),
    drawing || h("p.quiet", {}, "Nothing to plot yet."),
    drawing &&
      h(
        "p.quiet.legend",
        {},
        legend.filter(Boolean).map((entry) => h("span", {}, entry)),
      ),
  );
}

/** One for all the plots, from the first thing that any of them shows. */
function timesOf({ since, until, flow, series, samples, runs }) {
  const firsts = [flow, samples, ...Object.values(series)].flatMap(
    (one) => one?.points[0]?.[0] ?? [],
  );
  const first = Math.max(since, Math.min(until - 300, ...firsts, ...runs.map((run) => run.start)));
  const { time } = state.status;
  const offset =
    (Date.parse(`${time.slice(0, 19)}Z`) - Date.parse(time.slice(0, 19) + time.slice(-6))) / 1000;
  return timeAxis(first - (until - first) / 40, until, offset);
}

function runBands(runs, x, { top, floor }) {
  return runs.map(({ name, start, end }) => {
    const width = x(end) - x(start);
    const label = name.length > LONGEST_NAME ? `${name.slice(0, LONGEST_NAME)}…` : name;
    const fits = runs.length === 1 || width > 8 * label.length;
    return [
      svg("rect", { class: "run", x: x(start), y: top, width, height: floor - top }),
      fits && svg("text", { x: x(start) + width / 2, y: top - 6 }, label),
    ];
  });
}

function overTime(data, name, points, alsoShown, draw) {
  const values = points
    .map(([, value]) => value)
    .concat(alsoShown)
    .filter((value) => value !== null);
  if (!values.length) return null;
  return chart(name, timesOf(data), valueAxis(values), (x, y, frame) => [
    runBands(data.runs, x, frame),
    draw(x, y),
  ]);
}

/** Where they would only blot the line, the good points go unmarked. */
function markers(points, x, y, most = Infinity) {
  return points
    .filter(
      ([, value, mark]) => value !== null && (points.length <= most || SHAPES[mark] !== "solid"),
    )
    .map(([time, value, mark]) => marker(SHAPES[mark] ?? "hollow", x(time), y(value)));
}

function flowPlot(data) {
  const { points, unit, basis } = data.flow;
  const runs = data.runs.filter((run) => run.value !== null);
  // The first samples after the tracer starts can be far off, and would flatten all the rest.
  const trusted = points.filter(
    ([, value, mark]) => value !== null && mark !== "settling" && mark !== "unbracketed",
  );
  const most = trusted.length
    ? 2 * Math.max(...trusted.map(([, value]) => Math.abs(value)))
    : Infinity;
  const shown = points.map(([time, value, mark]) => [
    time,
    Math.abs(value) > most ? null : value,
    mark,
  ]);
  const hidden = points.filter(([, value]) => Math.abs(value) > most).length;
  const drawing = overTime(
    data,
    "Flow",
    shown,
    runs.map((run) => run.value),
    (x, y) => [
      line(shown, x, y),
      markers(shown, x, y, 60),
      runs.map(({ start, end, value }) =>
        line(
          [
            [start, value],
            [end, value],
          ],
          x,
          y,
          "mean",
        ),
      ),
    ],
  );
  const legend = [
    "● good",
    "○ settling or unverified",
    "✕ out of range",
    "╍ a run's result",
    hidden > 0 && `${hidden} off the scale`,
  ];
  return figure(
    "flow",
    `Flow, ${basis} at ${conditions(current().flow.standard, unit)}`,
    unit,
    drawing,
    legend,
  );
}

function samplesPlot(data) {
  const { points, brackets, unit } = data.samples;
  const ends = brackets.flatMap(({ low, high }) => [low, high]);
  const drawing = overTime(data, "Duct samples", points, points.length ? ends : [], (x, y) => [
    brackets.map(({ start, end, low, high }) => [
      svg("rect", {
        class: "bracket",
        x: x(start),
        y: y(high),
        width: x(end) - x(start),
        height: y(low) - y(high),
      }),
      [low, high].map((edge) =>
        line(
          [
            [start, edge],
            [end, edge],
          ],
          x,
          y,
          "edge",
        ),
      ),
    ]),
    markers(points, x, y),
  ]);
  const last = brackets.at(-1);
  const range = last && `bracket ${number(last.low)} to ${number(last.high)} ${unit}`;
  return figure("samples", "Injections in the calibration bracket", unit, drawing, [
    "● inside",
    "✕ outside",
    "○ baseline",
    range,
  ]);
}

function seriesPlot(data, [column, { points, unit }]) {
  return figure(
    column,
    title(column),
    unit,
    overTime(data, title(column), points, [], (x, y) => line(points, x, y)),
  );
}

function calibrationPlot(id, name, against, calibration) {
  if (!calibration) return figure(id, name, null, null);
  const { points, line: fit, unit, x_unit: xUnit } = calibration;
  const xs = points.map(([value]) => value);
  const ends = fit
    ? [Math.min(...xs), Math.max(...xs)].map((at) => [at, fit.slope * at + fit.intercept])
    : [];
  const up = valueAxis([0, ...[...points, ...ends].map(([, value]) => value)]);
  const drawing = chart(name, valueAxis([0, ...xs]), up, (x, y) => [
    line(ends, x, y),
    points.map(([at, value]) => marker("solid", x(at), y(value))),
  ]);
  const legend = [
    `Against ${xUnit ? `the ${against}'s reading, ${unitText(xUnit)}` : "peak area"}`,
    fit && `Slope ${number(fit.slope)}`,
    fit && `Offset ${number(Number(fit.intercept.toFixed(9)), 3)}`,
    fit && `R² ${fit.r_squared.toFixed(5)}`,
  ];
  return figure(id, name, unit, drawing, legend);
}

const meterPlot = (data) =>
  calibrationPlot("meter", "Meter calibration: the reference", "meter", data.meter_calibration);

function allPlots(data) {
  return h(
    "div.figures",
    {},
    flowPlot(data),
    data.samples && samplesPlot(data),
    Object.entries(data.series).map((entry) => seriesPlot(data, entry)),
    data.samples &&
      calibrationPlot(
        "calibration",
        "Analyzer calibration: the standards",
        "analyzer",
        data.calibration,
      ),
    data.meter_calibration && meterPlot(data),
  );
}

export function plotsCard() {
  const pick = (span) => option(`${span} h`, span === hours(), () => choose({ hours: span }));
  return card("plots", null, row(HOURS.map(pick)), whenFetched("plots", allPlots));
}

export const trendCard = () => card("trend", null, whenFetched("plots", flowPlot));

export const meterCard = () =>
  state.sheet.method === "tracer" && card("meter", null, whenFetched("plots", meterPlot));
