// What lies under the terminals on the map: coverage as a picture, sites, sectors and their copies.

const SITES = {
  mast: "M-6 8L0-6L6 8zM-5-10a7 7 0 0 0 0 8M5-10a7 7 0 0 1 0 8",
  pico: "M0 8V-2M-3-7h6v5h-6zM-6-9a7 7 0 0 0 0 9M6-9a7 7 0 0 1 0 9",
  femto: "M-6 7v-7l6-6l6 6v7z",
  wifi: "M-7 0h14v7h-14zM-4 0v-7M4 0v-7",
  sector: "M0 0L-7-14a15.6 15.6 0 0 1 14 0z",
};
const SINR_STEPS = [-5, 0, 5, 10, 20];
const SINR_COLOURS = ["#7b2f8e", "#4a5fb0", "#2a8fa8", "#2fb47c", "#9bd53f", "#fde725"];
const { coverage } = world;

/** The golden angle keeps the hues of cells that follow each other apart. */
const cellColour = (n) => `hsl(${(210 + n * 137.508) % 360} 70% ${n % 2 ? 42 : 52}%)`;
const isSector = (cell) => cell.azimuth !== null;
const siteShape = (cell) => SITES[isSector(cell) ? "sector" : cell.tech === "wifi" ? "wifi" : cell.tier] ?? SITES.mast;
const kindOf = (cell) => [TECHS[cell.tech], cell.tier, isSector(cell) && "sector"].filter(Boolean).join(" ");
const sinrColour = (db) => SINR_COLOURS[SINR_STEPS.filter((step) => db >= step).length];

/** From the layout to its copy that is `i` and `j` steps away. */
function shiftOf(i, j) {
  const [x, y] = world.wrap;
  const sine = Math.sqrt(3) / 2;
  return [i * x + j * (x / 2 - sine * y), i * y + j * (y / 2 + sine * x)];
}

/** Where the plane repeats, a terminal is served by the nearest copy of a site. */
function nearestCopy([x, y], to) {
  if (!world.wrap) return [x, y];
  const [[a, b], [c, d], east, north] = [shiftOf(1, 0), shiftOf(0, 1), to[0] - x, to[1] - y];
  const [i, j] = [d * east - c * north, a * north - b * east].map((v) => Math.floor(v / (a * d - b * c)));
  const away = (shift) => Math.hypot(shift[0] - east, shift[1] - north);
  const [shift] = [shiftOf(i, j), shiftOf(i + 1, j), shiftOf(i, j + 1), shiftOf(i + 1, j + 1)].sort((p, q) => away(p) - away(q));
  return [x + shift[0], y + shift[1]];
}

/** The copies of cells that lie within the picture, each as its cell and a position. */
function copies() {
  if (!world.wrap || !coverage) return [];
  const { corner: [west, north], size, pixel } = coverage;
  const within = ([x, y]) => x > west && x < west + size[0] * pixel && y < north && y > north - size[1] * pixel;
  return [[1, 0], [0, 1], [-1, 1], [-1, 0], [0, -1], [1, -1]].flatMap((step) =>
    cells.map((cell) => [cell, shiftOf(...step).map((v, k) => v + cell.position[k])]).filter(([, at]) => within(at)));
}

function siteMark(cell, size) {
  const turn = isSector(cell) ? `rotate(${cell.azimuth})` : "";
  return svg("path", { class: isSector(cell) ? "site sector" : "site", d: siteShape(cell), transform: `scale(${size}) ${turn}` });
}

const LAYERS = (coverage?.layers ?? []).flatMap((layer) => [
  { ...layer, label: `Best ${layer.name} cell`, colour: (k) => cellColour(layer.cell[k]) },
  { ...layer, label: `SINR, ${layer.name}`, colour: (k) => sinrColour(layer.sinr[k]), graded: true },
]);
const chosenLayer = () => LAYERS[$("layer").selectedIndex];

/** Places with no coverage stay clear, so that the hatching shows through. */
function paint(layer, ground) {
  const [width, height] = coverage.size;
  const canvas = html("canvas", { width, height });
  const pen = canvas.getContext("2d");
  layer.cell.forEach((cell, k) => {
    if (cell < 0) return;
    const square = [k % width, Math.floor(k / width), 1, 1];
    [pen.globalAlpha, pen.fillStyle] = [1, ground];
    pen.fillRect(...square);
    [pen.globalAlpha, pen.fillStyle] = [layer.graded ? 0.6 : 0.3, layer.colour(k)];
    pen.fillRect(...square);
  });
  return canvas.toDataURL();
}

function coveragePicture(place, scale) {
  const layer = chosenLayer();
  if (!layer) return null;
  const ground = getComputedStyle(document.body).getPropertyValue("--card");
  const [[x, y], [width, height]] = [place(coverage.corner), coverage.size.map((n) => n * coverage.pixel * scale)];
  return svg("g", { class: "picture" },
    svg("rect", { x, y, width, height, fill: "url(#hole)" }),
    svg("image", { x, y, width, height, preserveAspectRatio: "none", href: (layer[ground] ??= paint(layer, ground)) }));
}

function coverageLegend() {
  const layer = chosenLayer();
  $("coverage-note").hidden = !layer;
  if (!layer) return [];
  const swatch = (fill, opacity) => svg("rect", { x: -8, y: -8, width: 16, height: 16, rx: 2, fill, opacity });
  const holes = (100 * layer.cell.filter((cell) => cell < 0).length) / layer.cell.length;
  $("coverage-note").textContent = `${layer.graded ? "The SINR of the strongest usable cell" : "Each colour is one cell, where it is the strongest that is usable"}, ` +
    `as ${coverage.terminal} would find it${coverage.indoors ? " through its walls or car" : ""}, with every cell on and fully loaded. ` +
    `A pixel is ${number(+coverage.pixel.toPrecision(2))} m wide.${world.wrap ? " The layout repeats, and faint sites are its copies." : ""}`;
  const grades = SINR_COLOURS.map((colour, k) => legendEntry(swatch(colour, 0.6), k ? `from ${SINR_STEPS[k - 1]} dB` : `below ${SINR_STEPS[0]} dB`));
  const hatch = svg("pattern", { id: "hole", width: 6, height: 6, patternUnits: "userSpaceOnUse" }, svg("path", { class: "hatch", d: HATCHES[1] }));
  return [...(layer.graded ? grades : []), legendEntry([hatch, swatch("url(#hole)", 1)], `No coverage (${holes.toFixed(1)} %)`)];
}
