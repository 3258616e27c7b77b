// Load and signal over time. A click on either moves the time there.

const CELLS_AT_ONCE = cells.length === 4 ? 4 : 3;
const HATCHES = ["", "M-1 1l2-2M0 6l6-6M5 7l2-2", "M0 3h6M3 0v6", "M-1 5l2 2M0 0l6 6M5-1l2 2", "M0 3h6", "M3 0v6"];
const [LEFT, RIGHT] = [44, 14];
const MOST_MARKS = 300;
const widthOf = (node) => Math.max(node.getBoundingClientRect().width, 200);

/** Draws the time axis into `node`, and returns its scale and its cursor. */
function timeAxis(node, width, top, bottom) {
  const x = (time) => LEFT + (time / world.duration) * (width - LEFT - RIGHT);
  // The last label ends at its tick, so a step must hold one label and a half.
  const room = Math.max(65, 12 * `${number(Math.round(world.duration))} s`.length);
  const step = roundStep((world.duration * room) / width);
  for (let k = 0; k * step <= world.duration * 1.000001; k++) {
    const anchor = x(k * step) > width - 28 ? "end" : "middle";
    node.append(svg("text", { x: x(k * step), y: bottom + 14, "text-anchor": anchor }, `${number(k * step)} s`));
  }
  node.onclick = (event) => {
    const part = (event.clientX - node.getBoundingClientRect().left - LEFT) / (width - LEFT - RIGHT);
    if (!event.target.closest(".mark")) set("time", Math.min(Math.max(part, 0), 1) * world.duration);
  };
  const cursor = svg("path", { class: "cursor" });
  return { x, cursor, follow: () => cursor.setAttribute("d", `M${x(state.time)} ${top}V${bottom}`) };
}

const gridLine = (y, width, label) => [
  svg("path", { class: "grid", d: `M${LEFT} ${y}H${width - RIGHT}` }),
  svg("text", { x: LEFT - 5, y: y + 4, "text-anchor": "end" }, label),
];

/** The stretches over which a series keeps its value. A sample stands until the next. */
function spells(series) {
  const starts = [...series.keys()].filter((i) => !i || series[i] !== series[i - 1]);
  return starts.map((first, k) => {
    const end = starts[k + 1] ?? series.length;
    return { value: series[first], first, end, from: times[first], to: times[end] ?? world.duration };
  });
}

/** Units in an engineer's terms. */
function inUse(units, cell) {
  const share = (whole) => number(+((units * whole) / cell.capacity).toPrecision(3));
  return cell.tech === "wifi" ? `${share(100)} % of the airtime` : `${share(cell.blocks)} of ${number(cell.blocks)} resource blocks`;
}

function loadPlot(n, width, height) {
  const [cell, top, bottom] = [cells[n], 22, height - 20];
  const node = svg("svg", { class: "plot", height, role: "img", "aria-label": `Load of ${cell.id} by level` });
  const { x, cursor, follow } = timeAxis(node, width, top, bottom);
  const y = (units) => (bottom - (units / cell.capacity) * (bottom - top)).toFixed(1);
  node.append(...[0, 50, 100].flatMap((pct) => gridLine(+y((cell.capacity * pct) / 100), width, `${pct}%`)));
  // The most important level lies at the bottom, where the others cannot move it.
  const stack = times.map(() => 0);
  const areas = [...world.bands.keys()].reverse().map((band) => {
    const edge = world.load[n][band].map((units, i) => `H${x(times[i]).toFixed(1)}V${y((stack[i] += units))}`);
    return svg("path", { d: `M${x(times[0])} ${bottom}${edge.join("")}V${bottom}z`, fill: `url(#band${band})` });
  });
  const outages = spells(world.up[n]).filter((spell) => !spell.value).flatMap(({ from, to }) => [
    svg("rect", { class: "outage", x: x(from), y: top, width: x(to) - x(from), height: bottom - top }),
    x(to) - x(from) > 36 && svg("text", { class: "name", x: x(from) + 5, y: top + 15 }, "off"),
  ]);
  const reading = svg("text", { x: width - RIGHT, y: 14, "text-anchor": "end" });
  const name = svg("text", { class: "name", x: LEFT, y: 14 }, `${cell.id} · ${TECHS[cell.tech]}`);
  fill(node, {}, [areas.reverse(), outages, name, reading, cursor]);
  const update = () => {
    follow();
    reading.textContent = inUse(stack[state.sample], cell);
  };
  return { node, update };
}

function startLoad() {
  let plots = [];
  const update = () => plots.forEach((plot) => plot.update());
  const group = (k) => [...cells.keys()].slice(k * CELLS_AT_ONCE, (k + 1) * CELLS_AT_ONCE);
  for (let k = 0; group(k).length; k++) $("cells").add(new Option(group(k).map((n) => cells[n].id).join(", ")));
  $("cells").hidden = cells.length <= CELLS_AT_ONCE;
  $("cells").addEventListener("change", () => set("cells", $("cells").selectedIndex));
  on(["size", "cells"], () => {
    const height = Math.min((coverage && innerWidth > 1000 ? 520 : 360) / Math.min(cells.length, CELLS_AT_ONCE), 300);
    $("cells").selectedIndex = state.cells;
    plots = group(state.cells).map((n) => loadPlot(n, widthOf($("load")), height));
    replace($("load"), plots.map((plot) => plot.node));
    update();
  });
  on(["time"], update);
  on(["picked"], () => {
    const serving = tracks.cell[state.terminal]?.[state.sample] ?? -1;
    if (serving >= 0 && !group(state.cells).includes(serving)) set("cells", Math.floor(serving / CELLS_AT_ONCE));
  });
  replace($("load-legend"), world.bands.map((_, band) => legendEntry([
    svg("pattern", { id: `band${band}`, width: 6, height: 6, patternUnits: "userSpaceOnUse" },
      svg("rect", { width: 6, height: 6, style: `fill: var(--band${band})` }),
      svg("path", { d: HATCHES[band], style: "stroke: var(--card)" })),
    svg("rect", { x: -8, y: -8, width: 16, height: 16, rx: 2, fill: `url(#band${band})` }),
  ], bandName(band))));
}

const badge = (kind) => svg("g", { class: `mark ${kind}` },
  svg("circle", { r: 8 }), svg("text", { y: 4, "text-anchor": "middle" }, KINDS[kind][0]));

function episodeMark(episode, x) {
  const attributes = { transform: `translate(${x(episode.time)},10)`, click: () => reveal(episode) };
  return fill(badge(episode.kind), attributes, [svg("title", {}, episode.headline)]);
}

/** Draws a grid of about so many steps that holds the values, and returns its scale. */
function valueAxis(node, width, values, top, bottom, steps) {
  const [least, most] = values.length ? extent(values) : [-100, -60];
  const step = roundStep(Math.max((most - least) / steps, 1));
  const [low, high] = [Math.floor(least / step) * step, (Math.floor(most / step) + 1) * step];
  const y = (value) => bottom - ((value - low) / (high - low)) * (bottom - top);
  for (let value = low; value <= high; value += step) node.append(...gridLine(y(value), width, `${value}`));
  return y;
}

const servedSpells = (m) => spells(tracks.cell[m]).filter((spell) => spell.value >= 0);

function servingStrip(m, x, y, colour) {
  const boxes = servedSpells(m).flatMap(({ value, from, to }) => {
    const [id, wide] = [cells[value].id, x(to) - x(from)];
    const style = colour ? `--accent: ${colour(value)}; fill: var(--accent); fill-opacity: .25` : "";
    return [
      svg("rect", { class: "spell", style, x: x(from), y, width: wide, height: 20 }, svg("title", {}, id)),
      wide > 7 * id.length + 6 && svg("text", { class: "name", x: x(from) + 4, y: y + 14 }, id),
    ];
  });
  return [...boxes, svg("text", { x: LEFT - 10, y: y + 14, "text-anchor": "end" }, "cell")];
}

function signalPlot(m, node) {
  const [width, top, bottom] = [widthOf(node), 28, 128];
  const { x, cursor, follow } = timeAxis(node, width, top - 8, bottom + 30);
  const dbm = tracks.signal[m].map((value) => value / 100);
  const y = valueAxis(node, width, dbm.filter((_, i) => tracks.cell[m][i] >= 0), top, bottom, 4);
  const curves = servedSpells(m).map(({ first, end }) => {
    const points = dbm.slice(first, end).map((each, k) => `${x(times[first + k])} ${y(each)}`);
    return svg("path", { class: "curve", d: `M${points.join("L")}h0` });
  });
  const marks = episodesOf(terminalId()).filter(({ kind }) => kind !== "stayed" && kind !== "ended").slice(0, MOST_MARKS);
  const caption = svg("text", { x: LEFT - 10, y: 14, "text-anchor": "end" }, "dBm");
  fill(node, {}, [curves, servingStrip(m, x, bottom + 10), caption, cursor, marks.map((episode) => episodeMark(episode, x))]);
  replace($("signal-legend"), Object.keys(KINDS).filter((kind) => marks.some((mark) => mark.kind === kind))
    .map((kind) => legendEntry(badge(kind), KINDS[kind][1])), marks.length && html("li", {}, "Click one to see why."));
  return follow;
}

function statusOf(m, i) {
  const [level, n] = [tracks.level[m][i], tracks.cell[m][i]];
  if (!level) return "not in the scenario";
  if (n < 0) return `level ${level}, no link`;
  return `level ${level}, served by ${cells[n].id} at ${(tracks.signal[m][i] / 100).toFixed(1)} dBm, with ${inUse(tracks.units[m][i], cells[n])}`;
}

function startSignal() {
  let follow = null;
  const update = () => {
    follow?.();
    $("status").textContent = follow
      ? heard ? radioStatus(state.terminal) : `At ${number(times[state.sample])} s: ${statusOf(state.terminal, state.sample)}.`
      : "Choose a terminal above, or click one on the map.";
  };
  on(["size", "terminal"], () => {
    const chosen = state.terminal >= 0;
    [$("signal"), $("signal-legend")].forEach((node) => replace(node));
    $("signal").setAttribute("height", chosen ? 178 : 0);
    $("signal-of").textContent = chosen ? `of ${terminalId()}` : "";
    follow = chosen ? (heard ? radioPlot : signalPlot)(state.terminal, $("signal")) : null;
    update();
  });
  on(["time"], update);
}
