"""The market in SimPy. It reads an Itinera scenario, writes a row a task, and prints the mean time.

    simpy_market.py SCENARIO TASKS_CSV

A shopper is a process that waits out each hop and queues at each stop. Nothing is serialised.
"""

import csv
import random
import re
import sys
import tomllib
from collections.abc import Callable, Generator, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import simpy

Steps = Generator[simpy.Event, Any, None]


@dataclass(slots=True)
class Station:
    name: str
    servers: simpy.Resource
    rate: float


def seconds(text: str) -> float:
    """A time in milliseconds, or the mean of `exp(...)` of one."""
    match = re.fullmatch(r"(?:exp\()?([\d.]+)ms\)?", text)
    if match is None:
        sys.exit(f"`{text}` is not in milliseconds")
    return float(match[1]) / 1000


class Market:
    def __init__(self, path: Path, write_row: Callable[[Iterable[object]], object]) -> None:
        scenario = tomllib.loads(path.read_text(encoding="utf-8"))
        home, index, shop = (scenario["hosts"][name] for name in ("home", "index", "shop"))
        self.env = simpy.Environment()
        self.latency = seconds(scenario["network"]["latency"])
        self.directory = self.station("index", index)
        self.write_row = write_row
        self.completed, self.total_time = 0, 0.0

        shops = {f"shop-{n}": self.station(f"shop-{n}", shop) for n in range(shop["count"])}
        self.listings: dict[str, list[tuple[Station, float]]] = {}
        with open(path.parent / shop["catalog"], encoding="utf-8") as file:
            for row in csv.DictReader(file):
                offer = (shops[row["supplier"]], float(row["price"]))
                self.listings.setdefault(row["item"], []).append(offer)
        self.items = list(self.listings)
        rate = 1 / seconds(home["interval"])
        for number in range(home["count"]):
            self.env.process(self.customer(f"home-{number}", home["tasks"], rate))

    def station(self, name: str, keys: dict[str, Any]) -> Station:
        servers = simpy.Resource(self.env, keys.get("servers", 1))
        return Station(name, servers, 1 / seconds(keys["service"]))

    def customer(self, name: str, tasks: int, rate: float) -> Steps:
        for task in range(tasks):
            self.env.process(self.shopper(name, task, random.choice(self.items)))
            yield self.env.timeout(random.expovariate(rate))

    def shopper(self, customer: str, task: int, item: str) -> Steps:
        env, started, quotes = self.env, self.env.now, []
        yield env.timeout(self.latency)
        with self.directory.servers.request() as turn:
            yield turn
            yield env.timeout(random.expovariate(self.directory.rate))
        for shop, price in self.listings[item]:
            yield env.timeout(self.latency)
            with shop.servers.request() as turn:
                yield turn
                yield env.timeout(random.expovariate(shop.rate))
            quotes.append((price, shop.name))
        yield env.timeout(self.latency)
        self.write_row((task, customer, item, started, env.now, *min(quotes)))
        self.completed += 1
        self.total_time += env.now - started


def main() -> None:
    scenario, table = sys.argv[1:]
    random.seed(1)
    with open(table, "w", encoding="utf-8", newline="") as file:
        market = Market(Path(scenario), csv.writer(file).writerow)
        market.env.run()
    print(market.completed, market.total_time / market.completed)


if __name__ == "__main__":
    main()
