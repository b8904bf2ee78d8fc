"""The stored records that a book is made of. `contracts.records` has their format.

The rows that a book has by the thousand are tuples, to be small in memory and in the state topic.
"""

from contracts.state.book import BookHeader, ClosedDays, NewerFormat, ParkedInput, RejectionCount, RuleDigests
from contracts.state.events import (
    Case,
    Correction,
    EndedRights,
    EventRun,
    Figure,
    KeptApproval,
    Read,
    SenderHistory,
    StoredEvent,
    Undo,
)
from contracts.state.offers import FixedVolatility, Fixing, OfferNotes
from contracts.state.other_books import Bulletin, Component, ComponentEvent, HeldEvent, Link, News
from contracts.state.positions import (
    Contracts,
    Exercised,
    Holding,
    PositionsWanted,
    RejectedPosition,
    Report,
    UsedPositions,
)
from contracts.state.prices import DoubtedPrice, Parity, Price, Quote
from contracts.state.series import (
    MAX_HISTORY,
    Claim,
    Ending,
    FirstSeen,
    Listing,
    OClass,
    PastTerms,
    RejectedSeries,
    ReplacedTerms,
    Succession,
)

__all__ = [
    "MAX_HISTORY",
    "BookHeader",
    "Bulletin",
    "Case",
    "Claim",
    "ClosedDays",
    "Component",
    "ComponentEvent",
    "Contracts",
    "Correction",
    "DoubtedPrice",
    "EndedRights",
    "Ending",
    "EventRun",
    "Exercised",
    "Figure",
    "FirstSeen",
    "FixedVolatility",
    "Fixing",
    "HeldEvent",
    "Holding",
    "KeptApproval",
    "Link",
    "Listing",
    "NewerFormat",
    "News",
    "OClass",
    "OfferNotes",
    "Parity",
    "ParkedInput",
    "PastTerms",
    "PositionsWanted",
    "Price",
    "Quote",
    "Read",
    "RejectedPosition",
    "RejectedSeries",
    "RejectionCount",
    "ReplacedTerms",
    "Report",
    "RuleDigests",
    "SenderHistory",
    "StoredEvent",
    "Succession",
    "Undo",
    "UsedPositions",
]
