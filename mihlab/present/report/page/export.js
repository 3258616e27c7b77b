// The series as CSV files, with the columns of `mihlab run --series`.
// No id needs quoting: the scenario's rule admits no quote, comma or leading sign.

function save(name, text, type) {
  const href = URL.createObjectURL(new Blob([text], { type }));
  html("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

const download = (name, header, rows) => save(name, [header, ...rows.map((row) => row.join(",")), ""].join("\n"), "text/csv");

function exportSignal() {
  const chosen = state.terminal < 0 ? [...world.terminals.keys()] : [state.terminal];
  const rows = times.flatMap((time, i) => chosen.filter((m) => tracks.level[m][i]).map((m) => {
    const [x, y, level, n, signal, units] = ["x", "y", "level", "cell", "signal", "units"].map((key) => tracks[key][m][i]);
    return [time, world.terminals[m], level, x / 100, y / 100, cells[n]?.id ?? "", n < 0 ? "" : signal / 100, units];
  }));
  const name = state.terminal < 0 ? "signal.csv" : `signal-${terminalId()}.csv`;
  download(name, "time_s,terminal,level,x,y,cell,signal_dbm,units", rows);
}

function exportLoad() {
  const rows = times.flatMap((time, i) => cells.flatMap((cell, n) =>
    world.bands.map((band, k) => [time, cell.id, band, world.load[n][k][i], cell.capacity])));
  download("load.csv", "time_s,cell,level,units,capacity_units", rows);
}
