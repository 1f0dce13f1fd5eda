// Sends requests to the API, with the token if one has been given.

const TOKEN = "twinpath-token";
const PATIENCE = 30000;

let token = recall();

/** An answer that is not a success. Its message is the API's own. */
export class Refused extends Error {
  constructor(status, message) {
    super(message);
    this.status = status;
  }
}

export const hasToken = () => Boolean(token);

export async function request(path, { method = "GET", body, patience = PATIENCE } = {}) {
  // The address is relative, so that a proxy may serve the page under a prefix.
  const answer = await fetch(`api/v1/${path}`, {
    method,
    headers: { ...token && { Authorization: `Bearer ${token}` }, ...body && { "Content-Type": "application/json" } },
    body: body && JSON.stringify(body),
    cache: "no-store",
    signal: AbortSignal.timeout(patience),
  });
  if (answer.ok) return answer.status === 204 ? null : answer.json();
  const refusal = await answer.json().catch(() => ({}));
  throw new Refused(answer.status, refusal.error ?? answer.statusText);
}

export const post = (path, body) => request(path, { method: "POST", body });

/** Why a request failed, in words for the user. */
export const explain = (error) => (error instanceof Refused ? error.message : "the controller did not answer");

// A browser may forbid storage. The token then lasts until the page is reloaded.
function recall() {
  try {
    return sessionStorage.getItem(TOKEN);
  } catch {
    return null;
  }
}

export function useToken(given) {
  token = given;
  try {
    sessionStorage.setItem(TOKEN, given);
  } catch {}
}
