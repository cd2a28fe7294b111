"""Every architecture, named without importing it, so that listing them needs no torch."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Architecture:
    #: "module:class" of its `Network`.
    network: str
    #: "module:function" that takes a `TrainingRequest` and writes the model.
    trainer: str


_READER = Architecture(
    "ecgviewer.networks.reader.network:Reader", "ecgviewer.training.rhythms.reader:train"
)
ARCHITECTURES = {
    "holternet": Architecture(
        "ecgviewer.networks.holternet.network:HolterNet", "ecgviewer.training.beats.holternet:train"
    ),
    "detector": Architecture(
        "ecgviewer.networks.detector:Detector", "ecgviewer.training.waves.detector:train"
    ),
    "reader": _READER,
    "af": _READER,  # the name of the network that found AF before the reader did
    "vf": Architecture("ecgviewer.networks.vf:VfNet", "ecgviewer.training.rhythms.vf:train"),
    "guide": Architecture(
        "ecgviewer.networks.guide_settings:GuideNet", "ecgviewer.training.reviews.guide_fit:train"
    ),
    "propagation": Architecture(
        "ecgviewer.adaptation.propagation_net:PropagationNet",
        "ecgviewer.training.reviews.propagation_fit:train",
    ),
    "dbn": Architecture("ecgviewer.papers.dbn.network:Dbn", "ecgviewer.papers.dbn.training:train"),
    "sparse-autoencoder": Architecture(
        "ecgviewer.papers.sparse_autoencoder.network:SparseAutoencoder",
        "ecgviewer.papers.sparse_autoencoder.training:train",
    ),
    "dbn-two-lead": Architecture(
        "ecgviewer.papers.dbn_two_lead.network:TwoLeadDbn",
        "ecgviewer.papers.dbn_two_lead.training:train",
    ),
    "dag-cnn": Architecture(
        "ecgviewer.papers.dag_cnn.network:DagCnn", "ecgviewer.papers.dag_cnn.training:train"
    ),
    "cdae": Architecture(
        "ecgviewer.papers.cdae.network:Cdae", "ecgviewer.papers.cdae.training:train"
    ),
    "rhythm-dnn": Architecture(
        "ecgviewer.papers.rhythm_dnn.network:RhythmDnn",
        "ecgviewer.papers.rhythm_dnn.training:train",
    ),
}
