// The realistic radio's plot of one terminal: serving and neighbour signals, SINR, events and failures.

const { heard } = world;
const CURVE_COLOURS = [...[0, 1, 3, 4, 5, 2].map((band) => `var(--band${band})`), "#8fa32a", "#a5785a", "#17b5c9", "#e0489f"];
const CLASSES = { too_late: "too late", too_early: "too early", wrong_cell: "wrong cell", coverage_hole: "coverage hole" };

/** What terminal `m` heard at sample `i`, the serving cell first. */
function hearing(m, i) {
  const count = (heard.columns.length - 1) / 2;
  const links = heard.columns.slice(0, count).map((cell, k) => ({ cell: cell[m][i], dbm: heard.columns[count + k][m][i] / 10, serves: !k }));
  return { links: links.filter((link) => link.cell >= 0), sinr: links[0].cell < 0 ? null : heard.columns.at(-1)[m][i] / 10 };
}

/** A path through the points of [sample, value], broken wherever a sample is missing. */
const curve = (points, x, y) =>
  points.map(([i, value], k) => `${points[k - 1]?.[0] === i - 1 ? "L" : "M"}${x(heard.times[i]).toFixed(1)} ${y(value).toFixed(1)}h0`).join("");

function eventMarks(id, x, top, bottom) {
  const { handovers, failures } = world.events?.[id] ?? { handovers: [], failures: [] };
  const mark = (time, kinds, title, y, text) => {
    const told = episodesOf(id).filter((each) => kinds.includes(each.kind) && each.time <= time + 1e-5 && each.until >= time - 1e-5).at(-1);
    const click = () => (told ? reveal(told) : set("time", Math.min(time, world.duration)));
    return svg("g", { class: `mark event ${kinds[0]}`, transform: `translate(${x(time)},${y})`, click },
      svg("title", {}, `${number(time)} s: ${title}`), svg("path", { d: `M0 ${top - y}V${bottom - y}` }),
      svg("circle", { r: 9 }), svg("text", { y: 3.5, "text-anchor": "middle" }, text));
  };
  return [
    ...handovers.map(([start, end, trigger, from, to, outcome, cause]) => {
      const [done, event] = [outcome === "completed", /^[ab]\d$/.test(trigger) && trigger.toUpperCase()];
      const kinds = done ? ["moved"] : ["unfinished", "lost"];
      const title = `handover from ${from} to ${to}${trigger && ` on ${event || trigger}`}, ${done ? outcome : `${outcome} (${cause})`}`;
      return mark(start ?? end, kinds, title, 10, event || KINDS[kinds[0]][0]);
    }),
    ...failures.map(([time, cell, cause, kind, sinr]) => mark(time, ["failed"],
      `radio link failure on ${cell} (${cause}), ${CLASSES[kind] ?? "class unknown"}${sinr === null ? "" : `, SINR ${sinr} dB`}`, 30, KINDS.failed[0])),
  ];
}

function radioPlot(m, node) {
  const [width, top, middle, bottom] = [widthOf(node), 58, 200, 310];
  const { x, cursor, follow } = timeAxis(node, width, top - 8, bottom + 30);
  const samples = heard.times.map((_, i) => hearing(m, i));
  const links = samples.flatMap((sample, i) => sample.links.map((link) => ({ ...link, i })));
  const sinr = samples.flatMap((sample, i) => (sample.sinr === null ? [] : [[i, sample.sinr]]));
  const y = valueAxis(node, width, links.map((link) => link.dbm), top, middle, 4);
  const low = valueAxis(node, width, [...sinr.map(([, db]) => db), heard.qout ?? 0], middle + 36, bottom, 3);
  const byCell = new Map();
  for (const link of links) byCell.get(link.cell)?.push(link) ?? byCell.set(link.cell, [link]);
  const served = (n) => byCell.get(n).filter((link) => link.serves).length;
  const named = [...byCell.keys()].sort((a, b) => served(b) - served(a) || byCell.get(b).length - byCell.get(a).length);
  const colour = (n) => CURVE_COLOURS[named.indexOf(n)] ?? "var(--soft)";
  const line = (kind, n, own) => own.length && svg("path",
    { class: kind, style: `stroke: ${colour(n)}`, d: curve(own.map(({ i, dbm }) => [i, dbm]), x, y) }, svg("title", {}, cells[n].id));
  const caption = (text, at) => svg("text", { class: "name", x: LEFT + 4, y: at }, text);
  const id = terminalId();
  const calls = episodesOf(id).filter(({ kind }) => kind === "lost").slice(0, MOST_MARKS);
  fill(node, { height: bottom + 50 }, [
    [...byCell].flatMap(([n, own]) => [line("neighbour", n, own), line("curve", n, own.filter((link) => link.serves))]),
    heard.qout !== null && svg("path", { class: "qout", d: `M${LEFT} ${low(heard.qout)}H${width - RIGHT}` }),
    svg("path", { class: "sinr", d: curve(sinr, x, low) }),
    servingStrip(m, x, bottom + 10, colour), cursor, eventMarks(id, x, top - 8, bottom), calls.map((episode) => episodeMark(episode, x)),
    caption(`${heard.filtered ? "Filtered " : ""}${heard.quantity}, dBm`, top - 4), caption("Serving SINR, dB", middle + 28),
  ]);
  const stroke = (kind, style = "") => svg("path", { class: kind, style, d: "M-9 0H9" });
  const kinds = ["moved", "unfinished", "failed", "lost"].filter((kind) => node.querySelector(`.mark.${kind}`));
  replace($("signal-legend"),
    legendEntry(stroke("curve", "stroke: var(--soft)"), "serving"), legendEntry(stroke("neighbour", "stroke: var(--soft)"), "neighbour"),
    named.slice(0, CURVE_COLOURS.length).map((n) => legendEntry(svg("circle", { r: 5, fill: colour(n) }), cells[n].id)),
    named.length > CURVE_COLOURS.length && html("li", {}, `and ${named.length - CURVE_COLOURS.length} more cells in grey`),
    heard.qout !== null && legendEntry(stroke("qout"), `out of sync below ${heard.qout} dB${cells.some((cell) => cell.tech === "wifi") ? " (cellular)" : ""}`),
    kinds.map((kind) => legendEntry(badge(kind), KINDS[kind][1])),
    kinds.length && html("li", {}, "A1 to B2 name the event behind a handover. Click a mark to see why."));
  return follow;
}

function radioStatus(m) {
  const i = heard.times.findLastIndex((time) => time <= state.time);
  if (i < 0) return "Nothing has been measured yet.";
  const { links, sinr } = hearing(m, i);
  const words = ({ cell, dbm }) => `${cells[cell].id} at ${dbm.toFixed(1)} dBm`;
  const others = links.filter((link) => !link.serves).map(words).join(", ");
  const own = sinr === null ? "no serving cell is measured" : `served by ${words(links[0])}, with an SINR of ${sinr.toFixed(1)} dB`;
  return `At ${number(heard.times[i])} s: ${own}.${others && ` It hears ${others}.`}`;
}
