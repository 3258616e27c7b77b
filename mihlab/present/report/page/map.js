// The map. Levels differ in shape as well as colour, and a terminal with no link is hollow.

const SHAPES = [
  "M-4 0a4 4 0 1 0 8 0a4 4 0 1 0-8 0",
  "M-4-4h8v8h-8z",
  "M0-6l6 10h-12z",
  "M0-6l6 6l-6 6l-6-6z",
  "M0 6l6-10h-12z",
  "M-2-6h4v4h4v4h-4v4h-4v-4h-4v-4h4z",
];
const MOST_CELL_NAMES = 30;

function dress(mark, level, served) {
  const band = bandOf(level);
  mark.setAttribute("d", level ? SHAPES[band] : "");
  mark.setAttribute("class", served ? "terminal" : "terminal unserved");
  mark.style.setProperty("--colour", `var(--band${band})`);
  return mark;
}

/** Where a terminal is now, in metres: on the line between two samples. */
function whereIs(terminal) {
  const i = state.sample;
  const next = tracks.level[terminal][i + 1] ? i + 1 : i;
  const part = next > i ? Math.max(state.time - times[i], 0) / (times[next] - times[i]) : 0;
  return [tracks.x, tracks.y].map(({ [terminal]: axis }) => (axis[i] + part * (axis[next] - axis[i])) / 100);
}

function startMap() {
  const bounds = [tracks.x, tracks.y].map((axis, k) => {
    const reached = axis.flatMap((track, m) => extent(track.filter((_, i) => tracks.level[m][i])));
    return extent([...reached.filter(Number.isFinite).map((v) => v / 100), ...cells.map((cell) => cell.position[k])]);
  });
  const least = coverage ? 0 : extent(cells.map((cell) => cell.radius))[0];
  const [ghosts, border] = [copies(), coverage ? 0 : 70];
  if (coverage) {
    const { corner: [west, north], size, pixel } = coverage;
    bounds.splice(0, 2, [west, west + size[0] * pixel], [north - size[1] * pixel, north]);
    $("map").style.flexBasis = `min(30rem, ${(85 * size[1]) / size[0] + 10}vw)`;
  }
  let zoom = 1;
  let move;

  function draw() {
    const { width, height } = $("map").getBoundingClientRect();
    const spans = bounds.map(([low, high]) => Math.max(high - low, least));
    const scale = zoom * Math.max(Math.min((width - border) / spans[0], (height - border) / spans[1]), 1e-9);
    const follows = zoom > 1 && state.terminal >= 0;
    const middle = bounds.map(([low, high]) => (low + high) / 2);
    const place = ([x, y]) => [(x - middle[0]) * scale, (middle[1] - y) * scale];
    const spots = cells.map((cell) => place(cell.position));
    const reach = (cell) => cell.radius * scale;
    const areas = cells.map((cell, n) =>
      svg("g", {}, cell.bounded && svg("circle", { class: `coverage ${cell.tech} ${cell.tier ?? ""}`, cx: spots[n][0], cy: spots[n][1], r: reach(cell) })));
    const named = cells.length <= MOST_CELL_NAMES * zoom ** 2;
    const sites = cells.map((cell, n) => site(cell, n, spots[n], named));
    const faint = ghosts.map(([cell, at]) => svg("g", { class: "copy", transform: `translate(${place(at)})` }, siteMark(cell, siteSize(cell, named))));
    const marks = world.terminals.map((id, m) => svg("path", { click: () => set("terminal", m) }, svg("title", {}, id)));
    const size = marks.length > 150 * zoom ? 0.65 : 1;
    const links = svg("path", { class: "links" });
    const own = svg("path", { class: "ring" });
    const chosen = svg("g", {}, svg("circle", { class: "ring", r: 10 }),
      svg("text", { class: "name", y: -15, "text-anchor": "middle" }, terminalId()));
    const scene = svg("g", {}, coveragePicture(place, scale), areas, faint, links, trail(place), own, marks, sites, chosen);
    $("map").classList.toggle("dense", !named);
    replace($("map"), scene, ruler(scale, height));

    move = () => {
      const i = state.sample;
      const points = marks.map((_, m) => place(whereIs(m)));
      const end = (m) => place(nearestCopy(cells[tracks.cell[m][i]].position, whereIs(m)));
      const line = (m) => (tracks.cell[m]?.[i] >= 0 ? `M${points[m]}L${end(m)}` : "");
      marks.forEach((mark, m) =>
        dress(mark, tracks.level[m][i], tracks.cell[m][i] >= 0).setAttribute("transform", `translate(${points[m]}) scale(${size})`));
      cells.forEach((cell, n) => {
        const down = !world.up[n][i];
        [areas[n], sites[n]].forEach((node) => node.classList.toggle("down", down));
        sites[n].lastChild.textContent = `${named ? cell.id : ""}${down ? " ✗ off" : ""}`;
      });
      links.setAttribute("d", marks.map((_, m) => line(m)).join(""));
      own.setAttribute("d", line(state.terminal));
      const here = points[state.terminal] ?? [0, 0];
      chosen.setAttribute("transform", `translate(${here})`);
      chosen.setAttribute("display", tracks.level[state.terminal]?.[i] ? "inline" : "none");
      const [x, y] = follows ? here : [0, 0];
      scene.setAttribute("transform", `translate(${width / 2 - x},${height / 2 - y})`);
    };
    move();
  }

  for (const [id, factor] of [["zoom-in", 2], ["zoom-out", 0.5]]) {
    $(id).addEventListener("click", () => {
      zoom = Math.min(Math.max(zoom * factor, 1 / 16), 256);
      draw();
    });
  }
  for (const { label } of [...LAYERS, { label: "No picture" }]) $("layer").add(new Option(label));
  $("layer").hidden = !coverage;
  $("layer").addEventListener("change", () => [mapLegend, draw].forEach((step) => step()));
  matchMedia("(prefers-color-scheme: dark)").addEventListener("change", draw);
  on(["size", "terminal"], draw);
  on(["time"], () => move?.());
  mapLegend();
}

const siteSize = (cell, named) => (named ? 1 : isSector(cell) && cells.length <= 200 ? 0.6 : 0.35);

/** A sector's name stands where it points. */
function site(cell, n, spot, named) {
  const [east, north] = [Math.sin, Math.cos].map((part) => (isSector(cell) ? part((cell.azimuth * Math.PI) / 180) : 0));
  const anchor = east > 0.3 ? "start" : east < -0.3 ? "end" : "middle";
  return svg("g", { transform: `translate(${spot})`, click: () => set("cells", Math.floor(n / CELLS_AT_ONCE)) },
    svg("title", {}, `${cell.id}: ${kindOf(cell)}`),
    siteMark(cell, siteSize(cell, named)),
    svg("text", { class: "name", x: 19 * east, y: isSector(cell) ? 4 - 23 * north : 21, "text-anchor": anchor }));
}

function trail(place) {
  const m = state.terminal;
  if (m < 0) return null;
  const points = times.map((_, i) => tracks.level[m][i] && place([tracks.x[m][i] / 100, tracks.y[m][i] / 100]));
  return svg("polyline", { class: "trail", points: points.filter(Boolean).join(" ") });
}

function ruler(scale, height) {
  const metres = roundStep(45 / scale);
  return svg("g", { transform: `translate(12,${height - 10})` },
    svg("path", { class: "ruler", d: `M0-4v4h${metres * scale}v-4` }),
    svg("text", { x: metres * scale + 6 }, `${number(metres)} m`));
}

function mapLegend() {
  const kinds = new Map(cells.map((cell) => [kindOf(cell), cell]));
  const symbol = (cell) => svg("path", { class: "site", d: siteShape(cell), transform: `scale(.8) translate(0,${isSector(cell) ? 8 : 0})` });
  replace($("map-legend"),
    world.tops.map((top, band) => legendEntry(dress(svg("path"), top, true), bandName(band))),
    legendEntry(dress(svg("path"), world.tops[0], false), "No link"),
    [...kinds].map(([name, cell]) => legendEntry(symbol(cell), name)),
    cells.some((cell) => cell.bounded) && legendEntry(svg("circle", { class: "coverage", r: 8 }), "Greatest range"),
    coverageLegend());
}
