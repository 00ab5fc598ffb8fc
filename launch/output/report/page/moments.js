// The moments at which something happened, to a request or to the network, in words.

const FOR_STOCK = "Earlier, for stock. ";

const listed = (names, most = 4) =>
  names.slice(0, most).join(", ") + (names.length > most ? ` and ${names.length - most} more` : "");
const faultName = ({ kind, names }) => (names.length ? `${kind} of ${listed(names)}` : kind);
const seconds = (time) => `${time.toFixed(time < 100 ? 4 : 1)} s`;

function sinceIssue(time) {
  const size = Math.abs(time) < 10 ? `${Math.abs(1000 * time).toFixed(3)} ms` : seconds(Math.abs(time));
  return (time < 0 ? "−" : "") + size;
}

// Events are [time, sentence]. Those of one time share a moment.
function inOrder(events, clock) {
  const moments = [];
  for (const [time, text] of events.sort((a, b) => a[0] - b[0])) {
    if (moments.at(-1)?.time !== time) moments.push({ time, clock: clock(time), texts: [] });
    moments.at(-1).texts.push(moments.at(-1).texts.length ? text.replace(FOR_STOCK, "") : text);
  }
  return moments;
}

function networkEvents({ history, esps }) {
  const events = history.faults.flatMap((fault) => [
    [fault.from, `A fault strikes: ${faultName(fault)}.`],
    ...(fault.until > fault.from ? [[fault.until, `The ${faultName(fault)} is over.`]] : []),
  ]);
  const say = (label, indices) => (indices.length ? [`${label}: ${listed(indices.map((n) => esps[n].name))}.`] : []);
  for (const [time, gained, lost] of history.anchors ?? []) {
    events.push([time, [...say("New anchors", gained), ...say("No longer anchors", lost)].join(" ")]);
  }
  const lastEdc = new Map();
  for (const [time, gained, lost, edc] of history.domains ?? []) {
    const from = (other) => gained.filter((index) => lastEdc.get(index) === other);
    const others = new Set(gained.map((index) => lastEdc.get(index)).filter((other) => other && other !== edc));
    const sentences = [
      ...say(`${edc} plans for`, from(undefined)),
      ...[...others].flatMap((other) => say(`${edc} takes over from ${other}`, from(other))),
      ...say(`${edc} plans again for`, from(edc)),
      ...say(`${edc} no longer plans for`, lost),
    ];
    events.push([time, sentences.join(" ")]);
    gained.forEach((index) => lastEdc.set(index, edc));
  }
  return events;
}

function runMoments(network) {
  const { end, known } = network.history;
  const events = networkEvents(network).filter(([time]) => time < (known ?? end));
  const moments = inOrder([[0, "The run begins."], ...events], seconds);
  return [...moments, { time: end, clock: seconds(end), texts: ["The run ends."], final: true }];
}

function requestMoments(network, { play, failure, case: route }) {
  const name = (place) => (place < 0 ? play.edges[~place][0] : network.nodes[place].name);
  const [source, ...destinations] = play.ends.map(name);
  const events = [[play.issued, `${source} asks for entanglement with ${listed(destinations)}.`]];
  for (const [start, end, esp, queries, hits, fallbacks] of play.lookups) {
    const cost = queries ? ` Oracle queries: ${queries}, of which ${hits} hit.` : "";
    if (start < end) {
      events.push([start, `${name(esp)} has no e-hop to the destination, and begins a lookup.`]);
      events.push([end, `The lookup at ${name(esp)} ends.${cost}${fallbacks ? " It asked the EDC." : ""}`]);
    } else events.push([end, `${name(esp)} has searched its table for the destination.${cost}`]);
  }
  for (const [time, , kind, a, b, at] of play.steps) {
    const pair = `${name(a)} and ${name(b)}`;
    const text = {
      link: `A link entangles ${pair}.`,
      swap: `${name(at)} swaps, which joins ${pair}.`,
      purification: `${name(at)} purifies the pair of ${pair}.`,
      fusion: `${name(at)} fuses two parts of the state.`,
    }[kind];
    events.push([time, time < play.issued ? FOR_STOCK + text : text]);
  }
  const pairs = `${play.pairs.toLocaleString("en")} pair${play.pairs === 1 ? "" : "s"}`;
  if (play.delivered !== null) {
    const how = route && route !== "on-demand" ? `, by Case ${route}` : "";
    const first = play.steps.some(([, , kind]) => kind === "fusion")
      ? `The state joins all ${play.ends.length} parties`
      : `The first of ${pairs} arrives`;
    const which = play.pairs === 1 ? "The pair is delivered" : first;
    const outcome = failure ? `A first pair arrives${how}, but the request does not succeed` : which + how;
    events.push([play.delivered, `${source} applies the correction. ${outcome}.`]);
  }
  if (failure) {
    const kept = play.pairs ? ` It got ${pairs}.` : play.delivered === null ? "" : " No pair of it counts as delivered.";
    events.push([play.end, `The request fails: ${failure}.${kept}`]);
  } else if (play.pairs !== 1) events.push([play.end, `The request is delivered, with ${pairs}.`]);
  events.push(...networkEvents(network).filter(([time]) => time > play.issued && time < play.end));
  return inOrder(events, (time) => sinceIssue(time - play.issued));
}

// The faults in force, the anchors and each ESP's EDC at a time. Null stands for those at the end.
function conditionAt({ history, esps }, time) {
  const faults = history.faults.filter(
    ({ from, until }) => from === time || (from < time && (until === null || time < until)),
  );
  // Maps each ESP that has been gained, and not lost since, to the EDC that the change names.
  const replayed = (changes) => {
    if (changes === null || time >= (history.known ?? Infinity)) return null;
    const held = new Map();
    for (const [, gained, lost, edc] of changes.filter((change) => change[0] <= time)) {
      gained.forEach((index) => held.set(index, edc));
      lost.forEach((index) => held.delete(index));
    }
    return held;
  };
  const edcs = replayed(history.domains);
  return { faults, anchors: replayed(history.anchors), domains: edcs && esps.map((_, index) => edcs.get(index)) };
}
