// Stream a channel from an SCM server, in Node 18 or newer.
//
//   npm install @msgpack/msgpack
//   node scm_stream.mjs '{"seed": 1}' [URL]        (a key is taken from SCM_API_KEY)
import { pathToFileURL } from "node:url";
import { decodeMultiStream } from "@msgpack/msgpack";

const TYPES = {
  complex64: Float32Array, complex128: Float64Array, float32: Float32Array, float64: Float64Array, int64: BigInt64Array,
};

// {shape, data}, row-major; complex data has real and imaginary parts in turn. The copy aligns the bytes.
const typed = ({ dtype, shape, data }) => ({ shape, data: new TYPES[dtype](new Uint8Array(data).buffer) });
const allTyped = (arrays) => arrays && Object.fromEntries(Object.entries(arrays).map(([name, x]) => [name, typed(x)]));

// The decoder copies all that it holds for each piece of an unfinished frame, so it is given large pieces.
async function* largePieces(body) {
  let pieces = [];
  let size = 0;
  for await (const piece of body) {
    pieces.push(piece);
    if ((size += piece.length) < 1 << 21) continue;
    yield Buffer.concat(pieces);
    [pieces, size] = [[], 0];
  }
  yield Buffer.concat(pieces);
}

// Yields each block as it arrives. The axes of block.h are link, rx, tx, path and time; block.header is the
// stream's header. Throws if the request is refused or the stream is cut short.
export async function* stream(request, url = "http://127.0.0.1:8000", apiKey = undefined) {
  const response = await fetch(`${url}/v1/batches`, {
    method: "POST",
    headers: apiKey ? { Authorization: `Bearer ${apiKey}` } : {},
    // JSON.stringify would write NaN as null, which means "absent"; as text it is refused by name.
    body: JSON.stringify(request, (_, x) => (typeof x === "number" && !Number.isFinite(x) ? String(x) : x)),
  });
  if (!response.ok) {
    const problem = await response.json().catch(() => ({ detail: response.statusText }));
    throw new Error(`${problem.detail} (HTTP ${response.status})`);
  }
  let header;
  for await (const frame of decodeMultiStream(largePieces(response.body))) {
    for (const warning of frame.warnings ?? []) console.warn(`warning: ${warning}`);
    if (frame.type === "header") header = frame;
    if (frame.type === "error") throw new Error(frame.problem.detail);
    if (frame.type === "end") return;
    if (frame.type === "block") {
      yield { ...frame, header, h: typed(frame.h), drop: allTyped(frame.drop), network: allTyped(frame.network) };
    }
  }
  throw new Error("the stream is incomplete: no end frame");
}

// Prints each block's offsets, its energy, and its last coefficient.
if (process.argv[1] && import.meta.url === pathToFileURL(process.argv[1]).href) {
  try {
    for await (const block of stream(JSON.parse(process.argv[2] ?? '{"seed": 1}'), process.argv[3], process.env.SCM_API_KEY)) {
      const { data } = block.h;
      console.log([block.link_offset, block.sample_offset, data.reduce((sum, x) => sum + x * x, 0), ...data.slice(-2)].join(" "));
    }
  } catch (error) {
    console.error(`error: ${error.message}${error.cause ? ` (${error.cause.message})` : ""}`);
    process.exitCode = 1;
  }
}
