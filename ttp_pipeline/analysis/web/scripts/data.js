// Unpacking what packed_lines.py and the pages pack.

// Long lists of numbers are stored as steps from one to the next, which compress better.
function summed(steps) {
  let total = 0;
  return steps.map((step) => (total += step));
}

// A packed line as Leaflet's [lat, lon] points.
function unpackLine(steps) {
  const [lons, lats] = [0, 1].map((axis) => summed(steps.filter((_, i) => i % 2 === axis)));
  return lons.map((lon, i) => [lats[i] / 1e5, lon / 1e5]);
}

// The rows that have the `wanted` values, of a table that is stored as a list for each column.
function rowsOf(columns, wanted) {
  const [names, tests] = [Object.keys(columns), Object.entries(wanted)];
  const places = [...columns[names[0]].keys()].filter((place) => tests.every(([name, value]) => columns[name][place] === value));
  return places.map((place) => Object.fromEntries(names.map((name) => [name, columns[name][place]])));
}

const fromGeoJson = (geometry) => geometry.coordinates.map(([lon, lat]) => [lat, lon]);

const distinct = (values) => [...new Set(values)];
