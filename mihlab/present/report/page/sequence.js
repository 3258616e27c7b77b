// The list of episodes and the message sequence chart. Each shows a window of a long list.

const WINDOW = 200;
const MOST_LANES = 5;

/** A list of buttons that is one tab stop. `layout` turns the items in the window into nodes. */
function windowed(node, layout) {
  let [items, first, buttons] = [[], 0, new Map()];

  function button(item, attributes, ...children) {
    buttons.set(item, html("button", { type: "button", tabindex: -1, click: () => reveal(item), ...attributes }, ...children));
    return buttons.get(item);
  }
  function render(around) {
    first = Math.max(Math.min(around - WINDOW / 2, items.length - WINDOW), 0);
    buttons = new Map();
    const turn = (text, to) => items[to] && html("button", { type: "button", class: "page", click: () => visit(to) }, text);
    const later = first + WINDOW;
    const turns = [turn(`${number(first)} earlier`, first - 1), turn(`${number(items.length - later)} later`, later)];
    replace(node, layout(items.slice(first, later), button, ...turns));
    buttons.values().next().value?.setAttribute("tabindex", 0);
  }
  function visit(index, step = 1) {
    while (items[index]?.text) index += step;
    if (!items[index]) return;
    pick(items[index]);
    buttons.get(items[index]).focus({ preventScroll: true });
  }
  function mark() {
    const index = items.indexOf(state.picked);
    if (index >= 0 && !buttons.has(state.picked)) render(index);
    const { frames, terminal } = state.picked ?? {};
    for (const [item, each] of buttons) {
      if (item === state.picked) each.setAttribute("aria-current", true);
      else each.removeAttribute("aria-current");
      if (index >= 0) each.tabIndex = item === state.picked ? 0 : -1;
      const within = frames && item.place >= frames[0] && item.place <= frames[1];
      each.classList.toggle("related", Boolean(within && item.about?.includes(terminal)));
    }
    const current = buttons.get(state.picked);
    if (!current) return;
    const offset = current.offsetTop - node.scrollTop;
    if (offset < 30 || offset > node.clientHeight - 40) node.scrollTop = current.offsetTop - node.clientHeight / 4;
  }

  node.addEventListener("keydown", (event) => {
    const from = items.indexOf([...buttons.keys()].find((item) => buttons.get(item) === event.target));
    const moves = { ArrowDown: [from + 1, 1], ArrowUp: [from - 1, -1], Home: [0, 1], End: [items.length - 1, -1] };
    if (from < 0 || !moves[event.key]) return;
    event.preventDefault();
    visit(...moves[event.key]);
  });
  on(["picked"], mark);
  return (all) => {
    items = all;
    render(0);
    node.scrollTop = 0;
    mark();
  };
}

function episodeList(episodes, button, earlier, later) {
  const entries = episodes.map((episode) => button(episode, {},
    html("span", { class: "hint" }, `${episode.time.toFixed(3)} s${state.terminal < 0 ? ` · ${episode.terminal}` : ""}`),
    html("b", { class: episode.kind, "aria-hidden": true }, `${KINDS[episode.kind][0]} `), episode.headline));
  return [earlier, ...entries, later, !episodes.length && html("p", { class: "hint" }, "No call, and so no decision.")];
}

/** Each entity's lane. Terminals share one unless one is chosen, and so do cells if they are many. */
function lanesOf(items) {
  const ids = new Set(items.flatMap(({ body }) => (body ? [body.source, body.destination] : [])));
  const network = [...cells.map((cell) => cell.id), "infoserver"].filter((id) => ids.has(id));
  const merged = network.length > MOST_LANES - 2;
  const names = [terminalId() ?? "terminals", "hoe", ...(merged ? ["network"] : network)];
  const lane = (id) => (id === "hoe" ? 1 : network.includes(id) ? 2 + (merged ? 0 : network.indexOf(id)) : 0);
  const at = (k) => (k ? (names.length > 2 ? 58 + ((k - 1) * 35) / (names.length - 2) : 58) : 17);
  return { names, at, x: (id) => at(lane(id)), shared: (id) => names[lane(id)] !== id };
}

function arrowRow(row, button, lanes) {
  const { source, destination, title, reply, ack } = row.body;
  const [from, to] = [lanes.x(source), lanes.x(destination)];
  const length = Math.abs(to - from) * (row.lost ? 0.7 : 1);
  const classes = ["arrow", (reply || ack) && "reply", to < from && "back", row.lost && "lost"].filter(Boolean);
  const who = [source, destination].filter(lanes.shared).map((id) => `${id}: `).join("");
  const marks = `${row.repeat ? " [repeat]" : ""}${row.lost ? " [lost]" : ""}`;
  const side = Math.max(from, to) > lanes.at(1) ? `right: ${100 - lanes.at(lanes.names.length - 1)}%` : `left: ${lanes.at(0)}%`;
  return button(row, { class: "row", "aria-label": `${row.time.toFixed(3)} s, ${source} to ${destination}: ${title}${marks}` },
    html("time", {}, row.time.toFixed(3)),
    html("span", { class: "label", style: side }, `${who}${title.replace("MIH_", "")}${marks}`),
    html("span", { class: classes.join(" "), style: `left: ${to < from ? from - length : from}%; width: ${length}%` }));
}

function sequenceChart(items, button, earlier, later) {
  const lanes = lanesOf(items);
  const left = `left: ${lanes.at(0)}%`;
  const whose = (id) => (state.terminal < 0 ? `${id}: ` : "");
  const rows = items.map((item) => {
    if (item.body) return arrowRow(item, button, lanes);
    const time = html("time", {}, item.time.toFixed(3));
    if (item.text) return html("div", { class: "row" }, time, html("span", { class: "aside", style: left }, whose(item.about[0]), item.text));
    // The handover entity decides, so a decision sits on its lane.
    const style = item.steps.length ? `left: ${lanes.at(1)}%; transform: translateX(-50%)` : left;
    return button(item, { class: "row" }, time, html("span", { class: `box ${item.kind}`, style }, whose(item.terminal), item.headline));
  });
  const heads = lanes.names.map((name, k) => html("b", { style: `left: ${lanes.at(k)}%`, title: name }, name));
  const lifelines = heads.map((_, k) => html("span", { class: "lifeline", style: `left: ${lanes.at(k)}%` }));
  return [html("div", {}, html("div", { class: "lanes" }, heads), lifelines, earlier, rows, later)];
}

function startSequence() {
  const rows = chart.rows.map(([place, time, about, what, tid, lost, repeat, extension]) =>
    typeof what === "string"
      ? { place, time, about, text: what }
      : { place, time, about, body: chart.bodies[what], tid, lost, repeat, extension });
  const inOrder = (items) => items.sort((a, b) => a.time - b.time || a.place - b.place);
  const [showEpisodes, showRows] = [windowed($("episodes"), episodeList), windowed($("sequence"), sequenceChart)];
  function filter() {
    const id = terminalId();
    const wanted = rows.filter((row) => (!id || row.about.includes(id)) && ($("acks").checked || row.lost || !row.body?.ack));
    const episodes = inOrder(episodesOf(id));
    showEpisodes(episodes);
    showRows(inOrder([...wanted, ...episodes.filter((episode) => episode.kind !== "ended")]));
  }
  on(["terminal"], filter);
  $("acks").addEventListener("change", filter);
  $("method").textContent = `${chart.method} Responses are dashed, and a lost frame ends in a cross. Bold times mark the messages of the chosen decision.`;
}
