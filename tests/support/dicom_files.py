"""DICOM waveforms at 250 Hz, in steps of 1 µV."""

import numpy as np
from pydicom import Dataset, uid

AMBULATORY_ECG = "1.2.840.10008.5.1.4.1.1.9.1.3"
LEAD_II = ("MDC", "2:2", "Lead II")


def dataset(**values):
    made = Dataset()
    made.update(values)
    return made


def coded(scheme, value, meaning):
    return [dataset(CodingSchemeDesignator=scheme, CodeValue=value, CodeMeaning=meaning)]


def channel(source=LEAD_II, **values):
    return dataset(
        ChannelSourceSequence=coded(*source),
        ChannelSensitivity=1,
        ChannelSensitivityUnitsSequence=coded("UCUM", "uV", "microvolt"),
        **values,
    )


def group(signal_mv, channels=None, **values):
    signal_mv = np.atleast_2d(signal_mv)
    return dataset(
        NumberOfWaveformChannels=len(signal_mv),
        NumberOfWaveformSamples=signal_mv.shape[1],
        SamplingFrequency=250,
        ChannelDefinitionSequence=channels or [channel()],
        WaveformBitsAllocated=16,
        WaveformSampleInterpretation="SS",
        WaveformData=np.rint(signal_mv.T * 1000).astype("<i2").tobytes(),
        **values,
    )


def write_dicom(path, *groups, **values):
    made = dataset(
        SOPClassUID=AMBULATORY_ECG,
        SOPInstanceUID="2.25.1",
        WaveformSequence=list(groups),
        **{"AcquisitionDateTime": "20240517093000"} | values,
    )
    made.ensure_file_meta()
    made.file_meta.TransferSyntaxUID = uid.ExplicitVRLittleEndian
    made.save_as(path, enforce_file_format=True)
    return path
