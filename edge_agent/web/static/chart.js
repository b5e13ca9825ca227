// One channel over time: its mean, its range, its usual band, its limits and its incidents.
import { CLOCK, DATE, duration, html, moment, secondsOf, spelled, svg } from "./elements.js";

const HEIGHT = 170;
const [TOP, BOTTOM, RIGHT] = [8, 22, 6];
const PIXELS_A_TICK = 60;
const [MINUTE, HOUR, DAY] = [60, 3600, 86400];
const TIME_STEPS = [
  ...[1, 5, 15, 30], ...[1, 2, 5, 10, 15, 30].map((n) => n * MINUTE),
  ...[1, 2, 3, 6, 12].map((n) => n * HOUR), ...[1, 2, 4, 7, 14].map((n) => n * DAY),
];

// With enough digits to tell apart the values of a plot that spans `range`.
function rounded(value, range) {
  const digits = Math.ceil(Math.log10(Math.abs(value) / range)) + 2;
  return String(Number(value.toPrecision(Math.min(15, Math.max(3, digits || 3)))));
}

function valueTicks(low, high) {
  const power = 10 ** Math.floor(Math.log10((high - low) / 4));
  const step = power * [1, 2, 5, 10].find((times) => (high - low) / (times * power) <= 5);
  const first = Math.ceil(low / step);
  const count = Math.min(6, Math.floor(high / step) - first + 1);
  return Array.from({ length: count }, (_, i) => Number(((first + i) * step).toPrecision(12)));
}

function timeTicks(start, end, width) {
  const step = TIME_STEPS.find((one) => ((end - start) / one) * PIXELS_A_TICK <= width) ?? 28 * DAY;
  const behind = (time) => 60 * new Date(1000 * time).getTimezoneOffset();
  const ticks = [];
  for (let local = Math.ceil((start - behind(start)) / step) * step; ; local += step) {
    const time = local + behind(local);
    if (time > end) return ticks;
    const parts = local % DAY ? { ...CLOCK, ...(step < MINUTE && { second: "2-digit" }) } : DATE;
    ticks.push([time, spelled(time, parts)]);
  }
}

// The indexes of each run of points, so that no line is drawn across a silence.
function runs(times) {
  const gaps = times.slice(1).map((time, i) => time - times[i]);
  const usual = [...gaps].sort((a, b) => a - b)[Math.floor(gaps.length * 0.9)];
  const longest = Math.max(4 * usual, (times.at(-1) - times[0]) / 50);
  const found = [[0]];
  gaps.forEach((gap, i) => (gap > longest ? found.push([i + 1]) : found.at(-1).push(i + 1)));
  return found;
}

function extent({ low, high, usual, above, below }) {
  const known = [...low, ...high, ...(usual ?? [])];
  const [least, most] = [Math.min(...known), Math.max(...known)];
  const range = most - least || Math.abs(most) / 10 || 1;
  // A limit is shown unless it would flatten the signal.
  const near = [above, below].filter((v) => v !== null && v > least - 2 * range && v < most + 2 * range);
  return [Math.min(least, ...near) - 0.08 * range, Math.max(most, ...near) + 0.08 * range];
}

function incidentMark(mark, x, [start, end]) {
  const began = secondsOf(mark.began) - (mark.silent_seconds ?? 0);
  const ended = mark.ended ? secondsOf(mark.ended) : end;
  if (ended < start || began > end) return null;
  const [left, right] = [x(Math.max(began, start)), x(Math.min(ended, end))];
  const box = { x: left, y: TOP, width: Math.max(right - left, 2) };
  return svg("g", { class: `incident ${mark.tone}` }, svg("title", {}, mark.message),
    svg("rect", { ...box, height: HEIGHT - TOP - BOTTOM, class: "shade" }),
    svg("rect", { ...box, height: 3 }));
}

// `span` is in seconds; `now` is set for a stream that has gone silent.
export function chart(plot, marks, { width, span, now }) {
  const { times, mean, low, high, usual } = plot;
  const end = Math.max(times.at(-1), now ?? 0);
  const start = Math.min(Math.max(end - span, times[0]), end - 1);
  const [bottom, top] = extent(plot);
  const ticks = valueTicks(bottom, top);
  const left = 12 + 7 * Math.max(2, ...ticks.map((tick) => String(tick).length));
  const x = (time) => left + ((width - left - RIGHT) * (Math.max(time, start) - start)) / (end - start);
  const y = (value) => TOP + ((HEIGHT - TOP - BOTTOM) * (top - value)) / (top - bottom);
  const trace = (indexes, values) => indexes.map((i) => `${x(times[i]).toFixed(1)},${y(values[i]).toFixed(1)}`);
  const across = (value, kind) => svg("line", { x1: left, x2: width - RIGHT, y1: y(value), y2: y(value), class: kind });
  const unit = [plot.unit, plot.rate_per && `a ${plot.rate_per}`].filter(Boolean).join(" ");
  const number = (value) => rounded(value, top - bottom);
  const reading = (value) => `${number(value)} ${unit}`.trim();

  const cursor = svg("line", { class: "cursor", y1: TOP, y2: HEIGHT - BOTTOM, visibility: "hidden" });
  const picture = svg("svg", { width, height: HEIGHT, role: "img", "aria-label": `${plot.name} over time` },
    usual && svg("rect", {
      class: "usual", x: left, width: width - left - RIGHT, y: y(usual[1]), height: Math.max(y(usual[0]) - y(usual[1]), 1),
    }),
    ...ticks.flatMap((tick) => [across(tick, "grid"), svg("text", { x: left - 6, y: y(tick) + 4, class: "value" }, String(tick))]),
    ...timeTicks(start, end, width - left).flatMap(([time, label]) => [
      svg("line", { x1: x(time), x2: x(time), y1: TOP, y2: HEIGHT - BOTTOM + 3, class: "grid" }),
      x(time) < width - 24 && svg("text", { x: x(time), y: HEIGHT - 5, class: "time" }, label),
    ]),
    ...marks.map((mark) => incidentMark(mark, x, [start, end])),
    ...runs(times).flatMap((run) => [
      svg("polygon", { class: "range", points: [...trace(run, high), ...trace(run, low).reverse()].join(" ") }),
      svg("polyline", { points: trace([run[0], ...run], mean).join(" ") }),
    ]),
    ...[plot.above, plot.below].map((limit) => limit !== null && limit > bottom && limit < top && across(limit, "limit")),
    cursor);

  const usually = usual ? `usually ${number(usual[0])} to ${reading(usual[1])}` : "";
  const note = html("span", "quiet", usually);
  picture.onpointermove = picture.onpointerdown = (event) => {
    const at = event.clientX - picture.getBoundingClientRect().left;
    const i = times.reduce((best, time, j) => (Math.abs(x(time) - at) < Math.abs(x(times[best]) - at) ? j : best), 0);
    const range = low[i] < high[i] ? ` (${number(low[i])} to ${number(high[i])})` : "";
    note.textContent = `${moment(times[i])}: ${reading(mean[i])}${range}`;
    for (const [name, value] of [["x1", x(times[i])], ["x2", x(times[i])], ["visibility", "visible"]]) cursor.setAttribute(name, value);
  };
  picture.onpointerleave = (event) => {
    if (event.pointerType !== "mouse") return;
    note.textContent = usually;
    cursor.setAttribute("visibility", "hidden");
  };
  const latest = plot.latest ?? mean.at(-1);
  const age = plot.age_seconds === null ? "" : ` ${duration(plot.age_seconds)} ago${plot.is_missing ? ", and no value since" : ""}`;
  const title = html("span", "", plot.name === "value" ? "" : `${plot.name} `, html("b", "", reading(latest)), html("span", plot.is_missing ? "age missing" : "age", age));
  return html("figure", "", html("figcaption", "row", title, note), picture);
}
