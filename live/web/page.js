// Show the Bokeh document that the worker keeps, and pass changes both ways.
// Written in older JavaScript than the rest, so that an old browser gets as far as the message.
"use strict";

const FAILURES = {
  disk: "A page opened from disk cannot run Python. Read it from a web server: " +
    "python -m http.server --directory _build/html",
  browser: "This browser is too old to run Python. Use a current Chrome, Edge, Firefox or Safari.",
  download: "The download failed. Check your connection, then reload the page.",
  python: "Python stopped in this browser, perhaps for lack of memory. Reload the page to try again.",
};
const build = JSON.parse(document.getElementById("build").textContent);
const notice = document.getElementById("starting");
const inFigure = window.parent !== window && location.hash === "#figure";
let worker, doc, bell, patching = false;

function tellBook(news) {
  if (inFigure) window.parent.postMessage(news, location.origin);
}

// With no `fraction`, the bar only shows that work is under way.
function say(text, fraction) {
  const bar = notice.querySelector("progress");
  notice.hidden = !text;
  notice.querySelector("p").textContent = text;
  if (fraction === undefined) bar.removeAttribute("value");
  else bar.value = fraction;
}

function fail(cause) {
  if (worker) worker.terminate();
  worker = null;
  say("");
  showLost(FAILURES[cause]);
  tellBook({failed: FAILURES[cause]});
}

// hasNews in worker.js explains the bell.
function post(message, urgent) {
  if (!worker) return;
  const old = bell;
  if (urgent) bell = URL.createObjectURL(new Blob());
  worker.postMessage(Object.assign({bell}, message), message.buffers || []);
  if (urgent && old) URL.revokeObjectURL(old);
}

function send(change) {
  const events = (change.events || [change]).filter((event) => event.sync);
  if (patching || !events.length) return;
  const buffers = []; // an upload's bytes are not JSON, so they travel beside it
  const patch = JSON.stringify(doc.create_json_patch(events), (_, value) => (
    value && value.buffer instanceof ArrayBuffer ? {id: String(buffers.push(value.buffer) - 1)} : value
  ));
  // A control or a click is worth interrupting Python for. A plot that reports its size is not.
  const isControl = (event) => event.model && "disabled" in event.model && !event.model.renderers;
  post({patch, buffers}, events.some((event) => event.kind === "MessageSent" || isControl(event)));
}

async function draw(json) {
  if (!window.Bokeh || !Bokeh.Panel) return fail("download");
  doc = Bokeh.require("document").Document.from_json(JSON.parse(json));
  const places = ["tabs", "view"].map((id) => document.getElementById(id));
  await Bokeh.embed.add_document_standalone(doc, document.body, places);
  doc.on_change(send, true);
  say("");
  tellBook({ready: true});
}

function apply(patches) {
  patching = true;
  try {
    JSON.parse(patches).forEach((patch) => doc.apply_json_patch(patch));
  } finally {
    patching = false;
  }
}

function start() {
  const asked = new URLSearchParams(location.search).get("view");
  const view = Object.keys(build.sizes).includes(asked) ? asked : Object.keys(build.sizes)[0];
  const downloading = `Downloading Python and this view, ${build.sizes[view]} MB. Your browser ` +
    "keeps them for next time, and your own files never leave it.";
  say(downloading, 0);

  // The document and its patches are drawn in order, once Bokeh's scripts have run.
  let drawn = new Promise((resolve) => addEventListener("DOMContentLoaded", resolve));
  const inTurn = (step) => { drawn = drawn.then(step).catch((error) => console.error(error)); };
  worker = new Worker(build.worker);
  worker.onerror = () => fail(doc ? "python" : "download");
  worker.onmessage = ({data}) => {
    if (data.failed) fail(data.failed);
    else if (data.document) inTurn(() => draw(data.document));
    else if (data.patches) inTurn(() => apply(data.patches));
    else if (data.downloaded === 1) say("Starting Python in your browser…");
    else if (data.downloaded) say(downloading, data.downloaded);
    else if (doc) say(data.fetching ? `Downloading ${Math.ceil(data.fetching / 1e5) / 10} MB more…` : "");
  };
  const query = location.search.slice(1);
  post({start: {base: location.href, manifest: build.manifest, view, query}}, true);
}

if (inFigure) {
  document.body.classList.add("in-figure");
  new ResizeObserver(() => tellBook({height: document.body.offsetHeight})).observe(document.body);
}
if (location.protocol === "file:") fail("disk");
else if (!["WebAssembly", "Worker", "DecompressionStream"].every((name) => name in window)) fail("browser");
else start();
