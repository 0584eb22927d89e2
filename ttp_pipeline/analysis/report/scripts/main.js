function setUpDownloads({ downloads, month }) {
  // Without the byte-order mark, Excel misreads letters beyond ASCII.
  const files = new Map(Object.entries(downloads).map(([table, text]) => [table, URL.createObjectURL(new Blob(["\ufeff", text], { type: "text/csv" }))]));
  for (const link of document.querySelectorAll("a[data-table]")) {
    Object.assign(link, { href: files.get(link.dataset.table), download: `${link.dataset.table}-${month}.csv` });
  }
}

await startPage(async (data) => {
  setUpDownloads(data);
  // A report that was moved or mailed has no index beside it.
  byId("all-months").hidden = !location.pathname.endsWith(`/${data.month}.html`);
  if (data.departures.length) await drawTimeCalendar(byId("calendar"), data, null);
  if (data.instants.length) await drawCoverage(data);
  if (data.journeys.pairs.length) await setUpErrors(data);
  const [explorer, trend, hourChanges] = [new Explorer(data), whenChanged(drawTrend), whenChanged(drawHourChanges)];
  const showCorridor = setUpCorridors(data);
  return (asked) => Promise.all([
    showCorridor(asked),
    explorer.show(asked),
    byId("trend") && trend(data, dayType(), scopeHour()),
    byId("hour-changes") && hourChanges(data, dayType()),
  ]);
});
