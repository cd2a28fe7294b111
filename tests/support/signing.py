from ecgviewer.core.report_layout import Form


def sign(study, signer="Reader A", conclusion=None):
    """Sign with a few bytes in place of each report, which saves printing it."""
    draft = study.signatures.draft(signer, conclusion)
    signature = draft.snapshot.signature
    pdfs = {form: f"{signature.version} {signer} {form}".encode() for form in Form}
    study.signatures.sign(draft, pdfs)
    return signature
