"""Runs a job on emulated machines of one core each. It needs root, and the CPU controller of cgroup version 1.

Time is *dilated*: each machine gets a tenth of a real core, and its link a tenth of the stated rate and ten times the
stated delay. So many machines fit on few cores, and one that waits cannot lend its time to another. The job then takes
ten times as long as it would on such machines. All traffic is on loopback.
"""

import asyncio
import contextlib
import json
import os
import secrets
import socket
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from common import Json

CONTROLLER = Path("/sys/fs/cgroup/cpu")
LOOPBACK = "127.0.0.1"
# The shortest time for which Linux lets a group run.
QUOTA_MICROSECONDS = 1000
PACKET_BYTES = 1 << 17
# The switch stops reading a connection while this many of its packets are on their way, which stands for TCP's window.
PACKETS_IN_FLIGHT = 32


@dataclass(frozen=True)
class Network:
    """What each machine's link would be without dilation. It has the same rate in both directions."""

    gbit: float
    latency_ms: float

    @property
    def bytes_a_second(self) -> float:
        return self.gbit * 1e9 / 8


class Wire:
    """One direction of one machine's link, which all its connections share."""

    def __init__(self, bytes_a_second: float) -> None:
        self.bytes_a_second, self.busy_until = bytes_a_second, 0.0

    def carry(self, size: int) -> float:
        """The time at which a packet that is handed over now has passed."""
        self.busy_until = max(self.busy_until, time.monotonic()) + size / self.bytes_a_second
        return self.busy_until


class Switch:
    """Stands between every two machines, and holds each packet back for as long as their links would."""

    def __init__(self, machines: int, network: Network, dilation: float) -> None:
        self.delay = network.latency_ms / 1e3 * dilation
        self.uplinks = [Wire(network.bytes_a_second / dilation) for _ in range(machines)]
        self.downlinks = [Wire(network.bytes_a_second / dilation) for _ in range(machines)]

    async def listen(self, caller: int, callee: int, port: int) -> asyncio.Server:
        """A server that stands for the `callee`, which itself listens at `port`."""

        async def connect(from_caller: asyncio.StreamReader, to_caller: asyncio.StreamWriter) -> None:
            # A caller that comes before the callee listens is hung up on, and tries again.
            with contextlib.closing(to_caller), contextlib.suppress(OSError, asyncio.CancelledError):
                from_callee, to_callee = await asyncio.open_connection(LOOPBACK, port, limit=PACKET_BYTES)
                with contextlib.closing(to_callee):
                    await asyncio.gather(
                        self.forward(from_caller, to_callee, caller, callee),
                        self.forward(from_callee, to_caller, callee, caller),
                    )

        return await asyncio.start_server(connect, LOOPBACK, 0, limit=PACKET_BYTES)

    async def forward(self, source: asyncio.StreamReader, sink: asyncio.StreamWriter, sender: int, to: int) -> None:
        in_flight: asyncio.Queue[tuple[float, bytes]] = asyncio.Queue(PACKETS_IN_FLIGHT)

        async def accept() -> None:
            while packet := await source.read(PACKET_BYTES):
                passed = max(self.uplinks[sender].carry(len(packet)), self.downlinks[to].carry(len(packet)))
                await in_flight.put((passed + self.delay, packet))
            await in_flight.put((0, b""))

        async def deliver() -> None:
            while True:
                due, packet = await in_flight.get()
                if not packet:
                    return sink.write_eof()
                await asyncio.sleep(due - time.monotonic())
                sink.write(packet)
                await sink.drain()

        await asyncio.gather(accept(), deliver())


@contextlib.contextmanager
def slow_core(name: str, dilation: float) -> Iterator[Path]:
    """A cgroup whose processes together get that fraction of a core."""
    group = CONTROLLER / name
    try:
        group.mkdir()
    except OSError as error:
        sys.exit(f"cannot emulate a machine: {error}; run as root with cgroup version 1, or give real --hosts")
    try:
        (group / "cpu.cfs_period_us").write_text(f"{QUOTA_MICROSECONDS * dilation:.0f}")
        (group / "cpu.cfs_quota_us").write_text(f"{QUOTA_MICROSECONDS}")
        yield group
    finally:
        group.rmdir()


def free_ports(count: int) -> list[int]:
    """They lie below those that the system gives to outgoing connections, so none of those can take one."""
    ports: list[int] = []
    for port in range(10_000 + os.getpid() % 100 * 200, 32_000):
        with socket.socket() as probe, contextlib.suppress(OSError):
            probe.bind((LOOPBACK, port))
            ports.append(port)
        if len(ports) == count:
            return ports
    sys.exit("there are too few free ports")


async def run_machines(command: Sequence[str], machines: int, network: Network, dilation: float) -> Json:
    switch, ports = Switch(machines, network, dilation), free_ports(machines)
    async with contextlib.AsyncExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        (folder / "key").write_text(secrets.token_hex(32))
        commands = []
        for rank in range(machines):
            # A machine has its own list of hosts, in which the others are the switch's servers for it.
            own_view = list(ports)
            for peer in set(range(machines)) - {rank}:
                server = await stack.enter_async_context(await switch.listen(rank, peer, ports[peer]))
                own_view[peer] = server.sockets[0].getsockname()[1]
            hosts = folder / f"hosts-{rank}"
            hosts.write_text("".join(f"{LOOPBACK}:{port}\n" for port in own_view))
            place = f"--hosts {hosts} --rank {rank} --key-file {folder / 'key'} --timeout {30 * dilation:.0f}".split()
            members = stack.enter_context(slow_core(f"triadic-scaling-{os.getpid()}-{rank}", dilation)) / "cgroup.procs"
            join_group = ["sh", "-c", 'echo $$ >"$1"; shift; exec "$@"', "sh", str(members)]
            commands.append([*join_group, *command, "--threads", "1", *(place if machines > 1 else [])])

        start, processes = time.monotonic(), []
        for words in commands:
            processes.append(await asyncio.create_subprocess_exec(*words, stdout=asyncio.subprocess.PIPE))
            stack.push_async_callback(end, processes[-1])
        outputs = await asyncio.gather(*(process.communicate() for process in processes))
        seconds = time.monotonic() - start
    if any(process.returncode for process in processes):
        sys.exit(f"failed on {machines} emulated machines: {' '.join(command)}")

    summary: Json = json.loads(outputs[0][0])
    phases = {phase: real / dilation for phase, real in summary["run"]["phases"].items()}
    summary["run"] |= {"seconds": seconds / dilation, "phases": phases}
    return summary


async def end(process: asyncio.subprocess.Process) -> None:
    if process.returncode is None:
        process.kill()
        await process.wait()


def emulate(command: Sequence[str], machines: int, network: Network, dilation: float) -> Json:
    """The summary of a `command` that prints one, with the times that the emulated machines would see."""
    if machines / dilation > 0.8 * len(os.sched_getaffinity(0)):
        sys.exit(f"{machines} machines do not fit on these cores; raise --dilation")
    return asyncio.run(run_machines(command, machines, network, dilation))
