"""Keys, logs and metrics."""

import json

import httpx
import pytest

from scm_core.errors import InputError
from service.api.access import check_exposure
from service.settings import Settings
from tests.support.helpers import problem_of
from tests.support.servers import HANG_S, get, options, post, run_scm, running_server, wait_until


def test_every_v1_route_needs_a_key(keyed_server):
    with httpx.Client(base_url=keyed_server.url, timeout=HANG_S) as client:
        paths = client.get("/openapi.json").json()["paths"]
        for path, methods in paths.items():
            for header in (
                {},
                {"Authorization": "Bearer first-secre"},
                {"Authorization": "Basic first-secret"},
                {"Authorization": b"Bearer \xff"},
            ):
                response = client.request(next(iter(methods)), path, headers=header)
                if path.startswith("/v1"):
                    assert (
                        "Authorization" in problem_of(response, 401)
                        and response.headers["www-authenticate"] == "Bearer"
                    )
                else:
                    assert response.status_code == 200
        for key in ("Bearer first-secret", "bearer second-secret"):
            assert client.get("/v1/limits", headers={"Authorization": key}).status_code == 200


def test_a_log_line_per_request_and_no_key_in_it(keyed_server):
    headers = {"Authorization": "Bearer first-secret"}
    get(f"{keyed_server.url}/v1/first-secret?key=first-secret", headers=headers | {"X-Request-ID": 'a"b'})
    response = post(f"{keyed_server.url}/v1/drops", json={}, headers=headers)
    (line,) = wait_until(
        lambda: [each for each in keyed_server.log().splitlines() if response.headers["x-request-id"] in each]
    )
    assert json.loads(line).items() >= {"path": "/v1/drops", "status": 200, "sent_bytes": len(response.content)}.items()
    assert "secret" not in keyed_server.log() + get(f"{keyed_server.url}/metrics").text
    assert 'a\\"b' not in keyed_server.log()


def test_keys_from_a_file(tmp_path):
    (tmp_path / "keys").write_text("# the lab\r\none#1  # first\r\n\r\ntwo, three\r\n", "utf-16")
    assert Settings(api_keys_file=tmp_path / "keys").keys() == ["one#1", "two", "three"]
    (tmp_path / "keys").write_text("# none yet\n")
    for settings in (
        Settings(api_keys_file=tmp_path / "keys"),
        Settings(api_keys_file=tmp_path / "no"),
        Settings(api_keys=" , "),
    ):
        with pytest.raises(InputError, match="SCM_API_KEYS"):
            settings.keys()


def key_file(tmp_path, text):
    (tmp_path / "keys").write_text(text, "utf-8")
    return tmp_path / "keys"


def test_keys_may_have_names(tmp_path):
    text = "ann one#1 # hers\n\ntwo, three\r  jürgen\tfour \nann five, bo six\ntwo\nci zero"
    assert Settings(api_keys="zero", api_keys_file=key_file(tmp_path, text)).key_names() == {
        "zero": "ci",
        "one#1": "ann",
        "two": "key 3",
        "three": "key 4",
        "four": "jürgen",
        "five": "ann",
        "six": "bo",
    }
    with pytest.raises(InputError, match="a space"):  # two keys, perhaps, of which the log would show one
        Settings(api_keys="one two").keys()


@pytest.mark.parametrize("line", ["ann lee secret2", "ann secreté", "secret1 secret2", "bo secret1", "\x1b[0m secret2"])
def test_a_bad_line_of_keys_is_named_and_not_quoted(tmp_path, line):
    with pytest.raises(InputError, match="line 3") as raised:
        Settings(api_keys_file=key_file(tmp_path, f"ann secret1\r\n# next\r\n{line}\r\n")).keys()
    assert "secret" not in str(raised.value)


def test_the_log_and_the_metrics_name_each_key(tmp_path):
    with running_server(api_keys_file=key_file(tmp_path, 'a"\\é secret1\nsecret2\n')) as server:
        for key, name, status in (("secret1", 'a"\\é', 200), ("secret2", "key 2", 200), ("secret3", None, 401)):
            reply = get(
                f"{server.url}/v1/limits", headers={"Authorization": f"Bearer {key}", "X-Request-ID": "secret1"}
            )
            request_id = reply.headers["x-request-id"]
            (line,) = wait_until(lambda: [each for each in server.log().splitlines() if request_id in each])  # noqa: B023
            assert json.loads(line).items() >= {"key": name, "status": status}.items()
            if name:
                assert server.metric("scm_key_requests_total", key=name, status="200") == 1
                assert server.metric("scm_key_sent_bytes_total", key=name) == len(reply.content)
        assert "secret" not in server.log() + get(f"{server.url}/metrics").text


def test_other_addresses_need_keys_or_the_flag():
    for host in ("0.0.0.0", "::", "", "lab-server"):
        with pytest.raises(InputError, match="--allow-unauthenticated"):
            check_exposure(Settings(host=host))
        check_exposure(Settings(host=host, api_keys="k"))
        check_exposure(Settings(host=host, allow_unauthenticated=True))
    for host in ("127.0.0.1", "::1", "localhost"):
        check_exposure(Settings(host=host))


def test_the_command_refuses_before_it_listens():
    for done, words in (
        (run_scm("serve", "--host", "0.0.0.0"), "SCM_API_KEYS"),
        (run_scm("serve", max_paths="many"), "SCM_MAX_PATHS"),
    ):
        assert done.returncode == 2 and words in done.stderr


def test_metrics_add_up_over_workers():
    with running_server(workers=2, forked=False) as server:
        for _ in range(40):
            post(f"{server.url}/v1/drops", json={})
        wait_until(lambda: server.metric("scm_requests_total", route="/v1/drops", status="200") == 40)
        wait_until(lambda: server.metric("scm_request_seconds_count", route="/v1/drops") == 40)
        assert {server.metric("scm_request_seconds_count", route="/v1/drops") for _ in range(10)} == {40}


def test_cors_is_off_until_it_is_set(http):
    page = {"Origin": "https://lab.example"}
    preflight = page | {"Access-Control-Request-Method": "POST", "Access-Control-Request-Headers": "authorization"}
    assert "access-control-allow-origin" not in http.post("/v1/drops", json={}, headers=page).headers
    with running_server(cors_origins="https://lab.example/, https://b.example", api_keys="k") as server:
        route = f"{server.url}/v1/drops"
        for reply in (options(route, headers=preflight), post(route, json={}, headers=page)):
            assert reply.headers["access-control-allow-origin"] == "https://lab.example"
        assert (reply.status_code, "Retry-After" in reply.headers["access-control-expose-headers"]) == (401, True)
        assert options(route, headers=preflight | {"Origin": "https://other.example"}).status_code == 400
