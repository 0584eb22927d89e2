// Leaving now: which route to take, how old the link times are, and the jams.

const JAM_COLOUR = "#b3001b";
const MOST_LISTED_JAMS = 8;

const age = (seconds) => (seconds < 90 ? "about a minute" : seconds < 7200 ? `${Math.round(seconds / 60)} minutes` : seconds < 172800 ? `${Math.round(seconds / 3600)} hours` : `${Math.round(seconds / 86400)} days`);

function showLiveTrip(map, trip, timeZone) {
  const [best] = trip.paths;
  const now = new Date(trip.at).toLocaleTimeString("en-GB", { timeZone, hour: "2-digit", minute: "2-digit" });
  byId("summary").replaceChildren(
    `Leaving at ${now}, go ${best.label ? "" : "by "}`, strong(routeName(best.label, 1)), " and expect ", strong(duration(best.expected_s)),
    best.live_share ? `. It usually takes ${duration(best.usual_s)}.` : ".",
    best.live_share ? "" : warning(" No part of it has a current time, so this is only what is usual."),
  );
  const picked = byId("live-routes").querySelector('[aria-pressed="true"]')?.textContent;
  showRoutes(map, byId("live-routes"), trip.paths, (path) => ({
    details: [distance(path.length_m), path.is_detour && "a detour for today"],
    figures: [duration(path.expected_s), duration(path.usual_s), percent(path.live_share)],
  }), { firstStandsOut: true });
  [...byId("live-routes").querySelectorAll("button")].find(({ textContent }) => textContent === picked)?.click();
  byId("evidence").textContent = `${best.age_s === null ? "" : `The oldest time on this route is ${age(best.age_s)} old. `}An expected time is an average, with no slack in it.`;
}

// `answer` is null outside this view.
function showJams(map, answer) {
  const jams = (answer?.jams ?? []).map((jam) => ({ ...jam, line: fromGeoJson(jam.geometry), name: jam.road ?? `Link ${jam.link_id}` }));
  map.showDirected(jams.map(({ line }) => line), JAM_COLOUR);
  byId("live").hidden = !answer;
  if (!answer) return;
  const newest = answer.newest_live_at && age((new Date(answer.at) - new Date(answer.newest_live_at)) / 1000);
  byId("freshness").replaceChildren(
    answer.live_links
      ? `${counted(answer.live_links, "link")} ${answer.live_links === 1 ? "has" : "have"} a current time, and the newest is ${newest} old.`
      : warning(newest ? `The newest link time is ${newest} old, too old to use.` : "The service has been given no live link times."),
  );
  byId("jam-count").hidden = !answer.live_links;
  byId("jam-count").textContent = !jams.length ? "No jams" : `${counted(answer.count, "jam")}${answer.count > MOST_LISTED_JAMS ? `, of which the ${MOST_LISTED_JAMS} worst` : ""}`;
  byId("jams").hidden = !jams.length;
  byId("jams").tBodies[0].replaceChildren(...jams.slice(0, MOST_LISTED_JAMS).map((jam) => element(
    "tr", {},
    element("td", {}, element("button", { type: "button", className: "plain", onclick: () => map.fit([jam.line], 15) }, swatch(JAM_COLOUR), jam.name)),
    ...[jam.time_s, jam.usual_s].map((seconds) => element("td", { className: "number" }, duration(seconds))),
  )));
}
