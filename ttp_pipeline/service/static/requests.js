// Asking the service, and saying what went wrong.

const PATIENCE_S = 30;

const pointText = ({ lat, lng }) => `${+L.Util.wrapNum(lng, [-180, 180], true).toFixed(6)},${+lat.toFixed(6)}`;

// [lat, lon], or null if the text is a name.
function pointOf(text) {
  const numbers = (text ?? "").split(",").map((part) => (part.trim() ? Number(part) : NaN));
  return numbers.length === 2 && numbers.every(Number.isFinite) ? numbers.reverse() : null;
}

// Asks about the month that the address names, if any. Throws the service's own explanation of a refusal, or an error
// that `mayPass` if the same request could succeed later.
async function fetchJson(path, parameters = {}) {
  const url = new URL(`${path}?${new URLSearchParams(parameters)}`, location.origin + location.pathname);
  if (question().get("month")) url.searchParams.set("month", question().get("month"));
  const stopper = new AbortController();
  const timer = setTimeout(() => stopper.abort(), 1000 * PATIENCE_S);
  let reply;
  let text;
  try {
    reply = await fetch(url, { signal: stopper.signal });
    text = await reply.text();
  } catch {
    const message = stopper.signal.aborted ? `The service did not answer within ${PATIENCE_S} seconds.` : "The service does not answer.";
    throw Object.assign(new Error(message), { mayPass: true });
  } finally {
    clearTimeout(timer);
  }
  // A proxy in between may answer with a page of its own.
  const body = reply.headers.get("content-type")?.includes("json") ? JSON.parse(text) : null;
  if (reply.ok && body) return body;
  throw Object.assign(new Error(body?.detail ?? `The service answered ${reply.status}.`), body, { mayPass: !body || reply.status === 429 || reply.status >= 500 });
}

function showProblem(error) {
  byId("problem").textContent = error?.message ?? "";
  byId("trouble").hidden = !error;
  byId("retry").hidden = !error?.mayPass;
}

// Marks the page as busy, and says so in words once it takes long enough to notice.
let waitingTimer;
function showBusy(isBusy) {
  document.querySelector("main").ariaBusy = isBusy;
  clearTimeout(waitingTimer);
  if (isBusy) waitingTimer = setTimeout(() => (byId("waiting").textContent = "Waiting for the service…"), 1500);
  else byId("waiting").textContent = "";
}
