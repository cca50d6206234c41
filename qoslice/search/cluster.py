"""Simulating on a Dask cluster. Its workers need no shared files, and give what local threads would."""

import io
import pickle
import time
import uuid
import warnings
import zlib
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from netsim.network import Slice
from netsim.simulation import Simulator, Window, replicate
from qoslice.errors import InputError
from qoslice.search.basis import release

if TYPE_CHECKING:
    from netsim.tally import Tally

_WITHOUT_WORKERS = 120.0
"""Seconds to wait for one: a cluster that scales on demand may take a while to start the first."""
_PATIENCE = 2.0
_SPARSE_FROM = 1000


def simulator_on(scheduler: str | None) -> Simulator:
    return Simulator() if scheduler is None else ClusterSimulator(scheduler)


def connect(address: str) -> Any:
    """A Dask client."""
    try:
        import distributed
    except ImportError:
        raise InputError("a scheduler needs Dask: pip install 'qoslice[dask]'") from None
    if not isinstance(address, str) or not address.strip():  # given none, Dask would start a cluster
        raise InputError(f"expected a scheduler's address, such as tcp://host:8786, not {address!r}")
    dask: Any = distributed
    try:
        return dask.Client(address.strip(), set_as_default=False)
    except (OSError, ValueError, RuntimeError, TypeError) as error:
        raise InputError(f"cannot use the Dask scheduler at {address.strip()}: {error}") from None


def submit(client: Any, function: Callable[..., object], *arguments: object) -> Any:
    """A future. Dask runs the task again if its worker dies."""
    with warnings.catch_warnings():
        # Dask would have large data scattered instead, but that is lost with the worker that holds it.
        warnings.filterwarnings("ignore", "Sending large graph")
        return client.submit(function, *arguments, key=f"qoslice-{uuid.uuid4().hex}")


class ClusterSimulator(Simulator):
    """Each slice's model, with its logs and traces, is sent once. After that a task is a few numbers."""

    def __init__(self, address: str) -> None:
        super().__init__()
        self._client, self._address = connect(address), address.strip()
        self._models: dict[Slice, Any] = {}
        self.bytes_moved = 0
        """Of tasks and their answers, without the models and Dask's own messages."""
        self._count_threads()

    def close(self) -> None:
        super().close()
        self._client.close()

    def _start(self, window: Window, replications: range) -> Callable[[], "Tally"]:
        model, task = window.network, _packed(window, window.network)
        if self._client.status != "running":
            raise self._lost()
        if model not in self._models:
            self._models[model] = submit(self._client, _model, pickle.dumps(model), release())
        future = submit(self._client, _perform, self._models[model], task, replications)

        def tally() -> "Tally":
            answer = self._answer(future)
            self.bytes_moved += len(task) + len(answer)
            found: Tally = _unpacked(answer, model)
            return found

        return tally

    def _answer(self, future: Any) -> bytes:
        from distributed import KilledWorker

        manned = time.monotonic()
        while time.monotonic() - manned < _WITHOUT_WORKERS:
            if time.monotonic() - self._counted > _PATIENCE and self._count_threads():
                manned = time.monotonic()
            try:
                return bytes(future.result(timeout=_PATIENCE))
            except TimeoutError:
                continue
            except KilledWorker:
                raise InputError(
                    f"every worker of {self._address} that tried a task died. Each needs qoslice "
                    f"{release()}, and about 1 GB of memory for each thread"
                ) from None
            except Exception as error:
                if future.cancelled() or self._client.status != "running":
                    raise self._lost() from error
                raise
        raise InputError(
            f"the Dask scheduler at {self._address} has had no worker for {_WITHOUT_WORKERS:g} s"
        )

    def _count_threads(self) -> int:
        """Workers come and go, and enough tasks must be on their way for all of them."""
        try:
            threads: int = sum(self._client.nthreads().values())
        except (OSError, RuntimeError, AttributeError) as error:
            raise self._lost() from error
        self.threads, self._counted = max(1, threads), time.monotonic()
        return threads

    def _lost(self) -> InputError:
        return InputError(f"lost the Dask scheduler at {self._address}")


def _model(pickled: bytes, wanted: str) -> Slice:
    if release() != wanted:
        raise InputError(f"a worker has qoslice {release()}, and the run was started with {wanted}")
    model: Slice = pickle.loads(pickled)
    return model


def _perform(model: Slice, task: bytes, replications: range) -> bytes:
    return _packed(replicate(_unpacked(task, model), replications), model)


def _packed(value: object, model: Slice) -> bytes:
    """Without the model, which both ends have, or the zeros of which a histogram mostly consists."""

    class Packer(pickle.Pickler):
        def persistent_id(self, part: object) -> str | None:
            return "model" if part is model else None

        def reducer_override(self, part: object) -> Any:
            if not isinstance(part, np.ndarray) or part.size < _SPARSE_FROM:
                return NotImplemented
            used = part != 0
            return _dense, (part.shape, part.dtype, np.packbits(used).tobytes(), part[used].tobytes())

    Packer(file := io.BytesIO(), pickle.HIGHEST_PROTOCOL).dump(value)
    return zlib.compress(file.getvalue(), 1)


def _unpacked(packed: bytes, model: Slice) -> Any:
    class Unpacker(pickle.Unpickler):
        def persistent_load(self, name: object) -> Slice:
            return model

    return Unpacker(io.BytesIO(zlib.decompress(packed))).load()


def _dense(shape: tuple[int, ...], dtype: np.dtype[Any], used: bytes, values: bytes) -> NDArray[Any]:
    array = np.zeros(shape, dtype)
    mask = np.unpackbits(np.frombuffer(used, np.uint8), count=array.size).view(bool)
    array[mask.reshape(shape)] = np.frombuffer(values, dtype)
    return array
