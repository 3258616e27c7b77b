// The data, the shared state, and ways to build elements. Text only ever becomes text nodes.

const $ = (id) => document.getElementById(id);

function fill(node, attributes, children) {
  for (const [key, value] of Object.entries(attributes)) {
    if (typeof value === "function") node.addEventListener(key, value);
    else node.setAttribute(key, value);
  }
  node.append(...children.flat().filter(Boolean));
  return node;
}
const html = (tag, attributes = {}, ...children) =>
  fill(document.createElement(tag), attributes, children);
const svg = (tag, attributes = {}, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
const replace = (node, ...children) => node.replaceChildren(...children.flat().filter(Boolean));

async function unpack(text) {
  if (!text) return null;
  const bytes = Uint8Array.from(atob(text), (character) => character.charCodeAt(0));
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"))).json();
}

/** Series are stored as differences. */
function accumulate(series) {
  if (Array.isArray(series[0])) series.forEach(accumulate);
  else for (let i = 1; i < series.length; i++) series[i] += series[i - 1];
}

const [world, chart] = await Promise.all($("data").textContent.split(" ").map(unpack));
const { times, tracks, cells } = world;
[...Object.values(tracks), world.load, world.up, world.heard?.columns ?? []].forEach(accumulate);

/** `terminal` indexes world.terminals, or is -1 for all. `picked` is an episode or a chart's row. */
const state = { time: 0, sample: 0, terminal: -1, cells: 0, picked: null };
const listeners = { time: [], terminal: [], cells: [], picked: [], size: [] };
const on = (topics, listener) => topics.forEach((topic) => listeners[topic].push(listener));
const announce = (topic) => listeners[topic].forEach((listener) => listener());
const terminalId = () => world.terminals[state.terminal];

function set(topic, value) {
  state[topic] = value;
  if (topic === "time") state.sample = Math.max(times.findLastIndex((time) => time <= value), 0);
  announce(topic);
}

function pick(item) {
  set("time", Math.min(item.time, world.duration));
  set("picked", item);
}

function reveal(item) {
  pick(item);
  $("details").scrollIntoView({ block: "nearest" });
}

const KINDS = {
  served: ["+", "admitted"],
  moved: ["→", "handover"],
  unfinished: ["!", "did not get there"],
  failed: ["↯", "radio link failure"],
  lost: ["✗", "blocked or dropped"],
  stayed: ["=", "stayed"],
  ended: ["·", "hung up"],
};
const TECHS = { lte: "LTE", nr: "NR", wifi: "Wi-Fi" };
const number = (value) => value.toLocaleString("en-US", { maximumFractionDigits: 6 });
const bandOf = (level) => world.tops.findIndex((top) => level <= top);
const bandName = (band) => `Level${world.bands[band].includes(" ") ? "s" : ""} ${world.bands[band]}`;
const episodesOf = (id) => chart?.episodes.filter((each) => !id || each.terminal === id) ?? [];

/** The least of 1, 2 or 5 times a power of ten that is at least `rough`. */
function roundStep(rough) {
  const power = 10 ** Math.floor(Math.log10(rough));
  return power * [1, 2, 5, 10].find((factor) => factor * power >= rough * 0.999);
}

function extent(values) {
  return values.reduce(([low, high], v) => [Math.min(low, v), Math.max(high, v)], [Infinity, -Infinity]);
}

const legendEntry = (symbol, text) =>
  html("li", {}, svg("svg", { width: 20, height: 20, viewBox: "-10 -10 20 20", "aria-hidden": true }, symbol), text);
