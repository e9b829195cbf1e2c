const estimates = JSON.parse(byId("estimates").textContent);
const order = estimates.order, rowOf = new Map(rows.map((row) => [row[NAME], row]));
// As a donor, the root's number stands for an unknown source, which has the first row.
const UNKNOWN = estimates.unknown, donors = [UNKNOWN, ...order.filter((node) => node !== UNKNOWN)];
const donorWords = (node) => Number(node) === UNKNOWN ? "an unknown source" : estimates.words[node];
const knownPairs = estimates.pairs.filter(([donor]) => donor !== UNKNOWN);
const pairOf = new Map(estimates.pairs.map((pair) => [`${pair[0]} ${pair[1]}`, pair]));
const CELL = Math.max(1, Math.min(22, Math.floor(620 / order.length))), MARGIN = 130, KEY = 40;

function listFamilies(holder, sentence, headings, entries, file) {
  const table = document.createElement("table");
  table.createTHead().insertRow().append(...["Family", ...headings].map((heading) => make("th", heading)));
  const body = table.createTBody();
  for (const [family, ...counts] of entries) {
    const line = body.insertRow(), name = estimates.families[family], row = rowOf.get(name);
    const label = line.insertCell().appendChild(make(row?.[PICTURE] ? "button" : "span", name));
    if (row?.[PICTURE]) label.addEventListener("click", () => openFamily(row));
    counts.forEach((count) => Object.assign(line.insertCell(), { className: "number", textContent: count.toFixed(2) }));
  }
  const rest = make("p", `${entries.length ? "These families add most." : "No family adds much."} All are in ${file}.`);
  holder.replaceChildren(make("p", sentence), ...(entries.length ? [table] : []), rest);
}

function describePair(donor, recipient) {
  const total = pairOf.get(`${donor} ${recipient}`)?.[2] ?? 0;
  return `${total.toFixed(1)} expected from ${donorWords(donor)} to ${estimates.words[recipient]}.`;
}

function showPair(donor = byId("donor").value, recipient = byId("recipient").value) {
  byId("donor").value = donor;
  byId("recipient").value = recipient;
  const entries = (pairOf.get(`${donor} ${recipient}`)?.[3] ?? []).map(([count, family]) => [family, count]);
  listFamilies(byId("pair-families"), describePair(donor, recipient), ["Expected"], entries, "transfers.tsv");
}

function showBranch(branch = byId("branch").value) {
  byId("branch").value = branch;
  const [genes, gains, losses, unknown] = estimates.totals[branch];
  const sentence = `${estimates.words[branch]}: ${genes} genes, after ${gains} gains and ${losses} losses. `
    + `${unknown} of the gains are from an unknown source.`;
  listFamilies(byId("branch-families"), sentence, ["Gains", "Losses"], estimates.branches[branch], "expected.tsv");
}

// From pale yellow to dark blue. Shares are put through a square root, so that small counts show.
const shade = (share) => `hsl(${60 + 170 * share} 70% ${96 - 74 * share}%)`;

const grey = (share) => `hsl(0 0% ${100 - 80 * share}%)`;

function drawHeatMap(canvas) {
  const side = CELL * order.length, width = MARGIN + Math.max(side, 200) + 8, height = MARGIN + side + KEY;
  Object.assign(canvas, { width: 2 * width, height: 2 * height });
  canvas.style.width = width + "px";
  const pen = canvas.getContext("2d"), place = [], row = [], most = Math.max(knownPairs[0]?.[2] ?? 0, 1);
  const mostUnknown = Math.max(estimates.pairs.find(([donor]) => donor === UNKNOWN)?.[2] ?? 0, 1);
  pen.scale(2, 2);
  order.forEach((node, position) => { place[node] = MARGIN + CELL * position; });
  donors.forEach((node, position) => { row[node] = MARGIN + CELL * position; });
  for (const [donor, recipient, total] of estimates.pairs) {
    pen.fillStyle = donor === UNKNOWN ? grey(Math.sqrt(total / mostUnknown)) : shade(Math.sqrt(total / most));
    pen.fillRect(place[recipient], row[donor], CELL, CELL);
  }
  for (let x = 0; x < 100; x++) {
    pen.fillStyle = shade(Math.sqrt(x / 99));
    pen.fillRect(MARGIN + x, height - 24, 1.5, 12);
  }
  Object.assign(pen, { fillStyle: "#1a1a1a", strokeStyle: "#bbb", font: "10px sans-serif", textBaseline: "middle" });
  pen.strokeRect(MARGIN, MARGIN, side, side);
  pen.fillText("0", MARGIN - 10, height - 18);
  pen.fillText(`${most.toFixed(1)} transfers`, MARGIN + 105, height - 18);
  pen.fillText(`The grey row is an unknown source, up to ${mostUnknown.toFixed(1)}.`, MARGIN - 10, height - 5);
  pen.fillText("Recipient →", MARGIN - 66, MARGIN - 34);
  pen.fillText("Donor ↓", MARGIN - 66, MARGIN - 20);
  const every = CELL >= 11 ? 1 : 2 * Math.ceil(5.5 / CELL);
  for (let position = 0; position < order.length; position += every) {
    const node = order[position], donor = donors[position];
    pen.textAlign = "right";
    pen.fillText(position ? estimates.names[donor] : "unknown source", MARGIN - 4, row[donor] + CELL / 2, MARGIN - 6);
    pen.save();
    pen.rotate(-Math.PI / 2);
    pen.textAlign = "left";
    pen.fillText(estimates.names[node], 4 - MARGIN, place[node] + CELL / 2, MARGIN - 6);
    pen.restore();
  }
}

function atCell(action) {
  return (event) => {
    const cell = (offset) => Math.floor((offset - MARGIN) / CELL);
    const pair = [donors[cell(event.offsetY)], order[cell(event.offsetX)]];
    if (!pair.includes(undefined)) action(...pair);
  };
}

for (const [id, show] of [["donor", showPair], ["recipient", showPair], ["branch", showBranch]]) {
  const [nodes, words] = id === "donor" ? [donors, donorWords] : [order, (node) => estimates.words[node]];
  byId(id).append(...nodes.map((node) => new Option(words(node), node)));
  byId(id).addEventListener("change", () => show());
}
byId("heat").addEventListener("click", atCell(showPair));
byId("heat").addEventListener("mousemove", atCell((...pair) => { byId("hover").textContent = describePair(...pair); }));
byId("genomes").addEventListener("click", (event) => {
  const svg = byId("genomes").firstChild, box = svg.getBoundingClientRect();
  const y = (event.clientY - box.top) * svg.getAttribute("height") / box.height;
  const node = order[Math.round((y - estimates.rows[0]) / estimates.rows[1])];
  if (node !== undefined) showBranch(node);
});
document.querySelectorAll("#highways button").forEach((button) => button.addEventListener("click", () => {
  showPair(button.dataset.donor, button.dataset.recipient);
  byId("pair-families").scrollIntoView({ block: "center" });
}));
drawHeatMap(byId("heat"));
showPair(...(knownPairs[0] ?? [0, 0]).slice(0, 2));
showBranch(0);
