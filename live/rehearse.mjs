// node rehearse.mjs WORK VIEW...: start Python on the staged files, as worker.js does on the packed ones.
import {pathToFileURL} from "node:url";

const [work, ...views] = process.argv.slice(2);
const {loadPyodide} = await import(pathToFileURL(`${work}/pyodide/pyodide.mjs`));
globalThis.XMLHttpRequest = class {}; // Panel imports the name, which Node lacks

try {
  // A fixed hash seed gives the same bytecode at each build, so readers keep their cached copies.
  const python = await loadPyodide({env: {PYTHONOPTIMIZE: "2", PYTHONHASHSEED: "0"}});
  await python.loadPackage("openblas", {messageCallback() {}});
  python.mountNodeFS("/work", work);
  python.mountNodeFS(python.runPython("import site; site.getsitepackages()[0]"), `${work}/packages`);
  await python.runPythonAsync(`
    import importlib, sys
    sys.dont_write_bytecode = False
    importlib.invalidate_caches()
    from curvereg_live.rehearsal import rehearse
    await rehearse("/work", ${JSON.stringify(views)})
  `);
  process.exit(0);
} catch (error) {
  console.error(error.message);
  process.exit(1);
}
