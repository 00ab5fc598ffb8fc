// Which run is open and what is picked in it. That outlasts a switch of runs, and the browser's Back.

const networks = JSON.parse(byId("networks").textContent);
for (const each of networks) each.nodes = [...each.esps, ...each.repeaters];

// Nodes go by name and requests by id, so that a view can be opened in another run.
function currentView() {
  return {
    run: byId("run").selectedIndex,
    node: network.nodes[byId("node").value]?.name,
    request: network.requests[byId("request").value]?.id,
    wishes: finder.wishes,
    overlay: byId("show-overlay").checked,
  };
}

// The browser must not restore the controls on its own, since it tells the page nothing of that.
function remember() {
  try {
    history.replaceState(currentView(), "");
  } catch {
    // A browser may limit how often a page does this. Back then opens an earlier view.
  }
}

function openRun(run) {
  byId("run").selectedIndex = run;
  network = networks[run];
  map = new NetworkMap(byId("map"), network, (index) => {
    pickNode(index);
    remember();
  });
  finder = new RequestFinder(network);
  const { compare } = new Intl.Collator("en", { numeric: true });
  const options = (nodes, first) =>
    nodes.map(({ name }, place) => new Option(name, first + place)).sort((a, b) => compare(a.text, b.text));
  const { esps, repeaters } = network;
  const group = html("optgroup", { label: "Repeaters" }, options(repeaters, esps.length));
  offer("node", [...options(esps, 0), ...(repeaters.length ? [group] : [])], pickNode);
  byId("map-notes").textContent = network.notes.join(" ");
}

function openView({ run, node, request, wishes = {}, overlay }) {
  openRun(run);
  byId("show-overlay").checked = overlay;
  map.showOverlay(overlay);
  finder.wishes = wishes;
  const index = network.nodes.findIndex(({ name }) => name === node);
  const place = network.requests.findIndex(({ id }) => id === request);
  if (place >= 0) pickRequest(place);
  else if (index >= 0) pickNode(index);
  else if (node !== undefined) listRequests(`This run has no node named ${node}.`);
  else listRequests(request === undefined ? "" : `Request ${request} cannot be picked in this run.`);
}

// Without faults, the first request with the most swaps on the overlay explains the run best.
// With them, nothing is picked, so the panel lists the requests and the slider goes through the faults.
function firstView() {
  const [{ esps, requests, history }] = networks;
  const swaps = requests.map(({ play, via, failure }) => (play && !failure ? via.length : -1));
  const most = Math.max(-1, ...swaps);
  const view = { run: 0, overlay: false };
  if (history.faults.length && requests.length) return view;
  if (most >= 0) return { ...view, request: requests[swaps.indexOf(most)].id };
  return { ...view, node: (esps.find((esp) => esp.table && !esp.anchor) ?? esps[0]).name };
}

byId("run").onchange = () => {
  const [before, time] = [map, player.timeInRun];
  openView(currentView());
  if (byId("request").value === "") map.lookAs(before);
  if (time !== null) player.seekInRun(time);
};
byId("search").oninput = byId("outcome").onchange = byId("fault").onchange = () => listRequests();
for (const count of document.querySelectorAll("button[data-outcome]")) {
  count.onclick = () => {
    const { run, outcome, fault } = count.dataset;
    openView({ run: Number(run), wishes: { outcome, fault }, overlay: byId("show-overlay").checked });
    byId("search").closest(".side").scrollIntoView({ block: "nearest" });
  };
}
byId("show-overlay").onchange = (event) => map.showOverlay(event.target.checked);
byId("zoom-in").onclick = () => map.zoomBy(2);
byId("zoom-out").onclick = () => map.zoomBy(0.5);
window.onresize = () => map.redraw();
// These reach the document after the control's own handler has changed the view.
for (const kind of ["change", "click", "keyup"]) {
  document.addEventListener(kind, ({ target }) => target.matches("button, select, input:not(#time)") && remember());
}
// The page may have been rebuilt with fewer runs since the view was saved.
openView(networks[history.state?.run] ? history.state : firstView());
