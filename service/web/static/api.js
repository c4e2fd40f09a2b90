// Calls to the server. The key lives in this tab's session storage, never in a link.

export class Problem extends Error {
  constructor(status, errors) {
    super(errors.map(({ field, message }) => `${field}: ${message}`).join("; "));
    Object.assign(this, { status, errors });
  }
}

export const key = {
  get: () => sessionStorage.getItem("scm-key"),
  set: (value) => sessionStorage.setItem("scm-key", value),
};

export async function call(route, body) {
  const headers = key.get() ? { Authorization: `Bearer ${key.get()}` } : {};
  const options = body === undefined ? {} : { method: "POST", body: body instanceof Blob ? body : JSON.stringify(body) };
  // With error_status the browser does not log an ordinary refusal as a failure.
  const response = await fetch(`${route}${route.includes("?") ? "&" : "?"}error_status=200`, { headers, ...options });
  if (response.headers.get("content-type") === "application/problem+json") {
    const { status, errors } = await response.json();
    throw new Problem(status, errors);
  }
  if (!response.ok) throw new Problem(response.status, [{ field: "server", message: `answered ${response.status}` }]);
  return response;
}
