// What the two tables, and the card of a node, say.

const LEADERS = 3; // the most visited nodes that a community's row names
const MOST_NEIGHBOURS = 200;
const TERMS = {
  flow: "Flow is the share of a random walk's visits.",
  confidence: "Confidence is how well a node stays with its community when the data is resampled.",
  probability: "Probability is how well its links and attributes fit there, against the others.",
  inside: "Links inside is the share of its neighbours that are in its community.",
};

const numeric = (heading, key, inWords, direction = 1) => ({
  heading,
  key,
  direction,
  cell: (item) => [Number.isNaN(key(item)) ? "" : inWords(key(item))],
  style: "number",
});

/** A column of communities; `communityOf` gives an item's, or -1. */
function communityColumn(heading, view, communityOf) {
  const key = (item) => (communityOf(item) < 0 ? null : view.numberOf(communityOf(item)));
  const cell = (item) => (key(item) === null ? [] : [swatch(view.colourOf(communityOf(item))), key(item)]);
  return { heading, key, cell, style: "number" };
}

function communityColumns(view, colouring) {
  const above = view.level > 0 && viewAt(view.level - 1);
  const leaders = (c) => view.members[c].slice(0, LEADERS).map((node) => shortened(data.names[node]));
  return [
    communityColumn("community", view, (c) => c),
    above && communityColumn("part of", above, (c) => above.membership[view.members[c][0]]),
    numeric("nodes", (c) => view.members[c].length, number, -1),
    numeric("flow", (c) => view.flows[c], percent, -1),
    view.stability && numeric("stability", (c) => view.stability[c], twoDecimals),
    colouring && { heading: colouring.name, cell: (c) => [bar(colouring, view.members[c])], style: "shares" },
    { heading: "leading nodes", cell: (c) => listed(leaders(c)), style: "leaders" },
    { heading: "set apart by", cell: (c) => findingLines(view.findings[c]), style: "findings" },
  ].filter(Boolean);
}

/** A line for each finding. Those without figures, such as the words of a text, share one. */
function findingLines(findings) {
  const shared = new Map();
  const lines = [];
  for (const [subject, claim, figures] of findings) {
    const isWord = !figures && !claim.startsWith(":");
    const word = subject ? claim.slice(1) : claim;
    if (isWord && shared.has(subject)) {
      shared.get(subject).append(", ", isolated(word));
      continue;
    }
    const text = isWord && subject ? `${subject}: ${word}` : subject + claim;
    const line = element("div", element("bdi", text));
    if (figures) line.append(element("small", ` (${figures})`));
    line.classList.toggle("median", claim.startsWith(":")); // which is true without its figures
    lines.push(line);
    if (isWord) shared.set(subject, lines.at(-1));
  }
  return lines;
}

/** How the nodes divide among the lines of a legend. */
function bar({ legend, codes }, nodes) {
  const counts = legend.map(() => 0);
  for (const node of nodes) counts[codes[node]]++;
  const made = element("span");
  const shares = [];
  legend.forEach(([text, colour], i) => {
    if (!counts[i]) return;
    made.append(element("span"));
    Object.assign(made.lastChild.style, { background: colour, flexGrow: counts[i] });
    shares.push(`${text}: ${percent(counts[i] / nodes.length)}`);
  });
  made.setAttribute("role", "img");
  return Object.assign(made, { className: "bar", title: shares.join("; ") });
}

function nodeName(view, node) {
  const name = element("span", swatch(view.colourOf(view.membership[node]), view.isDoubtful(node)));
  name.append(isolated(shortened(data.names[node])));
  if (data.names[node].length <= SHORT) name.className = "short";
  return name;
}

/** `cut` may shorten the attributes' texts. */
function nodeColumns(view, cut = (text) => text) {
  const attributes = data.columns.map((column) => ({
    heading: column.name,
    key: (node) => valueOf(column, node),
    cell: (node) => [isolated(cut(valueInWords(valueOf(column, node))))],
  }));
  return [
    { heading: "node", key: (node) => data.names[node], cell: (node) => [nodeName(view, node)] },
    communityColumn("community", view, (node) => view.membership[node]),
    numeric("flow", (node) => data.flows[node], percent, -1),
    view.confidence && numeric("confidence", (node) => view.confidence[node], twoDecimals),
    view.probability && numeric("probability", (node) => view.probability[node], twoDecimals),
    view.runnersUp && communityColumn("runner-up", view, (node) => view.runnerUpOf(node)),
    view.inside && numeric("links inside", (node) => view.inside[node], percent),
    ...attributes,
  ].filter(Boolean);
}

const termsOf = (view) => Object.keys(TERMS).filter((term) => term === "flow" || view[term]).map((term) => TERMS[term]);

/** The other community that has most of some neighbours, or -1. */
function nextByLinks(view, node, neighbours) {
  const counts = new Map();
  for (const other of neighbours) counts.set(view.membership[other], 1 + (counts.get(view.membership[other]) ?? 0));
  counts.delete(view.membership[node]);
  return [...counts].sort((a, b) => b[1] - a[1])[0]?.[0] ?? -1;
}

/** All that the page knows of a node. */
function nodeCard(view, node, onChoose) {
  const neighbours = neighboursOf(node);
  const columns = nodeColumns(view).slice(1);
  if (!view.runnersUp) {
    columns.splice(1, 0, communityColumn("runner-up, by links", view, () => nextByLinks(view, node, neighbours)));
  }
  if (data.ids) columns.push({ heading: "id", cell: () => [isolated(data.ids[node])] });
  const facts = columns.flatMap(({ heading, cell }) => {
    const value = element("dd", ...cell(node));
    return [element("dt", element("bdi", heading)), value.textContent ? value : element("dd", "none")];
  });
  const shown = neighbours.slice(0, MOST_NEIGHBOURS);
  const buttons = shown.map((other) => button(() => onChoose(other), nodeName(view, other)));
  buttons.forEach((made, i) => (made.tabIndex = i ? -1 : 0));
  const list = element("ul", ...buttons.map((made) => element("li", made)));
  moveByArrows(list, () => buttons);
  const part = shown.length < data.degrees[node] ? `, of which ${number(shown.length)} are listed` : "";
  return [
    element("h2", element("bdi", data.names[node])),
    element("dl", ...facts),
    element("h3", counted(data.degrees[node], "neighbour") + part),
    list,
  ];
}
