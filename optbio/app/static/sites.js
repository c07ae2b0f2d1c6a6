// The page of kept sites. The server draws each view, and this passes on what the user does.

import { download } from "./answer.js";
import { upload } from "./ask.js";
import { draft } from "./draft.js";
import { all, one } from "./fields.js";
import { key, takeKey } from "./key.js";
import * as forms from "./site_forms.js";

const GONE = "The app does not answer. Start it again; what you typed is still here.";
const NO_KEY = "Open the address for your sites that optbio app printed when it started.";
const VIEWS = { farm: "farm", new: "new_site", site: "site" };

let place = { view: "farm", site: "", revision: "" };
// The HTML of each panel, so that news which is no news disturbs nothing.
let shown = {};
let timer;
let isSending = false;
let noticeToCome = "";
// Only the newest request's panels are shown.
let newest = 0;

async function ask(action, typed = {}, files = {}) {
  const query = new URLSearchParams({ site: place.site, revision: place.revision });
  const body = JSON.stringify({ typed, files, decimal_mark: draft.decimal_mark });
  const request = { method: "POST", body, headers: { "X-Optbio-Key": key() } };
  const failure = (text) => ({ faults: { page: text }, panels: {}, isFailure: true });
  if (!key()) return failure(NO_KEY);
  try {
    const response = await fetch(`/sites/${action}?${query}`, request);
    if (response.ok) return await response.json();
    return failure(response.status === 403 ? NO_KEY : `The app refused that (${response.status}).`);
  } catch {
    return failure(GONE);
  }
}

function show(page, edited) {
  if (!Object.keys(page.panels).length) return;
  const [focused, unfolded] = [document.activeElement?.id, all("details[open]").map((n) => n.id)];
  if (page.panels.view) shown = {};
  // The view holds the other panels, so it goes first.
  const names = Object.keys(page.panels).sort((a, b) => (b === "view") - (a === "view"));
  const changed = names.filter((name) => shown[name] !== page.panels[name]);
  const places = changed.flatMap((name) => {
    const element = document.getElementById(name);
    if (element) element.innerHTML = shown[name] = page.panels[name];
    return element ?? [];
  });
  for (const id of unfolded) document.getElementById(id)?.setAttribute("open", "");
  forms.fill(places, page.typed, edited);
  if (page.panels.view) {
    place.revision = page.revision;
    for (const money of all(".money")) money.textContent = page.currency;
  }
  document.title = `${page.title} – optbio`;
  if (focused && document.activeElement === document.body) {
    (document.getElementById(focused) ?? one("#advice") ?? one("#view")).focus({ preventScroll: true });
  }
  clearTimeout(timer);
  if (page.is_busy) timer = setTimeout(askForNews, 700);
}

async function askForNews() {
  if (place.view === "new" || isSending) return;
  const mine = ++newest;
  const page = await ask(`${place.view}_news`);
  if (mine !== newest) return;
  if (page.isFailure) forms.showFaults(page.faults);
  show(page, forms.edits());
}

async function go() {
  takeKey();
  const [view, ...rest] = location.hash.slice(1).split("/");
  const site = decodeURIComponent(rest.join("/"));
  place = view in VIEWS ? { view, site, revision: "" } : { view: "farm", site: "", revision: "" };
  clearTimeout(timer);
  const mine = ++newest;
  const page = await ask(VIEWS[place.view]);
  if (mine !== newest) return;
  forms.forgetAll();
  one("#view").replaceChildren();
  show(page, {});
  [one("#notice").textContent, noticeToCome] = [noticeToCome, ""];
  scrollTo(0, 0);
  one("#view").focus({ preventScroll: true });
  forms.showFaults(page.faults);
}

/** With a `form`, the action saves it. */
async function act(action, typed, form) {
  if (isSending && action !== "stop") return;
  const [from, isSaving] = [place, Boolean(form)];
  isSending = true;
  newest += 1;
  const page = await ask(action, typed, form && forms.filesIn(form));
  isSending = false;
  if (from !== place) return;
  if (page.go_to) {
    noticeToCome = page.notice;
    const [view, site] = page.go_to.split("/");
    location.hash = site ? `${view}/${encodeURIComponent(site)}` : view;
    return;
  }
  const isDone = !Object.keys(page.faults).length;
  show(page, forms.edits(isSaving && isDone ? action : undefined));
  one("#notice").textContent = page.notice ?? "";
  forms.showFaults(page.faults, one(`form[data-do=${action}]`));
  if (page.download) download(page.download);
  if (isSaving && isDone) {
    one("#advice")?.focus({ preventScroll: true });
    scrollTo(0, 0);
  }
  if (!Object.keys(page.panels).length && !page.isFailure) askForNews();
}

/** Another pest, or another kind of count, has other units. */
async function reshape(form) {
  const mine = ++newest;
  const page = await ask(form.dataset.reshape, forms.typedIn(form));
  if (mine !== newest || page.isFailure) return;
  const { counted, ...typedMeanwhile } = forms.typedIn(form);
  show(page, {});
  forms.fill([one("#view")], { ...typedMeanwhile, counted: page.typed.counted }, {});
}

async function takeFiles(box) {
  const files = [...box.files];
  box.value = "";
  try {
    if (files.length) forms.keepFiles(box, await Promise.all(files.map(upload)));
  } catch (error) {
    forms.showFaults({ [box.name]: error.message }, box.form);
  }
}

document.addEventListener("click", ({ target }) => {
  const button = target.closest("button[data-do]");
  if (button) act(button.dataset.do, JSON.parse(button.dataset.sends ?? "{}"));
});

document.addEventListener("submit", (event) => {
  event.preventDefault();
  act(event.target.dataset.do, forms.typedIn(event.target), event.target);
});

document.addEventListener("input", ({ target: box }) => {
  forms.forgetFault(box);
  one("#notice").textContent = "";
});

document.addEventListener("change", ({ target: box }) => {
  if (box.type === "file") takeFiles(box);
  else if (box.form?.dataset.reshape && ["pest", "counted"].includes(box.name)) reshape(box.form);
});

// Another tab, or another program, may have changed a site meanwhile.
document.addEventListener("visibilitychange", () => document.hidden || askForNews());
addEventListener("hashchange", go);
go();
