// Python, off the page's thread. It starts with the packs of one view, and fetches others on import.
"use strict";

const PACKAGES = "/lib/python3.12/site-packages";
const LISTEN_MS = 250; // how often Python looks up from its work to see if the page has news
const SIGINT = 2;
let booting, session, bell;

// The page fetches the first packs. An import cannot wait for it, so it fetches its own.
function downloadNow(url) {
  const request = new XMLHttpRequest();
  request.open("GET", url, false);
  request.responseType = "arraybuffer";
  request.send();
  if (request.status !== 200) throw new Error(`${url}: status ${request.status}`);
  const unzip = python.runPython("import gzip; lambda packed: gzip.decompress(packed.to_bytes())");
  return unzip(request.response).toJs();
}

// pack.py describes the format.
function unpack(bytes) {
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
function shelveSymbols() {
  const table = python._module.GOT;
  if (Object.getPrototypeOf(table) === Object.prototype) Object.setPrototypeOf(table, {});
  for (const [name, symbol] of Object.entries(table)) {
    if (symbol.value === 0) continue;
    Object.getPrototypeOf(table)[name] = symbol;
    delete table[name];
  }
}

// Return a function that makes sure of a module's files, and says whether it had to fetch them.
function provider(packs) {
  const absent = new Map(packs.flatMap((pack) => pack.modules.map((name) => [name, pack])));
  return (name) => {
    shelveSymbols();
    const pack = absent.get(name);
    if (!pack) return false;
    postMessage({fetching: pack.size});
    try {
      unpack(downloadNow(pack.url));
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

// Pyodide asks for its own files by name. It gets our copies, which travel compressed.
async function boot({pyodide, panel, runtime}) {
  const networkFetch = fetch;
  self.fetch = async (url) => new Response(runtime[String(url).split("/").pop()], {
    headers: {"Content-Type": "application/wasm"},
  });
  const {loadPyodide} = await import(`${pyodide}pyodide.mjs`);
  self.python = await loadPyodide({ // a global, for a developer's console and the tests
    indexURL: pyodide,
    packages: ["openblas"],
    env: {PYTHONOPTIMIZE: "2", PANEL_CDN_ROOT: panel},
  });
  self.fetch = networkFetch;
}

async function openView({contents, otherPacks, query}) {
  await booting;
  contents.forEach((content) => unpack(new Uint8Array(content)));
  const inside = python.pyimport("curvereg_live.start");
  inside.fetch_on_import(provider(otherPacks));
  session = inside.open_session(query, (patches) => postMessage({patches}));
  postMessage({document: session.document_json});
  interrupts.listened = Date.now();
  python.setInterruptBuffer(interrupts);
}

onmessage = async ({data}) => {
  bell = data.bell;
  try {
    if (data.runtime) await (booting = boot(data));
    else if (data.contents) await openView(data);
    else session.receive(data.patch, data.buffers);
  } catch (error) {
    console.error(error);
    // As on a server, one callback that fails does not end a session.
    if (session && error instanceof python.ffi.PythonError) return;
    const scriptIsMissing = !self.python && ["TypeError", "NetworkError"].includes(error.name);
    postMessage({failed: scriptIsMissing ? "download" : "python"});
  }
};

// Python itself has stopped, as when the browser has no more memory to give it.
onunhandledrejection = () => postMessage({failed: "python"});
