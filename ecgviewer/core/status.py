"""How far a review has come."""

from enum import StrEnum


class Status(StrEnum):
    """The values are stored in reviews and written to the JSON summary."""

    NEW = "new"
    IN_REVIEW = "in review"
    FINISHED = "finished"
