"""Twelve seconds of ECG at 250 Hz, with a mark at 2 s, as each device's program exports it."""

import json
from datetime import datetime, timedelta

import numpy as np

from tests.support.recording_files import as_text, ecg_mv

START = datetime(2024, 5, 17, 9, 30)
ECG = ecg_mv()
ROWS = np.arange(len(ECG))
BREATHING = np.sin(ROWS / 170).round(3)
MARK = ((ROWS >= 500) & (ROWS < 520)).astype(int)
NOTHING = np.zeros(len(ECG), int)


def opensignals(device="bitalino_rev", sensors=("RESP", "ECGBIT"), rows=ROWS, n_devices=1):
    is_bitalino = device.startswith("bitalino")
    bits, range_mv = (10, 3300 / 1100) if is_bitalino else (16, 3000 / 1019)
    described = {
        "sensor": sensors,
        "column": ["nSeq", "I1", "A1", "A2"],
        "label": ["A1", "A2"],
        "resolution": [4, 1, bits, bits] if is_bitalino else [bits, bits],
        "time": "9:30:0.29",
        "date": "2024-5-17",
        "sampling rate": 250,
        "device": device,
    }
    counts = [np.rint((mv / range_mv + 0.5) * 2**bits).astype(int) for mv in (BREATHING, ECG)]
    columns = [ROWS % 16 if is_bitalino else ROWS, 1 - MARK, *counts] * n_devices
    heading = json.dumps({f"00:0{n}": described | {"position": n} for n in range(n_devices)})
    body = as_text(*(column[rows] for column in columns), separator="\t").replace("\n", "\t\n")
    return f"# OpenSignals Text File Format. Version 1\n# {heading}\n# EndOfHeader\n{body}"


def labchart(start="4.5429395833e+004\t5/17/2024 9:30:00 AM", with_time=True, unit="mV", first_s=0):
    values = ECG if unit == "mV" else (ECG * 1000).round()
    rows = as_text(*[first_s + ROWS / 250] * with_time, BREATHING, values, separator="\t").split(
        "\n"
    )
    rows[500] += "\t#* stands #2 cough "
    return (
        f"Interval=\t0.004 s\nExcelDateTime=\t{start}\nTimeFormat=\tStartOfBlock\n"
        f"ChannelTitle=\tBelt\tECG\nRange=\t10.000 V\t2.000 V\nUnitName=\t*\t{unit}\n"
    ) + "\n".join(rows)


def biopac(separator="\t", with_time=True, lengths="3000"):
    titles = [["min"] * with_time + ["CH1", "CH2", "CH40", "CH28"]]
    titles += [[""] * with_time + [lengths] * 4] if lengths else []
    minutes = [f"{n / 250 / 60:.6g}" for n in ROWS]
    columns = [minutes] * with_time + [BREATHING, ECG, NOTHING + 70, MARK * 5]
    body = as_text(*zip(*titles, strict=True), separator=separator)
    body += as_text(*columns, separator=separator)
    return (
        f"C:\\Data\\rest.acq\nRecording on: {START}\n4 msec/sample\n4 channels\nRSP100C\nVolts\n"
        "ECG (.05 - 150 Hz)\nmV\nECG Rate\nBPM\nDigital input\nVolts\n"
    ) + body.replace("\n", f"{separator}\n")


def openbci(titled=True, rows=ROWS):
    arrivals = [START + timedelta(seconds=n // 120 * 0.48 + n % 120 * 2e-4) for n in ROWS.tolist()]
    channels = [NOTHING - 187_500, (ECG * 1000).round() + 40_000, NOTHING, NOTHING]
    columns = [ROWS % 256, *channels, BREATHING, NOTHING, NOTHING]
    heading = "%OpenBCI Raw EXG Data\n%Sample Rate = 250 Hz\n"
    if titled:
        names = [f"EXG Channel {n}" for n in range(4)] + [f"Accel Channel {n}" for n in range(3)]
        last = "Timestamp, Marker Channel, Timestamp (Formatted)"
        heading += f"%Number of channels = 4\nSample Index, {', '.join(names)}, {last}\n"
        columns += [[moment.timestamp() for moment in arrivals], MARK * 3]
    form = "%Y-%m-%d %H:%M:%S.%f" if titled else "%H:%M:%S.%f"
    columns.append([moment.strftime(form)[:-3] for moment in arrivals])
    return heading + as_text(*(np.array(column)[rows] for column in columns), separator=", ")


def shimmer(device="Shimmer_B64E"):
    columns = {
        "Timestamp_Unix": ("ms", 1000 * START.timestamp() + 4 * ROWS),
        "Accel_LN_X": ("m/(s^2)", BREATHING),
        "ECG_EMG_Status1": ("no_units", NOTHING + 128),
        "ECG_LL-RA_24BIT": ("mV", ECG),
        "ECG_RESP_24BIT": ("mV", BREATHING),
        "ECGtoHR_LL_RA": ("BPM", NOTHING + 70),
        "Event_Marker": ("no_units", 2 * MARK - 1),
    }
    cells = ([f"{device}_{name}_CAL", unit, *values] for name, (unit, values) in columns.items())
    return '"sep=\t"\n' + as_text(*cells, separator="\t").replace("\n", "\t\n")


def withings(*starts):
    samples = ",".join(f"{mv * 1000:.0f}" for mv in ECG)
    rows = "".join(f'"{start}",ecg,250,12,1,"{samples}",,,\n' for start in starts)
    return "date,type,frequency,duration,wearposition,signal,doctor_assessment,a,b\n" + rows


def ganglion(indices, rows=ROWS):
    """`indices` are one cycle of its packet numbers. It is at 250 Hz here, and not at its 200."""
    columns = [
        np.resize(indices, len(ROWS)),
        (ECG * 1000).round(),
        START.timestamp() + ROWS // 6 * 0.024,
    ]
    heading = (
        "%OpenBCI Raw EXG Data\n%Sample Rate = 250 Hz\nSample Index, EXG Channel 0, Timestamp\n"
    )
    return heading + as_text(*(column[rows].round(3) for column in columns), separator=", ")


def labchart_with_empty_cells(n_empty=200, with_time=True):
    rate = [""] * n_empty + [70] * (len(ECG) - n_empty)
    rows = as_text(*[ROWS / 250] * with_time, ECG, rate, separator="\t")
    return "Interval=\t0.004 s\nChannelTitle=\tECG\tHR\nRange=\t2.000 mV\t200 BPM\n" + rows


def labchart_16_bit():
    """The variables of two blocks, which differ in scale. The second lead is empty in the first."""
    starts = np.array([[1, 3001], [-1, 6001]])
    return {
        "data": np.rint(np.concatenate([ECG * 1000 - 7, ECG * 2000, -ECG * 1000])).astype(np.int16),
        "datastart": starts,
        "dataend": np.where(starts > 0, starts + 2999, -1),
        "samplerate": np.where(starts > 0, 250, 0),
        "titles": ["ECG 1", "ECG 2"],
        "unittext": "V",
        "unittextmap": np.sign(starts),
        "scaleunits": np.array([[1e-6, 5e-7], [0, 1e-6]]),
        "scaleoffset": np.array([[7, 0], [0, 0]]),
        "blocktimes": START.toordinal() + 366 + np.array([0.5, 0.5 + 20 / 86_400]),
        "tickrate": [1000, 1000],
        "com": np.array([[-1, 2, 2000, 1, 2], [1, 1, 4000, 1, 1]]),
        "comtext": ["Dizzy", "Sits down"],
    }
