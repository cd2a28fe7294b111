"""The default beat classifier."""

from collections.abc import Iterator
from itertools import starmap

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor, nn
from torch.nn.functional import conv2d

from ecgviewer.core.beats import SAME_BEAT_S, nearest_indices
from ecgviewer.core.labels import Group
from ecgviewer.core.recording import Recording
from ecgviewer.core.rhythms import Reading
from ecgviewer.core.waves import Waves
from ecgviewer.dsp.prepared import PreparedRecording
from ecgviewer.networks.base import BeatInputs, BeatNetwork
from ecgviewer.networks.holternet.context import CONTEXT_SIZE, Floats
from ecgviewer.networks.holternet.inputs import (
    BLOCK_BEATS,
    LEAD_FACTS,
    WAVE_LENGTH,
    BeatBlock,
    HolterInputs,
)
from ecgviewer.networks.holternet.rhythm import RhythmReader
from ecgviewer.networks.holternet.wave_facts import WAVE_FACTS, WaveFacts
from ecgviewer.networks.layers import Dense, TimeConv, compand, pool_leads
from ecgviewer.networks.threads import in_threads

FEATURES = 64

#: The encoders of a batch this small stay in the processor's cache.
_BEATS_IN_CACHE = 1024
_VIEWS = 5
#: Several samples a step shorten every layer and lose nothing.
_PATCH = 4
#: The reading has no veto on any group.
_LEAST_PROBABILITY = 1e-3


def views_of(waves: Tensor, difference: Tensor, kin: Tensor, spread: Tensor) -> Tensor:
    """Stack four arrays (beats, leads, time) as the input (steps, beats, leads, channels)."""
    views = (waves, waves - difference, difference, kin, difference / (20 * spread + 0.1))
    # A patch is as large as a complex number, and is copied four times as fast as one.
    patches = [view.float().contiguous().view(torch.complex128).permute(2, 0, 1) for view in views]
    return compand(torch.stack(patches, 3).contiguous().view(torch.float32), 0.05).mul_(2)


class _AsRead:
    """What a `Reading` says of the beats. Its rhythms, which take far more room, are not kept."""

    def __init__(self, reading: Reading | None, fs: float) -> None:
        self._beats, self._fs = (reading.sample, reading.groups) if reading else None, fs

    def of(self, samples: NDArray[np.int64]) -> Floats:
        """Each beat's log probabilities, and then 1; zeros for a beat that the reading lacks."""
        if self._beats is None:
            return np.zeros((len(samples), len(Group) + 1), np.float32)
        sample, groups = self._beats
        rows = nearest_indices(sample, samples)
        columns = np.log(groups[rows].astype(np.float32) + _LEAST_PROBABILITY)
        known = abs(sample[rows] - samples) < SAME_BEAT_S * self._fs
        return np.pad(columns, ((0, 0), (0, 1)), constant_values=1) * known[:, None]

    def conducted(self, samples: NDArray[np.int64]) -> NDArray[np.bool_] | None:
        if self._beats is None:
            return None
        pieces = np.array_split(samples, 1 + len(samples) // BLOCK_BEATS)
        group = np.concatenate([self.of(some)[:, :-1].argmax(axis=1) for some in pieces])
        return (group == Group.N) | (group == Group.Q)


class WaveEncoder(nn.Module):
    """One lead of one beat as a vector. This is the part that is pre-trained without labels."""

    def __init__(self, width: int, size: int) -> None:
        super().__init__()
        self.first = TimeConv(_VIEWS * _PATCH, width, 3)
        self.second = TimeConv(width, 3 * width // 2, 4, stride=2)
        self.pairs = nn.Linear(3 * width, 2 * width)
        self.out = nn.Linear(2 * width * WAVE_LENGTH // (4 * _PATCH), size)

    def forward(self, views: Tensor) -> Tensor:
        """Shape (beats, leads, size).

        Every layer runs down an image whose columns are the beats: oneDNN is slow on short rows.
        """

        def down(image: Tensor, layer: nn.Linear) -> Tensor:
            kernel = layer.weight.unflatten(1, (-1, 1, image.shape[1])).permute(0, 3, 1, 2)
            return conv2d(image, kernel, layer.bias, kernel.shape[2:])

        hidden = views.flatten(1, 2)[None].permute(0, 3, 1, 2)
        for layer in (self.first, self.second):
            stride, padding = layer.stride[::-1], layer.padding[::-1]
            hidden = conv2d(hidden, layer.weight.mT, layer.bias, stride, padding).relu_()
        code = down(down(hidden, self.pairs).relu_(), self.out)
        return code[0, :, 0].T.reshape(*views.shape[1:3], -1)


class Member(nn.Module):
    """Encodes each lead in the light of the rhythm around it, then pools over the leads."""

    def __init__(self, width: int, size: int, context: int, features: int, classes: int) -> None:
        super().__init__()
        self.encoder, self._context_size = WaveEncoder(width, size), context
        self.lead_facts = Dense(LEAD_FACTS, size)
        self.context = nn.Sequential(Dense(context, size), nn.SiLU(), Dense(size, size), nn.SiLU())
        self.context_for_leads = Dense(size, size)
        self.each_lead = nn.Sequential(nn.SiLU(), Dense(size, size), nn.SiLU())
        self.merge = nn.Sequential(Dense(3 * size, size), nn.SiLU(), Dense(size, features))
        self.norm = nn.LayerNorm(features)
        self.out = nn.Linear(features, classes)

    def forward(self, code: Tensor, lead_facts: Tensor, context: Tensor) -> tuple[Tensor, Tensor]:
        """Logits and features, from the `code` that its encoder gave."""
        rhythm = self.context(self._thinned(context[:, : self._context_size], 0.05))
        leads = code + self.lead_facts(lead_facts) + self.context_for_leads(rhythm)[:, None]
        both = torch.cat([pool_leads(self.each_lead(leads)), rhythm], dim=1)
        features = self.norm(self.merge(self._thinned(both, 0.2)).float())
        with torch.autocast(features.device.type, enabled=False):
            return self.out(features), features

    def _thinned(self, rows: Tensor, share: float) -> Tensor:
        """Dropout from a few masks in turn: drawing one a row would take a tenth of the time."""
        if not self.training:
            return rows
        masks = nn.functional.dropout(rows.new_ones(64, rows.shape[1]), share)
        return rows * masks.repeat(len(rows) // 64 + 1, 1)[: len(rows)]


class HolterNet(BeatNetwork):
    """A few small networks that vote, since one large one would memorise its training patients."""

    symbols = "NSVF/"

    def __init__(
        self,
        width: int = 16,
        size: int = 64,
        members: int = 3,
        rhythm: int = 0,
        shares: tuple[float, float] | None = None,
    ) -> None:
        """`rhythm` is the width of the `RhythmReader`. The models of release 0.1.0 have none.

        `shares` are those of the members and of the `Reading` in the logits. Without them the
        reading is not used, and the usual beat is that of the nearest beats of any kind.
        """
        super().__init__()
        self.config = {"width": width, "size": size, "members": members}
        self.rhythm, contexts = None, members * [CONTEXT_SIZE]
        if rhythm:
            self.config["rhythm"], self.inputs_version = rhythm, 2
            self.rhythm = RhythmReader(rhythm)
            # The first goes without the reader, to which a long VT can look like the usual rhythm.
            contexts[1:] = (members - 1) * [CONTEXT_SIZE + WAVE_FACTS + rhythm]
        if shares:
            self.config["shares"], self.inputs_version = list(shares), 3
        self.members = nn.ModuleList(
            Member(width, size, context, len(range(number, FEATURES, members)), len(self.symbols))
            for number, context in enumerate(contexts)
        )
        #: From the features, the log odds that this is no beat. Learning it keeps noise apart.
        self.artefact = nn.Linear(FEATURES, 1)

    def inputs(
        self,
        recording: Recording,
        samples: NDArray[np.int64],
        lead_usable: NDArray[np.bool_],
        waves: Waves | None = None,
        reading: Reading | None = None,
    ) -> HolterInputs:
        """The inputs, with the rhythm read already, so that Retrain tunes only the members."""
        prepared, reader = PreparedRecording.of(recording), self.rhythm
        if reader is None:
            return HolterInputs(prepared, samples, lead_usable)
        used = "shares" in self.config and reading and len(reading.sample)
        facts = WaveFacts(waves, recording.fs)
        as_read = _AsRead(reading if used else None, recording.fs)

        def whole_context(block: BeatBlock, samples: NDArray[np.int64]) -> Floats:
            _, difference, kin, _, lead_facts, context = block.rows(slice(None))
            context = np.hstack([context, facts.of(samples)])
            read = reader(*map(torch.from_numpy, (difference, kin, lead_facts, context)))
            return np.hstack([context, read.numpy(), as_read.of(samples)])

        return HolterInputs(
            prepared, samples, lead_usable, whole_context, as_read.conducted(samples)
        )

    def forward(self, *batch: Tensor) -> tuple[Tensor, Tensor]:
        votes, features, _ = self.votes(*batch)
        logits = votes.mean(dim=0)
        if shares := self.config.get("shares"):
            as_read, known = batch[-1][:, -len(Group) - 1 :].split(len(Group), dim=1)
            logits = logits + known * ((shares[0] - 1) * logits + shares[1] * as_read)
        return logits, features

    def votes(self, *batch: Tensor) -> tuple[Tensor, Tensor, list[Tensor]]:
        """Logits (members, beats, symbols), all features side by side, and each encoder's code."""
        *waves, lead_facts, context = batch
        parts = zip(*(rows.split(_BEATS_IN_CACHE) for rows in waves), strict=True)
        by_part = [[member.encoder(views) for member in self] for views in starmap(views_of, parts)]
        codes = [torch.cat(code) for code in zip(*by_part, strict=True)]
        logits, features = zip(
            *(member(code, lead_facts, context) for member, code in zip(self, codes, strict=True)),
            strict=True,
        )
        return torch.stack(logits), torch.cat(features, dim=1), codes

    def __iter__(self) -> Iterator[Member]:
        return iter(self.members)  # type: ignore[arg-type]

    def run_over(self, inputs: BeatInputs, count: int) -> Iterator[tuple[Tensor, Tensor]]:
        @torch.no_grad()
        def run(start: int) -> tuple[Tensor, Tensor]:
            return self(*inputs.batch(np.arange(start, min(start + BLOCK_BEATS, count))))

        return in_threads(run, range(0, count, BLOCK_BEATS))
