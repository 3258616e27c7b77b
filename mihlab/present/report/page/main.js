// The controls that all parts share, and the start.

const PLAY_S = 30; // about how long a whole run takes at the first speed

function startClock() {
  const usual = roundStep(world.duration / PLAY_S);
  const speeds = [...new Set([usual / 10, usual / 2, usual, usual * 2, usual * 5, 1])].sort((a, b) => a - b);
  for (const speed of speeds) $("speed").add(new Option(`${number(speed)}×`, speed, false, speed === usual));
  let frame = null;
  function pause() {
    cancelAnimationFrame(frame);
    frame = null;
    $("play").textContent = "Play";
  }
  function play(before) {
    frame = requestAnimationFrame((now) => {
      set("time", Math.min(state.time + ((now - (before ?? now)) / 1000) * $("speed").value, world.duration));
      if (state.time < world.duration) play(now);
      else pause();
    });
  }
  $("play").addEventListener("click", () => {
    if (frame !== null) return pause();
    if (state.time >= world.duration) set("time", 0);
    $("play").textContent = "Pause";
    play();
  });
  $("time").max = times.length - 1;
  $("time").addEventListener("input", () => set("time", times[$("time").value]));
  on(["picked"], pause);
  on(["time"], () => {
    $("time").value = state.sample;
    $("clock").textContent = `${state.time.toFixed(world.duration < 10 ? 3 : 2)} s`;
    $("time").setAttribute("aria-valuetext", $("clock").textContent);
  });
}

function startTerminals() {
  const explained = new Set(chart?.terminals);
  const options = (wanted) => world.terminals.flatMap((id) => (explained.has(id) === wanted ? new Option(id, id) : []));
  const groups = [["With messages", options(true)], ["Signal only", options(false)]].filter(([, list]) => list.length);
  replace($("terminal"), new Option("all", ""),
    groups.length > 1 ? groups.map(([label, list]) => html("optgroup", { label }, list)) : groups[0]?.[1]);
  $("terminal").addEventListener("change", () => set("terminal", world.terminals.indexOf($("terminal").value)));
  on(["terminal"], () => {
    const known = chart && (state.terminal < 0 || explained.has(terminalId()));
    $("terminal").value = terminalId() ?? "";
    $("no-messages").hidden = Boolean(known);
    $("panes").hidden = $("method").hidden = !known;
    set("picked", null);
  });
}

$("interactive").hidden = false;
[startClock, startTerminals, startMap, startLoad, startSignal, startDetails].forEach((start) => start());
if (chart) startSequence();
$("export-signal").addEventListener("click", exportSignal);
$("export-load").addEventListener("click", exportLoad);

// The page opens on something worth explaining: the first link failure, handover or loss.
const firstOf = (kind) => episodesOf().filter((each) => each.kind === kind).sort((a, b) => a.time - b.time)[0];
const opening = firstOf("failed") ?? firstOf("moved") ?? firstOf("lost") ?? episodesOf()[0];
announce("size");
set("terminal", opening ? world.terminals.indexOf(opening.terminal) : Math.min(world.terminals.length - 1, 0));
if (opening) pick(opening);
else set("time", 0);
new ResizeObserver(() => announce("size")).observe($("map"));
