"""Designs a scheme for each of several models on a local Dask cluster."""

import rksmith
from dask.distributed import Client, LocalCluster


def sweep(models: list[str], stages: int) -> list[rksmith.Design]:
    with LocalCluster(n_workers=2, threads_per_worker=1, dashboard_address=None) as cluster, Client(cluster) as client:
        # Dask spreads the work, so each design keeps to one thread.
        futures = [client.submit(rksmith.design, model=model, stages=stages, threads=1, draw=False) for model in models]
        return list(client.gather(futures))


if __name__ == "__main__":
    for result in sweep(["u1", "u2", "k3"], 3):
        print(result)
