"""What a server keeps: one SQLite file, and a folder of uploads beside it."""

from pathlib import Path

from api.store.database import Database
from api.store.files import Files
from api.store.plans import Plans
from api.store.publications import Publications
from api.store.runs import Runs
from api.store.scenarios import Scenarios

__all__ = ["Store"]


class Store:
    def __init__(self, path: Path) -> None:
        self._database = Database(path)
        self.runs = Runs(self._database)
        self.plans = Plans(self._database)
        self.publications = Publications(self._database)
        self.scenarios = Scenarios(self._database)
        self.files = Files(self._database)

    async def probe(self) -> None:
        """Raises OSError or sqlite3.OperationalError if the disk takes no writes."""
        await self._database.probe()

    def close(self) -> None:
        self._database.close()
