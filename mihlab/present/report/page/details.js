// The pane that shows an episode's explanation, or a message's fields.

const PURPOSES = {
  Capability_Discover: "Two MIH functions learn which services the other offers.",
  Register: "A terminal makes itself known to the handover entity (HOE).",
  Event_Subscribe: "The HOE asks to hear of a link's events.",
  Get_Information: "A question to the Information Server, such as which cells there are.",
  Link_Configure_Thresholds: "The HOE sets the signal level at which the link must report.",
  Link_Detected: "A new cell has come into reach.",
  Link_Up: "The terminal has a link to a cell.",
  Link_Down: "The terminal's link has ended.",
  Link_Going_Down: "The link will end soon, so there is still time to make before breaking.",
  Link_Parameters_Report: "The link's rate or signal has crossed a threshold, or a report was due.",
  Link_Actions: "The HOE acts on the terminal's links, as when it ends a call.",
  MN_HO_Candidate_Query: "The terminal lists the cells that it hears, and asks for one.",
  Net_HO_Candidate_Query: "The HOE asks a terminal for fresh measurements.",
  N2N_HO_Query_Resources: "The HOE asks a cell who holds its units.",
  N2N_HO_Commit: "The HOE has the target cell reserve units.",
  Net_HO_Commit: "The HOE commands the terminal onto a cell. The paper calls this INITIATE_HO.",
  MN_HO_Commit: "The terminal asks leave to move to the cell that it chose.",
  MN_HO_Complete: "The terminal says how its move ended.",
  N2N_HO_Complete: "The HOE has a cell free the units that the terminal held.",
};

const part = (heading, body) => (body ? [html("h4", {}, heading), body] : []);
const paragraph = (text) => text && html("p", {}, text);

function candidateTable({ candidates, unlisted }) {
  const remark = (text) => text && html("tr", { class: "remark" }, html("td", { class: "hint", colspan: 5 }, text));
  const rows = candidates.flatMap(([cell, ...figures]) => {
    const remarks = figures.pop().split("; ");
    const chosen = remarks[0] === "chosen";
    return [
      html("tr", { class: chosen ? "chosen" : "" },
        html("th", { scope: "row" }, chosen ? `${cell} ✓` : cell), figures.map((text) => html("td", {}, text))),
      remark(remarks.slice(+chosen).join("; ")),
    ];
  });
  const heads = ["Cell", "Profit", "Signal", "Needed", "Free"].map((text) => html("th", { scope: "col" }, text));
  return html("div", { class: "scroll" }, html("table", {},
    html("thead", {}, html("tr", {}, heads)), html("tbody", {}, rows, remark(unlisted && `and ${unlisted} more`))));
}

/** The page holds only a few figures, and names the command for the rest. */
function figureOf(attempt) {
  const drawn = chart.figures[attempt];
  const click = () => save(`handover-${attempt}.svg`, drawn, "image/svg+xml");
  return html("p", {}, drawn
    ? html("button", { type: "button", click }, "Save as SVG")
    : html("code", {}, `mihlab trace DIR --handover ${attempt} --format svg`));
}

function explanation(episode) {
  const { steps, kind } = episode;
  return [
    html("p", { class: "hint" }, `${episode.terminal} at ${episode.time.toFixed(3)} s`),
    html("h3", { class: kind }, episode.headline),
    ...part(steps.length ? "Trigger" : "Why", paragraph(episode.trigger)),
    ...part("Candidates, before the decision", episode.candidates.length && candidateTable(episode)),
    ...part("Decision", steps.length && html("ul", {}, steps.map((step) => html("li", {}, step)))),
    ...part("Outcome", paragraph(episode.outcome)),
    ...part("Others in this decision", paragraph(episode.others)),
    ...part("Figure for print", episode.attempt !== null && chart.figures && figureOf(episode.attempt)),
  ];
}

/** Nested fields as indented lines, without those that are absent or empty. */
function outline(value, indent = "") {
  return Object.entries(value).flatMap(([key, entry]) => {
    const nested = entry !== null && typeof entry === "object";
    const name = Array.isArray(value) ? `[${key}]` : key;
    if (entry === null || (nested && !Object.keys(entry).length)) return [];
    if (!nested || (Array.isArray(entry) && typeof entry[0] !== "object")) return `${indent}${name}: ${[entry].flat().join(", ")}`;
    return [`${indent}${name}:`, ...outline(entry, `${indent}  `)];
  });
}

function fields(row) {
  const { title, source, destination, service, bytes, ack } = row.body;
  const header = { service, transaction: row.tid, bytes };
  const purpose = ack ? "It only acknowledges a frame." : PURPOSES[title.split(" ")[0].replace("MIH_", "")];
  const block = (text) => text && html("pre", {}, text.trimEnd());
  return [
    html("p", { class: "hint" }, `${source} to ${destination || "all"} at ${row.time.toFixed(3)} s`),
    html("h3", {}, title),
    paragraph(purpose),
    row.lost && html("p", { class: "failed" }, "✗ This frame never arrived."),
    paragraph(row.repeat && "It had been sent before."),
    ...part("Header", block(outline(header).join("\n"))),
    ...part("Fields", block(outline(row.body.fields).join("\n"))),
    ...part("mihlab's vendor TLV", block(row.extension)),
  ];
}

function startDetails() {
  on(["picked"], () => {
    const item = state.picked;
    const invitation = html("p", { class: "hint" }, "Choose an arrow to see its fields, or a decision to see why it was made.");
    replace($("details"), !item ? invitation : item.body ? fields(item) : explanation(item));
    $("details").scrollTop = 0;
  });
}
