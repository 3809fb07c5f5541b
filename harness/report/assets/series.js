// Reads the series that series_payload.py packed into the page.

const study = JSON.parse(document.getElementById("series").textContent);
const unpacked = new Map();

// A Blob or a Response would answer only after the page has loaded, too late for a print or a screenshot of it.
async function inflate(deflated) {
  const { readable, writable } = new DecompressionStream("deflate");
  const [reader, writer, chunks] = [readable.getReader(), writable.getWriter(), []];
  writer.write(deflated);
  writer.close();
  for (let next = await reader.read(); !next.done; next = await reader.read()) chunks.push(next.value);
  const whole = new Uint8Array(chunks.reduce((size, chunk) => size + chunk.length, 0));
  let filled = 0;
  for (const chunk of chunks) {
    whole.set(chunk, filled);
    filled += chunk.length;
  }
  return whole;
}

async function unpack({ grid, bytes }) {
  const deflated = Uint8Array.from(atob(bytes), (letter) => letter.charCodeAt(0));
  const planes = await inflate(deflated);
  const values = new Float64Array(planes.length / 4);
  let level = 0;
  for (let index = 0; index < values.length; index++) {
    let unsigned = 0;
    for (let plane = 3; plane >= 0; plane--) unsigned = unsigned * 256 + planes[plane * values.length + index];
    level += unsigned % 2 ? -(unsigned + 1) / 2 : unsigned / 2;
    values[index] = level === study.gap ? NaN : level * grid;
  }
  return values;
}

async function load(run) {
  const columns = {};
  for (const [name, number] of Object.entries(run.columns)) {
    if (!unpacked.has(number)) unpacked.set(number, unpack(study.shared[number]));
    columns[name] = await unpacked.get(number);
  }
  return { ...run, columns, rows: study.shared[run.rows], weeks: study.shared[run.weeks] };
}
