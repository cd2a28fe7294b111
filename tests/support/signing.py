from ecgviewer.core.report_layout import Form


def sign(study, signer="Reader A", conclusion=None):
    """Sign with a few bytes in place of each report, which saves printing it."""
    draft = study.signatures.draft(signer, conclusion)
    signature = draft.snapshot.signature
    pdfs = {form: f"{signature.version} {signer} {form}".encode() for form in Form}
    study.signatures.sign(draft, pdfs)
    return signature


def going_back(open_item):
    """An answer to the dialog before signing, which must list this."""

    def answer(dialog):
        from tests.support.window import (  # the other users of this file need no Qt
            press,
            shown_text,
        )

        assert open_item in shown_text(dialog), shown_text(dialog)
        press("Return")

    return answer
