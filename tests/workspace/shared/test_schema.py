"""What the database itself allows, its versions, and its backup."""

import os
import shutil
import subprocess

import psycopg
import pytest

from ecgviewer import EcgViewerError
from ecgviewer.core.signature import User
from ecgviewer.workspace.shared import schema
from tests.support.clinic import PHYSICIAN, TECHNICIAN, label, labelled, sign_quickly
from tests.support.servers import LOOPBACK, PASSWORD


def test_it_refuses_a_technicians_signature_even_if_the_program_does_not(clinic):
    study = clinic.open(TECHNICIAN)
    with pytest.raises(EcgViewerError, match="Only a physician can sign"):
        sign_quickly(study)
    study.user = User("Reader B")
    with pytest.raises(EcgViewerError, match="server refuses: Only a physician can sign"):
        sign_quickly(study)
    assert (study.signatures.versions, study.audit()) == ((), [])
    assert clinic.sql("SELECT version FROM reports") == []
    label(study, 3)
    assert not study.sharing.trouble
    for statement in (
        "UPDATE users SET role = 'physician'",
        "INSERT INTO audit (review, origin, action, entry) SELECT id, '', 'sign', '' FROM reviews",
    ):
        with pytest.raises(psycopg.Error, match=r"permission denied|Only a physician"):
            clinic.sql(statement, TECHNICIAN)


def test_nobody_changes_a_signed_report_or_the_trail(clinic):
    sign_quickly(clinic.open(PHYSICIAN))
    for table in ("reports", "audit"):
        for statement in ("UPDATE {} SET login = 'x'", "DELETE FROM {}", "TRUNCATE {}"):
            for login, reason in ((PHYSICIAN, "permission denied"), ("postgres", "only grows")):
                with pytest.raises(psycopg.Error, match=reason):
                    clinic.sql(statement.format(table), login)


def test_a_login_that_is_no_user_sees_nothing(clinic):
    schema.set_user(clinic.postgres.url(clinic.database), TECHNICIAN, None)
    with pytest.raises(EcgViewerError, match="technician is not a user of this clinic"):
        clinic.workspace(TECHNICIAN)
    with pytest.raises(psycopg.Error, match="permission denied"):
        clinic.sql("SELECT line FROM ecgviewer.reviews", TECHNICIAN)


@pytest.fixture
def next_release(tmp_path, monkeypatch):
    """Makes this release one whose schema has these further steps."""

    def release(*steps):
        known = schema.latest_version()
        folder = shutil.copytree(schema.MIGRATIONS, tmp_path / f"schema{known}")
        for number, step in enumerate(steps, known + 1):
            (folder / f"{number}.sql").write_text(step)
        monkeypatch.setattr(schema, "MIGRATIONS", folder)
        return known

    return release


def test_a_migration_keeps_the_reviews_and_shuts_out_the_earlier_release(clinic, next_release):
    address, today = clinic.postgres.url(clinic.database), schema.MIGRATIONS
    with clinic.open(PHYSICIAN) as study:
        label(study, 3)
        pdf = sign_quickly(study)
    known = next_release("ALTER TABLE reviews ADD extra text", "UPDATE reviews SET extra = 'x'")
    with pytest.raises(EcgViewerError, match="earlier version: run `ecgviewer clinic init`"):
        clinic.workspace(PHYSICIAN)
    assert schema.migrate(address) == (known, known + 2)
    assert schema.migrate(address) == (known + 2, known + 2)
    study = clinic.open(PHYSICIAN, "new desk")
    assert (labelled(study), study.signatures.pdf(1)) == ([3], pdf)
    schema.MIGRATIONS = today
    for use in (lambda: schema.migrate(address), lambda: clinic.workspace(PHYSICIAN)):
        with pytest.raises(EcgViewerError, match="newer version of ecgviewer"):
            use()


def test_a_migration_that_fails_changes_nothing(clinic, next_release):
    known = next_release("CREATE TABLE extra ()", "SELECT 1 / 0")
    with pytest.raises(EcgViewerError, match="division by zero"):
        schema.migrate(clinic.postgres.url(clinic.database))
    assert clinic.sql("SELECT schema_version, to_regclass('extra') FROM clinic") == [(known, None)]


def test_a_backup_restores_all_and_later_work_comes_back(clinic, tmp_path):
    postgres, dump = clinic.postgres, tmp_path / "clinic.dump"

    def run(name, *arguments):
        server = {"PGHOST": LOOPBACK, "PGPORT": str(postgres.port), "PGUSER": "postgres"}
        environment = os.environ | server | {"PGPASSWORD": PASSWORD}
        subprocess.run([postgres.programs / name, *arguments], env=environment, check=True)

    with clinic.open(PHYSICIAN) as study:
        label(study, 3)
        pdf, trail = sign_quickly(study), study.audit()
        run("pg_dump", "--format=custom", "--file", dump, clinic.database)  # as in the manual
        label(study, 4)
    run("dropdb", "--force", clinic.database)
    run("pg_restore", "--create", "--exit-on-error", "--dbname", "postgres", dump)

    with clinic.open(TECHNICIAN) as restored:
        assert restored.analyzed
        assert (labelled(restored), restored.signatures.pdf(1), restored.audit()) == (
            [3],
            pdf,
            trail,
        )
    with pytest.raises(psycopg.Error, match="only grows"):
        clinic.sql("DELETE FROM audit")
    clinic.open(PHYSICIAN).close()
    assert labelled(clinic.open(TECHNICIAN)) == [3, 4]
