// Python, off the page's thread. It starts with the packs of one view, and fetches others on import.
"use strict";

const PACKAGES = "/lib/python3.12/site-packages";
const LISTEN_MS = 250; // how often Python looks up from its work to see if the page has news
const SIGINT = 2;
const networkFetch = fetch;
let session, bell;

class DownloadError extends Error {}

// Fetch and unzip one file. Its name holds its hash, so a cached copy is never out of date.
async function download(url, count) {
  const counter = new TransformStream({
    transform(chunk, stream) {
      count(chunk.length);
      stream.enqueue(chunk);
    },
  });
  async function attempt(cache) {
    const reply = await networkFetch(url, {cache});
    if (!reply.ok) throw new Error(`status ${reply.status}`);
    const unzipped = reply.body.pipeThrough(counter).pipeThrough(new DecompressionStream("gzip"));
    return new Uint8Array(await new Response(unzipped).arrayBuffer());
  }
  // The cache may hold a refusal or a damaged copy, which gzip's checksum gives away.
  return attempt("force-cache").catch(() => attempt("reload")).catch((error) => {
    throw new DownloadError(`${url}: ${error.message}`);
  });
}

// The same for an import, which cannot wait for a promise.
function downloadNow(python, url) {
  const request = new XMLHttpRequest();
  request.open("GET", url, false);
  request.responseType = "arraybuffer";
  request.send();
  if (request.status !== 200) throw new DownloadError(`${url}: status ${request.status}`);
  return python.runPython("import gzip; lambda packed: gzip.decompress(packed.to_bytes())")(
    request.response,
  ).toJs();
}

// pack.py describes the format.
function unpack(python, bytes) {
  let start = bytes.indexOf("\n".charCodeAt(0)) + 1;
  const folders = new Set();
  for (const [name, size] of JSON.parse(new TextDecoder().decode(bytes.subarray(0, start)))) {
    const path = `${PACKAGES}/${name}`, folder = path.slice(0, path.lastIndexOf("/"));
    if (!folders.has(folder)) python.FS.mkdirTree(folder);
    folders.add(folder);
    python.FS.writeFile(path, bytes.subarray(start, start += size), {canOwn: true});
  }
}

// After each compiled module, Emscripten walks all its symbols for those still undefined, which
// took a seventh of the start. Moved to a prototype, the defined ones are found but not walked.
function shelveSymbols(python) {
  const table = python._module.GOT;
  if (Object.getPrototypeOf(table) === Object.prototype) Object.setPrototypeOf(table, {});
  for (const [name, symbol] of Object.entries(table)) {
    if (symbol.value === 0) continue;
    Object.getPrototypeOf(table)[name] = symbol;
    delete table[name];
  }
}

// Return a function that makes sure of a module's files, and says whether it had to fetch them.
function provider(python, packs, locate) {
  const absent = new Map(packs.flatMap((pack) => pack.modules.map((name) => [name, pack])));
  return (name) => {
    shelveSymbols(python);
    const pack = absent.get(name);
    if (!pack) return false;
    postMessage({fetching: pack.size});
    try {
      unpack(python, downloadNow(python, locate(pack.url)));
    } catch (error) {
      postMessage({failed: "download"});
      throw error;
    }
    postMessage({fetching: 0});
    pack.modules.forEach((other) => absent.delete(other));
    return true;
  };
}

// A busy worker gets no messages, and memory shared with the page would need special headers. So
// the page keeps a blob's URL alive, and revokes it when it has sent something that cannot wait.
function hasNews() {
  const request = new XMLHttpRequest();
  request.open("GET", bell, false);
  try {
    request.send();
    return request.status !== 200;
  } catch {
    return true;
  }
}

// Python reads this "buffer" between bytecodes, and takes a 2 as Ctrl-C.
const interrupts = {
  listened: Infinity,
  get 0() {
    if (Date.now() - this.listened < LISTEN_MS) return 0;
    this.listened = Date.now();
    return hasNews() ? SIGINT : 0;
  },
  set 0(_) {},
};

async function start({base, manifest, view, query}) {
  const locate = (path) => new URL(path, base).href;
  const {pyodide, runtime, packs} = await (await networkFetch(locate(manifest))).json();
  const first = packs.filter((pack) => pack.views.includes(view));
  const total = [...Object.values(runtime), ...first].reduce((sum, file) => sum + file.size, 0);
  let loaded = 0;
  const get = (file) => download(locate(file.url), (size) => {
    postMessage({downloaded: Math.min((loaded += size) / total, 1)});
  });

  // Pyodide asks for its own files by name. It gets our copies, which travel compressed.
  const ours = new Map(Object.entries(runtime).map(([name, file]) => [name, get(file)]));
  self.fetch = async (url) => new Response(await ours.get(String(url).split("/").pop()), {
    headers: {"Content-Type": "application/wasm"},
  });
  const booting = import(locate(`${pyodide}/pyodide.mjs`)).then(({loadPyodide}) => loadPyodide({
    indexURL: locate(`${pyodide}/`),
    packages: ["openblas"],
    env: {PYTHONOPTIMIZE: "2", PANEL_CDN_ROOT: locate("panel/")},
  }));
  const [python, contents] = await Promise.all([
    booting, Promise.all(first.map(get)), ...ours.values(),
  ]);
  self.fetch = networkFetch;
  self.python = python; // for a developer's console, and the tests

  contents.forEach((bytes) => unpack(python, bytes));
  const inside = python.pyimport("curvereg_live.start");
  inside.fetch_on_import(provider(python, packs.filter((pack) => !first.includes(pack)), locate));
  session = inside.open_session(query, (patches) => postMessage({patches}));
  postMessage({document: session.document_json});
  interrupts.listened = Date.now();
  python.setInterruptBuffer(interrupts);
}

onmessage = async ({data}) => {
  bell = data.bell;
  try {
    if (data.start) await start(data.start);
    else session.receive(data.patch, data.buffers);
  } catch (error) {
    console.error(error);
    // As on a server, one callback that fails does not end a session.
    if (session && error instanceof self.python.ffi.PythonError) return;
    postMessage({failed: error instanceof DownloadError ? "download" : "python"});
  }
};

// Python itself has stopped, as when the browser has no more memory to give it.
onunhandledrejection = () => postMessage({failed: "python"});
