"""A real Prometheus scrapes a loaded server, and answers every query of Grafana's and of the alerts."""

import http.client
import json
import math
import re
import shutil
import urllib.parse
from contextlib import closing

import pytest
import yaml

from tests.deploy.programs import DEPLOY, eventually, output_of, program, running
from tests.deploy.traffic import Traffic
from tests.live_server import LiveServer

FOLDER = DEPLOY / "prometheus"
GRAFANA = json.loads((DEPLOY / "grafana" / "dashboards" / "handwire.json").read_text())
RULES = yaml.safe_load((FOLDER / "alerts.yml").read_text())["groups"][0]["rules"]


@pytest.fixture(scope="module")
def ask(tmp_path_factory):
    """Calls Prometheus's API, after another burst of every kind of traffic."""
    executable, folder = program("prometheus"), tmp_path_factory.mktemp("prometheus")
    with LiveServer("--preload") as server:
        config = yaml.safe_load((FOLDER / "prometheus.yml").read_text())
        config["global"]["scrape_interval"] = config["global"]["evaluation_interval"] = "1s"
        config["scrape_configs"][0]["static_configs"] = [{"targets": [f"127.0.0.1:{server.http_port}"]}]
        (folder / "prometheus.yml").write_text(yaml.safe_dump(config))
        shutil.copy(FOLDER / "alerts.yml", folder)
        flags = [
            f"--config.file={folder / 'prometheus.yml'}",
            f"--storage.tsdb.path={folder / 'data'}",
            "--web.listen-address=127.0.0.1:0",
        ]
        log = folder / "log"
        with running(executable, *flags, log=log):
            traffic = Traffic(server.connect)
            eventually(lambda: "ready to receive web requests" in log.read_text())
            port = int(re.search(r'Listening on".*address=127\.0\.0\.1:(\d+)', log.read_text())[1])

            def call(path, **arguments):
                traffic.burst()
                with closing(http.client.HTTPConnection("127.0.0.1", port, timeout=30)) as connection:
                    connection.request("GET", f"/api/v1/{path}?{urllib.parse.urlencode(arguments)}")
                    answer = json.load(connection.getresponse())
                if answer["status"] != "success":
                    raise ValueError(answer)
                return answer["data"]

            yield call


@pytest.mark.parametrize("panel", GRAFANA["panels"], ids=lambda panel: panel["title"])
def test_every_panel_has_data(ask, panel):
    def has_data(target):
        query = target["expr"].replace("$__rate_interval", "1m").replace("$instance", ".*")
        series = ask("query", query=query)["result"]
        labels = set(re.findall(r"{{(\w+)}}", target["legendFormat"]))
        assert any(math.isfinite(float(one["value"][1])) for one in series), query
        assert all(labels <= set(one["metric"]) for one in series), query
        return True

    assert panel["targets"]
    for target in panel["targets"]:
        eventually(lambda target=target: has_data(target), 30)


def test_alerts_and_variables_use_only_metrics_that_the_server_has(ask):
    texts = [rule["expr"] for rule in RULES] + [item["query"] for item in GRAFANA["templating"]["list"]]
    used = set(re.findall(r"handwire_\w+", " ".join(texts)))
    assert used
    assert used <= set(eventually(lambda: ask("label/__name__/values")))
    eventually(lambda: [rule["health"] for rule in ask("rules")["groups"][0]["rules"]] == ["ok"] * len(RULES))


def test_promtool_accepts_the_configuration():
    assert "SUCCESS" in output_of(program("promtool"), "check", "config", FOLDER / "prometheus.yml")


def test_every_alert_fires_when_it_should():
    assert "SUCCESS" in output_of(program("promtool"), "test", "rules", FOLDER / "alerts_test.yml")
    cases = yaml.safe_load((FOLDER / "alerts_test.yml").read_text())["tests"]
    fired = {check["alertname"] for case in cases for check in case["alert_rule_test"] if check["exp_alerts"]}
    assert fired == {rule["alert"] for rule in RULES}
