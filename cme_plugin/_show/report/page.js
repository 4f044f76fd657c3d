
// The table, the search and the levels. The user's names are only ever set as text.

const $ = (id) => document.getElementById(id);
const data = JSON.parse($("data").textContent);
const scene = data.picture;
const PAGE = 100; // rows of the table at a time
const MATCHES = 12;
const state = { level: 0, community: -1, node: -1 };
let picture;

function element(tag, ...children) {
  const made = document.createElement(tag);
  made.append(...children);
  return made;
}

const number = (value) => value.toLocaleString("en");
const counted = (count, one, many) => `${number(count)} ${count === 1 ? one : many}`;
const isolated = (text) => element("bdi", text); // so that a right-to-left name turns nothing else
const listed = (texts) => texts.flatMap((text, i) => [i ? ", " : "", isolated(text)]);
const dotOf = (node) => (scene.byNode ? node : data.levels[0].membership[node]);

/** The number by which the user knows a community. Only after `extend` is it not its rank. */
const numberOf = (level, community) => level.numbers?.[community] ?? community;

/** The table's columns on the present level, as headings and functions of a community. */
function columns() {
  const level = data.levels[state.level];
  const above = data.levels[state.level - 1];
  return [
    above && ["part of", (c) => [numberOf(above, above.membership[level.nodes[c][0]])]],
    ["nodes", (c) => [number(level.size[c])]],
    ["flow", (c) => [`${(100 * level.flow[c]).toFixed(1)}%`]],
    data.stability && !above && ["stability", (c) => [data.stability[c].toFixed(2)]],
    level.attributes.some((a) => a.length) && ["set apart by", (c) => listed(level.attributes[c])],
    ["leading nodes", (c) => listed(level.nodes[c].map((node) => data.names[node]))],
  ].filter(Boolean);
}

function addRows(upTo) {
  const [count, cells] = [data.levels[state.level].size.length, columns()];
  for (let c = $("rows").children.length; c < Math.min(count, upTo); c++) {
    const shown = numberOf(data.levels[state.level], c);
    const button = element("button", shown);
    button.style.borderLeftColor = data.palette[c % data.palette.length];
    button.setAttribute("aria-label", `Community ${shown}`);
    button.setAttribute("aria-pressed", false);
    button.tabIndex = c ? -1 : 0; // the table is one stop for Tab; the arrows move within it
    const row = element("tr", element("td", button));
    row.append(...cells.map(([, cell]) => element("td", ...cell(c))));
    row.addEventListener("click", () => {
      choose(c === state.community && state.node < 0 ? -1 : c);
      picture.showAll();
    });
    $("rows").append(row);
  }
  const left = count - $("rows").children.length;
  $("more").hidden = !left;
  $("more").textContent = `Show more (${number(left)} left)`;
}

function showLevel(level) {
  state.level = level;
  const headings = ["community", ...columns().map(([heading]) => heading)];
  $("headings").replaceChildren(...headings.map((heading) => element("th", heading)));
  $("rows").replaceChildren();
  addRows(PAGE);
  picture.groups = scene.byNode ? data.levels[level].membership : [...scene.dots[0].keys()];
  chooseNode(state.node);
}

/** Mark a community in the table and the picture, or none with -1. */
function choose(community, node = -1) {
  Object.assign(state, { community, node });
  const level = data.levels[state.level];
  if (community < 20 * PAGE) addRows(community + 1);
  [...$("rows").children].forEach((row, c) => {
    row.classList.toggle("chosen", c === community);
    row.querySelector("button").setAttribute("aria-pressed", c === community);
  });
  const group = community < 0 || scene.byNode ? community : dotOf(level.nodes[community][0]);
  picture.chosen = community >= 0;
  picture.marked = (dot) => community < 0 || picture.groups[dot] === group;
  picture.ring = node < 0 ? -1 : dotOf(node);
  picture.redraw();
  $("status").replaceChildren(...inWords(level, community, node));
}

function inWords(level, community, node) {
  if (community < 0) return [];
  const size = counted(level.size[community], "node", "nodes");
  const shown = numberOf(level, community);
  if (node < 0) return [`Community ${shown} is marked. It has ${size}.`];
  const sure = data.confidence ? ` Its confidence is ${data.confidence[node].toFixed(2)}.` : "";
  return [isolated(data.names[node]), ` is in community ${shown}, which has ${size}.${sure}`];
}

function chooseNode(node) {
  choose(node < 0 ? -1 : data.levels[state.level].membership[node], node);
  const row = $("rows").children[state.community];
  if (row) $("scroller").scrollTop = row.offsetTop - $("headings").offsetHeight;
}

const folded = (text) => text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase();
let keys;

/** Whole names first, then those that begin with the text, then those that hold it. */
function search() {
  const wanted = folded($("search").value.trim());
  keys ||= data.names.map((name, i) => `\n${folded(name)}\n${folded(data.ids?.[i] ?? "")}\n`);
  const ranks = [[], [], []];
  for (let node = 0; wanted && node < keys.length; node++) {
    const key = keys[node];
    if (!key.includes(wanted)) continue;
    ranks[key.includes(`\n${wanted}\n`) ? 0 : key.includes(`\n${wanted}`) ? 1 : 2].push(node);
  }
  const found = ranks.flat();
  const items = found.slice(0, MATCHES).map((node) => {
    const button = element("button", isolated(data.names[node]));
    button.addEventListener("click", () => {
      chooseNode(node);
      if (dotOf(node) < scene.dots[0].length) picture.visit(dotOf(node));
    });
    return element("li", button);
  });
  $("matches").replaceChildren(...items);
  const matches = counted(found.length, "node matches", "nodes match");
  $("status").textContent = wanted ? `${matches}.${found.length ? " Enter shows the first." : ""}` : "";
}

function moveInTable(event) {
  const from = event.target.closest("tr").sectionRowIndex;
  const to = { ArrowDown: from + 1, ArrowUp: from - 1, Home: 0 }[event.key];
  if (to === undefined) return;
  event.preventDefault();
  addRows(to + 1);
  const button = $("rows").children[to]?.querySelector("button");
  if (!button) return;
  $("rows").querySelector("[tabindex='0']").tabIndex = -1;
  button.tabIndex = 0;
  button.focus();
}

function reset() {
  choose(-1);
  picture.showAll();
}

function pick(dot) {
  chooseNode(dot < 0 || scene.byNode ? dot : data.levels[0].nodes[dot][0]);
}

function start() {
  picture = new Picture($("canvas"), scene, data.palette, pick);
  picture.names = (dot) => (scene.byNode ? data.names[dot] : String(dot));
  $("caption").textContent = scene.caption;
  $("levels").hidden = data.levels.length < 2;
  data.levels.forEach((level, i) => {
    const count = counted(level.size.length, "community", "communities");
    $("level").append(element("option", `${i + 1}: ${count}`));
  });
  $("level").addEventListener("change", () => showLevel($("level").selectedIndex));
  $("more").addEventListener("click", () => addRows($("rows").children.length + PAGE));
  $("rows").addEventListener("keydown", moveInTable);
  $("search").addEventListener("input", search);
  $("search").addEventListener("keydown", (event) => {
    if (event.key === "Enter") $("matches").querySelector("button")?.click();
  });
  $("zoom-in").addEventListener("click", () => picture.zoomBy(1.5));
  $("zoom-out").addEventListener("click", () => picture.zoomBy(1 / 1.5));
  $("reset").addEventListener("click", reset);
  document.addEventListener("keydown", (event) => event.key === "Escape" && reset());
  showLevel(0);
}

if (scene) start();
else $("explorer").hidden = true;
