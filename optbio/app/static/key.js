// The key to the kept sites. It comes in the address that `optbio app` opens, and serves every tab.

const NAME = "optbio-key";
let taken = "";

export function takeKey() {
  const found = /^#key=([\w-]+)$/.exec(location.hash);
  if (!found) return;
  taken = found[1];
  history.replaceState(null, "", location.pathname);
  try {
    localStorage.setItem(NAME, taken);
  } catch {
    // Without storage, it serves this tab until it is reloaded.
  }
}

export function key() {
  try {
    return localStorage.getItem(NAME) ?? taken;
  } catch {
    return taken;
  }
}
