"""The report that a script's signature keeps."""

from ecgviewer.core.errors import EcgViewerError
from ecgviewer.core.report_layout import Form
from ecgviewer.findings.snapshot import Snapshot
from ecgviewer.workspace.clinic_settings import ClinicSettings
from ecgviewer.workspace.workspace import Workspace


def report_pdfs(workspace: Workspace, snapshot: Snapshot) -> dict[Form, bytes]:
    """Qt is loaded only here, so a script that does not sign runs without it."""
    try:
        from ecgviewer.report.pdf import pdfs_of
    except ImportError as error:
        raise EcgViewerError(f"The report needs Qt, which cannot be loaded: {error}") from error
    return pdfs_of(snapshot, ClinicSettings.read(workspace.root))
