// Each instrument's health, its readings and their age.

import { h } from "./dom.js";
import { badge, card } from "./parts.js";
import { state } from "./state.js";
import { amount, duration, prose } from "./words.js";

const STATES = { ok: ["good", "OK"], failing: ["bad", "Failing"], waiting: ["wait", "Waiting"] };

function channel([name, { value, unit, flags }]) {
  const reading = value === null ? "missing" : amount(value, unit === "1" ? "" : unit, Number.isInteger(value) ? 15 : 5);
  const why = flags.length > 0 && ` (${flags.join(", ").replaceAll("_", " ")})`;
  return h("span", {}, `${name} `, h("b", {}, reading, why));
}

function device([name, { state: health, problem, age, channels }]) {
  const flagged = health === "ok" && Object.values(channels).some(({ flags }) => flags.length);
  return h(
    "li",
    { "data-key": name },
    h(
      "div.heading",
      {},
      h("b", {}, name),
      h("span.quiet", {}, age === null ? "nothing read yet" : `read ${duration(age)} ago`),
      flagged ? badge("warn", "Flagged") : badge(...STATES[health]),
    ),
    problem ? h("p", {}, prose(problem)) : h("p.channels", {}, Object.entries(channels).map(channel)),
  );
}

function broker({ connected, problem }) {
  const health = connected ? badge("good", "Connected") : badge("warn", "Not connected");
  return h("li", {}, h("div.heading", {}, h("b", {}, "MQTT broker"), health), !connected && problem && h("p", {}, prose(problem)));
}

export function instrumentsCard() {
  const { devices, mqtt } = state.status;
  const rows = Object.entries(devices).map(device);
  if (!rows.length && !mqtt) return null;
  return card("instruments", "Instruments", h("ul.list", {}, rows, mqtt && broker(mqtt)));
}
