"""`ecgviewer clinic`: prepares a shared clinic, joins it, and sends the outbox."""

import argparse
import getpass
import sys
from dataclasses import replace
from pathlib import Path

from ecgviewer.cli.common import DONE, FAILED, Parser, UsageError, complain
from ecgviewer.core.errors import EcgViewerError
from ecgviewer.core.libraries import require
from ecgviewer.core.signature import Role, User, login_name
from ecgviewer.workspace.current import current_workspace
from ecgviewer.workspace.hospital import outbox
from ecgviewer.workspace.shared.membership import ADDRESS_VARIABLE, Membership, leave
from ecgviewer.workspace.workspace import Workspace

_NO_ROLE = "none"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    actions = parser.add_subparsers(required=True, metavar="ACTION", parser_class=Parser)

    def action(name: str, work: object, purpose: str) -> argparse.ArgumentParser:
        own = actions.add_parser(name, help=purpose, description=purpose)
        own.set_defaults(work=work)
        return own

    action("init", _init, f"prepare the database at {ADDRESS_VARIABLE}, or bring it up to date")
    user = action("user", _user, "let a PostgreSQL login work in the clinic, or list the users")
    user.add_argument("login", nargs="?", metavar="LOGIN")
    user.add_argument("--name", help="as it is printed in reports (default: the login)")
    user.add_argument("--role", choices=(*Role, _NO_ROLE), help="none shuts the login out")
    join = action("join", _join, "have this workstation work in a shared clinic from now on")
    join.add_argument("address", metavar="postgresql://LOGIN@HOST/DATABASE")
    join.add_argument("--recordings", type=Path, metavar="DIR", help="the clinic's shared folder")
    action("leave", _leave, "go back to this computer's own workspace")
    action("move", _move, "copy this computer's own workspace into the clinic")
    action("send", _send, "send the signed reports that wait in the outbox")


def run(arguments: argparse.Namespace) -> int:
    return arguments.work(arguments) or DONE


def _init(_: argparse.Namespace) -> None:
    address = _address()
    from ecgviewer.workspace.shared.schema import migrate

    before, after = migrate(address)
    done = "is up to date" if before == after else "has been updated" if before else "is ready"
    print(f"The clinic's database {done}, at version {after}")


def _user(arguments: argparse.Namespace) -> None:
    if bool(arguments.login) != bool(arguments.role):
        raise UsageError("Give both a login and its --role, or neither to list the users")
    address, name = _address(), arguments.name or arguments.login
    from ecgviewer.workspace.shared.schema import set_user, users

    if arguments.login:
        user = None if arguments.role == _NO_ROLE else User(name, Role(arguments.role))
        set_user(address, arguments.login, user)
    for login, each in users(address):
        print(f"{login:<20} {each.role:<11} {each.name}")


def _join(arguments: argparse.Namespace) -> None:
    folder = arguments.recordings
    if folder and not folder.is_dir():
        raise UsageError(f"There is no folder {folder}")
    membership = Membership(_address(arguments.address), str(folder.absolute()) if folder else "")
    from ecgviewer.workspace.shared.schema import check_login

    user = check_login(membership.address).user
    membership.store()
    print(f"This workstation has joined the clinic, as {user.name}, {user.role}")


def _leave(_: argparse.Namespace) -> None:
    leave()
    print("This computer works by itself again")


def _move(_: argparse.Namespace) -> int:
    membership, own, status = replace(Membership.read(), address=_address()), Workspace(), DONE
    from ecgviewer.workspace.shared.moving import move_in
    from ecgviewer.workspace.shared.shared_workspace import SharedWorkspace

    for path, outcome in move_in(own, SharedWorkspace(own.root, membership)):
        if isinstance(outcome, EcgViewerError):
            complain(outcome, path)
            status = FAILED
        else:
            print(f"{path.name}: {outcome}", flush=True)
    return status


def _send(_: argparse.Namespace) -> int:
    workspace = current_workspace()
    workspace.refresh()
    for each in outbox.send_waiting(
        workspace, workspace.user.name if workspace.user else login_name()
    ):
        entry = workspace.review(each.review_id)
        report = f"{entry.path.name if entry else each.review_id}, version {each.version}"
        if each.trouble:
            complain(EcgViewerError(f"{report} waits for {each.route}: {each.trouble}"))
        else:
            print(f"{report}: sent by {each.route}", flush=True)
    return FAILED if outbox.waiting(workspace) else DONE


def _address(given: str = "") -> str:
    """The clinic's address, with a password that is asked for if the server wants one."""
    if not (address := given or Membership.read().address):
        raise UsageError(f"Name the database: {ADDRESS_VARIABLE}=postgresql://LOGIN@HOST/DATABASE")
    require("psycopg", "A shared clinic")
    from ecgviewer.workspace.shared.database import needs_password, with_parts

    if sys.stdin and sys.stdin.isatty() and needs_password(address):
        return with_parts(address, password=getpass.getpass())
    return address
