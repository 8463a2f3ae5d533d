"use strict";
// The maps of plan.html: zooming, finding a node, and failing nodes to see who is cut off.

const MOST_IDS_SHOWN = 12;

function setUp(figure) {
  const part = (name) => figure.querySelector(`.${name}`);
  const nodes = [...figure.querySelectorAll(".node")];
  nodes.sort((one, other) => one.dataset.number - other.dataset.number);
  const is = (node, kind) => nodes[node].classList.contains(kind);
  // A title is the id, a colon and the role.
  const ids = nodes.map((node) => node.firstChild.textContent.replace(/: [^:]*$/, ""));
  const neighbours = nodes.map(() => []);
  const ends = JSON.parse(figure.dataset.links);
  for (let at = 0; at < ends.length; at += 2) {
    neighbours[ends[at]].push(ends[at + 1]);
    neighbours[ends[at + 1]].push(ends[at]);
  }
  const zooms = figure.dataset.zooms.split(",").map(Number);
  const view = part("window");
  let level = 0;
  let failed = new Set();

  function listing(numbers) {
    const shown = numbers.slice(0, MOST_IDS_SHOWN).map((node) => ids[node]).join(", ");
    const more = numbers.length - MOST_IDS_SHOWN;
    return more > 0 ? `${shown} and ${more} more` : shown;
  }

  function fail(numbers) {
    failed = new Set(numbers);
    const all = [...nodes.keys()];
    // A set's loop also visits what is added during it, so this is a breadth-first search.
    const reached = new Set(all.filter((node) => is(node, "sink") && !failed.has(node)));
    for (const node of reached) {
      if (!is(node, "sink") && !is(node, "relay")) continue;
      for (const other of neighbours[node]) if (!failed.has(other)) reached.add(other);
    }
    const lost = [];
    for (const node of all) {
      const isLost = !reached.has(node) && !failed.has(node) && !is(node, "unreachable");
      if (isLost) lost.push(node);
      nodes[node].classList.toggle("lost", isLost);
      nodes[node].classList.toggle("failed", failed.has(node));
    }
    const harm = lost.length ? `${lost.length} cut off, in red: ${listing(lost)}` : "nobody is cut off";
    part("status").textContent = failed.size
      ? `Without ${listing([...failed])}: ${harm}.`
      : "Click nodes to fail them, and see who is cut off.";
    part("restore").disabled = !failed.size;
  }

  function zoom(next) {
    const x = (view.scrollLeft + view.clientWidth / 2) / view.scrollWidth;
    const y = (view.scrollTop + view.clientHeight / 2) / view.scrollHeight;
    figure.classList.replace(`zoom-${zooms[level]}`, `zoom-${zooms[next]}`);
    level = next;
    figure.style.setProperty("--shrink", 1 / zooms[level]);
    view.scrollLeft = x * view.scrollWidth - view.clientWidth / 2;
    view.scrollTop = y * view.scrollHeight - view.clientHeight / 2;
    part("farther").disabled = level === 0;
    part("closer").disabled = level === zooms.length - 1;
  }

  function toggle(node) {
    fail(failed.has(node) ? [...failed].filter((other) => other !== node) : [...failed, node]);
  }

  function find(event) {
    const found = ids.indexOf(part("find").value.trim());
    nodes.forEach((node, number) => node.classList.toggle("found", number === found));
    if (found < 0) return;
    const box = nodes[found].getBoundingClientRect();
    const frame = view.getBoundingClientRect();
    view.scrollBy(box.x - frame.x - frame.width / 2, box.y - frame.y - frame.height / 2);
    if (event.key === "Enter") toggle(found);
  }

  nodes.forEach((node, number) => node.addEventListener("click", () => toggle(number)));
  part("closer").addEventListener("click", () => zoom(level + 1));
  part("farther").addEventListener("click", () => zoom(level - 1));
  part("restore").addEventListener("click", () => fail([]));
  part("find").addEventListener("keyup", find);
  view.addEventListener("pointermove", (event) => {
    // A finger scrolls the map by itself.
    if (event.buttons && event.pointerType === "mouse") view.scrollBy(-event.movementX, -event.movementY);
  });
  part("under").hidden = false;
  zoom(0);
  fail([]);

  if (figure.id !== "current-map") return;
  for (const button of document.querySelectorAll("[data-failed]")) {
    button.hidden = false;
    button.addEventListener("click", () => {
      fail(button.dataset.failed.split(",").map(Number));
      figure.scrollIntoView();
    });
  }
}

document.querySelectorAll(".site-map").forEach(setUp);
