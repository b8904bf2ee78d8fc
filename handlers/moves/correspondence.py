"""Hands a letter from another book to its handler, and answers it."""

from typing import Any

from contracts.letters import (
    Addressed,
    BulletinLetter,
    Declined,
    Letter,
    NewsLetter,
    Piece,
    Recall,
    Recalled,
    SeriesMove,
    Subscription,
    read_letter,
)
from handlers.adjustment.reversal import take_back
from handlers.book.calculation import restated
from handlers.book.step import Refusal, Step
from handlers.events import corrections, review, revisions
from handlers.intake import dispatch
from handlers.intake.rejections import reject
from handlers.lifecycle.standing import hold_named
from handlers.moves import arrivals, bulletins, components, news


def receive_piece(step: Step, piece: Piece) -> None:
    inbox = step.book.inbox
    if not piece.is_last:
        inbox.put(f"{len(inbox.rows(piece.sender)):09}", piece.text, piece.sender)
        return
    earlier = [text for _, text in sorted(inbox.rows(piece.sender).items())]
    inbox.drop(piece.sender)
    receive_letter(step, read_letter("".join([*earlier, piece.text])))


def receive_letter(step: Step, letter: Letter) -> None:
    """Handles a letter, and answers a move or a recall.

    Whatever goes wrong here, the sender gets that answer, so that no series is left between two books.
    """
    match letter:
        case SeriesMove():
            if refusal := step.attempt(lambda: arrivals.accept(step, letter)):
                step.letters.append(Declined(**_answer(letter), reason=refusal.reason, detail=refusal.detail))
        case Recall():
            refusal = step.attempt(lambda: arrivals.give_back(step, letter))
            obstacle = refusal.detail if refusal else None
            step.letters.append(Recalled(**_answer(letter), obstacle=obstacle, text=letter.text, origin=letter.origin))
        case NewsLetter():
            step.attempt(lambda: news.receive(step, letter))
        case Subscription():
            step.attempt(lambda: bulletins.receive_subscription(step, letter))
        case BulletinLetter():
            step.attempt(lambda: components.receive(step, letter))
        case Declined():
            step.attempt(lambda: _declined(step, letter))
        case Recalled():
            raw = letter.text.encode()
            if letter.obstacle:
                detail = f"{letter.action_id} cannot be reversed: {letter.obstacle}"
                reject(step, raw, letter.origin, Refusal("cannot_unwind", detail))
            else:
                step.has_recalled = True
                dispatch.dispatch_again(step, raw, letter.origin)
    step.attempt(lambda: review.flag(step, corrections.of_changes(step, 0)))


def _answer(letter: Addressed) -> dict[str, Any]:
    return {
        "sender": letter.recipient,
        "recipient": letter.sender,
        "action_id": letter.action_id,
        "ex_date": letter.ex_date,
    }


def _declined(step: Step, letter: Declined) -> None:
    case = step.book.actions.rows()[letter.action_id]
    take_back(step, case, letter.ex_date)
    if case.run:
        detail = f"The series stay as they were, since {letter.detail}. Once that is mended, an approval tries again."
        held = restated(case.run.finding, hold_named(letter.reason), detail).finding
        review.publish(step, step.book.save(case.model_copy(update={"run": None})), held)
    revisions.reopen_exercises(step, case.event)
    review.review_book(step)
