"""Memory limits of Linux control groups, read from a mock of their files."""

import sys

import pytest

from sklearn_sparseopt._linalg import memory

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="POSIX paths")

GIB = 2**30
V1, V2 = "memory.limit_in_bytes", "memory.max"
UNLIMITED = 9223372036854771712  # what version 1 shows


@pytest.fixture
def system(tmp_path, monkeypatch):
    """Sets up a machine of 64 GiB, with these lines of /proc and these limits."""

    def set_up(groups, mounts, limits):
        (tmp_path / "cgroup").write_text(groups)
        lines = ["22 1 8:1 / / rw,relatime shared:1 - ext4 /dev/sda1 rw"]
        for kind, root, folder in mounts:
            place = str(tmp_path / folder).replace(" ", r"\040")
            lines.append(f"30 22 0:26 {root} {place} rw shared:4 - {kind} cgroup rw")
        (tmp_path / "mountinfo").write_text("\n".join(lines))
        for name, limit in limits.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{limit}\n")

    monkeypatch.setattr(memory, "_PROCESS", tmp_path)
    monkeypatch.setattr(memory, "_physical_memory", lambda: 64 * GIB)
    monkeypatch.setattr(
        memory, "_container_memory", memory._container_memory.__wrapped__
    )
    return set_up


def assert_limit(gib, holder):
    memory.require_memory(gib * GIB / 8, "This", "Use less.")
    with pytest.raises(MemoryError, match=rf"{holder} {gib}\.0 GiB\. Use less"):
        memory.require_memory(gib * GIB / 8 + 1, "This", "Use less.")


LIMITED = {
    "v2 in a container": ("0::/", [("cgroup2", "/", "c g")], {f"c g/{V2}": 2 * GIB}),
    "v2 on an ancestor": (
        "0::/job/step/task",
        [("cgroup2", "/", "cg")],
        {
            f"cg/job/{V2}": 2 * GIB,
            f"cg/job/step/{V2}": 8 * GIB,
            f"cg/job/step/task/{V2}": "max",
            f"cg/other/{V2}": GIB,
        },
    ),
    "v1 in a container": (
        "5:cpu,cpuacct:/docker/a\n4:memory:/docker/a",
        [("cgroup", "/docker/a", "cpu"), ("cgroup", "/docker/a", "mem")],
        {f"mem/{V1}": 2 * GIB},
    ),
    "v1 nested in a container": (
        "4:memory:/docker/a/inner",
        [("cgroup", "/docker/a", "mem"), ("cgroup", "/docker/b", "other")],
        {f"mem/{V1}": 4 * GIB, f"mem/inner/{V1}": 2 * GIB, f"other/{V1}": GIB},
    ),
    "v1 beside v2": (
        "4:hugetlb,memory:/job/task\n0::/session",
        [("cgroup2", "/", "unified"), ("cgroup", "/", "mem")],
        {f"mem/job/{V1}": 2 * GIB, f"mem/job/task/{V1}": UNLIMITED},
    ),
}
FREE = {
    "v2": ("0::/a", [("cgroup2", "/", "cg")], {f"cg/a/{V2}": "max"}),
    "v1": ("4:memory:/", [("cgroup", "/", "mem")], {f"mem/{V1}": UNLIMITED}),
    "above the machine": ("0::/", [("cgroup2", "/", "cg")], {f"cg/{V2}": 99 * GIB}),
    "not mounted": ("0::/a", [], {}),
    "unknown format": ("nonsense", [], {}),
}


@pytest.mark.parametrize("case", LIMITED)
def test_the_least_limit_on_the_process_counts(system, case):
    system(*LIMITED[case])
    assert_limit(2, "container or job is limited to")


@pytest.mark.parametrize("case", FREE)
def test_without_a_limit_the_machine_counts(system, case):
    system(*FREE[case])
    assert_limit(64, "machine has")


def test_a_system_without_control_groups(system):
    assert_limit(64, "machine has")
