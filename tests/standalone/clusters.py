"""Ways to keep the two workers of a Dask cluster from working."""


def occupy(client):
    """Makes each worker busy. Returns a function that ends that."""
    from distributed import Event

    def wait(begun, ended):
        begun.set()
        ended.wait(120)

    ended, begun = Event(client=client), [Event(client=client) for _ in range(2)]
    tasks = [client.submit(wait, one, ended, pure=False) for one in begun]
    assert all(one.wait(60) for one in begun)
    return lambda: (ended.set(), client.gather(tasks))


def pause(client):
    def set_status(name, dask_worker):
        dask_worker.periodic_callbacks["memory_monitor"].stop()  # which would resume it
        dask_worker.status = type(dask_worker.status)[name]

    client.run(set_status, "paused")
    return lambda: client.run(set_status, "running")
