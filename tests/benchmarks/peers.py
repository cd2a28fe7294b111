"""What other libraries take to find the beats of one lead: python -m ... PEER RECORD.hea"""

import sys

import wfdb


def neurokit2(signal, fs):
    import neurokit2 as nk

    _, found = nk.ecg_peaks(nk.ecg_clean(signal, sampling_rate=fs), sampling_rate=fs)
    return found["ECG_R_Peaks"]


def sleepecg(signal, fs):
    from sleepecg import detect_heartbeats

    return detect_heartbeats(signal, fs)


if __name__ == "__main__":
    peer, header = sys.argv[1:]
    record = wfdb.rdrecord(header.removesuffix(".hea"), channels=[0])
    find_beats = {"neurokit2": neurokit2, "sleepecg": sleepecg}[peer]
    print(f"{len(find_beats(record.p_signal[:, 0], record.fs)):,} beats")
