// Plays the precomputed figures that curvereg.dashboard.show writes into the pages.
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
}

document.addEventListener("DOMContentLoaded", () => {
  document.querySelectorAll(".cr-player").forEach(play);
});
