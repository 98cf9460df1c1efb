"""Time and peak memory of the program at ten times the strikes, expiries and dates (Linux)."""

import math
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from datetime import date, timedelta
from pathlib import Path

EXPIRIES, STRIKES, DATES = 20, 100, 20
RUNS = 5


def normal_cdf(x: float) -> float:
    return 0.5 * math.erfc(-x / math.sqrt(2))


def rows(expiries: int, strikes: int) -> Iterator[str]:
    """Calls and puts from an SSVI surface, with spreads of 1% and a tick."""
    yield "expiry,strike,type,bid,ask\n"
    for i in range(1, expiries + 1):
        years = 0.02 + 3 * (i / expiries) ** 2
        theta = 0.04 * years
        for j in range(strikes):
            log_moneyness = (-5 + 7 * j / strikes) * math.sqrt(theta)
            x = log_moneyness / math.sqrt(theta * (1 + theta))
            deviation = math.sqrt(0.5 * theta * (1 - 0.6 * x + math.hypot(x - 0.6, 0.8)))
            strike, d1 = (
                round(5000 * math.exp(log_moneyness), 3),
                deviation / 2 - log_moneyness / deviation,
            )
            call = 5000 * normal_cdf(d1) - strike * normal_cdf(d1 - deviation)
            for kind, price in (("call", call), ("put", call - 5000 + strike)):
                yield f"{years:.6f},{strike},{kind},{max(0.995 * price - 0.05, 0):.2f},{1.005 * price + 0.05:.2f}\n"


def measure(command: list[str]) -> tuple[float, float]:
    """The least wall time in milliseconds, and the peak memory in megabytes."""
    fastest, peak = math.inf, 0.0
    for _ in range(RUNS):
        start = time.perf_counter()
        child = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        _, status, usage = os.wait4(child.pid, 0)
        if status:
            raise RuntimeError(f"{' '.join(command)} failed")
        fastest, peak = min(fastest, time.perf_counter() - start), usage.ru_maxrss / 1024
    return 1000 * fastest, peak


def cell(command: list[str]) -> str:
    return "{:.0f} ms, {:.0f} MB".format(*measure(command))


def chains(program: str) -> None:
    print("| Expiries | Options | `fit` | `check` | `query` |\n|---:|---:|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        chain, surface = Path(folder, "chain.csv"), Path(folder, "surface.json")
        for expiries, strikes in (
            (EXPIRIES, STRIKES),
            (EXPIRIES, 10 * STRIKES),
            (10 * EXPIRIES, STRIKES),
        ):
            with chain.open("w") as out:
                out.writelines(rows(expiries, strikes))
            commands = (
                ["fit", str(chain), "--no-report", "--out", folder],
                ["check", str(chain)],
                ["query", str(surface), "--points", str(chain)],
            )
            cells = [cell([program, *command]) for command in commands]
            print(f"| {expiries} | {2 * expiries * strikes:,} | {' | '.join(cells)} |")


def histories(program: str) -> None:
    print("| Dates | `history`, a file per date | `history`, one file |\n|---:|---|---|")
    # Enough rows that even the shorter file is read in parts, as a long history's is.
    header, *quotes = rows(EXPIRIES, 3 * STRIKES)
    for dates in (DATES, 10 * DATES):
        with tempfile.TemporaryDirectory() as folder:
            days, joined = Path(folder, "days"), Path(folder, "joined.csv")
            days.mkdir()
            with joined.open("w") as out:
                out.write(f"date,{header}")
                for day in (date(2024, 1, 1) + timedelta(i) for i in range(dates)):
                    text = "".join(f"{day},{quote}" for quote in quotes)
                    out.write(text)
                    Path(days, f"{day}.csv").write_text(f"date,{header}{text}")
            flags = ["--refit", "--no-report", "--out", str(Path(folder, "out"))]
            cells = [cell([program, "history", str(path), *flags]) for path in (days, joined)]
            print(f"| {dates} | {' | '.join(cells)} |")


def main(program: str) -> None:
    chains(program)
    print()
    histories(program)


if __name__ == "__main__":
    main(sys.argv[1] if len(sys.argv) > 1 else "target/release/volsmith")
