"""Clients that generators make from openapi/openapi.json must compile, and fetch a channel."""

import json
import os
import sys
from pathlib import Path

import numpy as np

import service
from tests.examples.test_clients import BRIEF_JAVA, EXAMPLES, run
from tests.support.helpers import need, program
from tests.support.servers import ROOT

SCHEMA, TOOLS = ROOT / "openapi" / "openapi.json", ROOT / "build" / "generators"
SEED = 987_654_321_012_345
REQUEST = {"seed": SEED, "environment": "3gpp2_b", "links": {"speed_kmh": [3, 50]}, "bs_array": {"elements": 3}}
"""Each program asks for this, and prints the echoed seed and the real part of h[1, 0, 2, 3, 4]."""


def ran(*command, cwd):
    done = run(*command, cwd=cwd)
    assert done.returncode == 0, done.stdout[-3000:] + done.stderr[-3000:]
    return done.stdout


def assert_fetched(printed):
    seed, value = printed.split()
    assert int(seed) == SEED and np.float32(value) == service.generate(REQUEST).h[1, 0, 2, 3, 4].real


def openapi_generator(folder, *options):
    jar = need(next(TOOLS.rglob("openapi-generator.jar"), None), "`make generators`")
    ran(program("java"), *BRIEF_JAVA, "-jar", jar, "generate", "-i", SCHEMA, "-o", folder, *options, cwd=folder)
    return jar


def test_java(server, tmp_path):
    jar = openapi_generator(tmp_path, "-g", "java", "--library", "native", "-p", "openApiNullable=false")
    (tmp_path / "src" / "main" / "Main.java").write_text(f"""
        import org.openapitools.client.model.*;
        public class Main {{
            public static void main(String[] none) throws Exception {{
                var client = new org.openapitools.client.ApiClient();
                client.updateBaseUri("{server.url}");
                var request = new ChannelRequest().seed({SEED}L).bsArray(new Array().elements(3))
                    .environment(ChannelRequest.EnvironmentEnum.fromValue("3gpp2_b"))
                    .links(new Links().speedKmh(java.util.List.of(3.0, 50.0)));
                var reply = new org.openapitools.client.api.ChannelsApi(client).coefficients(request, null, null);
                double value = reply.getH().getReal().get(1).get(0).get(2).get(3).get(4);
                System.out.println(reply.getRequest().getSeed() + " " + value);
            }}
        }}""")
    annotations = [Path("/usr/share/java", name) for name in ("jsr305.jar", "geronimo-annotation-1.3-spec.jar")]
    need(all(map(Path.exists, annotations)), "libjsr305-java and libgeronimo-annotation-1.3-spec-java")
    path = os.pathsep.join(map(str, [jar, *annotations, "classes"]))  # the generator's jar has Jackson
    sources = (tmp_path / "src" / "main").rglob("*.java")
    javac = program("javac"), *(f"-J{option}" for option in BRIEF_JAVA)
    ran(*javac, "-proc:none", "-cp", path, "-d", "classes", *sources, cwd=tmp_path)
    assert_fetched(ran("java", *BRIEF_JAVA, "-cp", path, "Main", cwd=tmp_path))


def test_cpp(server, tmp_path):
    need(Path("/usr/include/cpprest").is_dir(), "libcpprest-dev")
    openapi_generator(tmp_path, "-g", "cpp-restsdk")
    sources = "".join(f'#include "{file}"\n' for file in (tmp_path / "src").rglob("*.cpp"))
    (tmp_path / "main.cpp").write_text(f"""{sources}
        using namespace org::openapitools::client;
        int main() {{
            auto configuration = std::make_shared<api::ApiConfiguration>();
            configuration->setBaseUrl("{server.url}");
            auto request = std::make_shared<model::ChannelRequest>();
            request->fromJson(web::json::value::parse(R"({json.dumps(REQUEST)})"));
            api::ChannelsApi channels(std::make_shared<api::ApiClient>(configuration));
            auto reply = channels.coefficients(request, {{}}, {{}}).get();
            printf("%ld %.9g", reply->getRequest()->getSeed(), reply->getH()->getReal()[1][0][2][3][4]);
        }}""")
    ran(program("g++"), "-std=c++17", "-Iinclude", "main.cpp", "-lcpprest", "-lcrypto", "-lssl", cwd=tmp_path)
    assert_fetched(ran("./a.out", cwd=tmp_path))


def test_python(server, tmp_path):
    need((generator := TOOLS / "bin" / "openapi-python-client").exists(), "`make generators`")
    (tmp_path / "config.yml").write_text("post_hooks: []")
    options = "--meta", "none", "--output-path", "made", "--config", "config.yml", "--fail-on-warning"
    ran(generator, "generate", "--path", SCHEMA, *options, cwd=tmp_path)
    code = f"""if True:
        from made import Client, models
        from made.api.channels import batches, coefficients
        client, request = Client("{server.url}"), models.ChannelRequest.from_dict({REQUEST})
        assert batches.sync(client=client, body=request).payload.read().endswith(b"end\\xa6blocks\\x01")
        assert coefficients.sync(client=client, body=models.ChannelRequest(seed=-1)).errors[0].field == "seed"
        reply = coefficients.sync(client=client, body=request)
        print(reply.request.seed, reply.h.real[1][0][2][3][4])"""
    assert_fetched(ran(sys.executable, "-c", code, cwd=tmp_path))


def test_typescript(server, tmp_path):
    need((tools := EXAMPLES / "node_modules" / ".bin").is_dir(), "`npm install --prefix examples --no-package-lock`")
    (tmp_path / "node_modules").symlink_to(tools.parent)
    ran(tools / "openapi-typescript", SCHEMA, "-o", "schema.ts", cwd=tmp_path)
    (tmp_path / "main.mts").write_text(f"""
        import createClient from "openapi-fetch";
        import type {{ paths }} from "./schema.js";
        const client = createClient<paths>({{ baseUrl: "{server.url}" }});
        const {{ data }} = await client.POST("/v1/coefficients", {{ body: {json.dumps(REQUEST)} }});
        if (typeof data === "object") console.log(data.request.seed, data.h.real[1][0][2][3][4]);""")
    ran(tools / "tsc", "--strict", "--target", "es2022", "--module", "nodenext", "main.mts", cwd=tmp_path)
    assert_fetched(ran(program("node"), "main.mjs", cwd=tmp_path))
