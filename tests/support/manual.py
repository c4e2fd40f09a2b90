"""Run the examples on a page of the manual. Only blocks marked `console`, `text`, `yaml` or `mermaid` are not run."""

import json
import os
import re
import sys
from pathlib import Path

from tests.support.forks import run_program
from tests.support.helpers import need, program
from tests.support.servers import ROOT, environment


def blocks_of(page):
    found = re.findall(r"^```(\w*)\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)
    return [(language, code) for language, code in found if language not in ("console", "text", "yaml", "mermaid")]


def command_for(language, code, folder):
    if language == "cpp":
        (folder / "main.cpp").write_text(code)
        need(Path("/usr/include/msgpack.hpp").exists(), "the headers of msgpack-cxx")
        return ["sh", "-ec", f"{program('g++')} -std=c++17 -I examples main.cpp -lcurl && ./a.out"]
    if language == "js":
        need((ROOT / "examples" / "node_modules").is_dir(), "`npm install --prefix examples --no-package-lock`")
        (folder / "main.mjs").write_text(code)
        return [program("node"), "main.mjs"]
    if language == "java":
        (folder / "Main.java").write_text(code)
        return [
            "sh",
            "-ec",
            f"{program('javac')} -d classes examples/ScmChannel.java Main.java && java -cp classes Main",
        ]
    if language == "matlab":
        return [program("octave-cli", "octave"), "--no-init-file", "--eval", code]
    if "curl" in code:
        program("curl")
    return {"python": [sys.executable, "-c", code], "sh": ["sh", "-ec", code]}[language]


def run_examples(page, server, http, folder):
    """Run a page's examples in order, in one folder, and return their processes. Each of them must succeed."""
    (folder / "examples").symlink_to(ROOT / "examples")
    (folder / ".venv").symlink_to(sys.prefix)  # It is not activated, so a command must name it.
    folders = [each for each in os.environ["PATH"].split(os.pathsep) if not (Path(each) / "scm").exists()]
    env = environment(url=server.url) | {"PATH": os.pathsep.join(folders)}
    finished = []
    for language, code in blocks_of(page):
        if language == "json":
            assert http.post("/v1/coefficients", json=json.loads(code)).status_code == 200
            continue
        command = command_for(language, code.replace("http://127.0.0.1:8000", server.url), folder)
        done = run_program(command, cwd=folder, env=env, timeout=300)
        assert done.returncode == 0, f"{code}\n{done.stdout[-2000:]}\n{done.stderr}"
        finished.append(done)
    return finished
