// The stacked plot of one week, as an SVG that can be saved by itself. Names are only ever inserted as text nodes.

const INK = "#1c2430", MUTED = "#5a6472", RULE = "#cfd5dc", BAND = "#e2e8ee";
const LEFT = 46, PLOT = 84, PITCH = 112;
const ruler = document.createElement("canvas").getContext("2d");
const FONT = "Helvetica, Arial, sans-serif";

function add(parent, tag, attributes = {}, text = "") {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.textContent = text;
  parent?.append(node);
  return node;
}

function measured(text, style = "12px") {
  ruler.font = `${style} ${FONT}`;
  return ruler.measureText(text).width;
}

// As much of the text as fits into `room` pixels in the reader's font, with an ellipsis if it had to be cut.
function fitted(text, room, style) {
  const letters = [...text];
  while (letters.length > 1 && measured(text, style) > room) {
    letters.pop();
    text = `${letters.join("").trimEnd()}…`;
  }
  return text;
}

// Charts are laid out before the reader's font is known. Any text that then crosses its chart's edge is set smaller.
function shrinkOverflowingText(svg) {
  const frame = svg.getBoundingClientRect();
  const overflows = (text) => {
    // The end at which a text is anchored stays where it is, so a smaller size would not help there.
    const own = text.getBoundingClientRect(), anchor = getComputedStyle(text).textAnchor;
    return own.width > 0 && ((anchor !== "start" && own.left < frame.left) || (anchor !== "end" && own.right > frame.right));
  };
  for (const text of [...svg.querySelectorAll("text")].filter(overflows)) {
    const size = parseFloat(getComputedStyle(text).fontSize);
    for (let percent = 96; percent >= 40 && overflows(text); percent -= 4) text.style.fontSize = `${(size * percent) / 100}px`;
  }
}

const spelled = (value, digits) => (Number.isNaN(value) ? "–" : (+value.toFixed(digits) + 0).toFixed(digits).replace("-", "−"));
const weekday = (date) => new Date(date).toLocaleDateString("en-GB", { weekday: "short", timeZone: "UTC" });

function extent(arrays) {
  let low = Infinity, high = -Infinity;
  for (const values of arrays) {
    for (const value of values) {
      if (value < low) low = value;
      if (value > high) high = value;
    }
  }
  return [low, high];
}

function ticks(low, high) {
  const power = 10 ** Math.floor(Math.log10((high - low) / 4));
  const step = [1, 2, 5, 10].map((each) => each * power).find((each) => (high - low) / each <= 4);
  const first = Math.ceil(low / step), digits = Math.max(0, -Math.floor(Math.log10(step) + 1e-9));
  const values = Array.from({ length: Math.floor(high / step) - first + 1 }, (_, index) => (first + index) * step);
  return values.map((value) => [value, spelled(value, digits)]);
}

function limits(row, lines, band) {
  let [low, high] = extent(lines);
  if (low > high) [low, high] = [0, 0]; // a recorded variable may have no finite value
  if (row.line && band) {
    // The band of unoccupied hours is far wider than the temperatures vary, so the narrowest bounds set the scale.
    [low, high] = extent([[low, high, extent([band[0]])[1], extent([band[1]])[0]]]);
    return [low - 0.5, high + 0.5];
  }
  if (row.from_zero) return [Math.min(low * 1.08, 0), Math.max(high * 1.08, 1)];
  const margin = (high - low) * 0.08 || Math.abs(high) * 0.1 || 1;
  return [low - margin, high + margin];
}

function points(values, x, y, held) {
  return values.flatMap((value, index) =>
    (held ? [index, index + 1] : [index]).map((at) => (Number.isNaN(value) ? null : `${x(at).toFixed(1)},${y(value).toFixed(1)}`)),
  );
}

const path = (list) => list.map((point, index) => (point ? (list[index - 1] ? "L" : "M") + point : "")).join("");

// The heading of a row with several lines: each line's colour and label, and its value if there are `values`.
function writeKey(heading, row, values, room) {
  const unit = `(${row.unit})`, share = (room - measured(unit)) / row.lines.length;
  const texts = row.lines.map((each, index) => [each.label, values ? ` ${values[index]} ` : " "]);
  const fits = measured(texts.map((text) => `■ ${text.join("")}`).join("") + unit) <= room;
  heading.replaceChildren();
  texts.forEach(([label, value], index) => {
    add(heading, "tspan", { fill: row.lines[index].colour }, "■ ");
    add(heading, "tspan", {}, (fits ? label : fitted(label, share - measured(`■ ${value}`))) + value);
  });
  add(heading, "tspan", {}, unit);
}

// Returns a function that writes the row's heading and its values at a step of the week, or no values for null.
function drawRow(svg, row, top, { runs, first, stop, days, x }) {
  const slice = (run, name) => Array.from(run.columns[name].subarray(first, stop), (value) => value * row.scale);
  const shown = row.own ? runs.filter((run) => (row.line ?? row.band[0]) in run.columns) : runs.slice(0, 1);
  const names = row.line ? [row.line] : (row.band ?? row.lines.map((each) => each.column));
  const lines = shown.flatMap((run) => names.map((name) => slice(run, name)));
  const band = row.band?.map((name) => slice(runs[0], name));
  const limit = row.limit ? slice(runs[0], row.limit) : [];
  const [low, high] = limits(row, [...lines, limit], band);
  const y = (value) => top + PLOT * (1 - (Math.min(Math.max(value, low), high) - low) / (high - low));
  const group = add(svg, "g", { class: "row" }), right = x(stop - first);
  const area = (lower, upper, held, style) =>
    add(group, "path", { d: `${path([...points(upper, x, y, held), ...points(lower, x, y, held).reverse()])}Z`, ...style });
  const line = (values, held, style) =>
    add(group, "path", { d: path(points(values, x, y, held)), fill: "none", "stroke-linejoin": "round", ...style });

  const heading = add(group, "text", { x: LEFT, y: top - 7, fill: INK });
  if (row.line && band) area(...band, true, { fill: BAND });
  for (const [start] of days.slice(1)) add(group, "path", { d: `M${x(start - first)},${top}v${PLOT}`, stroke: RULE, class: "midnight" });
  add(group, "path", { d: `M${LEFT},${top}v${PLOT}H${right}`, stroke: MUTED, "stroke-width": 0.7, fill: "none" });
  for (const [value, label] of ticks(low, high)) {
    add(group, "path", { d: `M${LEFT},${y(value)}h-3`, stroke: MUTED });
    add(group, "text", { x: LEFT - 6, y: y(value) + 4, "text-anchor": "end", "font-size": 11 }, label);
  }
  row.lines.forEach((each, index) => line(lines[index], true, { stroke: each.colour, "stroke-width": 1.3 }));
  for (let index = shown.length - 1; index >= 0 && !row.lines.length; index--) {
    const colour = row.own ? shown[index].colour : MUTED;
    if (!row.line) {
      area(lines[2 * index], lines[2 * index + 1], false, { fill: colour, "fill-opacity": index ? 0.25 : 0.55, stroke: colour, "stroke-width": 0.5 });
      continue;
    }
    if (row.from_zero && !index) area(lines[0].map(() => 0), lines[0], row.held, { fill: colour, opacity: 0.25 });
    line(lines[index], row.held, { stroke: colour, "stroke-width": index ? 1.1 : 1.5 });
  }
  if (row.limit) line(limit, true, { stroke: INK, "stroke-dasharray": "4 3" });

  const readout = add(group, "text", { x: right, y: top - 7, "text-anchor": "end", fill: INK, class: "readout" });
  const digits = ["°C", "K", "kW", "kWh"].includes(row.unit) ? 2 : Math.max(high, -low) >= 10 && high - low >= 10 ? 0 : 3;
  return (step) => {
    if (row.lines.length) return writeKey(heading, row, step === null ? null : lines.map((values) => spelled(values[step], digits)), right - LEFT);
    readout.textContent = step === null ? "" : lines.slice(0, 2).map((values) => spelled(values[step], digits)).join(row.line ? " vs " : " to ");
    const unit = row.unit && ` (${row.unit})`, room = right - LEFT - measured(`${unit} ${readout.textContent}`);
    heading.textContent = fitted(row.title, room) + unit;
  };
}

function drawHead(svg, title, runs, width) {
  add(svg, "text", { x: 1, y: 14, fill: INK, "font-size": 13, "font-weight": "bold" }, fitted(title, width - 4, "bold 13px"));
  let at = 0;
  runs.forEach((run, index) => {
    const label = fitted(run.label, width / runs.length - 36);
    add(svg, "path", { d: `M${at},31h18`, stroke: run.colour, "stroke-width": index ? 1.5 : 3 });
    add(svg, "text", { x: at + 23, y: 35, fill: INK }, label);
    at += 36 + measured(label);
  });
}

// `runs` is the run to show, and perhaps one to compare it with.
function drawWeek(title, runs, week, width) {
  const { rows, weeks, columns } = runs[0], days = weeks[week];
  const first = days[0][0], stop = days.at(-1)[1], top = 66, bottom = top + (rows.length - 1) * PITCH + PLOT;
  const axis = "Local time (days)", note = study.synthetic ? "Synthetic weather and prices" : "";
  const noteDrop = LEFT + measured(axis) + 10 + measured(note, "11px") > width ? 15 : 0;
  const height = bottom + 56 + noteDrop, inner = width - LEFT - 2, x = (step) => LEFT + (inner * step) / (stop - first);
  const svg = add(null, "svg", {
    width, height, viewBox: `0 0 ${width} ${height}`, "font-family": FONT, "font-size": 12, fill: MUTED, role: "img", "aria-label": title,
  });
  add(svg, "rect", { width, height, fill: "#fff" });
  drawHead(svg, title, runs, width);
  const readouts = rows.map((row, index) => drawRow(svg, row, top + index * PITCH, { runs, first, stop, days, x }));
  for (const [start, end, date] of days) {
    const middle = { x: x((start + end) / 2 - first), "text-anchor": "middle", "font-size": 11 };
    add(svg, "text", { ...middle, y: bottom + 15 }, weekday(date));
    add(svg, "text", { ...middle, y: bottom + 28 }, inner / days.length > measured(date, "11px") + 12 ? date : date.slice(5));
  }
  add(svg, "text", { x: LEFT, y: bottom + 48, fill: INK }, axis);
  if (note) add(svg, "text", { x: width - 2, y: bottom + 48 + noteDrop, "text-anchor": "end", "font-size": 11 }, note);

  const cursor = add(svg, "path", { stroke: INK, "stroke-width": 0.7 });
  const time = add(svg, "text", { x: width - 2, y: width < 560 ? 47 : 35, "text-anchor": "end", fill: INK, "font-weight": "bold", class: "time" });
  const point = (step) => {
    for (const readout of readouts) readout(step);
    cursor.setAttribute("d", step === null ? "" : `M${x(step + 0.5)},${top}V${bottom}`);
    time.textContent = "";
    if (step === null) return;
    const minutes = Math.floor(columns.local_time[first + step]), date = days.find((day) => first + step < day[1])[2];
    const clock = [Math.floor(minutes / 60), minutes % 60].map((part) => String(part).padStart(2, "0")).join(":");
    time.textContent = `${weekday(date)} ${date} ${clock}`;
  };
  point(null);
  svg.onpointermove = svg.onpointerdown = (event) => {
    const box = svg.getBoundingClientRect(), across = ((event.clientX - box.left) * width) / box.width;
    point(Math.min(Math.max(Math.floor(((across - LEFT) / inner) * (stop - first)), 0), stop - first - 1));
  };
  svg.onpointerleave = (event) => event.pointerType === "mouse" && point(null);
  return svg;
}
