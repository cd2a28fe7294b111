import pytest

import ecgviewer
from ecgviewer.formats.readers import open_recording
from tests.support.device_files import ECG
from tests.support.dicom_files import coded, dataset, group, write_dicom


@pytest.fixture
def annotated(tmp_path):
    def write(*items, **values):
        notes = [dataset(ReferencedWaveformChannels=[1, 0], **item) for item in items]
        return write_dicom(
            tmp_path / "a.dcm", group(ECG), WaveformAnnotationSequence=notes, **values
        )

    return write


def named(scheme, value, meaning, **values):
    return {"ConceptNameCodeSequence": coded(scheme, value, meaning)} | values


def events(path):
    return [(event.sample / 250, event.text) for event in open_recording(path).events]


def test_events_by_every_kind_of_time_and_of_text(annotated):
    pain = coded("SCT", "29857009", "Chest pain")
    path = annotated(
        {"UnformattedTextValue": "Syncope", "ReferencedDateTime": "20240517093003"},
        {"UnformattedTextValue": "Button", "ReferencedSamplePositions": [251, 1001]},
        named("SCT", "418799008", "Symptom", ConceptCodeSequence=pain, ReferencedTimeOffsets=0),
        named("99X", "1", "Onset of chest pain", ReferencedTimeOffsets=5),
        named("99X", "2", "Peak exercise", TemporalRangeType="MULTISEGMENT",
              ReferencedTimeOffsets=[6, 7, 8, 9]),
        named("MDC", "10:8704", "ventricle Defibrillation spike", ReferencedTimeOffsets=10),
        named("99X", "3", "QRS onset", ReferencedTimeOffsets=2),
        named("MDC", "10:256", "Onde P", ReferencedTimeOffsets=2),
        named("MDC", "10:5120", "Pace spike", ReferencedTimeOffsets=2),
    )  # fmt: skip
    assert events(path) == [
        (0, "Chest pain"),
        (1, "Button"),
        (3, "Syncope"),
        (4, "Button"),
        (5, "Onset of chest pain"),
        (6, "Peak exercise"),
        (8, "Peak exercise"),
        (10, "ventricle Defibrillation spike"),
    ]


def test_a_time_in_another_zone_is_placed_and_one_outside_the_signal_is_named(annotated):
    path = annotated(
        {"UnformattedTextValue": "Dizzy", "ReferencedDateTime": "20240517073002.5+0000"},
        {"UnformattedTextValue": "Fell", "ReferencedDateTime": "20240518093000"},
        {"UnformattedTextValue": "Tired", "ReferencedDateTime": "2024"},
        AcquisitionDateTime="20240517093000+0200",
    )
    assert events(path) == [(2.5, "Dizzy")]
    assert open_recording(path).warnings[0].endswith("no time within the signal: Tired, Fell")


def test_beat_codes_are_labels_to_import_and_no_events(annotated):
    early = coded("MDC", "10:8272", "Extrasystole auriculaire")
    path = annotated(
        named("MDC", "10:8208", "Normal beat", ReferencedSamplePositions=[76, 286, 716]),
        named("MDC", "10:8336", "PVC", ReferencedSamplePositions=501),
        named("99X", "1", "Beat", ConceptCodeSequence=early, ReferencedTimeOffsets=3.7),
    )
    with ecgviewer.open_study(path) as study:
        assert (study.recording.events, study.companion) == ((), path)
        study.import_annotations()
        assert study.beats.sample.tolist() == [75, 285, 500, 715, 925]
        assert "".join(study.beats.symbol) == "NNVNA"


@pytest.mark.parametrize(
    ("name", "leads", "texts"),
    [
        ("coded_leads_100", ("II", "CM5", "MCL1"), []),
        ("no_preamble", ("II", "V5"), []),
        ("overlapping_groups_100", ("II", "V5"), []),
        ("patient_events_100", ("II", "V5"), ["Button", "Syncope", "Button", "Chest pain"]),
    ],
)
def test_reported_files_open_whole(data, name, leads, texts):
    recording = open_recording(data / "reported" / f"dicom_{name}.dcm")
    assert (recording.leads, recording.duration_s, recording.warnings) == (leads, 60, ())
    assert [event.text for event in recording.events] == texts
