// The heat map of transfers, with the tree beside it. A large tree is folded into clades, which open on a click.
const MOST_ROWS = 49, TREE = 90, LABELS = 150, MARGIN = TREE + LABELS;
// From pale yellow to dark blue. Shares are put through a square root, so that small counts show.
const shade = (share) => `hsl(${60 + 170 * share}, 70%, ${96 - 74 * share}%)`, grey = (share) => `hsl(0, 0%, ${100 - 80 * share}%)`;
const cladeSize = (node) => estimates.spans[node][1] - estimates.spans[node][0] + 1;
const cut = (text) => text.length > 26 ? `${text.slice(0, 13)}…${text.slice(-12)}` : text;

function svgElement(parent, tag, attributes, text = "") {
  const element = parent.appendChild(document.createElementNS("http://www.w3.org/2000/svg", tag));
  Object.entries(attributes).forEach(([name, value]) => element.setAttribute(name, value));
  element.textContent = text;
  return element;
}

// The groups of branches from top to bottom: each is one branch, a folded clade, or all outside the clade `top`.
function groupsBelow(top) {
  const opened = new Set(), ends = [top], groups = [], groupOf = new Map();
  while (2 * opened.size + 3 <= MOST_ROWS && cladeSize(ends.sort((a, b) => cladeSize(a) - cladeSize(b)).at(-1)) > 1) {
    opened.add(ends.at(-1));
    ends.push(...estimates.children[ends.pop()]);
  }
  const walk = (node, depth) => {
    const [left, right] = opened.has(node) ? estimates.children[node] : [], isFolded = !opened.has(node) && cladeSize(node) > 1;
    const label = isFolded ? `${estimates.names[node]} (${cladeSize(node)} species)` : estimates.names[node];
    const group = { node, depth, label, isFolded, words: (isFolded ? "the clade " : "") + estimates.words[node] };
    const above = left === undefined ? null : walk(left, depth + 1);
    group.place = groups.push(group) - 1;
    for (const stack = [node]; stack.length;) {
      const own = stack.pop();
      groupOf.set(own, group);
      if (isFolded) stack.push(...estimates.children[own]);
    }
    group.children = above ? [above, walk(right, depth + 1)] : [];
    return group;
  };
  walk(top, 0);
  const rest = { label: "the rest of the tree", words: "the rest of the tree", children: [], place: groups.length };
  return [top ? [...groups, rest] : groups, (node) => groupOf.get(node) ?? rest];
}

function drawSide(svg, groups, cell) {
  const step = Math.min(12, (TREE - 16) / Math.max(1, ...groups.map((group) => group.depth ?? 0)));
  const x = (group) => 4 + step * group.depth, y = (group) => LABELS + cell * (group.place + 1.5);
  for (const group of groups) {
    const colour = group.children.length ? "#666" : group.isFolded ? "#0072b2" : "#1a1a1a", middle = MARGIN + cell * (group.place + 0.5);
    for (const child of group.children) svgElement(svg, "path", { d: `M${x(group)} ${y(group)}V${y(child)}H${x(child)}`, fill: "none", stroke: "#666" });
    if (group.depth !== undefined) svgElement(svg, "path", { d: `M${x(group)} ${y(group)}H${MARGIN}`, stroke: "#eee" });
    if (group.isFolded) svgElement(svg, "path", { d: `M${x(group)} ${y(group)}l10 -4v8z`, fill: colour });
    const labels = [
      svgElement(svg, "text", { x: MARGIN - 4, y: y(group) + 3, "text-anchor": "end", fill: colour }, cut(group.label)),
      svgElement(svg, "text", { transform: `translate(${middle + 3} ${LABELS - 4}) rotate(-90)`, fill: colour }, cut(group.label)),
    ];
    if (group.isFolded) labels.forEach((label) => label.addEventListener("click", () => drawHeatMap(group.node)));
  }
  svgElement(svg, "text", { x: MARGIN - 4, y: LABELS + cell / 2 + 3, "text-anchor": "end", fill: "#666" }, "unknown source");
  svgElement(svg, "text", { x: MARGIN - 80, y: LABELS - 28, "font-weight": "bold" }, "Recipient →");
  svgElement(svg, "text", { x: MARGIN - 80, y: LABELS - 14, "font-weight": "bold" }, "Donor ↓");
}

function drawHeatMap(top) {
  const [groups, groupOf] = groupsBelow(top), cell = Math.min(22, Math.floor(560 / groups.length)), side = cell * groups.length;
  const unknown = { place: -1, words: "an unknown source" }, donorGroup = (node) => node === UNKNOWN ? unknown : groupOf(node);
  const sums = new Map([unknown, ...groups].map((group) => [group, groups.map(() => 0)]));
  for (const [donor, recipient, count] of estimates.pairs) sums.get(donorGroup(donor))[groupOf(recipient).place] += count;
  // What happens within a folded clade, or outside the open one, would outshine all else. It is grey.
  const isGrey = (from, to) => from === unknown || (from === to && from.isFolded) || (top > 0 && [from, to].includes(groups.at(-1)));
  const most = [1, 1];
  sums.forEach((row, from) => groups.forEach((to) => { most[+!!isGrey(from, to)] = Math.max(most[+!!isGrey(from, to)], row[to.place]); }));
  const width = MARGIN + Math.max(side, 220) + 8, height = LABELS + side + cell + 50;
  byId("heat").replaceChildren();
  const svg = svgElement(byId("heat"), "svg", { width, height, viewBox: `0 0 ${width} ${height}`, "font-family": "sans-serif", "font-size": 10, role: "img" });
  svgElement(svg, "rect", { width, height, fill: "#fff" });
  drawSide(svg, groups, cell);
  sums.forEach((row, from) => groups.forEach((to) => {
    const count = row[to.place], fill = !count ? "#fff" : isGrey(from, to) ? grey(Math.sqrt(count / most[1])) : shade(Math.sqrt(count / most[0]));
    const box = svgElement(svg, "rect", { x: MARGIN + cell * to.place, y: LABELS + cell * (from.place + 1), width: cell, height: cell, fill });
    svgElement(box, "title", {}, `${count.toFixed(1)} from ${from.words} to ${to.words}`);
    box.addEventListener("click", () => showTransfers(([x, y]) => donorGroup(x) === from && groupOf(y) === to, from.words, to.words));
  }));
  svgElement(svg, "rect", { x: MARGIN, y: LABELS, width: side, height: side + cell, fill: "none", stroke: "#bbb" });
  for (const [line, colour, words] of [[0, shade, "transfers"], [1, grey, "within a clade, or from outside"]]) {
    const y = height - 38 + 16 * line;
    for (let x = 0; x < 20; x++) svgElement(svg, "rect", { x: MARGIN - 90 + 4 * x, y, width: 4.5, height: 11, fill: colour(Math.sqrt(x / 19)) });
    svgElement(svg, "text", { x: MARGIN - 4, y: y + 9 }, `0 to ${most[line].toFixed(1)} ${words}`);
  }
  offerSvg(byId("save-heat"), new XMLSerializer().serializeToString(svg), "transfers");
  byId("whole-tree").hidden = !top;
}

byId("whole-tree").addEventListener("click", () => drawHeatMap(0));
drawHeatMap(0);
