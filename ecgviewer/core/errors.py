"""Errors whose message is one line that a user can act on."""


class EcgViewerError(Exception):
    """Base of every error that is shown to the user as it is, without a traceback."""


class RecordingError(EcgViewerError):
    """A recording or annotation file cannot be read."""


class SamplingRateNeededError(RecordingError):
    """The file does not state its sampling rate, so the user has to."""


class EditError(EcgViewerError, ValueError):
    """An edit names a beat, a symbol or a time that does not exist."""


class SignedError(EditError):
    """The edit would begin an amendment, and the user has not agreed to that."""


class ModelError(EcgViewerError):
    """A model is missing, damaged, or does not fit the recording."""


class StorageError(EcgViewerError):
    """A review or another file cannot be stored or opened."""


class OutputExistsError(StorageError, FileExistsError):
    """An output file exists, and replacing it was not asked for."""


class JobError(EcgViewerError):
    """A background job failed or was killed."""
