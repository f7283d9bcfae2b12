// Plays the precomputed figures that curvereg.dashboard.show writes into the pages, and
// opens their views live where the site has the app. Its live/sizes.js says so.
"use strict";

class Plot {
  constructor(element, record) {
    Object.assign(this, {element, record, scene: null, views: null});
  }

  async show(state) {
    const [number, choices] = this.record.states[state];
    const scene = this.record.scenes[number];
    if (scene !== this.scene) {
      // Hold the height, or the page would jump while the plot is replaced.
      this.element.style.minHeight = `${this.element.offsetHeight}px`;
      this.views?.clear();
      this.doc?.clear();
      Bokeh.documents.splice(0, Infinity, ...Bokeh.documents.filter((doc) => doc !== this.doc));
      this.doc = Bokeh.require("document").Document.from_json(structuredClone(scene.document));
      this.views = await Bokeh.embed.add_document_standalone(this.doc, this.element);
      this.scene = scene;
      this.element.style.minHeight = "";
    }
    const events = scene.varying.map(([id, attr], place) => (
      {kind: "ModelChanged", model: {id}, attr, new: this.record.values[choices[place]]}
    ));
    this.doc.apply_json_patch({events});
  }
}

const LIVE = new URL("../live/", document.currentScript.src);

// A figure's "Run live" button, and the view that it opens in a frame. The recording stays until
// the view is ready, and comes back if the view fails.
class LiveView {
  static running = null; // each has a Python of its own, so a page runs one at a time

  constructor(figure, link) {
    Object.assign(this, {figure, link, frame: null});
    this.button = Object.assign(document.createElement("button"), {type: "button"});
    this.note = document.createElement("span");
    this.note.setAttribute("role", "status");
    this.button.addEventListener("click", () => (this.frame ? this.stop() : this.start()));
    figure.querySelector(".cr-live").replaceChildren(this.button, this.note);
    addEventListener("message", ({source, data}) => {
      if (this.frame && source === this.frame.contentWindow) this.hear(data);
    });
    this.stop();
  }

  start() {
    if (location.protocol === "file:") {
      return this.stop("A page opened from disk cannot run Python. Read the book from a web " +
        "server: python -m http.server --directory _build/html");
    }
    LiveView.running?.stop();
    LiveView.running = this;
    this.frame = Object.assign(document.createElement("iframe"), {
      src: new URL(`index.html?${this.link()}#figure`, LIVE),
      title: "This figure, computed live",
      className: "cr-frame",
    });
    this.frame.addEventListener("load", () => {
      if (this.frame && !this.frame.contentDocument?.getElementById("starting")) {
        this.stop("The download failed. Check your connection, then try again.");
      }
    });
    this.figure.querySelector(".cr-caption, .cr-live").before(this.frame);
    this.label("Back to the recording", "");
  }

  hear({height, ready, failed}) {
    if (height) this.frame.style.height = `${height}px`;
    if (ready) this.figure.classList.add("cr-running");
    if (failed) this.stop(failed);
  }

  stop(failure = "") {
    if (LiveView.running === this) LiveView.running = null;
    this.frame?.remove();
    this.frame = null;
    this.figure.classList.remove("cr-running");
    const size = window.curveregDownloads[new URLSearchParams(this.link()).get("view")];
    this.label("Run live", failure || "This figure is a recording. Compute it in your browser, " +
      `with every control: a ${size} MB download, once.`);
    this.note.classList.toggle("cr-failure", Boolean(failure));
  }

  label(button, note) {
    this.button.textContent = button;
    this.note.textContent = note;
    this.note.className = "";
  }
}

function play(figure) {
  const data = JSON.parse(figure.querySelector("script").textContent);
  const dials = [...figure.querySelectorAll(".cr-dials input, .cr-dials select")];
  const plots = [...figure.querySelectorAll(".cr-plot")].map((e, i) => new Plot(e, data.plots[i]));
  let drawing = Promise.resolve();

  async function draw() {
    let state = 0;
    for (const dial of dials) {
      const names = dial.options ?? JSON.parse(dial.dataset.names);
      state = state * names.length + Number(dial.value);
      if (!dial.options) {
        dial.parentElement.querySelector("b").textContent = names[dial.value];
        dial.setAttribute("aria-valuetext", names[dial.value]);
      }
    }
    if (figure.dataset.state === String(state)) return;
    figure.querySelector(".cr-result").innerHTML = data.summaries[state];
    await Promise.all(plots.map((plot) => plot.show(state)));
    figure.dataset.state = state;
  }

  const redraw = () => { drawing = drawing.then(draw); };
  figure.addEventListener("input", redraw);
  redraw();
  if (window.curveregDownloads && data.links.every(Boolean)) {
    new LiveView(figure, () => data.links[figure.dataset.state ?? 0]);
  }
}

document.addEventListener("DOMContentLoaded", () => {
  document.querySelectorAll(".cr-player").forEach(play);
});
