"""Real servers on loopback: PostgreSQL, Orthanc, and hl7apy's MLLP server."""

import json
import os
import shutil
import signal
import socket
import subprocess
import tempfile
import threading
import time
from contextlib import suppress
from itertools import count
from pathlib import Path
from urllib.request import ProxyHandler, build_opener

import psutil
import psycopg
import pytest
from hl7apy.mllp import AbstractHandler, MLLPRequestHandler, MLLPServer
from hl7apy.parser import parse_message
from psycopg import sql

from ecgviewer.workspace.hospital.servers import Server

LOOPBACK = "127.0.0.1"
PASSWORD = "a-test-password"
_START_TIMEOUT_S = 60
_WORKLIST_PLUGIN = Path("/usr/share/orthanc/plugins/libModalityWorklists.so")


def program(name, package, *folders):
    """Its path. Without it the test is skipped, or fails where every server must be there."""
    search = os.pathsep.join([*map(str, folders), os.environ["PATH"], "/usr/sbin"])
    if found := shutil.which(name, path=search):
        return found
    give_up = pytest.fail if os.environ.get("ECGVIEWER_TEST_SERVERS") else pytest.skip
    return give_up(f"needs {name}, which Debian has in the package {package}")


def free_port():
    with socket.socket() as probe:
        probe.bind((LOOPBACK, 0))
        return probe.getsockname()[1]


def wait_until(holds, what):
    deadline = time.monotonic() + _START_TIMEOUT_S
    while not holds():
        assert time.monotonic() < deadline, f"waited in vain for {what}"
        time.sleep(0.02)


class Postgres:
    """A cluster of its own, in which every login needs `PASSWORD`."""

    def __init__(self, fsync="off"):
        """A process that is killed loses nothing without `fsync`, and starts far sooner."""
        self._fsync = fsync
        debian = sorted(Path("/usr/lib/postgresql").glob("*/bin"), reverse=True)
        self.programs = Path(program("initdb", "postgresql", *debian)).parent
        # It refuses to run as root, and its own user cannot enter pytest's folders.
        self._user = "postgres" if os.name == "posix" and os.getuid() == 0 else None
        self.folder, self.port = Path(tempfile.mkdtemp(prefix="ecgviewer-pg-")), free_port()
        (self.folder / "password").write_text(PASSWORD)
        if self._user:
            shutil.chown(self.folder, self._user)
        options = "--username=postgres --pwfile=password --auth=scram-sha-256 --encoding=UTF8"
        self._run("initdb", "data", "--no-sync", "--no-locale", *options.split()).wait()
        self._numbers, self._logins = count(), {"postgres"}
        self.start()

    def url(self, database, login="postgres", password=PASSWORD):
        secret = f":{password}" if password else ""
        return f"postgresql://{login}{secret}@{LOOPBACK}:{self.port}/{database}"

    def connect(self, database="postgres", login="postgres"):
        return psycopg.connect(self.url(database, login), autocommit=True)

    def new_database(self, template="template0"):
        name = f"clinic{next(self._numbers)}"
        with self.connect() as connection:
            connection.execute(f"CREATE DATABASE {name} TEMPLATE {template}")
        return name

    def drop_database(self, name):
        with self.connect() as connection:
            connection.execute(f"DROP DATABASE {name} WITH (FORCE)")

    def add_login(self, login):
        if login not in self._logins:
            statement = sql.SQL("CREATE ROLE {} LOGIN PASSWORD {}")
            with self.connect() as connection:
                connection.execute(statement.format(sql.Identifier(login), PASSWORD))
            self._logins.add(login)

    def start(self):
        options = ("-p", str(self.port), "-h", LOOPBACK, "-c", "unix_socket_directories=")
        self._process = self._run("postgres", "-D", "data", "-c", f"fsync={self._fsync}", *options)
        wait_until(self._answers, "PostgreSQL")

    def kill(self):
        """End all its processes at once."""
        self._process.send_signal(signal.SIGSTOP)  # so that it starts no more processes
        processes = self.processes()
        for process in processes:
            with suppress(psutil.NoSuchProcess):
                process.kill()
        self._process.wait()
        wait_until(lambda: not any(map(_runs, processes)), "the end of PostgreSQL")

    def processes(self):
        first = psutil.Process(self._process.pid)
        return [first, *first.children(recursive=True)]

    def ensure_running(self):
        if self._process.poll() is not None:
            self.start()

    def close(self):
        self._process.send_signal(signal.SIGQUIT)
        self._process.wait()
        shutil.rmtree(self.folder)

    def _answers(self):
        assert self._process.poll() is None, (self.folder / "log").read_text()
        with suppress(psycopg.OperationalError), self.connect():
            return True
        return False

    def _run(self, name, *arguments):
        with (self.folder / "log").open("a") as log:
            command = [self.programs / name, *arguments]
            return subprocess.Popen(
                command, cwd=self.folder, user=self._user, stdout=log, stderr=log
            )


def _runs(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() != psutil.STATUS_ZOMBIE
    return False


class Orthanc:
    """An archive with a Modality Worklist."""

    def __init__(self, folder):
        self._program, self._dump2dcm = program("Orthanc", "orthanc"), program("dump2dcm", "dcmtk")
        self._folder, self._web_port = folder, free_port()
        self.server = Server(LOOPBACK, free_port(), "ARCHIVE")
        (folder / "orders").mkdir()
        settings = {
            "StorageDirectory": str(folder / "storage"),
            "HttpPort": self._web_port,
            "RemoteAccessAllowed": False,
            "DicomAet": self.server.name,
            "DicomPort": self.server.port,
            "DicomCheckCalledAet": True,
            "DicomAlwaysAllowFindWorklist": True,
            "DefaultEncoding": "Utf8",
            "Plugins": [str(_WORKLIST_PLUGIN)],
            "Worklists": {"Enable": True, "Database": str(folder / "orders")},
        }
        (folder / "orthanc.json").write_text(json.dumps(settings))
        source = Path(__file__).with_name("loopback.c")
        build = [program("cc", "gcc"), "-shared", "-fPIC", source, "-o", folder / "loopback.so"]
        subprocess.run(build, check=True)
        self.start()

    def start(self):
        with (self._folder / "log").open("a") as log:
            command = [self._program, self._folder / "orthanc.json"]
            environment = os.environ | {"LD_PRELOAD": str(self._folder / "loopback.so")}
            self._process = subprocess.Popen(command, env=environment, stdout=log, stderr=log)
        wait_until(self._answers, "Orthanc")
        listening = psutil.Process(self._process.pid).net_connections()
        assert {each.laddr.ip for each in listening} == {LOOPBACK}

    def kill(self):
        self._process.kill()
        self._process.wait()

    def add_order(self, accession, name, identifier, study_uid, modality="ECG", born="19500304"):
        """Have DCMTK write an order, so that pydicom reads what it did not write."""
        dump = self._folder / "order.txt"
        dump.write_text(
            f"(0008,0005) CS [ISO_IR 192]\n(0008,0050) SH [{accession}]\n"
            f"(0008,0090) PN [Referrer^Test]\n(0010,0010) PN [{name}]\n"
            f"(0010,0020) LO [{identifier}]\n(0010,0021) LO [HOSPITAL]\n(0010,0030) DA [{born}]\n"
            f"(0010,0040) CS [F]\n(0020,000d) UI [{study_uid}]\n(0032,1060) LO [Holter, 24 h]\n"
            "(0040,0100) SQ\n(fffe,e000) -\n"
            f"(0008,0060) CS [{modality}]\n(0040,0002) DA [20260105]\n"
            "(fffe,e00d) -\n(fffe,e0dd) -\n"
            "(0040,1001) SH [RP1]\n(0040,1002) LO [Palpitations]\n(0040,2016) LO [PLACER1]\n",
            encoding="utf-8",
        )
        order = self._folder / "orders" / f"{accession}.wl"
        subprocess.run([self._dump2dcm, dump, order], check=True, capture_output=True)

    def reports_of(self, identifier):
        """The tags and the PDF of each document that it holds of a patient, in order."""
        found = []
        for instance in json.loads(self._get("instances")):
            tags = json.loads(self._get(f"instances/{instance}/simplified-tags"))
            if tags["PatientID"] == identifier:
                found.append((tags, self._get(f"instances/{instance}/pdf")))
        return sorted(found, key=lambda each: int(each[0]["InstanceNumber"]))

    def _get(self, path):
        address = f"http://{LOOPBACK}:{self._web_port}/{path}"
        with build_opener(ProxyHandler({})).open(address, timeout=_START_TIMEOUT_S) as answer:
            return answer.read()

    def _answers(self):
        assert self._process.poll() is None, (self._folder / "log").read_text()
        with suppress(OSError):
            return bool(self._get("system"))
        return False


class Hl7Receiver:
    """Parses each message with hl7apy. `reply` turns its control id into the MSA segment."""

    def __init__(self):
        self.messages, self.reply = [], lambda control_id: f"MSA|AA|{control_id}"
        receiver = self

        class Reports(AbstractHandler):
            def reply(self):
                receiver.messages.append(message := parse_message(self.incoming_message))
                answer = receiver.reply(message.msh.msh_10.value)
                header = "MSH|^~\\&|RECORD||ecgviewer||20260105120000||ACK^R01^ACK|1|P|2.5.1"
                return f"\v{header}\r{answer}\r\x1c\r" if answer else ""

        class Connection(MLLPRequestHandler):
            def handle(self):
                """As hl7apy's, which takes minutes over a PDF by reading byte by byte."""
                block = self.rfile.read1()
                while not block.endswith(b"\x1c\r") and (more := self.rfile.read1()):
                    block += more
                if block.startswith(b"\v") and block.endswith(b"\x1c\r"):
                    self.wfile.write(self._route_message(block[1:-2].decode()).encode())

        handlers = {"ORU^R01^ORU_R01": (Reports,)}
        self._listener = MLLPServer(LOOPBACK, 0, handlers, request_handler_class=Connection)
        self.server = Server(LOOPBACK, self._listener.server_address[1], "RECORD", "HOSPITAL")
        self._thread = threading.Thread(target=self._listener.serve_forever, args=(0.02,))
        self._thread.start()

    def close(self):
        self._listener.shutdown()
        self._thread.join()
        self._listener.server_close()
