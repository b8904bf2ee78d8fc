"""Recognises a missing ACL among aiokafka's errors."""

from aiokafka import errors

from worker.errors import UserError

_RESOURCES = {
    errors.TopicAuthorizationFailedError: "topic",
    errors.GroupAuthorizationFailedError: "group",
    errors.TransactionalIdAuthorizationFailed: "transactional id",
    # Kafka gives a producer its id only if it may write to some topic.
    errors.ClusterAuthorizationFailedError: "the topics to write to",
}


def raise_if_denied(error: BaseException, doing: str) -> None:
    cause: BaseException | None = error
    while cause is not None:
        if resource := _RESOURCES.get(type(cause)):
            subject = cause.args[0] if cause.args else ""
            names = ", ".join(sorted(subject)) if isinstance(subject, set) else str(subject)
            # The admin client wraps a group's name in a sentence.
            names = names.removeprefix("Unable to get coordinator id for ")
            raise UserError(
                f"Kafka denies {doing}: an ACL is missing on {f'{resource} {names}'.strip()}. "
                "docs/security.md lists those needed."
            ) from error
        cause = cause.__cause__
