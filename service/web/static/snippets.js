// A request as code to paste. A key is named by its variable, never written out.

export function curl(request, base, needsKey) {
  const json = JSON.stringify(request).replaceAll("'", "'\\''");
  const header = needsKey ? ' -H "Authorization: Bearer $SCM_API_KEY"' : "";
  return `curl --fail-with-body${header} '${base}/v1/coefficients?format=npz' -o channel.npz \\\n  -d '${json}'`;
}

function pythonLiteral(value) {
  if (Array.isArray(value)) return `[${value.map(pythonLiteral).join(", ")}]`;
  if (typeof value === "boolean") return value ? "True" : "False";
  if (typeof value !== "object") return JSON.stringify(value);
  return `{${Object.entries(value).map(([name, item]) => `${JSON.stringify(name)}: ${pythonLiteral(item)}`).join(", ")}}`;
}

export function python(request, base, needsKey) {
  return [
    ...(needsKey ? ["import os"] : []),
    "import service",
    `client = service.Client(${JSON.stringify(base)}${needsKey ? ', os.environ["SCM_API_KEY"]' : ""})`,
    `h = client.generate(${pythonLiteral(request)}).h`,
  ].join("\n");
}

export function matlab(request, base, needsKey) {
  return [
    "% scm_generate.m is in the project's examples folder.",
    `request = '${JSON.stringify(request).replaceAll("'", "''")}';`,
    `reply = scm_generate(request, '${base}'${needsKey ? ", getenv('SCM_API_KEY')" : ""});`,
    "h = reply.h;",
  ].join("\n");
}
