"""Corporate action announcements: ISO 15022 MT564, and ISO 20022 seev.031 and seev.039."""

from contracts.formats.announcements.framing import recognises, split

__all__ = ["recognises", "split"]
