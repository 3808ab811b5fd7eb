"""The limits of control groups, read from mock folders."""

import pytest

from farsa.io import memory
from farsa.kernels.control_groups import core_quota

VERSION_2 = "0::/job/step"
VERSION_1 = "5:cpu,cpuacct:/job/step\n4:memory:/slurm/job\n1:name=systemd:/other\n0::/"
MACHINE = 5000 * 1024


def mock_system(root, membership, files):
    files = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    files["proc/meminfo"] = "MemTotal: 9000 kB\nMemAvailable:   5000 kB"
    for name, text in (files | {"proc/self/cgroup": membership}).items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(f"{text}\n")
    return root


def quota_1(folder, quota):
    return {f"cpu/{folder}/cpu.cfs_quota_us": quota, f"cpu/{folder}/cpu.cfs_period_us": 100_000}


@pytest.mark.parametrize(
    ("membership", "files", "quota"),
    [
        (VERSION_2, {"job/step/cpu.max": "max 100000"}, None),
        (VERSION_2, {"job/step/cpu.max": "max 100000", "job/cpu.max": "250000 100000"}, 3),
        (VERSION_1, quota_1("", 50_000), 1),
        (VERSION_1, quota_1("", -1), None),
        (VERSION_1, quota_1("job", 200_000) | quota_1("other", 100_000), 2),
    ],
)
def test_the_quota_of_cores(membership, files, quota, tmp_path):
    assert core_quota(mock_system(tmp_path, membership, files)) == quota


@pytest.mark.parametrize(
    ("membership", "files", "left"),
    [
        ("", {"memory.max": "max"}, MACHINE),
        ("", {"memory.max": 3000, "memory.stat": "anon_thp 7\nanon 1000\nfile 1500"}, 2000),
        (VERSION_2, {"job/step/memory.max": 3000, "job/step/memory.stat": "anon 500"}, 2500),
        (VERSION_2, {"job/step/memory.max": "max", "job/memory.high": 4000}, 4000),
        (VERSION_2, {"other/memory.max": 10, "job/step/inner/memory.max": 10}, MACHINE),
        (VERSION_2, {"job/memory.max": 3000, "job/memory.stat": "anon 3100"}, 0),
        (  # the job's other steps have taken most of its limit
            VERSION_2,
            {"job/step/memory.max": 3000, "job/memory.max": 9000, "job/memory.stat": "anon 8000"},
            1000,
        ),
        (
            VERSION_1,
            {
                "memory/memory.limit_in_bytes": 2**63 - 4096,
                "memory/other/memory.limit_in_bytes": 10,
                "memory/slurm/memory.limit_in_bytes": 7000,
                "memory/slurm/memory.stat": "rss 0\ntotal_rss 1000",
            },
            6000,
        ),
    ],
)
def test_the_memory_that_is_left(membership, files, left, tmp_path):
    assert memory.available(mock_system(tmp_path, membership, files)) == left
