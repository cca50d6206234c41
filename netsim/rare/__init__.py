"""Rare tails, by subset simulation over short episodes. `docs/rare-tails.md` has the method."""
