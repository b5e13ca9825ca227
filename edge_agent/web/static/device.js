// A device's own page. Its address holds the range, the incident and the time that is explained.
import { deviceAddress, get } from "./agent.js";
import { Board } from "./board.js";
import { afterCommands, deviceButtons } from "./commands.js";
import { badge, byId, html, show } from "./elements.js";
import { showExplanation } from "./explanation.js";
import { showHistory } from "./history.js";
import { incidentCard } from "./incidents.js";
import { Range } from "./range.js";
import { showSession } from "./session.js";
import { muting, stateBadge, toneOf } from "./states.js";
import { showToolbar } from "./toolbar.js";
import { doubtOf, showInTab, showVerdict } from "./verdict.js";
import { watch } from "./watch.js";
import { ago, channelName, counted, DAY, duration, HOUR, MINUTE } from "./words.js";

const CHANNELS_FOR_A_SEARCH = 7;
const YOUNG_SPANS = [5 * MINUTE, 15 * MINUTE, HOUR, 3 * HOUR, 6 * HOUR, 12 * HOUR];
const TIES = { cause: "likely the same cause", both: "they follow each other", leader: "this device follows it", follower: "it follows this device" };

// As decodeURIComponent would read it, but with no error at a link that was cut short.
const stream = new URLSearchParams(`name=${location.pathname.split("/").at(-1).replace(/[+&]/g, encodeURIComponent)}`).get("name");
const range = new Range();
const board = new Board(range, (time) => visit({ ...range.query, at: new Date(1000 * time).toISOString() }));
let device = null;

const query = () => new URLSearchParams(location.search);
const chosenStory = () => device.stories.find((story) => [story, ...story.steps].some(({ id }) => id === query().get("incident")));
const learned = () => Math.max(0, ...device.channels.map((one) => one.seconds_learned));

// Null takes a key out of the address.
function visit(changes) {
  const kept = Object.entries({ ...Object.fromEntries(query()), ...changes }).filter(([, value]) => value !== null);
  const target = deviceAddress(stream, kept).replaceAll("%3A", ":");
  if (target !== location.href) history.pushState(null, "", target);
  explain();
}

// An incident with what led up to it; or else a day, or the little that there is.
function firstRange() {
  const [story, { now }] = [chosenStory(), device];
  if (!story) {
    const hasNumbers = device.channels.some((one) => one.state === null);
    return [now - (YOUNG_SPANS.find((span) => hasNumbers && span >= device.age_seconds + learned()) ?? DAY), now];
  }
  const ended = story.ended ?? now;
  const margin = Math.max(ended - story.began, Math.min(HOUR, learned()), MINUTE);
  return [story.began - margin, Math.min(ended + margin / 2, now)];
}

function readAddress() {
  range.read(query(), firstRange());
  board.load();
  showDevice();
  explain();
}

function choose({ id }) {
  visit({ incident: id, from: null, to: null, at: null });
  readAddress();
  byId("channels").firstChild?.scrollIntoView({ block: "nearest" });
}

function explain() {
  const [story, at] = [chosenStory(), Date.parse(query().get("at")) / 1000];
  const time = at >= 0 ? at : story ? (story.steps[0]?.time ?? story.found) : null;
  board.mark({ picked: time });
  byId("explanation").classList.toggle("asked", at >= 0);
  showExplanation(stream, time, () => visit({ ...range.query, at: null, incident: null }));
}

const fullName = (channel) => `${channel.display_name} ${channelName(channel)}`.trim();

function leaderName(key) {
  const other = device.related.find((one) => key === (one.name === "value" ? one.stream : `${one.stream}.${one.name}`));
  return other ? fullName(other) : key.replace(`${stream}.`, "");
}

function showChannels() {
  const { channels, related, stories, open } = device;
  const withIncidents = [...(chosenStory()?.channels ?? []), ...open.flatMap((one) => one.channels)];
  const rank = ({ name }) => (withIncidents.includes(name) ? withIncidents.indexOf(name) : withIncidents.length);
  const wanted = byId("search").value.trim().toLowerCase();
  Object.assign(byId("search"), { hidden: channels.length < CHANNELS_FOR_A_SEARCH && !wanted, placeholder: `Find one of ${channels.length} channels` });
  board.fill(byId("channels"), channels.filter(({ name }) => name.toLowerCase().includes(wanted)).sort((a, b) => rank(a) - rank(b)).map((channel) => ({
    stream, channel, title: channelName(channel),
    remark: channel.warm_up_left ? `watched for changes after ${counted(channel.warm_up_left, "more reading")}` : channel.follows.length > 0 && `follows ${channel.follows.map(leaderName).join(", ")}`,
    stories: stories.filter((story) => !story.channels.length || story.channels.includes(channel.name)),
  })));
  byId("related-title").hidden = !related.length;
  board.fill(byId("related"), related.map((channel) => ({
    stream: channel.stream, channel, stories: [],
    title: html("a", { href: deviceAddress(channel.stream, range.query) }, fullName(channel)),
    remark: TIES[channel.tie],
  })));
}

function showDevice() {
  const { name, display_name: title, state, open, snoozed_until } = device;
  const facts = [
    title !== name && name, device.doubt, device.age_seconds !== null && `last heard ${ago(device.age_seconds)}`,
    learned() > 0 && `${duration(learned())} learned`, state === "learning" && "too little yet to know its habits",
  ];
  show(byId("agent"), device.agent);
  show(byId("title"), html("div", "top", html("h1", "", title), stateBadge(state), muting(device).map((one) => badge(one))),
    html("p", "quiet", facts.filter(Boolean).join(" · ")));
  showSession(device.buttons);
  show(byId("incidents"), open.map((one) => incidentCard({ ...one, stream, snoozed_until })));
  showToolbar(range, stream);
  showChannels();
  showHistory(device, chosenStory(), choose);
  const buttons = deviceButtons(device);
  show(byId("commands"), buttons && [html("div", "heading", html("h2", "", "Commands")), buttons]);
}

// What a reader of this device must know of the rest.
function siteProblem({ problems, causes }) {
  const isGone = query().has("incident") && !chosenStory();
  const [words, ...others] = [...problems, ...causes.map((one) => `Part of a wider incident: ${one}.`), ...(isGone ? ["That incident is no longer remembered."] : [])];
  return words && { tone: problems.length ? "warning" : "attention", words, problems: others };
}

// The present is explained anew when this changes: each minute, and with the incidents.
const gist = ({ now, open }) => JSON.stringify([Math.floor(now / MINUTE), open.map(({ id, state }) => [id, state])]);

function draw(data, lost) {
  const isUnknown = lost?.error?.status === 404;
  byId("content").hidden = isUnknown || !data;
  if (isUnknown) {
    show(byId("title"));
    showInTab("No such device", "attention");
    return showVerdict({ tone: "attention", words: `There is no device “${stream}”.`, problems: ["It may have been renamed or forgotten, or not been heard yet."] });
  }
  const [isFirst, doubt] = [!device, doubtOf(data, lost)];
  const isNews = !device || gist(data) !== gist(device);
  device = data;
  showVerdict(doubt || siteProblem(device));
  showInTab(`${lost ? "(lost) " : ""}${device ? `${device.display_name} · ${device.agent}` : stream}`, doubt ? doubt.tone : toneOf(device.state));
  if (lost) return;
  range.now = device.now;
  if (isFirst) return readAddress();
  showDevice();
  if (document.hidden) return;
  board.load();
  if (board.picked === null && isNews) explain();
}

range.addEventListener("move", () => showToolbar(range, stream));
range.addEventListener("settle", () => visit(range.query));
addEventListener("popstate", () => device && readAddress());
byId("search").oninput = showChannels;
afterCommands(watch(() => get("device.json", { stream }), draw));
