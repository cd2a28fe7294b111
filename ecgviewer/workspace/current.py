"""The workspace in use: that of this computer, or of the shared clinic that it has joined."""

from functools import lru_cache
from pathlib import Path

from ecgviewer.core.libraries import require
from ecgviewer.core.product import workspace_root
from ecgviewer.workspace.shared.membership import CLINICS, Membership
from ecgviewer.workspace.workspace import Workspace


def current_workspace() -> Workspace:
    return workspace_of(Membership.read())


def workspace_of(membership: Membership) -> Workspace:
    return _joined(workspace_root().absolute(), membership) if membership.address else Workspace()


def workspace_at(root: Path) -> Workspace:
    """The workspace with this root, which is how a job is told of one."""
    is_shared = root.parent == workspace_root().absolute() / CLINICS
    return current_workspace() if is_shared else Workspace(root)


@lru_cache(maxsize=4)
def _joined(home: Path, membership: Membership) -> Workspace:
    """The shared workspace: one for each process, so that it has one connection."""
    require("psycopg", "A shared clinic")
    from ecgviewer.workspace.shared.shared_workspace import SharedWorkspace

    return SharedWorkspace(home, membership)
