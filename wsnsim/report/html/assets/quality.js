// The links' delivery ratios and signal strengths, in both directions.

const percent = (share) => `${Number((100 * share).toFixed(1))}%`;

/** A direction in words, such as "93.1% (−88 dBm)". */
function qualityText({ pdr, dbm }) {
  return dbm === null ? percent(pdr) : `${percent(pdr)} (${String(dbm).replace("-", "−")} dBm)`;
}

/** The nodes that hear `node` or that it hears, from what link_quality.py packed; best first. */
function heardWith(quality, node) {
  const of = ({ pdr, dbm }, pair) => ({ pdr: pdr[pair] / 1000, dbm: dbm?.[pair] ?? null });
  const found = [];
  for (const [out, back] of [quality.directions, [...quality.directions].reverse()]) {
    out.from.forEach((sender, pair) => {
      if (sender !== node) return;
      found.push({ other: back.from[pair], out: of(out, pair), back: of(back, pair) });
    });
  }
  const worse = ({ out, back }) => Math.min(out.pdr, back.pdr);
  return found.sort((one, other) => worse(other) - worse(one));
}

/** Fills the table of the chosen node's links. */
function listLinks(site, graph, node) {
  byId("quality").hidden = !site.quality;
  if (!site.quality) return;
  const linked = new Set(graph.others.subarray(graph.starts[node], graph.starts[node + 1]));
  const rows = heardWith(site.quality, node).map(({ other, out, back }) => {
    const row = document.createElement("tr");
    const name = linked.has(other) ? site.ids[other] : `${site.ids[other]} (no link)`;
    for (const text of [name, qualityText(out), qualityText(back)]) {
      row.insertCell().textContent = text;
    }
    row.classList.toggle("no-link", !linked.has(other));
    return row;
  });
  byId("quality-title").textContent = `Frames that arrive between node ${site.ids[node]} and others`;
  byId("quality-rows").replaceChildren(...rows);
  byId("min-pdr").textContent = percent(site.quality.minPdr);
}

/** One link in words. */
function linkText(site, graph, link) {
  const [u, v] = [graph.tails[link], graph.heads[link]];
  const [one, other] = [site.ids[u], site.ids[v]];
  if (site.linkKinds?.[link] === LINKS.wire) return `A wire joins ${one} and ${other}.`;
  const { out, back } = heardWith(site.quality, u).find((pair) => pair.other === v);
  return `${one} → ${other}: ${qualityText(out)}. ${other} → ${one}: ${qualityText(back)}.`;
}
