"""The service behind the routes: it admits scenarios, starts and stops runs, and has their results drawn."""

import asyncio
import functools
import hashlib
import json
from collections import OrderedDict
from collections.abc import AsyncIterator, Callable
from contextlib import AsyncExitStack, asynccontextmanager, suppress
from dataclasses import replace

from api.dispatcher import Dispatcher
from api.errors import Refusal
from api.records import ComparisonRequest, Format, Inspection, Kind, RunRequest, RunSummary, State
from api.settings import CHECK_SECONDS, RENDER_SECONDS, Settings
from api.store import Store
from api.store.plans import StoredPlan
from api.store.runs import Input, Order
from api.workers.admission import Inspect, warm_up
from api.workers.process import SharedWorker
from api.workers.protocol import Tell
from api.workers.rendering import Rendering
from qoslice.records.method import Method

_REMEMBERED_INSPECTIONS = 64


class Service:
    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.store = Store(settings.db)
        self.dispatcher = Dispatcher(self.store.runs, settings)
        self.is_stopping = False
        self._checker = SharedWorker("reading a scenario", seconds=CHECK_SECONDS)
        self._drawer = SharedWorker("drawing charts", seconds=RENDER_SECONDS)
        self._exporter = SharedWorker("making an export", seconds=RENDER_SECONDS)
        self._inspections: OrderedDict[bytes, Inspection] = OrderedDict()

    @asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        async with AsyncExitStack() as stack:
            stack.callback(self.store.close)
            for worker in (self._checker, self._drawer, self._exporter):
                stack.push_async_callback(worker.stop)
            await stack.enter_async_context(self.dispatcher.working())
            stack.callback(asyncio.create_task(self._warm_up()).cancel)
            yield

    async def _warm_up(self) -> None:
        with suppress(Refusal):
            await self._checker.do(warm_up)

    async def inspect(self, input: Input, *, searches: int = 1) -> Inspection:
        """Refuses a scenario that is invalid, or too large for that many searches."""
        with self.store.files.held() as uploads:
            key = hashlib.sha256(ascii((input, uploads)).encode()).digest()
            found = self._inspections.get(key) or await self._checker.do(
                Inspect(replace(input, files=uploads))
            )
        self._inspections[key] = found
        if len(self._inspections) > _REMEMBERED_INSPECTIONS:
            self._inspections.popitem(last=False)
        if (packets := searches * found.packets) > self.settings.packets:
            raise Refusal(
                422,
                f"this may simulate {packets:,} packets, and the limit is {self.settings.packets:,}: "
                "plan fewer slices at once, or raise QOSLICE_MAX_PACKETS",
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
        # A comparison runs each method, and the static one twice.
        searches = 1 if order.kind is Kind.PLAN else order.seeds * (len(Method) + 1)
        with self.store.files.held() as uploads:
            found = await self.inspect(input, searches=searches)
            used = replace(input, files={source.path: uploads[source.path] for source in found.files})
            name = request.scenario if isinstance(request.scenario, str) else found.scenario
            run = await self.store.runs.add(order, name, used, queue=self.settings.queue)
        self.dispatcher.call()
        return run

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
            raise Refusal(409, f"run {id} cannot be cancelled: it is {run.state}")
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

    def newest_allocations(self, domain: str, *, scenario: str | None, slice: str | None) -> bytes:
        """Every domain reads the same run, since amounts from different plans were never proved together."""
        if (id := self.store.plans.newest_met(scenario)) is None:
            which = "" if scenario is None else f" of the scenario {scenario[:200]!r}"
            raise Refusal(
                404, f"no run{which} has a plan that is met, so domain {domain[:200]!r} has nothing"
            )
        return self.allocations(id, domain, method=None, slice=slice)

    def plans(self, id: str, method: str | None) -> tuple[StoredPlan, ...]:
        """A finished run's, with that method's first."""
        if (state := self.store.runs.get(id).state) is not State.DONE:
            raise Refusal(409, f"run {id} has no plan: its state is {state}")
        plans = self.store.plans.of_run(id)
        if method and method not in plans:
            raise Refusal(404, f"run {id} has no plan by the method {method}")
        return tuple(plans[name] for name in sorted(plans, key=lambda name: name != method))

    async def draw(self, id: str, method: str | None, what: Callable[[Rendering, Tell], bytes]) -> bytes:
        with self.store.files.held():
            return await self._drawer.do(functools.partial(what, self._rendering(id, method)))

    async def export(
        self, id: str, method: str | None, format: Format, *, force: bool, seed: int, zipped: bool
    ) -> bytes:
        with self.store.files.held():
            export = self._rendering(id, method).export
            return await self._exporter.do(
                functools.partial(export, format=format, force=force, seed=seed, zipped=zipped)
            )

    def _rendering(self, id: str, method: str | None) -> Rendering:
        return Rendering(self.store.runs.input(id), self.plans(id, method), self.store.plans.comparison(id))


def _order(request: RunRequest | ComparisonRequest, key: str | None) -> Order:
    fingerprint = hashlib.sha256(json.dumps(dict(request), sort_keys=True).encode()).hexdigest()
    if isinstance(request, RunRequest):
        return Order(Kind.PLAN, request.method, request.seed, 1, key, fingerprint)
    return Order(Kind.COMPARISON, None, request.seed, request.seeds, key, fingerprint)
