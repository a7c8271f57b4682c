"""The files in cluster/, as far as they can be checked with no scheduler. scripts/slurm.sh has a real Slurm."""

import json
import os
import re
import subprocess

import yaml
from conftest import BINARY, ROOT


def test_the_manifest_is_consistent_and_its_command_runs(triadic, tmp_path):
    documents = {part["kind"]: part for part in yaml.safe_load_all((ROOT / "cluster/kubernetes.yaml").read_text())}
    job, service = documents["Job"], documents["Service"]
    pod, name = job["spec"]["template"]["spec"], job["metadata"]["name"]
    assert job["spec"]["completionMode"] == "Indexed" and pod["subdomain"] == service["metadata"]["name"]
    names = [f"{name}-{index}.{pod['subdomain']}:7400" for index in range(job["spec"]["parallelism"])]
    assert documents["ConfigMap"]["data"]["hosts"].split() == names

    assert job["spec"]["backoffLimit"] >= job["spec"]["parallelism"] and pod["terminationGracePeriodSeconds"] > 20

    files = {"etc/triadic/hosts": "127.0.0.1:7400", "etc/key/key": "k" * 32, "data/edges.txt": "1 2\n2 3\n3 1\n"}
    for path, content in files.items():
        (tmp_path / path).parent.mkdir(parents=True)
        (tmp_path / path).write_text(content)
    arguments = [word.replace("=/", "=./").removeprefix("/") for word in pod["containers"][0]["args"]]
    assert json.loads(triadic(" ".join(arguments) + " --rank 0"))["triangles"] == 1


def test_the_sbatch_script_runs_under_a_stand_in_for_srun(tmp_path):
    (tmp_path / "srun").write_text('#!/bin/sh\nshift\nexec "$@"\n')
    (tmp_path / "srun").chmod(0o755)
    variables = {"PATH": f"{tmp_path}:{BINARY.parent}:{os.environ['PATH']}", "SLURM_CPUS_PER_TASK": "2"}
    command = ["bash", ROOT / "cluster/slurm.sbatch", "gen:rmat,scale=8", "t.tsv"]
    subprocess.run(command, cwd=tmp_path, env=variables | {"SLURM_JOB_ID": "1"}, check=True)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["srun", "t.tsv"]


def test_the_dockerfile_copies_all_that_cargo_reads(tmp_path):
    copies = re.findall(r"^COPY (?!--from)(.*) \S+$", (ROOT / "cluster" / "Dockerfile").read_text(), re.MULTILINE)
    subprocess.run(["cp", "-r", *" ".join(copies).split(), tmp_path], cwd=ROOT, check=True)
    subprocess.run(["cargo", "tree", "--locked", "--offline"], cwd=tmp_path, check=True, stdout=subprocess.DEVNULL)
