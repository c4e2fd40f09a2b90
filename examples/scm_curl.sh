#!/bin/sh
# Save a channel from an SCM server with curl 7.76 or newer. The file is written whole or not at all.
#
#   sh scm_curl.sh REQUEST.json OUT.{json,msgpack,mat,npz} [URL]        (a key is taken from SCM_API_KEY)
set -eu
request=${1:?give a request file} out=${2:?give an output file} url=${3:-http://127.0.0.1:8000}
partial=$out.partial
trap 'rm -f "$partial"' EXIT

# The header goes in on standard input, which keeps the key out of the list of processes.
if printf '%s\n' "${SCM_API_KEY:+Authorization: Bearer $SCM_API_KEY}" |
    curl --silent --show-error --fail-with-body --retry 5 --header @- --data-binary "@$request" \
        --output "$partial" "$url/v1/coefficients?format=${out##*.}"; then
    mv "$partial" "$out"
else
    [ ! -f "$partial" ] || { head -c 2000 "$partial"; echo; } >&2
    exit 1
fi
