"""Running a tuner's trials on an executor. A new one starts as soon as any ends."""

from __future__ import annotations

import functools
import hashlib
import inspect
import json
import math
import os
import shutil
import tempfile
import uuid
from collections.abc import Callable, Mapping
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ThreadPoolExecutor, wait
from pathlib import Path
from typing import Any

from . import _native
from ._errors import DivergenceError, InputError, RksmithError
from ._tuner import Trial, Tuner, failure, observation

# How often the workers are counted again, since a cluster's come and go.
RECOUNT_SECONDS = 1.0


def takes(function: Callable[..., Any], *arguments: Any, **keywords: Any) -> bool:
    try:
        inspect.signature(function).bind(*arguments, **keywords)
    except (TypeError, ValueError):
        return False
    return True


def call_function(function: Callable[..., Any], trial: Trial) -> str:
    """The values go as keywords or, to a function that has no such keywords, as one dictionary."""
    scheme = [trial.scheme] if trial.scheme else []
    as_dictionary = bool(trial.values) and not takes(function, *scheme, **trial.values)
    try:
        if as_dictionary and takes(function, *scheme, trial.values):
            returned = function(*scheme, dict(trial.values))
        else:
            returned = function(*scheme, **trial.values)
    except DivergenceError as error:
        return failure(str(error))
    if not isinstance(returned, Mapping):
        return observation(returned)
    if "cost" not in returned:
        raise InputError("a cost function that returns a dictionary must put the cost under `cost`", "cost")
    return observation(returned["cost"], answers={name: value for name, value in returned.items() if name != "cost"})


def call_command(command: str, lease: Path, trial: Trial) -> str:
    """`lease` is a folder that the search removes when it stops, which ends the run. It holds each result too, so that
    a run is not repeated if its worker dies before the result is fetched."""
    kept = lease / hashlib.sha256(trial.task.encode()).hexdigest()
    if not lease.is_dir():
        raise RksmithError(f"a worker does not see {lease}; all need the same files")
    if not kept.exists():
        kept.with_suffix(".new").write_text(_native.perform(command, trial.task, str(lease)))
        kept.with_suffix(".new").replace(kept)
    return kept.read_text()


def run_trial(run: Callable[[Trial], str], trial: Trial, _token: str) -> str:
    """Dask takes calls with equal arguments for one task. The token keeps those of two searches apart."""
    return run(trial)


def dask_threads(client: Any) -> int:
    """An adaptive cluster grows only while tasks wait, so it gets as many as it could run at its largest."""
    threads = list(client.nthreads().values()) or [1]
    adaptive = getattr(client.cluster, "_adaptive", None)
    if adaptive is None:
        return int(sum(threads))
    most = adaptive.maximum if math.isfinite(adaptive.maximum) else 2 * len(threads)
    return max(1, int(most * max(threads)))


def workers(executor: Any) -> int:
    """No interface gives this, so it is read from the executors that we know."""
    if client := getattr(executor, "_client", None):
        return dask_threads(client)
    return getattr(executor, "_max_workers", None) or os.cpu_count() or 1


def outcome(future: Future[str]) -> str:
    try:
        return future.result()
    except Exception as error:
        # Dask gives up on a task once it has taken several workers down with it.
        if type(error).__name__ == "KilledWorker":
            return failure("the workers that ran it died")
        raise


def run_on(executor: Executor, tuner: Tuner, run: Callable[[Trial], str], jobs: int | None, waits: bool) -> None:
    """After an error or Ctrl-C, what has finished still goes into the journal; if it `waits`, what is running too."""
    token = uuid.uuid4().hex
    running: dict[Future[str], Trial] = {}
    try:
        while True:
            places = jobs or workers(executor)
            while len(running) < places and (trial := tuner.ask()):
                running[executor.submit(run_trial, run, trial, token)] = trial
            if not running:
                return
            for future in wait(running, RECOUNT_SECONDS, FIRST_COMPLETED).done:
                tuner._native.tell(running.pop(future).task, outcome(future))
    finally:
        for future, left in running.items():
            if not future.cancel() and (waits or future.done()) and future.exception() is None:
                tuner._native.tell(left.task, future.result())


def run_function(tuner: Tuner, run: Callable[[Trial], str], executor: Executor | None, jobs: int | None) -> None:
    if executor is not None:
        run_on(executor, tuner, run, jobs, waits=False)
    elif jobs is not None and jobs > 1:
        with ThreadPoolExecutor(jobs) as threads:
            run_on(threads, tuner, run, jobs, waits=True)
    else:
        while trial := tuner.ask():
            tuner._native.tell(trial.task, run(trial))


def as_executor(given: Any) -> Executor:
    # A Dask client is no executor, but has one.
    executor: Executor = given.get_executor() if hasattr(given, "get_executor") else given
    if not hasattr(executor, "submit"):
        raise InputError(f"`executor` must be a concurrent.futures executor, not {executor!r}", "executor")
    return executor


def run_flow(task: str) -> str:
    return _native.run_family_task(task)


def run_flows(executor: Executor, tasks: list[str]) -> list[str]:
    """The answers to the tasks of a family of flows, in their order."""
    futures = [executor.submit(run_flow, task) for task in tasks]
    try:
        return [future.result() for future in futures]
    finally:
        for future in futures:
            future.cancel()


def drive(tuner: Tuner, function: Callable[..., Any] | None, executor: Any) -> None:
    """Runs the search to its end, on the function or else on the tuner's command."""
    command = tuner._native.command()
    jobs = tuner._native.jobs()
    if function is not None and command is not None:
        raise InputError("give a cost function or a `command`, not both", "command")
    if function is None and command is None:
        raise InputError("an executor needs a `command`, a cost function or a `family`", "executor")
    executor = executor if executor is None else as_executor(executor)
    if function is not None:
        run_function(tuner, functools.partial(call_function, function), executor, jobs)
    elif command is not None:
        folder = Path(json.loads(command)["folder"])
        folder.mkdir(parents=True, exist_ok=True)
        lease = Path(tempfile.mkdtemp(prefix="running-", dir=folder))
        try:
            run_on(executor, tuner, functools.partial(call_command, command, lease), jobs, waits=False)
        finally:
            shutil.rmtree(lease, ignore_errors=True)
