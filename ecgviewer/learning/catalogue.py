"""Every kind of network, named without importing it, so that listing them needs no torch."""

from dataclasses import dataclass, field
from pathlib import Path


@dataclass(frozen=True)
class TrainingRequest:
    """The arguments of `ecgviewer train`."""

    #: The folder that holds the WFDB databases, each in a folder of its PhysioNet name.
    data: Path | None
    #: The model file to write.
    out: Path
    name: str
    seed: int = 0
    #: Multiplies the length of every stage of training.
    effort: float = 1.0
    #: The user's own recordings, for pre-training without labels.
    unlabelled: tuple[Path, ...] = ()
    #: Choices that only one architecture knows, from `--option KEY=VALUE`.
    options: dict[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Architecture:
    #: "module:class" of its `Network`.
    network: str
    #: "module:function" that takes a `TrainingRequest` and writes the model.
    trainer: str


def _entry(module: str, network: str) -> Architecture:
    return Architecture(
        f"ecgviewer.networks.{module}:{network}", f"ecgviewer.learning.training.{module}:train"
    )


ARCHITECTURES = {
    "holternet": _entry("holternet", "HolterNet"),
    "detector": _entry("detector", "Detector"),
    "af": _entry("af", "AfNet"),
    "vf": _entry("vf", "VfNet"),
    "guide": _entry("guide", "GuideNet"),
    "propagation": Architecture(
        "ecgviewer.learning.propagation_net:PropagationNet",
        "ecgviewer.learning.training.propagation:train",
    ),
    "dbn": _entry("dbn", "Dbn"),
    "sparse-autoencoder": _entry("sparse_autoencoder", "SparseAutoencoder"),
    "dbn-two-lead": _entry("dbn_two_lead", "TwoLeadDbn"),
    "dag-cnn": _entry("dag_cnn", "DagCnn"),
    "cdae": _entry("cdae", "Cdae"),
    "rhythm-dnn": _entry("rhythm_dnn", "RhythmDnn"),
}
