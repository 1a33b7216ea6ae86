
// The explorers of an HTML page. This follows views.js in one script, and only looks scenes up.
// explorer_data.py computes and packs them.
/* global createView, html */

const PLAYABLE = { step: 1500, iteration: 250 }; // milliseconds between two frames

async function unpack(text) {
  const bytes = Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));
  const unzipped = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"));
  return new Response(unzipped).json();
}

/** A checkbox, a menu or a slider. A slider's own value is the index into the control's values. */
function createInput(control, id, update) {
  const { values, at } = control;
  if (typeof values[0] === "boolean") {
    const box = html("input", { id, type: "checkbox" });
    box.checked = values[at];
    box.addEventListener("input", () => update(Number(box.checked)));
    return [box];
  }
  // With just two values, a slider would always be at one of its ends.
  if (typeof values[0] === "string" || values.length === 2) {
    const options = values.map((value) => html("option", {}, value.toLocaleString("en")));
    const menu = html("select", { id }, ...options);
    menu.selectedIndex = at;
    menu.addEventListener("input", () => update(menu.selectedIndex));
    return [menu];
  }
  const slider = html("input", { id, type: "range", min: 0, max: values.length - 1, value: at });
  const readout = html("output", { for: id });
  control.slider = slider;
  control.readout = readout;
  slider.addEventListener("input", () => update(slider.valueAsNumber));
  const beside = html("span", {}, readout);
  if (control.name in PLAYABLE) beside.append(createPlayer(slider, PLAYABLE[control.name], update));
  return [slider, beside];
}

function createPlayer(slider, interval, update) {
  const button = html("button", { type: "button" }, "Play");
  let timer = null;
  const pause = () => {
    clearInterval(timer);
    timer = null;
    button.textContent = "Play";
  };
  const isAtEnd = () => slider.value === slider.max;
  button.addEventListener("click", () => {
    if (timer) return pause();
    if (isAtEnd()) update(0);
    timer = setInterval(() => (isAtEnd() ? pause() : update(slider.valueAsNumber + 1)), interval);
    button.textContent = "Pause";
  });
  return button;
}

async function startExplorer(parent) {
  const { controls, layers, scenes } = await unpack(parent.dataset.scenes);
  const named = Object.fromEntries(controls.map((control) => [control.name, control]));
  const panel = html("div", { class: "qgt-controls" });
  parent.append(panel);
  const show = createView(parent, (name) => move(named[name], 1 - named[name].at));

  function move(control, at) {
    control.at = at;
    // The scenes are in the order of nested loops over the controls.
    const index = controls.reduce((outer, each) => outer * each.values.length + each.at, 0);
    const scene = scenes[index].map((layer) => layers[layer]);
    if (named.step) {
      named.step.slider.max = scene[0].steps;
      named.step.at = Math.min(named.step.at, scene[0].steps);
    }
    for (const each of controls.filter(({ slider }) => slider)) {
      const text = each.values[each.at].toLocaleString("en");
      each.slider.value = each.at;
      each.slider.setAttribute("aria-valuetext", text);
      each.readout.textContent = text;
    }
    show(scene);
  }

  // The items of a graph are clicked in the picture, and need no input of their own.
  for (const control of controls.filter(({ name }) => !name.startsWith("item"))) {
    const id = `${parent.dataset.explorer}-${control.name}`;
    const input = createInput(control, id, (at) => move(control, at));
    panel.append(html("label", { for: id }, control.label), ...input);
  }
  move(controls[0], controls[0].at);
}

document.querySelectorAll("[data-explorer]").forEach(startExplorer);
