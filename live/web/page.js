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
  notice.hidden = !text || !worker;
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
function post(message, urgent, buffers) {
  if (!worker) return;
  const old = bell;
  if (urgent) bell = URL.createObjectURL(new Blob());
  worker.postMessage(Object.assign({bell}, message), buffers);
  if (urgent && old) URL.revokeObjectURL(old);
}

// A control or a click is worth interrupting Python for, which then starts its work again. That a
// plot has a size, or that the page is drawn, is not.
function isFromReader(event) {
  if (event.kind === "MessageSent") return event.msg_data.event_name !== "document_ready";
  return event.model && "disabled" in event.model && !event.model.renderers;
}

function send(change) {
  const events = (change.events || [change]).filter((event) => event.sync);
  if (patching || !events.length) return;
  const buffers = []; // an upload's bytes are not JSON, so they travel beside it
  const patch = JSON.stringify(doc.create_json_patch(events), (_, value) => (
    value && value.buffer instanceof ArrayBuffer ? {id: String(buffers.push(value.buffer) - 1)} : value
  ));
  post({patch, buffers}, events.some(isFromReader), buffers);
}

async function draw(json) {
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

// Fetch and unzip one file. Its name holds its hash, so a cached copy is never out of date.
function download(url, count) {
  async function attempt(cache) {
    const reply = await fetch(url, {cache});
    if (!reply.ok) throw new Error(`${url}: status ${reply.status}`);
    const counter = new TransformStream({
      transform(chunk, stream) {
        count(chunk.length);
        stream.enqueue(chunk);
      },
    });
    const unzipped = reply.body.pipeThrough(counter).pipeThrough(new DecompressionStream("gzip"));
    return new Response(unzipped).arrayBuffer();
  }
  // The cache may hold a refusal or a damaged copy, which gzip's checksum gives away.
  return attempt("force-cache").catch(() => attempt("reload"));
}

function runScript(src) {
  return new Promise((onload, onerror) => {
    document.head.append(Object.assign(document.createElement("script"), {src, async: false, onload, onerror}));
  });
}

// Get each part while the worker is busy with the one before: Python, a view's packs, then Bokeh.
async function supply() {
  say("Downloading…");
  const manifest = await (await fetch(build.manifest)).json();
  const asked = new URLSearchParams(location.search).get("view");
  const view = manifest.views.includes(asked) ? asked : manifest.views[0];
  const downloading = `Downloading Python and this view, ${build.sizes[view]} MB. Your browser ` +
    "keeps them for next time, and your own files never leave it.";
  const locate = (path) => new URL(path, location.href).href;
  const packs = manifest.packs.map((pack) => Object.assign(pack, {url: locate(pack.url)}));
  const first = packs.filter((pack) => pack.views.includes(view));
  const total = [...Object.values(manifest.runtime), ...first].reduce((sum, {size}) => sum + size, 0);
  let loaded = 0;
  const getAll = (files) => Promise.all(files.map((file) => download(file.url, (size) => {
    say(downloading, (loaded += size) / total);
  })));

  const parts = await getAll(Object.values(manifest.runtime));
  const runtime = Object.fromEntries(Object.keys(manifest.runtime).map((name, i) => [name, parts[i]]));
  post({runtime, pyodide: locate(`${manifest.pyodide}/`), panel: locate("panel/")}, false, parts);
  const contents = await getAll(first);
  say("Starting Python in your browser…");
  const otherPacks = packs.filter((pack) => !first.includes(pack));
  post({contents, otherPacks, query: location.search.slice(1)}, true, contents);
  await Promise.all(build.scripts.map(runScript));
}

function start() {
  worker = new Worker(build.worker);
  // The document and its patches are drawn in order, once Bokeh's scripts have run.
  let drawn = supply().catch(() => fail("download"));
  const inTurn = (step) => { drawn = drawn.then(() => worker && step()).catch(console.error); };
  worker.onerror = () => fail(doc ? "python" : "download");
  worker.onmessage = ({data}) => {
    if (data.failed) fail(data.failed);
    else if (data.document) inTurn(() => draw(data.document));
    else if (data.patches) inTurn(() => apply(data.patches));
    else if (doc) say(data.fetching ? `Downloading ${Math.ceil(data.fetching / 1e5) / 10} MB more…` : "");
  };
}

if (inFigure) {
  document.body.classList.add("in-figure");
  new ResizeObserver(() => tellBook({height: document.body.offsetHeight})).observe(document.body);
}
if (location.protocol === "file:") fail("disk");
else if (!["WebAssembly", "Worker", "DecompressionStream"].every((name) => name in window)) fail("browser");
else start();
