import os
import signal
import threading
import time

from distributed import Client, LocalCluster

import lanefec
import lanefec.dask

CODE = "regular:n=4000,dv=3,dc=6"


def test_a_killed_worker_changes_no_count(tmp_path):
    saved, seen = tmp_path / "results.jsonl", []
    options = {"host": "127.0.0.1", "dashboard_address": None, "local_directory": tmp_path}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        Client(cluster) as client,
    ):
        victim = min(client.run(os.getpid).values())

        def kill():
            while not saved.exists() or len(saved.read_text().splitlines()) < 3:
                time.sleep(0.01)
            os.kill(victim, signal.SIGKILL)
            seen.append(len(saved.read_text().splitlines()))

        threading.Thread(target=kill, daemon=True).start()
        run = {"frames": 30_000, "shard_frames": 700, "save": saved}
        spread = lanefec.dask.simulate(client, CODE, 1.5, **run)
        assert seen[0] < len(saved.read_text().splitlines()) == 43
        assert spread == lanefec.simulate(CODE, 1.5, frames=30_000, threads=0)

        limited = lanefec.dask.simulate(client, CODE, [1.4, 1.5], errors=333, save=saved)
        assert limited == lanefec.simulate(CODE, [1.4, 1.5], errors=333)
