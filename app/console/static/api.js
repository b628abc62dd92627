// The one way to the service: its public API, with the user's key.

export const ROOT = new URL("../", import.meta.url);
const STORED_KEY = `rto-key:${ROOT.pathname}`;
const ROLES = ["viewer", "operator", "engineer"];

export const session = {
  /** The reply of /v1/me. */
  caller: null,
  key: sessionStorage.getItem(STORED_KEY) ?? localStorage.getItem(STORED_KEY),
  /** Called when the service turns the key down. */
  onRefused: () => {},

  keep(key, acrossVisits) {
    this.forget();
    this.key = key;
    (acrossVisits ? localStorage : sessionStorage).setItem(STORED_KEY, key);
  },
  forget() {
    this.key = this.caller = null;
    for (const storage of [sessionStorage, localStorage]) storage.removeItem(STORED_KEY);
  },
  /** Only decides what is offered. The service decides what is allowed. */
  can(role) {
    return ROLES.indexOf(this.caller?.role) >= ROLES.indexOf(role);
  },
};

export class ApiError extends Error {
  /** `status` is 0 when no answer came. */
  constructor(status, problem) {
    super(problem.detail);
    this.status = status;
    this.errors = problem.errors ?? [];
    this.choices = problem.choices ?? [];
  }

  get isOutage() {
    return this.status === 0 || this.status >= 500;
  }
}

export const plantPath = (id, ...rest) => ["v1/plants", encodeURIComponent(id), ...rest].join("/");

/** Resolves to the body, read as `as` (json, text or blob), and the headers. */
export async function send(method, path, { query = {}, json, body, headers, as = "json", seconds = 120, key } = {}) {
  const url = new URL(path, ROOT);
  for (const [name, value] of Object.entries(query)) {
    for (const item of [value ?? []].flat()) if (item !== "") url.searchParams.append(name, item);
  }
  const bearer = key ?? session.key;
  let response;
  try {
    response = await fetch(url, {
      method,
      body: json === undefined ? body : JSON.stringify(json),
      headers: {
        ...(bearer && { Authorization: `Bearer ${bearer}` }),
        ...(json !== undefined && { "Content-Type": "application/json" }),
        ...headers,
      },
      signal: AbortSignal.timeout(1000 * seconds),
    });
    if (response.ok) return { body: response.status === 204 ? null : await response[as](), headers: response.headers };
  } catch {
    const doubt = method === "GET" ? "" : " The request may or may not have reached it.";
    throw new ApiError(0, { detail: `The service does not answer.${doubt}` });
  }
  const problem = await response.json().catch(() => null);
  const error = new ApiError(response.status, { detail: `The service answered with ${response.status}.`, ...problem });
  if (error.status === 401 && key === undefined && bearer === session.key) session.onRefused(error);
  throw error;
}

/** A read that does not come back in `seconds` counts as a lost connection. */
export const get = async (path, query, seconds = 8) => (await send("GET", path, { query, seconds })).body;
export const post = async (path, json, options) => (await send("POST", path, { json, ...options })).body;

/** Makes a retry store once. `crypto.randomUUID` is missing on plain HTTP. */
export const newIdempotencyKey = () => crypto.getRandomValues(new Uint32Array(4)).join("-");

export async function downloadCsv(plantId, list) {
  const options = { headers: { Accept: "text/csv" }, as: "blob", seconds: 1800 };
  const { body } = await send("GET", plantPath(plantId, list), options);
  const link = document.createElement("a");
  // Without a byte order mark, Excel misreads all but ASCII.
  link.href = URL.createObjectURL(new Blob(["\ufeff", body], { type: "text/csv" }));
  link.download = `${plantId}-${list}.csv`;
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60000);
}
