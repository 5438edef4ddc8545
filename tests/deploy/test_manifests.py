"""The Kubernetes and Compose files are valid, and agree with each other and with the server."""

import tomllib
from dataclasses import fields
from pathlib import PurePosixPath

import kubernetes_validate
import pytest
import yaml

from handwire.serve.settings import Settings
from tests.deploy.programs import DEPLOY, ROOT


def load(relative):
    return yaml.safe_load((DEPLOY / relative).read_text())


RESOURCES = load("kubernetes/kustomization.yaml")["resources"]
MANIFESTS = {manifest["kind"]: manifest for manifest in (load(f"kubernetes/{name}") for name in RESOURCES)}
TEMPLATE = MANIFESTS["Deployment"]["spec"]["template"]
(CONTAINER,) = TEMPLATE["spec"]["containers"]
SERVICES = load("compose.yaml")["services"]


@pytest.fixture
def defaults():
    return Settings()


@pytest.mark.parametrize("kind", MANIFESTS)
def test_manifests_match_the_kubernetes_schema(kind):
    kubernetes_validate.validate(MANIFESTS[kind], kubernetes_validate.utils.latest_version(), strict=True)


def test_kustomize_lists_every_manifest():
    assert {path.name for path in (DEPLOY / "kubernetes").iterdir()} == {*RESOURCES, "kustomization.yaml"}


def test_every_selector_finds_the_pods():
    labels = TEMPLATE["metadata"]["labels"]
    assert MANIFESTS["Service"]["spec"]["selector"] == labels
    assert MANIFESTS["Deployment"]["spec"]["selector"]["matchLabels"] == labels
    assert MANIFESTS["PodDisruptionBudget"]["spec"]["selector"]["matchLabels"] == labels
    scaled = MANIFESTS["HorizontalPodAutoscaler"]["spec"]["scaleTargetRef"]["name"]
    assert scaled == MANIFESTS["Deployment"]["metadata"]["name"]


def test_ports_are_the_servers_own(defaults):
    ports = {port["name"]: port["containerPort"] for port in CONTAINER["ports"]}
    assert ports == {"stream": defaults.port, "http": defaults.http_port}
    assert {port["targetPort"] for port in MANIFESTS["Service"]["spec"]["ports"]} == set(ports)
    assert {int(port.split(":")[-1]) for port in SERVICES["handwire"]["ports"]} == set(ports.values())
    (job,) = load("prometheus/prometheus.yml")["scrape_configs"]
    assert job["static_configs"] == [{"targets": [f"handwire:{defaults.http_port}"]}]


def test_every_variable_is_an_option_of_the_server():
    options = {f"HANDWIRE_{option.name.upper()}" for option in fields(Settings)}
    words = (ROOT / "Dockerfile").read_text().split()
    assert {word.split("=")[0] for word in words if word.startswith("HANDWIRE_")} <= options
    assert {variable["name"] for variable in CONTAINER["env"]} <= options
    assert set(SERVICES["handwire"]["environment"]) <= options


def test_a_pod_has_time_to_drain():
    variables = {variable["name"]: variable.get("value") for variable in CONTAINER["env"]}
    pause = CONTAINER["lifecycle"]["preStop"]["exec"]["command"][-1]
    needed = float(pause) + float(variables["HANDWIRE_DRAIN_SECONDS"])
    assert TEMPLATE["spec"]["terminationGracePeriodSeconds"] > needed


def test_the_image_tag_is_the_projects_version():
    version = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["version"]
    assert CONTAINER["image"] == SERVICES["handwire"]["image"] == f"handwire:{version}"


def test_compose_mounts_the_files_where_their_programs_look():
    def source_of(service, path):
        for volume in SERVICES[service]["volumes"]:
            outside, inside = volume.split(":")[:2]
            if PurePosixPath(path).is_relative_to(inside):
                return DEPLOY / outside / PurePosixPath(path).relative_to(inside)
        raise AssertionError(f"{path} is not mounted in {service}")

    assert source_of("prometheus", "/etc/prometheus/prometheus.yml").is_file()
    home = SERVICES["grafana"]["environment"]["GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH"]
    assert source_of("grafana", home).is_file()
    (provider,) = load(source_of("grafana", "/etc/grafana/provisioning/dashboards/handwire.yml"))["providers"]
    assert source_of("grafana", provider["options"]["path"]) == source_of("grafana", home).parent
    (source,) = load(source_of("grafana", "/etc/grafana/provisioning/datasources/prometheus.yml"))[
        "datasources"
    ]
    assert source["url"] == "http://prometheus:9090"
    scraping = load("prometheus/prometheus.yml")["global"]["scrape_interval"]
    assert source["jsonData"]["timeInterval"] == scraping
