"""A workstation that edits, signs and sends until it is killed. It prints what was confirmed."""

import sys

import ecgviewer
from ecgviewer.workspace.current import current_workspace
from ecgviewer.workspace.hospital.outbox import send_waiting
from tests.support.clinic import label, labelled, sign_quickly

if __name__ == "__main__":
    study = ecgviewer.open_study(sys.argv[1])
    for beat in range(max(labelled(study), default=0) + 1, len(study.beats)):
        label(study, beat)
        print("edit", beat, "here" if study.sharing.trouble else "shared", flush=True)
        try:
            if beat % 2:
                sign_quickly(study, f"After beat {beat}.")
                print("signed", study.signatures.version, flush=True)
                for each in send_waiting(current_workspace(), study.reviewer):
                    print("waits" if each.trouble else "sent", each.version, flush=True)
        except ecgviewer.EcgViewerError:
            print("refused", flush=True)
