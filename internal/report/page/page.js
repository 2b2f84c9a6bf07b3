// @ts-check
// Draws the loads and lists the jobs. Names reach the document through textContent only, and only
// one page of each list is in the document at a time.

/**
 * The types of pageData in html_data.go.
 * @typedef {{name: string, load: number, existing?: number, cost?: number, before?: number, spread?: [number, number], binds?: number}} Machine
 * @typedef {{name: string[], machine: number[], size: number[], moved: Record<number, string>, unplaced: Record<number, string>,
 *   notes: Record<number, string>, moveCosts: number[], fallbacks: string[]}} Jobs
 * @typedef {{number: number, job: number, from: string, to: string, note?: string}} Step
 * @typedef {{name: string, shares: number[], amounts: string[], requests: number[]}} Resource
 * @typedef {{id: string, noun: string, columns: {heading: string, holds: string}[], rows: string[][]}} List
 * @typedef {{step: number, cost: number, tip: string}} Stage
 * @typedef {{count: number, objective: number, bound: number, outcome: string}} Point
 * @typedef {{target: number, count: number, points: Point[]}} Capacity
 * @typedef {{at: number, objective: number, bound: number, tip: string}} Sample
 * @typedef {{history: Sample[], historyRange: [number, number], level: number, machines: Machine[], jobs: Jobs, capacity?: Capacity, shares?: boolean, ordered?: boolean,
 *   steps: Step[], resources: Resource[], lists: List[], stages: Stage[]}} Data
 */

const PAGE_ROWS = 25;
/** Jobs thinner than this share of the chart are drawn as one segment. */
const THINNEST = 0.004;
/** A segment shows a name if it has room for all of it, or for this many letters. */
const FEWEST_LETTERS = 5;
const LETTER_PIXELS = 7.5;

/** @type {(selector: string) => HTMLElement} */
const find = (selector) => /** @type {HTMLElement} */ (document.querySelector(selector));
/** @type {Data} */
const { level, machines, jobs, capacity, shares, ordered, steps, resources, lists, stages, history, historyRange } = JSON.parse(find("#data").textContent ?? "");

/** @type {(x: number) => string} */
const number = (x) => String(x >= 1e5 && x < 1e15 ? Math.round(x) : Number(x.toPrecision(6)));
/** @type {(n: number) => string} */
const count = (n) => n.toLocaleString("en");
/** A part of a resource, as share in number.go writes it. @type {(x: number) => string} */
const percent = (x) => (x < 0 ? "-" : x > 0 && x < 0.005 ? "<1%" : `${Math.min(Math.round(100 * x), x < 1 ? 99 : Infinity)}%`);
/** @type {(load: number) => string} */
const loadText = (load) => (shares ? load.toFixed(3) : number(load));

/** @type {(parent: Element, tag: string, className?: string, text?: string) => HTMLElement} */
function add(parent, tag, className = "", text = "") {
  return parent.appendChild(Object.assign(document.createElement(tag), { className, textContent: text }));
}

// Tooltips follow the pointer, so that a tap shows them too.

/** @type {WeakMap<EventTarget, (event: PointerEvent) => string>} */
const tips = new WeakMap();

/** @param {PointerEvent} event */
function showTip(event) {
  const tip = find("#tip");
  const describe = event.composedPath().map((target) => tips.get(target)).find(Boolean);
  tip.hidden = !describe;
  if (!describe) return;
  tip.textContent = describe(event);
  tip.style.left = `${Math.max(4, Math.min(event.clientX + 12, innerWidth - tip.offsetWidth - 20))}px`;
  tip.style.top = `${Math.max(4, event.clientY - tip.offsetHeight - 12)}px`;
}

/**
 * Returns a function that shows the page of a list that holds a given position.
 * @param {string} section
 * @param {string} noun
 * @param {(items: number[]) => void} draw
 */
function pager(section, noun, draw) {
  const nav = find(`${section} .pager`);
  const status = add(nav, "span");
  status.role = "status";
  const [back, next] = ["Previous", "Next"].map((text) => add(nav, "button", "", text));
  /** @type {(items: number[], position?: number) => void} */
  return function show(items, position = 0) {
    const first = position - (position % PAGE_ROWS);
    const last = Math.min(first + PAGE_ROWS, items.length);
    const whole = items.length <= PAGE_ROWS;
    const total = `${count(items.length)} ${noun}${items.length === 1 ? "" : "s"}`;
    status.textContent = whole ? total : `${count(first + 1)}–${count(last)} of ${total}`;
    Object.assign(back, { hidden: whole, disabled: first === 0, onclick: () => show(items, first - PAGE_ROWS) });
    Object.assign(next, { hidden: whole, disabled: last === items.length, onclick: () => show(items, last) });
    draw(items.slice(first, last));
  };
}

/** @typedef {{title: string, text: (j: number) => string, rank?: (j: number) => number}} Column */

/**
 * Returns a function that fills a section's table with rows, given by number. A click on a heading
 * sorts them.
 * @param {string} section
 * @param {string} noun
 * @param {Column[]} columns
 */
function sortedTable(section, noun, columns) {
  const body = find(`${section} tbody`);
  const show = pager(section, noun, (page) => {
    body.replaceChildren();
    for (const j of page) {
      const row = add(body, "tr");
      for (const column of columns) add(row, "td", column.rank ? "number" : "", column.text(j));
    }
  });
  /** @type {number[]} */
  let listed = [];
  /** @type {((a: number, b: number) => number) | undefined} */
  let order;
  /** @param {number[]} list */
  function fill(list) {
    listed = list;
    show(order ? [...list].sort(order) : list);
  }

  const headings = add(find(`${section} thead`), "tr");
  const alphabet = new Intl.Collator("en", { numeric: true });
  for (const { title, text, rank } of columns) {
    const heading = add(headings, "th", rank ? "number" : "");
    add(heading, "button", "", title).onclick = () => {
      const descending = heading.ariaSort ? heading.ariaSort === "ascending" : Boolean(rank);
      for (const other of headings.children) other.ariaSort = null;
      heading.ariaSort = descending ? "descending" : "ascending";
      const sign = descending ? -1 : 1;
      order = (a, b) => sign * (rank ? rank(a) - rank(b) : alphabet.compare(text(a), text(b)));
      fill(listed);
    };
  }
  return fill;
}

// Plots are drawn in pixels, again whenever their size changes, so that their text never shrinks.

/** @type {(parent: Element, tag: string, attributes: Record<string, string | number>, text?: string) => Element} */
function shape(parent, tag, attributes, text = "") {
  const element = document.createElementNS(parent.namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, String(value));
  element.textContent = text;
  return parent.appendChild(element);
}

/** @type {(svg: Element, className: string, points: number[][]) => void} */
function path(svg, className, points) {
  shape(svg, "path", { class: className, d: `M${points.map(([x, y]) => `${x.toFixed(1)} ${y.toFixed(1)}`).join("L")}` });
}

/** Round values from low to high. @type {(low: number, high: number, most: number) => number[]} */
function ticks(low, high, most) {
  const rough = (high - low) / Math.max(1, most);
  const step = [1, 2, 5, 10].map((k) => k * 10 ** Math.floor(Math.log10(rough))).find((s) => s >= rough) ?? rough;
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, k) => (first + k) * step);
}

/**
 * Clears a plot, draws its axes, and returns its scales. The x axis has only whole numbers if it counts.
 * @param {Element} svg
 * @param {[number, number]} xs
 * @param {[number, number]} ys
 */
function axes(svg, [x0, x1], [y0, y1], counts = true) {
  svg.replaceChildren();
  const { width, height } = svg.getBoundingClientRect();
  const values = ticks(y0, y1, height / 36);
  const left = 10 + LETTER_PIXELS * Math.max(...values.map((value) => number(value).length));
  const across = width - left - 22;
  /** @type {(value: number) => number} */
  const x = (value) => left + ((value - x0) / (x1 - x0)) * across;
  /** @type {(value: number) => number} */
  const y = (value) => height - 22 - ((value - y0) / (y1 - y0)) * (height - 30);
  for (const value of values) {
    path(svg, "grid", [[x(x0), y(value)], [x(x1), y(value)]]);
    shape(svg, "text", { x: left - 6, y: y(value) + 4, "text-anchor": "end" }, number(value));
  }
  for (const value of ticks(x0, x1, Math.min(width / 70, counts ? x1 - x0 : Infinity))) {
    shape(svg, "text", { x: x(value), y: height - 4, "text-anchor": "middle" }, counts ? count(Math.abs(value)) : number(value));
  }
  /** @type {(event: MouseEvent) => number} */
  const at = (event) => x0 + ((event.clientX - svg.getBoundingClientRect().left - left) / across) * (x1 - x0);
  return { x, y, at };
}

function drawHistory() {
  const svg = find("#history-plot");
  const [low, high] = historyRange;
  const { x, y, at } = axes(svg, [0, history[history.length - 1].at], historyRange, false);
  /** A value holds until the next sample. @type {(side: "objective" | "bound") => number[][]} */
  const line = (side) => history.flatMap((p, k) => [p, history[k + 1] ?? p].map((end) => [x(end.at), y(Math.max(low, Math.min(high, p[side])))]));
  path(svg, "open", line("objective").concat(line("bound").reverse()));
  // A line starts where it enters the plot, and does not run along the edge.
  path(svg, "best", line("objective").slice(Math.max(0, 2 * history.findIndex((p) => p.objective <= high) - 1)));
  path(svg, "bound", line("bound").slice(Math.max(0, 2 * history.findIndex((p) => p.bound >= low) - 1)));
  const last = history[history.length - 1];
  shape(svg, "circle", { class: "met", cx: x(last.at), cy: y(last.objective), r: 4 });
  tips.set(svg, (event) => (history.filter((p) => p.at <= at(event)).pop() ?? history[0]).tip);
}

/** The first stage is today. */
function drawStages() {
  const svg = find("#stages-plot");
  const [today, last] = [stages[0], stages[stages.length - 1]];
  const costs = stages.map((p) => p.cost);
  const [low, high] = [Math.min(...costs), Math.max(...costs)];
  const room = (high - low || high) * 0.15;
  const { x, y, at } = axes(svg, [0, last.step], [Math.max(0, low - room), high + room]);
  const line = stages.flatMap((p, k) => [p, stages[k + 1] ?? p].map((end) => [x(end.step), y(p.cost)]));
  path(svg, "open", [...line, [x(last.step), y(today.cost)]]);
  path(svg, "bound", [[x(0), y(today.cost)], [x(last.step), y(today.cost)]]);
  path(svg, "best", line);
  const r = stages.length > 60 ? 1.5 : 4;
  for (const p of stages.slice(1)) shape(svg, "circle", { class: "met", cx: x(p.step), cy: y(p.cost), r });
  shape(svg, "text", { class: "answer", x: x(last.step), y: y(last.cost) + (last.cost < high ? 20 : -10), "text-anchor": "end" }, number(last.cost));
  tips.set(svg, (event) => (stages.filter((p) => p.step <= Math.round(at(event))).pop() ?? today).tip);
}

/** @param {Capacity} capacity */
function drawCapacity({ target, count: chosen, points }) {
  const svg = find("#capacity-plot");
  const [first, last] = [points[0].count, points[points.length - 1].count];
  const margin = Math.max(0.5, (last - first) * 0.03);
  const values = points.flatMap((p) => [p.objective, p.bound]).concat(target);
  const [low, high] = [Math.min(...values), Math.max(...values)];
  const room = (high - low || high || 1) * 0.12;
  const { x, y, at } = axes(svg, [first - margin, last + margin], [Math.max(0, low - room), high + room]);

  path(svg, "target", [[x(first - margin), y(target)], [x(last + margin), y(target)]]);
  path(svg, "best", points.map((p) => [x(p.count), y(p.objective)]));
  path(svg, "bound", points.map((p) => [x(p.count), y(p.bound)]));
  for (const p of points) shape(svg, "circle", { class: p.outcome === "met" ? "met" : "", cx: x(p.count), cy: y(p.objective), r: 4 });
  for (const p of points.filter((p) => p.count === chosen)) {
    const anchor = chosen > (first + last) / 2 ? "end" : "start";
    shape(svg, "circle", { class: "answer", cx: x(chosen), cy: y(p.objective), r: 8 });
    // An answer is mostly just under the target's line, which must not run through its label.
    const under = y(p.objective) - y(target);
    const label = y(p.objective) - (under > 0 && under < 30 ? Math.max(14, under + 6) : 14);
    shape(svg, "text", { class: "answer", x: x(chosen), y: label, "text-anchor": anchor }, `${count(chosen)}: ${number(p.objective)}`);
  }
  tips.set(svg, (event) => {
    const pointer = at(event);
    const p = points.reduce((a, b) => (Math.abs(a.count - pointer) <= Math.abs(b.count - pointer) ? a : b));
    return `count ${count(p.count)}: target ${p.outcome}\nbest found ${number(p.objective)}`;
  });
}

// The loads.

const everyJob = [...jobs.name.keys()];
/** @type {number[][]} */
const jobsOn = machines.map(() => []);
for (const j of everyJob) jobsOn[jobs.machine[j]]?.push(j);

const crowded = machines.length > PAGE_ROWS;
const machineOrder = [...machines.keys()];
if (crowded) machineOrder.sort((a, b) => machines[b].load - machines[a].load);
const peak = machines.reduce((most, m) => Math.max(most, m.load, m.before ?? 0, m.spread?.[1] ?? 0), Math.max(level, shares ? 1 : 0)) * 1.02 || 1;
const hasLine = Boolean(find("#line-key"));
/** The machine last picked in the overview. */
let picked = -1;

/** @type {(load: number) => string} */
const share = (load) => `${(100 * load) / peak}%`;

/** The last part of a path or a test id, which tells it from its neighbours. @type {(name: string) => string} */
const leaf = (name) => name.match(/^[^\s[]*(?:\/|::)([^/].*)$/)?.[1] ?? name;

/** @param {number} i */
function describeMachine(i) {
  const { name, load, cost, before, spread } = machines[i];
  let text = `${name}\nload ${number(load)}, jobs ${count(jobsOn[i].length)}`;
  if (cost !== undefined) text += `\ncost ${number(cost)}`;
  if (before !== undefined) text += `\nbefore the moves ${number(before)}`;
  if (spread) text += `\n5th to 95th percentile ${spread.map(number).join(" to ")}`;
  for (const resource of resources) if (resource.shares[i] >= 0) text += `\n${resource.name} ${percent(resource.shares[i])}`;
  return text;
}

/** @type {(resource: Resource, j: number) => string} */
const request = (resource, j) => resource.amounts[resource.requests[j]];

/** @param {number} j */
function describeJob(j) {
  const requests = resources.filter((resource) => request(resource, j)).map((resource) => `\n${resource.name} ${request(resource, j)}`);
  return (j in jobs.moved ? `, from ${jobs.moved[j]}` : "") + requests.join("") + (j in jobs.notes ? `\n${jobs.notes[j]}` : "");
}

/** @type {(row: HTMLElement, i: number) => void} */
function drawShares(row, i) {
  const cells = add(row, "div", "shares");
  resources.forEach((resource, k) => {
    const cell = add(cells, "span", k === machines[i].binds ? "share binds" : "share", percent(resource.shares[i]));
    if (resource.shares[i] >= 0) cell.style.setProperty("--full", `${100 * resource.shares[i]}%`);
  });
}

/** @type {(track: HTMLElement, i: number, pixels: number) => void} */
function drawBar(track, i, pixels) {
  /** @type {(className: string, size: number, label: string, note?: string) => void} */
  function segment(className, size, label, note = "") {
    if (size === 0) return;
    const letters = ((size / peak) * pixels) / LETTER_PIXELS - 1;
    const named = className !== "existing" && letters >= Math.min(leaf(label).length, FEWEST_LETTERS);
    const element = add(track, "span", `segment ${className}`, named ? leaf(label) : "");
    element.style.width = share(size);
    tips.set(element, () => `${label}\n${shares ? "share" : "size"} ${number(size)}${note}`);
  }
  const { existing = 0, load, before, spread } = machines[i];
  segment("existing", existing, find("#existing-key").textContent ?? "");
  for (const moved of [false, true]) {
    const className = moved ? "moved" : "";
    const list = jobsOn[i].filter((j) => j in jobs.moved === moved).sort((a, b) => jobs.size[b] - jobs.size[a]);
    const drawn = list.filter((j, k) => jobs.size[j] >= peak * THINNEST || (k === 0 && list.length === 1));
    for (const j of drawn) segment(className, jobs.size[j], jobs.name[j], describeJob(j));
    const rest = list.slice(drawn.length);
    segment(className, rest.reduce((sum, j) => sum + jobs.size[j], 0), `${count(rest.length)} small job${rest.length === 1 ? "" : "s"}`);
  }
  if (shares) add(track, "i", "room").style.width = share(1);
  if (hasLine) add(track, "i", "level").style.left = share(level);
  if (before !== undefined && number(before) !== number(load)) add(track, "i", "was").style.left = share(before);
  if (spread) Object.assign(add(track, "i", "whisker").style, { left: share(spread[0]), width: share(spread[1] - spread[0]) });
}

const showMachines = pager("#loads", "machine", (page) => {
  const bars = find("#bars");
  bars.replaceChildren();
  if (resources.length) {
    bars.className = "limited";
    const headings = add(add(bars, "div", "machine"), "div", "shares");
    for (const { name } of resources) add(headings, "b", "", name).title = name;
  }
  const tracks = page.map((i) => {
    const { name, load, cost, spread } = machines[i];
    const row = add(bars, "div", i === picked ? "machine picked" : "machine");
    tips.set(row, () => describeMachine(i));
    add(row, "button", "name", name).onclick = () => listMachine(i);
    const track = add(row, "div", "track");
    const figure = add(row, "span", "load", loadText(load));
    if (spread) add(figure, "small", "", spread.map(number).join("–"));
    if (cost !== undefined) add(figure, "small", "", `costs ${number(cost)}`);
    if (resources.length) drawShares(row, i);
    return track;
  });
  const pixels = tracks[0]?.clientWidth;
  page.forEach((i, k) => drawBar(tracks[k], i, pixels));
});

function drawOverview() {
  const svg = find("#overview-plot");
  const sorted = machineOrder.map((i) => machines[i]);
  const { x, y, at } = axes(svg, [0, sorted.length], [0, peak]);
  /** @type {(loads: number[]) => number[][]} */
  const stairs = (loads) => loads.flatMap((load, k) => [[x(k), y(load)], [x(k + 1), y(load)]]);

  path(svg, "area", [[x(0), y(0)], ...stairs(sorted.map((m) => m.load)), [x(sorted.length), y(0)]]);
  if (sorted[0].spread) {
    const [low, high] = [0, 1].map((end) => stairs(sorted.map((m) => m.spread?.[end] ?? 0)));
    path(svg, "band", high.concat(low.reverse()));
  }
  if (sorted[0].before !== undefined) path(svg, "earlier", stairs(sorted.map((m) => m.before ?? 0).sort((a, b) => b - a)));
  if (hasLine) path(svg, "bound", [[x(0), y(level)], [x(sorted.length), y(level)]]);

  for (const { plot, order } of [{ plot: svg, order: machineOrder }, ...drawStrips(x)]) {
    /** @type {(event: MouseEvent) => number} */
    const machineAt = (event) => order[Math.max(0, Math.min(order.length - 1, Math.floor(at(event))))];
    tips.set(plot, (event) => describeMachine(machineAt(event)));
    plot.onclick = (event) => {
      picked = machineAt(event);
      showMachines(machineOrder, machineOrder.indexOf(picked));
    };
  }
}

/**
 * Draws each resource's shares under the overview, highest first.
 * @param {(position: number) => number} x
 */
function drawStrips(x) {
  const [top, bottom] = [22, 62];
  const strips = find("#strips");
  strips.replaceChildren();
  return resources.map((resource, k) => {
    const svg = /** @type {SVGElement} */ (strips.appendChild(find("#overview-plot").cloneNode()));
    svg.removeAttribute("id");
    svg.classList.add("strip");
    svg.ariaLabel = `The share of ${resource.name} on every machine`;
    shape(svg, "text", { x: x(0), y: top - 4 }, `${resource.name}, up to 100%`);
    path(svg, "grid", [[x(0), top], [x(machines.length), top]]);
    const order = [...machineOrder].sort((a, b) => resource.shares[b] - resource.shares[a]);
    for (const binds of [false, true]) {
      const outline = order.flatMap((i, at) => {
        const part = !binds || machines[i].binds === k ? Math.max(0, Math.min(1, resource.shares[i])) : 0;
        return [at, at + 1].map((edge) => [x(edge), bottom - part * (bottom - top)]);
      });
      path(svg, binds ? "binds" : "spare", [[x(0), bottom], ...outline, [x(machines.length), bottom]]);
    }
    return { plot: svg, order };
  });
}

// The lists.

/** @type {Column} */
const jobColumn = { title: "Job", text: (j) => jobs.name[j] };
/** @type {Column} */
const machineColumn = { title: "Machine", text: (j) => machines[jobs.machine[j]]?.name ?? "(none)" };
/** @type {Column} */
const sizeColumn = { title: "Size", text: (j) => number(jobs.size[j]), rank: (j) => jobs.size[j] };
/** @type {Column[]} */
const requestColumns = resources.map((resource) => {
  const amounts = resource.amounts.map(quantity);
  return { title: resource.name, text: (j) => request(resource, j), rank: (j) => amounts[resource.requests[j]] };
});
const amountColumns = shares ? requestColumns : [sizeColumn, ...requestColumns];
/** Each of these is one column, or none if the problem has no use for it. @type {Column[][]} */
const [costColumns, fallbackColumns, noteColumns] = [
  jobs.moveCosts.length ? [{ title: "Move cost", text: (j) => count(jobs.moveCosts[j]), rank: (j) => jobs.moveCosts[j] }] : [],
  jobs.fallbacks.length ? [{ title: "Fallback", text: (j) => jobs.fallbacks[j] }] : [],
  Object.keys(jobs.notes).length ? [{ title: "Note", text: (j) => jobs.notes[j] ?? "" }] : [],
];

/** The value of a Kubernetes quantity, for sorting. @param {string} text */
function quantity(text) {
  const [, digits, letter, binary] = text.match(/^(.*?)([numkKMGTPE]?)(i?)$/) ?? [];
  return Number(digits) * (binary ? 1024 : 1000) ** ("num kMGTPE".indexOf(letter.replace("K", "k") || " ") - 3);
}

function listMoves() {
  /** @type {(column: Column) => Column} */
  const ofJob = ({ title, text, rank }) => ({ title, text: (s) => text(steps[s].job), rank: rank && ((s) => rank(steps[s].job)) });
  /** A note stands in the place of a missing machine, or else after the old one. @type {(s: number) => string} */
  const note = (s) => (steps[s].note ? `(${steps[s].note})` : "");
  /** @type {Column[]} */
  const columns = [
    { title: "Step", text: (s) => count(steps[s].number), rank: (s) => steps[s].number },
    ofJob(jobColumn),
    { title: "From", text: (s) => `${steps[s].from} ${steps[s].to && note(s)}`.trim() },
    { title: "To", text: (s) => steps[s].to || note(s) },
    ...[...amountColumns, ...costColumns, ...(steps.some((step) => step.job in jobs.notes) ? noteColumns : [])].map(ofJob),
  ];
  sortedTable("#moves", ordered ? "step" : "move", columns.slice(ordered ? 0 : 1))([...steps.keys()]);
}

const listJobs = sortedTable("#assignment", "job", [jobColumn, machineColumn, ...fallbackColumns, ...amountColumns, ...noteColumns]);
const search = /** @type {HTMLInputElement} */ (find("#search"));
const searchable = everyJob.map((j) => `${jobColumn.text(j)}\n${machineColumn.text(j)}\n${jobs.notes[j] ?? ""}`.toLowerCase());

/** A search for a machine's exact name leaves out its namesakes: node-1 is not node-10. */
function runSearch() {
  const query = search.value.trim();
  const machine = machines.findIndex((m) => m.name === query);
  const words = query.toLowerCase().split(/\s+/);
  listJobs(everyJob.filter((j) => machine < 0
    ? words.every((word) => searchable[j].includes(word))
    : jobs.machine[j] === machine || jobs.name[j] === query));
}

/** @param {number} i */
function listMachine(i) {
  search.value = machines[i].name;
  listJobs(jobsOn[i]);
  find("#assignment").scrollIntoView();
}

search.oninput = runSearch;
addEventListener("pointermove", showTip);
addEventListener("pointerdown", showTip);
addEventListener("scroll", () => (find("#tip").hidden = true));

find("#existing-key").hidden = !machines.some((m) => m.existing);
find("#overview").hidden = !crowded;
showMachines(machineOrder);
listJobs(everyJob);
if (find("#moves")) listMoves();
if (find("#unplaced")) {
  sortedTable("#unplaced", "job", [jobColumn, { title: "Reason", text: (j) => jobs.unplaced[j] }, ...requestColumns, ...noteColumns])(Object.keys(jobs.unplaced).map(Number));
}
for (const { id, noun, columns, rows } of lists) {
  sortedTable(`#${id}`, noun, columns.map(({ heading, holds }, c) => ({
    title: heading,
    text: (n) => rows[n][c],
    rank: holds === "number" ? (n) => Number(rows[n][c].replaceAll(",", "")) : undefined,
  })))([...rows.keys()]);
}

function drawPlots() {
  if (crowded) drawOverview();
  if (capacity) drawCapacity(capacity);
  if (stages.length > 0) drawStages();
  if (history.length > 0) drawHistory();
}
drawPlots();
new ResizeObserver(drawPlots).observe(find("main"));
