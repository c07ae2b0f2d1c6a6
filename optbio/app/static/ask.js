// Requests to the app's server.

const GONE = "The app does not answer. Start it again; what you typed is kept.";

const failure = (text) => ({ faults: { page: text }, notes: {}, panels: {}, typed: {}, levers: [] });

const LONG = ["solve", "verify", "compare"];
const started = new Set();

// A job of a closed tab would hold up the others.
addEventListener("pagehide", () => started.forEach((job) => tell(`/abandon/${job}`)));

/** The reply to an action, or null if it was called off. */
export async function ask(action, draft, { onNews, signal } = {}) {
  try {
    const body = JSON.stringify(draft);
    const isLong = LONG.includes(action);
    const response = await fetch(`${isLong ? "/start" : ""}/${action}`, { method: "POST", body });
    if (!response.ok) return failure(`The app refused that (${response.status}). Reload the page.`);
    let reply = failure(GONE);
    for await (const news of isLong ? polled(await response.json(), signal) : lines(response)) {
      if (news.reply) reply = news.reply;
      else onNews?.(news);
    }
    return signal?.aborted ? null : reply;
  } catch {
    return signal?.aborted ? null : failure(GONE);
  }
}

/** A browser has only six connections to the app, so a long job must not hold one. */
async function* polled(news, signal) {
  const { job } = news;
  if (job) started.add(job);
  while (!news.reply && !signal?.aborted) {
    yield news;
    await new Promise((resolve) => setTimeout(resolve, 300));
    news = await (await fetch(`/news/${job}`, { method: "POST" })).json();
  }
  started.delete(job);
  if (news.reply) yield news;
  else tell(`/abandon/${job}`);
}

function tell(address) {
  fetch(address, { method: "POST", keepalive: true }).catch(() => {});
}

async function* lines(response) {
  const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
  let rest = "";
  for (let part = await reader.read(); !part.done; part = await reader.read()) {
    const whole = (rest + part.value).split("\n");
    rest = whole.pop();
    yield* whole.map((line) => JSON.parse(line));
  }
}

export function stop(job) {
  tell(`/stop/${job}`);
}

/** Throws an error that can be shown. */
export async function upload(file) {
  const most = Number(document.body.dataset.mostBytes);
  if (file.size > most) {
    throw new Error(`${file.name} is over the limit of ${most / 1e6} MB. Remove what is not needed.`);
  }
  const address = `/uploads?name=${encodeURIComponent(file.name.toWellFormed?.() ?? file.name)}`;
  const response = await fetch(address, { method: "POST", body: file }).catch(() => null);
  if (!response?.ok) throw new Error(`${file.name} could not be sent. Is the app still running?`);
  return response.json();
}

/** An action that follows the typing: one request at a time, and only the newest reply counts. */
export class Follower {
  #wanted = 0;
  #isDue = false;
  #isBusy = false;
  #timer;

  constructor(action, draft, onReply) {
    Object.assign(this, { action, draft, onReply });
  }

  soon(milliseconds = 400) {
    this.cancel();
    this.#timer = setTimeout(() => {
      this.#isDue = true;
      if (!this.#isBusy) this.#run();
    }, milliseconds);
  }

  cancel() {
    clearTimeout(this.#timer);
    this.#wanted += 1;
    this.#isDue = false;
  }

  async #run() {
    this.#isBusy = true;
    while (this.#isDue) {
      this.#isDue = false;
      const [wanted, draft] = [this.#wanted, structuredClone(this.draft)];
      const reply = await ask(this.action, draft);
      if (wanted === this.#wanted) this.onReply(reply, draft);
    }
    this.#isBusy = false;
  }
}
