import re
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
import yaml

from tests.support.bare_study import bare_study

ROOT = Path(__file__).parents[2]


def test_the_compose_files_follow_the_specification(docker_folder):
    files = sorted(docker_folder.glob("compose*.yaml"))
    assert len(files) == 3
    command = [sys.executable, "-m", "check_jsonschema", "--builtin-schema", "vendor.compose-spec", *files]
    subprocess.run(command, check=True)


def test_no_secret_has_a_default(docker_folder):
    uses = re.findall(r"\$\{\w*(?:PASSWORD|SECRET|KEY)(..)", (docker_folder / "compose.yaml").read_text())
    assert set(uses) == {":?"}


def test_the_image_is_given_all_that_the_wheel_needs(docker_folder):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())
    wheel = project["tool"]["hatch"]["build"]["targets"]["wheel"]
    needed = {"pyproject.toml", project["project"]["readme"], *wheel["packages"], *wheel["force-include"]}
    copies = re.findall(r"^COPY (?!--from)(.+) \S+$", (docker_folder / "Dockerfile").read_text(), re.MULTILINE)
    copied = set(" ".join(copies).split())
    let_in = set(re.findall(r"^!(.+)", (docker_folder / "Dockerfile.dockerignore").read_text(), re.MULTILINE))
    assert needed <= copied == let_in
    assert all((ROOT / path).exists() for path in copied)


def test_write_env_makes_private_secrets_and_never_replaces_them(write_env, docker_folder, tmp_path):
    study, env_file = bare_study(tmp_path, "town"), docker_folder / ".env"
    assert write_env(tmp_path, study).returncode == 0
    first = env_file.read_text()
    secrets = re.findall(r"(?:PASSWORD|SECRET|KEY)=(.+)", first)
    assert len(set(secrets)) == 6
    assert min(map(len, secrets)) >= 24
    assert env_file.stat().st_mode & 0o077 == 0
    assert write_env(tmp_path, study).returncode == 2
    assert env_file.read_text() == first


def test_write_env_refuses_a_study_that_the_containers_would_not_see(write_env, docker_folder, tmp_path):
    outcome = write_env(docker_folder, bare_study(tmp_path, "town"))
    assert outcome.returncode == 2
    assert "the containers see only" in outcome.stderr
    assert not (docker_folder / ".env").exists()


@pytest.mark.servers
def test_with_a_bucket_no_container_writes_to_a_shared_folder(write_env, compose_config, docker_folder, tmp_path):
    study = bare_study(tmp_path, "town")
    assert write_env("--bucket", "results", tmp_path, study).returncode == 2
    write_env("--bucket", "s3://results/", tmp_path, study).check_returncode()
    with (docker_folder / ".env").open("a") as env_file:
        env_file.write("AWS_SECRET_ACCESS_KEY=made-up\n")
    services = yaml.safe_load(compose_config().stdout)["services"]
    ours = {name: service for name, service in services.items() if service["image"] == "ttp-pipeline:local"}
    assert {volume.get("read_only") for service in ours.values() for volume in service["volumes"]} == {True}
    assert {service["environment"]["TTP_WAREHOUSE"] for service in ours.values()} == {"s3://results/{name}"}
    assert [name for name, service in ours.items() if "made-up" in str(service)] == ["api-server", "worker"]


@pytest.mark.servers
def test_compose_needs_secrets_and_then_runs_healthy_unprivileged_services(
    write_env, compose_config, docker_folder, tmp_path
):
    assert "run write-env first" in compose_config().stderr
    shared = tmp_path / "shared folder"
    shared.mkdir()
    write_env(shared, bare_study(shared, "a"), bare_study(shared, "b")).check_returncode()
    services = yaml.safe_load(compose_config().stdout)["services"]
    assert services["worker"]["environment"]["TTP_STUDIES"] == f"{shared}/a.toml:{shared}/b.toml"
    assert services["worker"]["deploy"]["replicas"] == 2
    assert [name for name, service in services.items() if "healthcheck" not in service] == ["migrate"]
    assert not {service["user"].partition(":")[0] for service in services.values()} & {"0", "root"}
    assert [port for service in services.values() for port in service.get("ports", [])] == ["127.0.0.1:8080:8080/tcp"]

    with (docker_folder / ".env").open("a") as env_file:
        env_file.write("TTP_SERVER=192.0.2.1\n")
    cluster = yaml.safe_load(compose_config("-f", "compose.yaml", "-f", "compose.cluster.yaml").stdout)["services"]
    assert cluster["redis"]["ports"] == ["192.0.2.1:6379:6379/tcp"]
    assert cluster["worker"]["environment"]["AIRFLOW__CELERY__BROKER_URL"].endswith("@192.0.2.1:6379/0")
