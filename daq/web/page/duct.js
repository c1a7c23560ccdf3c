// The duct's cross-section, with its ports and positions.

import { svg } from "./dom.js";

const SIZE = 280;
const MARGIN = 42;

/** A round duct has port A at the top and port B at the left; a rectangle has all at the top. */
function placed({ diameter, width, height, positions }) {
  const scale = SIZE / (diameter ?? Math.max(width, height));
  const points = positions.map(({ name, port, across, depth }) => {
    const sideways = Boolean(diameter) && port === "B";
    const [x, y] = sideways ? [depth, across] : [across, depth];
    return { name, port, sideways, x: x * scale, y: y * scale };
  });
  return { points, wide: (diameter ?? width) * scale, high: (diameter ?? height) * scale };
}

function port({ port: name, sideways, x, y }) {
  const [left, top] = sideways ? [-14, y] : [x, -14];
  return [
    svg("line", { class: "port", x1: left, y1: top, x2: sideways ? 0 : x, y2: sideways ? y : 0 }),
    svg("text", { x: sideways ? -28 : x, y: sideways ? y : -28 }, name === "centre" ? "" : name),
  ];
}

/** `marks` gives each position's state by name: done, here, next or none. */
export function ductDrawing(traverse, marks) {
  const { points, wide, high } = placed(traverse);
  const gaps = points.flatMap((a, i) =>
    points.slice(i + 1).map((b) => Math.hypot(a.x - b.x, a.y - b.y)),
  );
  const radius = Math.max(3, Math.min(14, Math.min(...gaps) / 2));
  const stands = ({ name }) => ["here", "next"].includes(marks(name));
  const dot = (point) => {
    const { name, x, y } = point;
    return svg(
      "g",
      { class: `position ${marks(name) ?? ""}`, "data-position": name },
      marks(name) === "next" && svg("circle", { class: "ring", cx: x, cy: y, r: 22 }),
      svg("circle", { cx: x, cy: y, r: stands(point) ? 16 : radius }),
      (stands(point) || radius >= 9) && svg("text", { x, y }, marks(name) === "done" ? "✓" : name),
    );
  };
  const here = points.find(({ name }) => marks(name) === "here");
  const probe = here && {
    x1: here.sideways ? -14 : here.x,
    y1: here.sideways ? here.y : -14,
    x2: here.x,
    y2: here.y,
  };
  const viewBox = `${-MARGIN} ${-MARGIN} ${wide + 2 * MARGIN} ${high + MARGIN + 12}`;
  return svg(
    "svg",
    { class: "duct", viewBox, role: "img", "aria-label": "The duct's cross-section" },
    svg("rect", { class: "wall", width: wide, height: high, rx: traverse.diameter ? wide / 2 : 0 }),
    [...new Map(points.map((point) => [point.port, point])).values()].map(port),
    probe && svg("line", { class: "probe", ...probe }),
    [...points.filter((point) => !stands(point)), ...points.filter(stands)].map(dot),
  );
}
