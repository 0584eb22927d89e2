// What the report and its index share: their data, and the reader's choice of day type and hour.

// rendering.py packs the data as gzipped JSON.
async function loadData() {
  const text = atob(byId("data").textContent);
  const bytes = new Uint8Array(text.length).map((_, index) => text.charCodeAt(index));
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"))).json();
}

const dayType = () => document.querySelector("#day-type :checked")?.value;
const dayTypeName = () => document.querySelector("#day-type :checked").dataset.name;
// Null stands for all hours.
const scopeHour = () => (Number.isInteger(+byId("scope-hour")?.value) ? +byId("scope-hour").value : null);

// An address may name a choice that this month lacks, and then gets the first.
function selectOr(select, value, otherwise = select.options[0].value) {
  select.value = [...select.options].some((option) => option.value === value) ? value : otherwise;
  return select.value;
}

function showChoices(asked) {
  for (const link of document.querySelectorAll("a[data-page]")) link.href = link.dataset.page + location.search;
  if (!byId("choices")) return;
  const radios = [...byId("day-type").querySelectorAll("input")];
  (radios.find(({ value }) => value === asked.get("day")) ?? radios[0]).checked = true;
  const [day, hour] = [dayType(), selectOr(byId("scope-hour"), asked.get("hour"))];
  for (const part of document.querySelectorAll("[data-day-type]")) {
    part.hidden = part.dataset.dayType !== day || !part.dataset.hours.split(" ").includes(hour);
  }
}

// Every control changes the address, and the page is drawn from the address. `setUp(data)` gives the function that does it.
async function startPage(setUp) {
  try {
    const draw = await setUp(await loadData());
    const update = () => {
      showChoices(question());
      return draw(question());
    };
    byId("day-type")?.addEventListener("change", () => ask({ day: dayType() }));
    byId("scope-hour")?.addEventListener("change", () => ask({ hour: scopeHour(), at: null }));
    addEventListener("popstate", update);
    await update();
    document.body.dataset.ready = "true";
  } catch (error) {
    byId("failure").hidden = false;
    throw error;
  }
}
