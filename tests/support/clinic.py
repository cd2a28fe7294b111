"""A shared clinic on a real PostgreSQL server, and its workstations."""

import shutil
from contextlib import ExitStack

from ecgviewer.core.report_layout import Form
from ecgviewer.core.signature import Role, User
from ecgviewer.workspace.open_study import open_in
from ecgviewer.workspace.shared import schema
from ecgviewer.workspace.shared.membership import Membership
from ecgviewer.workspace.shared.moving import move_in
from ecgviewer.workspace.shared.shared_workspace import SharedWorkspace

TECHNICIAN, PHYSICIAN = "technician", "physician"
USERS = {TECHNICIAN: User("Reader A", Role.TECHNICIAN), PHYSICIAN: User("Reader B", Role.PHYSICIAN)}


def empty_database(postgres):
    address = postgres.url(database := postgres.new_database())
    schema.migrate(address)
    for login, user in USERS.items():
        postgres.add_login(login)
        schema.set_user(address, login, user)
    return database


def prepared_database(postgres, analysed, folder):
    database = empty_database(postgres)
    clinic = SharedWorkspace(
        folder, Membership(postgres.url(database), str(analysed.root / "demo"))
    )
    assert [outcome for _, outcome in move_in(analysed, clinic)] == ["moved in"]
    clinic.database.close()
    return database


class Clinic(ExitStack):
    def __init__(self, postgres, database, analysed, folder):
        super().__init__()
        self.postgres, self.database, self._folder = postgres, database, folder
        self._recordings = shutil.copytree(analysed.root / "demo", folder / "recordings")
        self.callback(postgres.drop_database, database)
        self.callback(postgres.ensure_running)

    def environment(self, login, desk=None):
        """Of the workstation `desk`, which reaches the recordings by a path of its own."""
        folder = self._folder / (desk or login)
        if not folder.exists():
            folder.mkdir()
            (folder / "share").symlink_to(self._recordings)
        return {
            "ECGVIEWER_HOME": str(folder / "home"),
            "ECGVIEWER_CLINIC": self.postgres.url(self.database, login),
            "ECGVIEWER_RECORDINGS": str(folder / "share"),
        }

    def sit_at(self, monkeypatch, login, desk=None):
        """Let this process be that workstation. Gives its path of the sample recording."""
        for name, value in self.environment(login, desk).items():
            monkeypatch.setenv(name, value)
        return self._folder / (desk or login) / "share" / "demo.hea"

    def workspace(self, login, desk=None):
        _, address, recordings = self.environment(login, desk).values()
        home = self._folder / (desk or login) / "home"
        workspace = SharedWorkspace(home, Membership(address, recordings))
        self.callback(workspace.database.close)
        return workspace

    def open(self, login, desk=None, **options):
        workspace = self.workspace(login, desk)
        path = self._folder / (desk or login) / "share" / "demo.hea"
        return self.enter_context(open_in(workspace, path, in_process=True, **options))

    def sql(self, query, login="postgres"):
        with self.postgres.connect(self.database, login) as connection:
            connection.execute("SET search_path = ecgviewer")
            cursor = connection.execute(query)
            return cursor.fetchall() if cursor.description else None


def sign_quickly(study, conclusion="Normal."):
    """With two short stand-ins for its PDFs. Gives the full one."""
    draft = study.signatures.draft(study.reviewer, conclusion)
    pdfs = {
        form: f"%PDF {form} {draft.snapshot.signature} {conclusion}\n".encode() for form in Form
    }
    study.signatures.sign(draft, pdfs)
    return pdfs[Form.FULL]


def label(study, beat, symbol="E"):
    study.relabel([study.beats.sample[beat]], symbol)


def labelled(study, symbol="E"):
    """The numbers of the beats with a label that no model gives here."""
    return (study.beats.symbol == symbol).nonzero()[0].tolist()
