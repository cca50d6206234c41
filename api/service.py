"""The service behind the routes: it admits scenarios, starts and stops runs, and has their results drawn."""

import asyncio
import functools
import hashlib
import json
import sqlite3
import time
from collections import OrderedDict
from collections.abc import AsyncIterator, Callable
from contextlib import AsyncExitStack, asynccontextmanager, suppress
from dataclasses import replace

from api.calibrations import CalibrationRequest
from api.dispatcher import Dispatcher
from api.errors import Code, Refusal
from api.records import ComparisonRequest, Format, Inspection, Kind, RunRequest, RunSummary, State
from api.settings import CHECK_SECONDS, RENDER_SECONDS, Settings
from api.store import Store
from api.store.database import is_of_the_disk, reason_of
from api.store.plans import StoredPlan
from api.store.runs import Input, Order, require_room
from api.workers.admission import Inspect, warm_up
from api.workers.calibrating import Calibrate
from api.workers.process import SharedWorker
from api.workers.protocol import Tell
from api.workers.rendering import Difference, Rendering
from qoslice.records.method import Method

_REMEMBERED_INSPECTIONS = 64
_PROBE_EVERY = 1.0
"""Seconds. Anyone may ask whether the server is ready, and must not keep its disk busy by that."""
_FIRST_KEYS = "scenario", "seed", "method", "seeds"
"""Of a request in the first release."""


def unavailable(error: BaseException) -> Refusal:
    if not is_of_the_disk(error):
        return Refusal(503, f"the server cannot do this now: {reason_of(error)}")
    detail = f"the server's disk is full or read-only ({reason_of(error)}); what it had stored is safe"
    return Refusal(503, detail, code=Code.DISK_UNWRITABLE)


class Service:
    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.store = Store(settings.db)
        self.dispatcher = Dispatcher(self.store.runs, settings)
        self.is_stopping = False
        self.checker = SharedWorker("reading a scenario", seconds=CHECK_SECONDS)
        self._drawer = SharedWorker("drawing charts", seconds=RENDER_SECONDS)
        self._exporter = SharedWorker("making an export", seconds=RENDER_SECONDS)
        self._fitter = SharedWorker("a calibration", seconds=RENDER_SECONDS)
        self._inspections: OrderedDict[bytes, Inspection] = OrderedDict()
        self._probe: asyncio.Task[Exception | None] | None = None
        self._probed = 0.0

    @asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        async with AsyncExitStack() as stack:
            stack.callback(self.store.close)
            for worker in (self.checker, self._drawer, self._exporter, self._fitter):
                stack.push_async_callback(worker.stop)
            await stack.enter_async_context(self.dispatcher.working())
            stack.callback(asyncio.create_task(self._warm_up()).cancel)
            yield

    async def _warm_up(self) -> None:
        with suppress(Refusal):
            await self.checker.do(warm_up)

    async def require_ready(self) -> None:
        """Refuses as it would refuse a run."""
        if self.is_stopping:
            raise Refusal(503, "the server is stopping")
        if self._probe is None or (self._probe.done() and time.monotonic() - self._probed > _PROBE_EVERY):
            self._probe, self._probed = asyncio.create_task(self._disk_fault()), time.monotonic()
        if fault := await asyncio.shield(self._probe) or next(iter(self.dispatcher.delays.values()), None):
            raise unavailable(fault)
        require_room(self.store.runs.counts()[State.QUEUED], self.settings.queue)

    async def _disk_fault(self) -> Exception | None:
        try:
            await self.store.probe()
        except (sqlite3.OperationalError, OSError) as error:
            return error
        return None

    async def inspect(self, input: Input, *, searches: int = 1) -> Inspection:
        """Refuses a scenario that is invalid, or too large for that many searches."""
        with self.store.files.held() as uploads:
            input = replace(input, files={**input.files, **uploads}, start=None)
            key = hashlib.sha256(ascii(input).encode()).digest()
            found = self._inspections.get(key) or await self.checker.do(Inspect(input))
        self._inspections[key] = found
        if len(self._inspections) > _REMEMBERED_INSPECTIONS:
            self._inspections.popitem(last=False)
        if (packets := searches * found.packets) > self.settings.packets:
            raise Refusal(
                422,
                f"this may simulate {packets:,} packets, and the limit is {self.settings.packets:,}: "
                "plan fewer slices at once, or raise QOSLICE_MAX_PACKETS",
                code=Code.OVER_LIMIT,
            )
        return found

    async def submit(
        self, request: RunRequest | ComparisonRequest, idempotency_key: str | None
    ) -> RunSummary:
        """When this returns, the run and all that it needs are on the disk."""
        order = _order(request, idempotency_key)
        if earlier := self.store.runs.earlier(order):
            return earlier
        input = self._input(request.scenario)
        if order.parent is not None:
            input = self.starting_from(order.parent, input, keep=order.keep)
        # A comparison runs each method, and the static one twice.
        searches = 1 if order.kind is Kind.PLAN else order.seeds * (len(Method) + 1)
        with self.store.files.held() as uploads:
            found = await self.inspect(input, searches=searches)
            paths = {**input.files, **uploads}
            used = replace(input, files={source.path: paths[source.path] for source in found.files})
            name = request.scenario if isinstance(request.scenario, str) else self._name(found, order.parent)
            run = await self.store.runs.add(order, name, used, queue=self.settings.queue)
        self.dispatcher.call()
        return run

    def starting_from(self, parent: str, input: Input, *, keep: bool = False) -> Input:
        """With that run's plan, and its copies of any files that are no longer uploaded."""
        try:
            earlier = self.store.runs.input(parent.encode(errors="replace").decode())
        except Refusal as unknown:
            raise Refusal(422, f"from: {unknown.detail}") from None
        plan = self.plans(parent, None)[0].plan
        is_allocated = bool(json.loads(plan)["allocations"])
        if keep and not is_allocated:
            raise Refusal(409, f"run {parent} has no allocations to keep", code=Code.NO_PLAN)
        origin = earlier.origin if input.origin == Input.origin else input.origin
        return replace(input, origin=origin, files=earlier.files, start=plan if is_allocated else None)

    def _name(self, found: Inspection, parent: str | None) -> str:
        """An edited copy goes by its parent's name, unless it is renamed, so that it can take its place."""
        if parent is not None and json.loads(self.plans(parent, None)[0].plan)["scenario"] == found.scenario:
            return self.store.runs.get(parent).scenario
        return found.scenario

    def _input(self, scenario: str | dict[str, object]) -> Input:
        if isinstance(scenario, str):
            try:
                return Input(self.store.scenarios.text(scenario), scenario)
            except Refusal as unknown:
                raise Refusal(422, unknown.detail) from None
        if list(scenario) == ["text"] and isinstance(text := scenario["text"], str):
            return Input(text.encode(errors="replace").decode())
        return Input(json.dumps(scenario), is_object=True)

    async def cancel(self, id: str) -> RunSummary:
        await self.store.runs.cancel(id)
        run = self.store.runs.get(id)
        if run.state is not State.CANCELLED:
            raise Refusal(409, f"run {id} cannot be cancelled: it is {run.state}", code=Code.ENDED)
        self.dispatcher.interrupt(id)
        return run

    async def delete(self, id: str) -> None:
        await self.store.runs.delete(id)
        self.dispatcher.interrupt(id)
        self.store.files.sweep()

    def allocations(self, id: str, domain: str, *, method: str | None, slice: str | None) -> bytes:
        document = self.store.plans.allocations(id, domain, method)
        if document is None:
            self.plans(id, method)
            raise Refusal(404, f"run {id} has no domain {domain[:200]!r}")
        if slice is None:
            return document
        answer = json.loads(document)
        answer["allocations"] = [row for row in answer["allocations"] if row["slice"] == slice]
        return json.dumps(answer).encode()

    def allocations_in_force(self, domain: str, *, scenario: str | None, slice: str | None) -> bytes:
        return self.allocations(self.run_in_force(domain, scenario), domain, method=None, slice=slice)

    def run_in_force(self, domain: str, scenario: str | None) -> str:
        """Every domain reads the same run, since amounts from different plans were never proved together."""
        if (id := self.store.publications.in_force(scenario)) is None:
            which = "" if scenario is None else f" of the scenario {scenario[:200]!r}"
            detail = f"no run{which} is published, and none but drafts has a plan that is met"
            raise Refusal(
                404, f"{detail}, so domain {domain[:200]!r} has nothing", code=Code.NOTHING_IN_FORCE
            )
        return id

    def plans(self, id: str, method: str | None) -> tuple[StoredPlan, ...]:
        """A finished run's, with that method's first."""
        if (state := self.store.runs.get(id).state) is not State.DONE:
            raise Refusal(409, f"run {id} has no plan: its state is {state}", code=Code.NO_PLAN)
        plans = self.store.plans.of_run(id)
        if method and method not in plans:
            raise Refusal(404, f"run {id} has no plan by the method {method}")
        return tuple(plans[name] for name in sorted(plans, key=lambda name: name != method))

    async def draw(self, id: str, method: str | None, what: Callable[[Rendering, Tell], bytes]) -> bytes:
        with self.store.files.held():
            return await self._drawer.do(functools.partial(what, self._rendering(id, method)))

    async def diff(self, id: str, other: str, what: Callable[[Difference, Tell], bytes]) -> bytes:
        with self.store.files.held():
            difference = Difference(self._rendering(id, None), self._rendering(other, None))
            return await self._drawer.do(functools.partial(what, difference))

    async def export(
        self,
        id: str,
        method: str | None,
        format: Format,
        *,
        force: bool,
        seed: int,
        zipped: bool,
        domain: str | None = None,
    ) -> bytes:
        with self.store.files.held():
            export = self._rendering(id, method).export
            return await self._exporter.do(
                functools.partial(export, format=format, force=force, seed=seed, zipped=zipped, domain=domain)
            )

    async def calibrate(self, request: CalibrationRequest) -> str:
        plan = None if request.plan is None else self.plans(request.plan, None)[0].plan
        with self.store.files.held() as uploads:
            input = replace(self._input(request.scenario), files=uploads)
            await self.inspect(input)
            return await self._fitter.do(Calibrate(request, input, plan))

    def _rendering(self, id: str, method: str | None) -> Rendering:
        return Rendering(self.store.runs.input(id), self.plans(id, method), self.store.plans.comparison(id))


def _order(request: RunRequest | ComparisonRequest, key: str | None) -> Order:
    # A later key counts only where it is used, so that a request stored by an earlier release still matches.
    asked = {name: value for name, value in request if value or name in _FIRST_KEYS}
    fingerprint = hashlib.sha256(json.dumps(asked, sort_keys=True).encode()).hexdigest()
    label = (request.label or "").strip() or None
    if isinstance(request, ComparisonRequest):
        return Order(
            Kind.COMPARISON, None, request.seed, request.seeds, key, fingerprint, label, quick=request.quick
        )
    order = Order(Kind.PLAN, request.method, request.seed, 1, key, fingerprint, label)
    return replace(order, draft=request.draft, quick=request.quick, parent=request.from_, keep=request.keep)
