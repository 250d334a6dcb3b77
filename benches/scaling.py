"""How time, memory and messages grow with hosts, agents, the length of a run, and nodes."""

import sys

from measure import (
    BENCHES,
    ITINERA,
    MIB,
    SCRATCH,
    Command,
    fastest,
    itinera,
    print_header,
    print_row,
    require_same_digest,
    run,
    verdict,
)


def crowd(agents: int) -> Command:
    """The market with all its tasks at the first instant, so that all agents are alive at once."""
    return itinera("market", hosts__home__tasks=agents // 500, hosts__home__interval="0s")


def grow(runs: int) -> None:
    print_header("Tenfold", "Time", "Factor", "Target", "Memory", "Factor", "Target")
    hosts = [itinera("phold-dense", hosts__lp__count=n, until="19s") for n in (20_000, 200_000)]
    for work, commands in [
        ("20,000 to 200,000 hosts", hosts),
        ("100,000 to 1,000,000 agents", [crowd(100_000), crowd(1_000_000)]),
    ]:
        small, large = fastest(commands, runs)
        time, memory = large.seconds / small.seconds, large.peak_bytes() / small.peak_bytes()
        print_row(
            work,
            f"{small.seconds:.2f} s to {large.seconds:.2f} s",
            f"{time:.1f}x",
            verdict("12x", time <= 12),
            f"{small.peak_bytes() / MIB:.0f} to {large.peak_bytes() / MIB:.0f} MiB",
            f"{memory:.1f}x",
            verdict("12x", memory <= 12),
        )
    if large.summary["agents"]["created"] != 1_000_000:
        sys.exit("the crowd is not a million agents")
    mebibytes = large.peak_bytes() / MIB
    target = verdict("1,024 MiB", mebibytes <= 1024)
    print(f"\nA million agents at once take {mebibytes:.0f} MiB. Target: {target}.")


def lengthen(_runs: int) -> None:
    print_header("Market on 2 nodes", "Largest node", "Coordinator")
    for tasks in (100_000, 1_000_000):
        outcome = run(itinera("market", 2, hosts__home__tasks=tasks // 500))
        peaks = [outcome.peak_bytes(), outcome.status["peak_rss_bytes"]]
        print_row(f"{tasks:,} tasks", *(f"{peak / MIB:.0f} MiB" for peak in peaks))


def spread(_runs: int) -> None:
    """The coordinator's time is the difference between two lengths, which leaves set-up out."""
    print_header(
        "Nodes",
        "Messages a window",
        "Of those, the coordinator's",
        "Its processor time for each",
        "Wall time a window",
    )
    for nodes in (2, 4, 8, 16, 64):
        until = 6400 // nodes
        alone = run(itinera("phold-sparse", until=f"{until}s"))
        short, long = (run(itinera("phold-sparse", nodes, until=f"{s}s")) for s in (1, until))
        require_same_digest([alone, long])
        windows, grants = long.status["windows"], long.status["grants"]
        messages = grants + sum(node["messages_sent"] for node in long.status["nodes"])
        # Each grant is answered by one report.
        own = 2 * grants
        cost = (long.own_cpu_seconds - short.own_cpu_seconds) / own
        print_row(
            str(nodes),
            f"{messages / windows:.1f}",
            f"{own / windows:.2f}",
            f"{cost * 1e6:.0f} us" if own > windows else "too few to measure",
            f"{(long.seconds - short.seconds) / windows * 1e3:.2f} ms",
        )


def save(_runs: int) -> None:
    print_header("Work", "One checkpoint", "Of the default minute")
    for work, command in [
        ("PHOLD dense", itinera("phold-dense")),
        ("Market, 2 nodes", itinera("market", 2, hosts__home__tasks=400)),
    ]:
        status = run([*command, "--checkpoint-every=200ms"]).status
        seconds = status["checkpoints_s"] / status["checkpoints"]
        print_row(work, f"{seconds * 1e3:.0f} ms", f"{seconds / 60:.2%}")


def workshop(idle: int, until: str) -> Command:
    """The workshop, with so many more operations and as many rules that never have work.

    The operations share its means and its resource. Half wait for orders, and half for a condition.
    """
    lines = [(BENCHES / "scenarios/workshop.toml").read_text()]
    for n in range(idle):
        cause = f'when = "flag{n}"' if n % 2 else 'when = "order.priority > 0"'
        effect = f'"flag{n} = false"' if n % 2 else f'{{ order = "idle{n}" }}'
        lines += [
            f"parameters.flag{n} = false",
            f"operations.idle{n} = {{ {cause}, means.hands = 1, inputs.parts = 1 }}",
            f'agents.sleeper{n}.rules.wake = {{ if = "flag{n}", then = {effect} }}',
        ]
    path = SCRATCH / f"workshop-{idle}.toml"
    path.write_text("\n".join(lines))
    return [str(ITINERA), "run", str(path), f"--set=until={until}"]


def idle(runs: int) -> None:
    """An event's cost is the difference between two lengths, which leaves set-up out."""
    print_header("Idle operations and rules", "Set-up", "One event", "Factor")
    counts = (100, 10_000)
    commands = [workshop(count, until) for count in counts for until in ("1s", "1000000s")]
    outcomes, costs = fastest(commands, runs + 2), []
    for count, short, long in zip(counts, outcomes[::2], outcomes[1::2], strict=True):
        costs.append((long.seconds - short.seconds) / sum(long.summary["transitions"].values()))
        cells = (
            f"{short.seconds:.2f} s",
            f"{costs[-1] * 1e6:.2f} us",
            f"{costs[-1] / costs[0]:.2f}x",
        )
        print_row(f"{count:,} of each", *cells)
