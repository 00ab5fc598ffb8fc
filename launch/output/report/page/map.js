// The map of one run. Names reach the page only through append(), which keeps them text.
"use strict";

const PALETTE_SIZE = 6;
const MARGIN = 42;
const MOST_ZOOM = 64;
const EDGE_NODE_PIXELS = 26;
const REPEATER_SIZE = 0.36; // Of an ESP's.
const SHORTEST_SEEN_PIXELS = 10; // A fault on a shorter fibre gets a ring.
const CIRCLE = "M-1 0a1 1 0 0 0 2 0a1 1 0 0 0 -2 0z";
const DIAMOND = "M0 -1.7L1.7 0L0 1.7L-1.7 0z";
const SQUARE = "M-1 -1H1V1H-1z";
const CROSS = "M-1 -1L1 1M-1 1L1 -1";
const FAULT_MARKS = { crash: "down", pause: "down", "link-down": "cut", "link-degrade": "degraded" };

const byId = (id) => document.getElementById(id);

function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  for (const child of children) element.append(child);
  return element;
}
const html = (tag, attributes = {}, children = []) =>
  fill(document.createElement(tag), attributes, children);
const svg = (tag, attributes = {}, children = []) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

// Andrew's monotone chain.
function hull(points) {
  const sorted = [...points].sort((p, q) => p[0] - q[0] || p[1] - q[1]);
  const turn = (o, p, q) => (p[0] - o[0]) * (q[1] - o[1]) - (p[1] - o[1]) * (q[0] - o[0]);
  return [sorted, [...sorted].reverse()].flatMap((side) => {
    const chain = [];
    for (const point of side) {
      while (chain.length > 1 && turn(chain.at(-2), chain.at(-1), point) <= 0) chain.pop();
      chain.push(point);
    }
    return chain;
  });
}

class NetworkMap {
  constructor(element, network, onPick) {
    this.element = element;
    this.esps = network.esps;
    this.nodes = network.nodes;
    const earlier = (network.history.domains ?? []).map((change) => change[3]);
    this.edcs = [...new Set([...this.esps.map((esp) => esp.edc), ...earlier].filter(Boolean))];
    this.edcs.sort((a, b) => a.localeCompare(b, "en", { numeric: true }));
    this.size = [0, 1].map((axis) => Math.max(...this.nodes.map((node) => node.at[axis])));
    this.centre = this.size.map((side) => side / 2);
    this.zoom = 1;
    this.marked = [];
    this.named = [];
    this.moment = null;

    const spans = network.fibres.filter((ends) => this.isRepeater(ends[1])).map((ends) => this.apart(ends));
    this.usualSpan = spans.sort((a, b) => a - b)[spans.length >> 1];
    const fibres = network.fibres.map((ends) => this.line(ends)).join("");
    this.layers = { fibres: svg("path", { class: "fibres", d: fibres }) };
    for (const name of ["overlay", "hops", "route"]) this.layers[name] = svg("path", { class: name });
    this.dots = this.nodes.map((node, index) => {
      const look = this.isRepeater(index) ? { class: "repeater", d: CIRCLE } : { class: "esp" };
      const dot = svg("path", look, [svg("title", {}, [node.name])]);
      dot.onclick = () => this.dragged || onPick(index);
      return dot;
    });
    [this.labels, this.under, this.over] = [svg("g"), svg("g"), svg("g", { class: "marks" })];
    this.domains = svg("g");
    const layers = Object.values(this.layers);
    const [esps, repeaters] = [this.dots.slice(0, this.esps.length), this.dots.slice(this.esps.length)];
    const dots = svg("g", {}, [...repeaters, ...esps]);
    element.replaceChildren(this.domains, ...layers, this.under, dots, this.over, this.labels);
    followGestures(this);
  }

  // What belongs to no EDC is grey.
  paint(element, edc) {
    const number = this.edcs.indexOf(edc);
    const beyond = `hsl(${(number * 137.5) % 360} 55% 42%)`;
    element.style.color = number < 0 ? "var(--soft)" : number < PALETTE_SIZE ? `var(--c${number})` : beyond;
    return element;
  }

  // `edcOf` holds each ESP's EDC.
  showDomains(edcOf) {
    this.esps.forEach((_, index) => this.paint(this.dots[index], edcOf[index]));
    const shaded = this.edcs.length > 1 ? this.edcs.filter((edc) => edcOf.includes(edc)) : [];
    const areas = shaded.map((edc) => {
      const corners = hull(this.esps.filter((_, index) => edcOf[index] === edc).map((esp) => esp.at));
      return this.paint(svg("path", { class: "domain", d: `M${corners.join("L")}z` }, [svg("title", {}, [edc])]), edc);
    });
    this.domains.replaceChildren(...areas);
  }

  apart(ends) {
    const [[x, y], [u, v]] = ends.map((index) => this.nodes[index].at);
    return Math.hypot(x - u, y - v);
  }

  line(indices) {
    return indices.length ? `M${indices.map((index) => this.nodes[index].at).join("L")}` : "";
  }

  // E-hops are bowed, so that one that follows a single fibre does not hide it.
  arc(a, b) {
    const [[x, y], [u, v]] = [Math.min(a, b), Math.max(a, b)].map((index) => this.nodes[index].at);
    return `M${x} ${y}Q${(x + u) / 2 + (v - y) / 7} ${(y + v) / 2 - (u - x) / 7} ${u} ${v}`;
  }

  showOverlay(all) {
    const arcs = new Set();
    this.esps.forEach((esp, index) => {
      for (const [hop] of esp.table?.entries ?? []) {
        if (all || (esp.anchor && this.esps[hop].anchor)) arcs.add(this.arc(index, hop));
      }
    });
    this.layers.overlay.setAttribute("d", [...arcs].join(""));
  }

  highlight({ marked = [], hops = [], route = [] }) {
    this.marked.forEach((index) => this.dots[index].classList.remove("picked"));
    marked.forEach((index) => this.dots[index].classList.add("picked"));
    this.marked = marked;
    this.named = [...marked, ...[...route, ...hops.flat()].filter((index) => !this.isRepeater(index))];
    this.layers.hops.setAttribute("d", hops.map(([a, b]) => this.arc(a, b)).join(""));
    this.layers.route.setAttribute("d", this.line(route));
  }

  // The network at one time, as the player describes it, or with null as it was at the end.
  showMoment(moment) {
    this.moment = moment;
    const past = Boolean(moment) && !moment.final;
    this.element.classList.toggle("past", past);
    this.element.classList.toggle("domains-unknown", past && !moment.domains);
    this.element.classList.toggle("playing", Boolean(moment?.pairs));
    this.showDomains(moment?.domains ?? this.esps.map((esp) => esp.edc));
    this.dots.slice(0, this.esps.length).forEach((dot, index) => {
      dot.setAttribute("d", this.isAnchor(index) ? DIAMOND : CIRCLE);
      dot.classList.toggle("anchor", this.isAnchor(index));
      dot.classList.toggle("silent", !past && !this.esps[index].table);
    });
    this.redraw();
  }

  isAnchor(index) {
    return this.moment?.anchors ? this.moment.anchors.has(index) : this.nodes[index].anchor;
  }

  isRepeater(index) {
    return index >= this.esps.length;
  }

  inView(indices) {
    const [left, top, across, down] = this.frame();
    const inside = ([x, y]) => x > left && x < left + across && y > top && y < top + down;
    return indices.every((index) => inside(this.nodes[index].at));
  }

  // Brings these nodes into view, or with none the whole network.
  focus(indices) {
    const spans = [0, 1].map((axis) => {
      const values = indices.length ? indices.map((index) => this.nodes[index].at[axis]) : [0, this.size[axis]];
      return [Math.min(...values), Math.max(...values)];
    });
    const across = Math.max(...spans.map(([low, high]) => high - low));
    const whole = Math.max(...this.size);
    this.zoom = Math.min(Math.sqrt(this.esps.length) / 2, (0.8 * whole) / (across || 1));
    this.centre = spans.map(([low, high]) => (low + high) / 2);
    if (this.zoom < 1.2) [this.zoom, this.centre] = [1, this.size.map((side) => side / 2)];
  }

  zoomBy(factor) {
    this.zoom = Math.min(MOST_ZOOM, Math.max(1, this.zoom * factor));
    if (this.zoom === 1) this.centre = this.size.map((side) => side / 2);
    else if (this.marked.length === 1) this.centre = [...this.nodes[this.marked[0]].at];
    this.redraw();
  }

  // Follows a drag by these pixels, and a pinch by this factor. The network stays in sight.
  move(pixels, factor) {
    this.centre = this.centre.map((at, axis) => Math.min(this.size[axis], Math.max(0, at - pixels[axis] * this.pixel)));
    this.zoom = Math.min(MOST_ZOOM, Math.max(1, this.zoom * factor));
    this.frame();
  }

  // Shows the same part as another run's map, if their ESPs are at the same places.
  lookAs(other) {
    const places = ({ esps }) => esps.map((esp) => esp.at).join();
    if (places(other) !== places(this)) return;
    [this.zoom, this.centre] = [other.zoom, other.centre];
    this.redraw();
  }

  // Returns the part of the map that is in view, as left, top, width and height.
  frame() {
    const { width, height } = this.element.getBoundingClientRect();
    const room = [width, height].map((side) => Math.max(1, side - 2 * MARGIN));
    this.pixel = (Math.max(this.size[0] / room[0], this.size[1] / room[1]) || 1) / this.zoom;
    const [across, down] = [width * this.pixel, height * this.pixel];
    const view = [this.centre[0] - across / 2, this.centre[1] - down / 2, across, down];
    this.element.setAttribute("viewBox", view.join(" "));
    return view;
  }

  redraw() {
    const view = this.frame();
    const radius = Math.min(5.5, Math.max(1.8, (60 * this.zoom) / Math.sqrt(this.esps.length)));
    // Repeaters shrink where they would run together and hide their fibre.
    const small = Math.max(0.3, Math.min(REPEATER_SIZE * radius, this.usualSpan / this.pixel / 5));
    this.dots.forEach((dot, index) => {
      const size = (this.isRepeater(index) ? small : radius) * this.pixel;
      dot.setAttribute("transform", `translate(${this.nodes[index].at}) scale(${size})`);
    });
    this.drawMoment(radius);
    this.drawLabels(view, radius);
  }

  // A place is an ESP, a repeater, or one of the played request's edge nodes, which stand off from theirs.
  position(place) {
    if (place >= 0) return this.nodes[place].at;
    const [x, y] = this.esps[this.moment.edges[~place][1]].at;
    const others = this.moment.edges.map(([, esp]) => this.esps[esp].at).filter(([u, v]) => u !== x || v !== y);
    const angle = others.length ? Math.atan2(y - others[0][1], x - others[0][0]) : 1 + 2 * ~place;
    const distance = EDGE_NODE_PIXELS * this.pixel;
    return [x + distance * Math.cos(angle), y + distance * Math.sin(angle)];
  }

  drawMoment(radius) {
    const { faults = [], edges = [], pairs = [], acting = [], searching = [] } = this.moment ?? {};
    const name = (place) => (place < 0 ? edges[~place][0] : this.nodes[place].name);
    const titled = (places, attributes) => svg("path", attributes, [svg("title", {}, [places.map(name).join(" – ")])]);
    const mark = (kind, d, pixels) => (place) => {
      const size = (this.isRepeater(place) ? 0.6 : 1) * pixels * this.pixel;
      return titled([place], { class: kind, d, transform: `translate(${this.position(place)}) scale(${size})` });
    };
    const join = (kind, a, b, bowed) => {
      const [[x, y], [u, v]] = [Math.min(a, b), Math.max(a, b)].map((place) => this.position(place));
      const bow = bowed ? 1 / 7 : 0;
      const d = `M${x} ${y}Q${(x + u) / 2 + (v - y) * bow} ${(y + v) / 2 - (u - x) * bow} ${u} ${v}`;
      return titled([a, b], { class: kind, d });
    };
    const onFibres = faults.filter(({ kind, nodes }) => kind.startsWith("link-") && nodes.length === 2);
    const onNodes = faults.filter((fault) => !onFibres.includes(fault));
    this.under.replaceChildren(
      ...edges.map(([, esp], number) => join("fibres", ~number, esp)),
      ...onFibres.map(({ kind, nodes }) => join(FAULT_MARKS[kind], ...nodes)),
      ...searching.map(mark("searching", CIRCLE, radius + 13)),
      ...pairs.map(([kind, a, b]) => join(`pair ${kind}`, a, b, kind !== "link")),
    );
    this.over.replaceChildren(
      ...edges.map((_, number) => mark("edge", SQUARE, 4)(~number)),
      ...onFibres
        .filter(({ nodes }) => this.apart(nodes) < SHORTEST_SEEN_PIXELS * this.pixel)
        .map(({ kind, nodes }) => mark(FAULT_MARKS[kind], CIRCLE, radius + 11)(Math.max(...nodes))),
      ...acting.map(mark("acting", CIRCLE, radius + 6)),
      ...onNodes.flatMap(({ kind, nodes }) =>
        nodes.map(FAULT_MARKS[kind] === "down" ? mark("down", CROSS, radius + 3) : mark("troubled", CIRCLE, radius + 7)),
      ),
    );
  }

  // As many names as fit: first those of repeaters that a fault strikes and of what is picked, then
  // anchors, then the other ESPs.
  drawLabels([left, top, across, down], radius) {
    const { pixel, esps, nodes } = this;
    const struck = (this.moment?.faults ?? [])
      .flatMap((fault) => (fault.kind.startsWith("link-") ? [] : fault.nodes))
      .filter((index) => this.isRepeater(index));
    const visible = [...esps.keys()].filter((index) => {
      const [x, y] = esps[index].at;
      return x > left && x < left + across && y > top && y < top + down;
    });
    const anchors = visible.filter((index) => this.isAnchor(index));
    const few = (indices, most) => (indices.length <= most ? indices : []);
    const dots = few(visible, 300).map((index) => [...esps[index].at, radius * pixel]);
    const taken = (this.moment?.edges ?? []).map((_, number) => [...this.position(~number), 5 * pixel]);
    this.labels.replaceChildren();
    for (const index of new Set([...few(struck, 20), ...this.named.slice(0, 200), ...few(anchors, 20), ...few(visible, 70)])) {
      const { name, at, fibre } = nodes[index];
      // The repeaters of one fibre differ only at the end of their names.
      const tail = fibre ? name.slice(name.lastIndexOf("-")) : "";
      const text = name.length > 24 ? `${name.slice(0, 23 - tail.length)}…${tail}` : name;
      const half = 3.3 * text.length * pixel;
      const strong = this.marked.includes(index) || this.isAnchor(index) || struck.includes(index);
      const gap = (this.isAnchor(index) ? 1.7 : 1) * radius * pixel;
      const [up, aside] = [gap + 7 * pixel, gap + half + 3 * pixel];
      const spots = [[0, -up], [0, up], [aside, 0], [-aside, 0]].map(([u, v]) => [at[0] + u, at[1] + v]);
      const clearOf = (boxes, height) => ([x, y]) =>
        boxes.every(([u, v, w]) => Math.abs(x - u) > half + w || Math.abs(y - v) > height * pixel);
      const free = spots.filter(([x]) => x - half > left && x + half < left + across).filter(clearOf(taken, 12));
      const spot = free.find(clearOf(dots, radius + 4)) ?? (strong ? free[0] : undefined);
      if (!spot) continue;
      taken.push([...spot, half]);
      const look = { "font-size": 10.5, "stroke-width": 3, "font-weight": strong ? 700 : 400 };
      const place = { transform: `translate(${spot}) scale(${pixel})`, y: 3.5, "text-anchor": "middle" };
      this.labels.append(svg("text", { ...look, ...place }, [text]));
    }
  }
}
