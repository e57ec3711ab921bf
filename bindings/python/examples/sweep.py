"""Page loss against noise, spread over a dask cluster. Counts from different seeds add.

python sweep.py [--scheduler ADDRESS] [--seeds 8] [--pages 50]
"""

import argparse
from collections.abc import Sequence

import pearson_codes as pc
from distributed import Client

SIGMAS = (0.25, 0.26, 0.27, 0.28)


def job(seed: int, sigma: float, pages: int) -> pc.PageCounts:
    channel = pc.Channel(sigma, gain=(0.5, 2), offset=(-2, 2))
    return pc.simulate_pages(pc.PageCodec(ecc="ldpc"), channel, pages=pages, rng=seed, threads=1)


def sweep(client: Client, seeds: Sequence[int], pages: int) -> dict[float, pc.PageCounts]:
    futures = {sigma: client.map(job, seeds, sigma=sigma, pages=pages) for sigma in SIGMAS}
    return {
        sigma: sum((part.result() for part in parts), pc.PageCounts())
        for sigma, parts in futures.items()
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scheduler", help="its address; by default a local cluster is started")
    parser.add_argument("--seeds", type=int, default=8, help="jobs for each noise")
    parser.add_argument("--pages", type=int, default=50, help="pages in a job")
    options = parser.parse_args()
    local = {} if options.scheduler else {"dashboard_address": None}
    with Client(options.scheduler, **local) as client:  # type: ignore[no-untyped-call]
        totals = sweep(client, range(options.seeds), options.pages)
    for sigma, counts in totals.items():
        rate = counts.loss_rate
        print(
            f"sigma {sigma}: {counts.pages_lost} of {counts.pages} lost,",
            f"{counts.cells_corrected} cells corrected;",
            f"loss rate {rate.low:.2g} to {rate.high:.2g}",
        )


if __name__ == "__main__":
    main()
