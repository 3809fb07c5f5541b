// The controls that choose a run and a week.

const form = document.getElementById("controls"), plot = document.getElementById("plot");
const controls = form?.elements;
let latest = 0;

// Keeps the choice that was made, where the new options have it.
function offer(select, options, fallback) {
  const wanted = [select.options.length ? select.value : null, fallback];
  select.replaceChildren(...options.map(([value, label]) => new Option(label, value)));
  select.value = wanted.find((value) => options.some((option) => option[0] === value)) ?? options[0][0];
}

function chosen() {
  const group = study.groups[controls.group.value];
  const names = group.runs.map((run) => [run.name, run.label]);
  offer(controls.run, names, study.first);
  offer(controls.other, [["", "nothing"], ...names], study.baseline);
  const runs = [...new Set([controls.run.value, controls.other.value])].flatMap((name) => group.runs.filter((run) => run.name === name));
  const weeks = study.shared[runs[0].weeks];
  offer(controls.week, weeks.map((days, index) => [String(index), `${index + 1}: ${days[0][2]}`]), String(group.week));
  const week = Number(controls.week.value);
  controls.earlier.disabled = week === 0;
  controls.later.disabled = week === weeks.length - 1;
  const title = `Week ${week + 1}${runs[0].cooling.includes(week) ? " (cooling)" : ""}: ${group.title}`;
  // Runs on different calendars or steps cannot share an axis.
  return { title, week, runs: runs.filter((run) => run.weeks === runs[0].weeks) };
}

async function draw(width) {
  const { title, runs, week } = chosen();
  return drawWeek(title, await Promise.all(runs.map(load)), week, width);
}

async function show() {
  const turn = ++latest;
  plot.ariaBusy = "true";
  const svg = await draw(Math.max(plot.clientWidth, 280));
  if (turn !== latest) return;
  plot.replaceChildren(svg);
  shrinkOverflowingText(svg);
  plot.ariaBusy = "false";
}

function turnWeek(by) {
  controls.week.selectedIndex += by;
  show();
}

async function save() {
  const { runs, week } = chosen(), link = document.createElement("a");
  const text = new XMLSerializer().serializeToString(await draw(800));
  link.href = URL.createObjectURL(new Blob([text], { type: "image/svg+xml" }));
  link.download = `week-${week + 1}-${runs[0].id}.svg`;
  link.click();
}

function start() {
  offer(controls.group, study.groups.map((group, index) => [String(index), group.title]));
  form.onchange = show;
  controls.earlier.onclick = () => turnWeek(-1);
  controls.later.onclick = () => turnWeek(1);
  controls.save.onclick = save;
  let drawnWidth = plot.clientWidth;
  show();
  new ResizeObserver(() => {
    if (plot.clientWidth !== drawnWidth) show();
    drawnWidth = plot.clientWidth;
  }).observe(plot);
}

for (const svg of document.querySelectorAll("figure svg")) shrinkOverflowingText(svg);
if (form) start(); // a study that kept no series has no plot
