// The lists beside the map, and the details of what is picked from them.

const KETS_AT_FIRST = 3;
const ROWS_AT_FIRST = 200;
const player = new Player();
let network, map, finder;

function button(text, onclick) {
  return Object.assign(html("button", {}, [text]), { onclick });
}

function listing(kind, headings, rows) {
  const head = html("tr", {}, headings.map((text) => html("th", {}, [text])));
  return html("table", { class: kind }, [html("thead", {}, [head]), html("tbody", {}, rows)]);
}

function show(node, request, highlight, details) {
  byId("node").value = node;
  offerRequests(request);
  const picked = network.requests[request];
  map.highlight(highlight);
  if (picked) map.focus([...picked.ends, ...picked.path]);
  else if (!map.inView(highlight.marked ?? [])) map.focus([]);
  byId("detail").replaceChildren(...details);
  byId("detail").scrollTop = 0;
  drawLegend(Boolean(picked?.play));
  player.open(map, network, picked, byId("detail"));
}

function superposition(addresses, count, ket) {
  const cell = html("td", { class: "ket" });
  const write = (most) => {
    const kets = addresses.slice(0, most).map(ket);
    const left = count - kets.length;
    const rest = most < addresses.length ? button(`${left} more`, () => write(Infinity)) : `${left} more`;
    const sum = left ? [`${kets.join(" + ")} + `, rest] : [kets.join(" + ")];
    cell.replaceChildren(...(count > 1 ? ["(", ...sum, `)/√${count}`] : sum));
  };
  write(count > KETS_AT_FIRST + 1 ? KETS_AT_FIRST : count);
  return cell;
}

function routingTable({ address: own, entries }) {
  const ket = (address) => `|${address.toString(2).padStart(own.length, "0")}⟩`;
  const headings = ["ebits", "e-hop", "e-neighborhood", "anchor", "est. F"];
  const rows = entries.map(([hop, address, role, anchor, ebits, fidelity, superposed, count]) =>
    html("tr", {}, [
      html("td", {}, [ebits]),
      html("td", {}, [
        button(network.esps[hop].name, () => pickNode(hop)),
        html("div", { class: "ket" }, [ket(address)]),
      ]),
      count ? superposition(superposed, count, ket) : html("td", { class: "ket note" }, [`${role} entry`]),
      html("td", {}, [anchor ? "yes" : "no"]),
      html("td", {}, [fidelity]),
    ]),
  );
  return listing("routing", headings, rows);
}

function pickRepeater(index) {
  const { name, fibre, span } = network.nodes[index];
  const names = (indices) => indices.map((each) => network.nodes[each].name);
  const neighbours = network.fibres.filter((ends) => ends.includes(index)).map(([a, b]) => a + b - index);
  const where = fibre
    ? `on the fibre between ${names(fibre).join(" and ")}, whose spans are ${span} long`
    : `with fibres to ${listed(names(neighbours), 8) || "nothing"}`;
  const about = `A repeater ${where}. It has no quantum address and no table.`;
  show(index, "", { marked: [index] }, [html("h3", {}, [name]), html("p", { class: "note" }, [about])]);
}

// The repeaters along a cut fibre are counted, and not named.
function fibreRoute(path) {
  const stops = [];
  let passed = 0;
  for (const { name, fibre } of path.map((index) => network.nodes[index])) {
    if (!fibre) stops.push(...(passed ? [`(${passed}\u00a0repeater${passed > 1 ? "s" : ""})`] : []), name);
    passed = fibre ? passed + 1 : 0;
  }
  return stops.join(" → ");
}

function pickNode(index) {
  if (map.isRepeater(index)) return pickRepeater(index);
  const { name, anchor, edc, table } = network.esps[index];
  const details = [html("h3", {}, [table ? `${name} |${table.address}⟩` : name])];
  let about = "No table: this ESP was down at the end, or the run ended before it reported one.";
  if (table) {
    const home = table.home && !anchor ? ` Its home anchor is ${table.home}.` : "";
    const cut = table.entries.length < table.size ? `, of which ${table.entries.length} are shown` : "";
    about = `${anchor ? "An anchor" : "An ESP"} with the classical address ${table.classical}`;
    about += edc ? `, in the domain of ${edc}.` : ", with no EDC.";
    about += `${home} Entries at the end of the run: ${table.size}${cut}.`;
  }
  details.push(html("p", { class: "note" }, [about]));
  if (table?.size) details.push(routingTable(table));
  const hops = (table?.entries ?? []).map(([hop]) => [index, hop]);
  show(index, "", { marked: [index], hops }, details);
}

function pickRequest(place) {
  const { id, title, failure, faults, facts, misread, ends, via, path } = network.requests[place];
  const names = (indices) => indices.map((index) => network.nodes[index].name).join(" → ");
  const stops = path.length ? [path[0], ...via, path.at(-1)] : [];
  const rows = [["Outcome", failure ? `failed: ${failure}` : "delivered"], ...facts];
  const during = (faults ?? []).map((number) => faultName(network.history.faults[number]));
  if (during.length) rows.splice(1, 0, ["During", listed(during)]);
  if (path.length) rows.push(["On the overlay", names(stops)], ["On the fibres", fibreRoute(path)]);
  const terms = rows.flatMap(([term, text]) => [html("dt", {}, [term]), html("dd", {}, [text])]);
  const hops = stops.slice(1).map((stop, number) => [stops[number], stop]);
  const details = [html("h3", {}, [`Request ${id}: ${title}`]), html("dl", {}, terms)];
  if (finder.narrowed) details.unshift(button("← the list", () => listRequests()));
  if (misread) details.push(html("p", { class: "alert note" }, [network.misread]));
  show("", place, { marked: [...ends, ...via], hops, route: path }, details);
}

// With nothing picked, the panel lists the requests that fit the search.
function listRequests(remark = "", most = ROWS_AT_FIRST) {
  const places = finder.matches();
  const rows = places.slice(0, most).map((place) => {
    const request = network.requests[place];
    const pick = button(`${request.play ? "▸ " : ""}${request.title}`, () => pickRequest(place));
    const cells = [String(request.id), seconds(request.issued), pick, outcomeOf(request)];
    return html("tr", { class: request.failure && "failed" }, cells.map((cell) => html("td", {}, [cell])));
  });
  const count = `${places.length} of the ${network.requests.length} requests on this page.`;
  const hint = "Pick one to see it played, or a node for its routing table.";
  const details = [html("p", { class: "note" }, [`${remark} ${count} ${hint}`])];
  if (rows.length) details.push(listing("requests", ["id", "issued", "between", "case or failure"], rows));
  if (places.length > most) details.push(button(`${places.length - most} more`, () => listRequests(remark, Infinity)));
  const { scrollTop } = byId("detail");
  show("", "", {}, details);
  if (most === Infinity) byId("detail").scrollTop = scrollTop;
}

// The picked request is on offer even if it does not fit the search, so the list can name it.
function offerRequests(picked) {
  const places = new Set([...finder.matches(), ...(picked === "" ? [] : [picked])]);
  const options = [...places].sort((a, b) => a - b).map((place) => {
    const request = network.requests[place];
    const outcome = outcomeOf(request);
    return new Option(`${request.play ? "▸ " : ""}${request.id}: ${request.title}${outcome && ` (${outcome})`}`, place);
  });
  offer("request", options, pickRequest);
  byId("request").value = picked;
}

function offer(id, options, pick) {
  const list = byId(id);
  list.replaceChildren(new Option(options.length ? "choose…" : "none", ""), ...options);
  list.disabled = !options.length;
  list.onchange = () => (list.value === "" ? listRequests() : pick(Number(list.value)));
}

function drawLegend(playing) {
  const key = (kind, text) => html("span", {}, [html("i", { class: `swatch ${kind}` }), text]);
  const domains = map.edcs.slice(0, 12).map((edc) => {
    const item = key("", edc);
    map.paint(item.firstChild, edc);
    return item;
  });
  const keys = [...domains];
  if (map.edcs.length > domains.length) keys.push(`and ${map.edcs.length - domains.length} more`);
  if (network.history.domains?.some(([, , lost]) => lost.length)) keys.push(key("", "no EDC"));
  if (network.esps.some((esp) => esp.anchor)) keys.push(key("anchor", "anchor"));
  if (network.esps.some((esp) => !esp.table)) keys.push("○ no table");
  if (network.repeaters.length) keys.push(key("repeater", "repeater"));
  keys.push(key("fibre", "fibre"));
  if (playing) {
    keys.push(key("edge", "edge node"), key("searching", "lookup"), key("route", "link"));
    keys.push(key("e-hop", "swapped"), key("delivered", "delivered"));
  } else keys.push(key("e-hop", "e-hop"), key("route", "route"));
  if (network.history.faults.length) keys.push(key("down", "down"), key("troubled", "other fault"));
  byId("map-legend").replaceChildren(...keys);
}
