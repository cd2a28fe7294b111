"""Sends each signed report to the hospital's servers until they have acknowledged it."""

from dataclasses import replace

from ecgviewer.core.audit import Action, AuditEntry, Deed, Subject
from ecgviewer.core.errors import EcgViewerError
from ecgviewer.core.libraries import require
from ecgviewer.formats.results.result import Result
from ecgviewer.study.storage.trail import note_output, now
from ecgviewer.workspace.hospital.deliveries import Delivery
from ecgviewer.workspace.hospital.results import signed_result
from ecgviewer.workspace.hospital.servers import HospitalError, NoAnswerError, Route, Servers
from ecgviewer.workspace.workspace import Workspace


def waiting(workspace: Workspace) -> list[Delivery]:
    """One that is corrected before it has arrived is not sent: it may name the wrong patient."""
    return [
        delivery
        for route, server in Servers.read(workspace.root).routes.items()
        if server.since
        for delivery in workspace.deliveries.waiting(route, server.since)
    ]


def send_waiting(workspace: Workspace, user: str) -> list[Delivery]:
    """Try each report once, and give what came of it. None is tried while another sender is."""
    if not waiting(workspace):
        return []
    servers, deliveries, outcomes = Servers.read(workspace.root), workspace.deliveries, []
    silent: dict[Route, str] = {}
    with deliveries.turn() as is_ours:
        for delivery in waiting(workspace) if is_ours else ():
            trouble = silent.get(delivery.route)
            try:
                if not trouble:
                    _deliver(workspace, servers, delivery, user)
            except NoAnswerError as error:
                trouble = silent[delivery.route] = str(error)
            except EcgViewerError as error:
                trouble = str(error)
            outcomes.append(replace(delivery, trouble=trouble))
            if trouble != delivery.trouble:
                deliveries.note(outcomes[-1])
    return outcomes


def _deliver(workspace: Workspace, servers: Servers, delivery: Delivery, user: str) -> None:
    folder = workspace.fetch(delivery.review_id)
    _send(servers, delivery.route, signed_result(folder, delivery.version))
    deed = Deed(Subject.REPORT, code=f"{servers.routes[delivery.route]} by {delivery.route}")
    note_output(folder, AuditEntry(now(), user, Action.EXPORT, deed, delivery.version))
    workspace.fetch(delivery.review_id)  # which takes that entry to a clinic's server


def _send(servers: Servers, route: Route, result: Result) -> None:
    if not result.patient.identifier:
        raise HospitalError("It was signed with no patient ID, so the hospital cannot file it")
    if route == Route.DICOM:
        require("pynetdicom", "Sending by DICOM")
        from ecgviewer.workspace.hospital.dicom import store

        store(servers.routes[route], servers.own_title, result)
    else:
        require("hl7", "Sending by HL7")
        from ecgviewer.workspace.hospital.mllp import send

        send(servers.routes[route], result)
