// Text from devices only ever becomes text nodes, never markup.
"use strict";

const REFRESH_MS = 1000;
const ALERTS_SHOWN = 20;
const WIDTH = 1000;
const HEIGHT = 100;
const TONES = {
  watching: "good", recovered: "good", open: "good",
  confirmed: "bad", change: "bad", closed: "bad",
  stale: "warn", stuck: "warn", suppressed: "warn", dropped: "warn",
};

const byId = (id) => document.getElementById(id);

function html(tag, className, ...children) {
  const element = document.createElement(tag);
  element.className = className;
  element.append(...children);
  return element;
}

function svg(tag, attributes, ...children) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children);
  return element;
}

const badge = (text, tone = TONES[text] ?? "muted") => html("span", `badge ${tone}`, text);
const row = (...children) => html("div", "row", ...children);
const quiet = (text) => html("span", "quiet", text);
const count = (number) => number.toLocaleString();

// With enough digits to tell apart the values of a plot that spans `range`.
function rounded(value, range) {
  const digits = Math.ceil(Math.log10(Math.abs(value) / range)) + 2;
  return String(Number(value.toPrecision(Math.min(15, Math.max(3, digits || 3)))));
}

function changeMark(change, review, x) {
  const at = x((review?.verdict === "confirmed" ? review : change).change_sample);
  const mark = svg("g", { class: `change ${review?.verdict === "rejected" ? "muted" : "bad"}` });
  if (review) {
    const [left, right] = [x(review.interval[0] - 1), x(review.interval[1] + 1)];
    mark.append(svg("rect", { x: left, width: right - left, height: HEIGHT }));
  }
  mark.append(svg("line", { x1: at, x2: at, y2: HEIGHT }), svg("title", {}, change.message));
  return mark;
}

function plot({ channel, unit, is_rate: isRate, samples, values }, changes, reviews) {
  const [low, high] = [Math.min(...values), Math.max(...values)];
  const range = high - low || 1;
  const x = (sample) => (WIDTH * (sample - samples[0])) / (samples.at(-1) - samples[0] || 1);
  const y = (value) => HEIGHT * (0.5 - (0.9 * (value - (low + high) / 2)) / range);
  const points = samples.map((sample, i) => `${x(sample).toFixed(1)},${y(values[i]).toFixed(1)}`);
  const marks = changes
    .filter((change) => change.channels.includes(channel) && change.change_sample >= samples[0])
    .map((change) => changeMark(change, reviews.get(change.id), x));
  const extent = `${rounded(low, range)} to ${rounded(high, range)}`;
  const box = { viewBox: `0 0 ${WIDTH} ${HEIGHT}`, preserveAspectRatio: "none", role: "img" };
  return html(
    "figure", "",
    row(html("span", "", `${channel}${isRate ? " (increase)" : ""} `, html("b", "", `${rounded(values.at(-1), range)} ${unit}`.trim())), quiet(extent)),
    svg("svg", { ...box, "aria-label": `${channel}, ${extent}` },
      svg("polyline", { points: points.join(" ") }), ...marks),
  );
}

function streamCard(stream, alerts, reviews) {
  const changes = alerts.filter((a) => a.stream === stream.name && a.event_type === "change");
  const broken = Object.entries(stream.detectors).filter(([, state]) => state !== "running");
  const hidden = stream.state === "warming up" ? 0 : stream.channels.length - stream.plots.length;
  const facts = [`${count(stream.samples)} samples`, `${count(stream.rate)} a second`];
  if (hidden > 0) facts.push(`${hidden} more channels`);
  return html(
    "article", "card",
    row(html("h3", "", stream.name), badge(stream.state)),
    quiet(facts.join(" · ")),
    ...broken.map(([name, state]) => html("p", "warn", `The detector ${name} is ${state}.`)),
    ...stream.plots.map((one) => plot(one, changes, reviews)),
  );
}

function alertCard(alert, review) {
  const likelihood = review ? ` ${Math.round(100 * review.probability)}%` : "";
  const word = review?.verdict ?? alert.event_type;
  return html(
    "li", "card",
    row(quiet(new Date(alert.time).toLocaleString()), badge(word + likelihood, TONES[word] ?? "muted")),
    html("p", "", alert.message),
  );
}

function sourceCard([name, source]) {
  return html(
    "li", "card",
    row(html("b", "", name), badge(source.open ? "open" : "closed")),
    html("p", "", source.problem),
    quiet(`${count(source.skipped)} skipped · ${count(source.dropped)} dropped`),
  );
}

function summary({ broker, outbox }) {
  const badges = [broker.connected ? badge("broker connected", "good") : badge("no broker", "bad")];
  if (outbox.depth) badges.push(badge(`${count(outbox.depth)} alerts waiting`, "warn"));
  if (!outbox.durable) badges.push(badge("cannot save to disk", "bad"));
  return badges;
}

function fill(id, children, tag, ifEmpty) {
  byId(id).replaceChildren(...(children.length ? children : [html(tag, "card quiet", ifEmpty)]));
}

function draw({ health, streams, stream_count: streamCount, alerts }) {
  const reviews = new Map(alerts.filter((a) => a.reviews).map((a) => [a.reviews, a]));
  const recent = alerts.filter((a) => !a.reviews).slice(-ALERTS_SHOWN).reverse();
  document.title = `${health.agent} · edge-agent`;
  byId("agent").textContent = health.agent;
  byId("summary").replaceChildren(...summary(health));
  byId("filter").hidden = streamCount === streams.length && !byId("filter").value;
  byId("filter").placeholder = `Find one of ${count(streamCount)} streams`;
  fill("streams", streams.map((stream) => streamCard(stream, alerts, reviews)), "p", "No streams yet.");
  fill("alerts", recent.map((alert) => alertCard(alert, reviews.get(alert.id))), "li", "None since the start.");
  fill("sources", Object.entries(health.sources).map(sourceCard), "li", "None.");
}

async function refresh() {
  try {
    if (!document.hidden) {
      const response = await fetch(`state.json?stream=${encodeURIComponent(byId("filter").value)}`);
      draw(await response.json());
    }
  } catch {
    byId("summary").replaceChildren(badge("the agent does not answer", "bad"));
  }
  setTimeout(refresh, REFRESH_MS);
}

refresh();
