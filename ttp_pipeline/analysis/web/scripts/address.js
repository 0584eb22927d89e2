// The reader's question lives in the page's address, so that it can be shared, reloaded and undone.

const question = () => new URLSearchParams(location.search);

// A list sets a key several times, and null removes it. Changes in a row that name the same `step` are undone together.
function ask(changes, step = null) {
  const asked = question();
  for (const [key, value] of Object.entries(changes)) {
    const values = [value ?? []].flat().map(String);
    if (JSON.stringify(values) === JSON.stringify(asked.getAll(key))) continue;
    asked.delete(key);
    for (const each of values) asked.append(key, each);
  }
  if (String(asked) !== String(question())) {
    const address = `?${String(asked).replaceAll("%2C", ",")}`;
    history[step && history.state === step ? "replaceState" : "pushState"](step, "", address);
  }
  dispatchEvent(new Event("popstate"));
}

// Wraps a costly drawing, so that it is done again only when its arguments differ.
function whenChanged(draw) {
  let last = null;
  let result;
  return (...values) => {
    if (!last || values.some((value, index) => value !== last[index])) [last, result] = [values, draw(...values)];
    return result;
  };
}
