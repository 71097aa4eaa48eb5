"""The features of a piece of music, as the GTZAN table and Lourens et al. compute them."""

import hashlib
import warnings
from importlib.util import find_spec
from pathlib import Path

import numpy as np

import qas_bench as qb
from qas_tasks.cache import cached
from qas_tasks.readers.files import read_bytes

SUFFIXES = (".wav", ".au", ".flac", ".ogg", ".mp3", ".aif", ".aiff")
MEL_SHAPE = (8, 32)
MEL_COLUMNS = tuple(f"band {b} frame {f}" for b, f in np.ndindex(MEL_SHAPE))

_RATE = 22050
_MEL_SECONDS = 3
_FEATURE_SECONDS = 31
_SIGNALS = (
    *("chroma_stft", "rms", "spectral_centroid", "spectral_bandwidth", "rolloff"),
    *("zero_crossing_rate", "harmony", "perceptr"),
)
FEATURE_COLUMNS = (
    *(f"{signal}_{moment}" for signal in _SIGNALS for moment in ("mean", "var")),
    "tempo",
    *(f"mfcc{i}_{moment}" for i in range(1, 21) for moment in ("mean", "var")),
)


class UnreadableAudio(qb.InputError):
    """A file that holds no sound that can be decoded."""


def describe_track(path: Path, mel: bool) -> qb.Array:
    """The track's Mel image, flattened, or its `FEATURE_COLUMNS`. Either is computed once."""
    recipe = [hashlib.sha256(read_bytes(path)).hexdigest(), mel]
    compute = _mel_image if mel else _features
    return cached("track", recipe, lambda: {"values": compute(path)})["values"]


def _sound(path: Path, seconds: int) -> qb.Array:
    if not find_spec("librosa"):
        raise qb.InputError('reading audio needs librosa: pip install "qas-bench[audio]"')
    import librosa

    try:
        with warnings.catch_warnings(action="ignore"):
            sound: qb.Array = librosa.load(path, sr=_RATE, duration=seconds)[0]
    except Exception:  # Each of librosa's decoders has errors of its own.
        raise UnreadableAudio(f"{path} cannot be decoded") from None
    if len(sound) < _RATE // 4:
        raise UnreadableAudio(f"{path} is too short")
    return sound


def _mel_image(path: Path) -> qb.Array:
    """The first three seconds in decibels, scaled to [0, 1]: 8 bands by 32 frames."""
    sound, (bands, frames) = _sound(path, _MEL_SECONDS), MEL_SHAPE
    import librosa

    hop = _MEL_SECONDS * _RATE // frames
    sound = librosa.util.fix_length(sound, size=hop * frames)
    power = librosa.feature.melspectrogram(
        y=sound, sr=_RATE, n_mels=bands, n_fft=hop, hop_length=hop, center=False
    )
    decibels = librosa.power_to_db(power).ravel().astype(float)
    return np.asarray((decibels - decibels.min()) / (np.ptp(decibels) or 1))


def _features(path: Path) -> qb.Array:
    sound = _sound(path, _FEATURE_SECONDS)
    import librosa.effects as effects
    import librosa.feature as feature

    with warnings.catch_warnings(action="ignore"):  # Silence has no pitch to tune to.
        signals = [
            feature.chroma_stft(y=sound, sr=_RATE),
            feature.rms(y=sound),
            feature.spectral_centroid(y=sound, sr=_RATE),
            feature.spectral_bandwidth(y=sound, sr=_RATE),
            feature.spectral_rolloff(y=sound, sr=_RATE),
            feature.zero_crossing_rate(sound),
            *effects.hpss(sound),
        ]
        tempo = feature.tempo(y=sound, sr=_RATE)
        coefficients = feature.mfcc(y=sound, sr=_RATE, n_mfcc=20)
    moments = [(signal.mean(), signal.var()) for signal in (*signals, *coefficients)]
    return np.concatenate([*moments[: len(signals)], tempo, *moments[len(signals) :]], dtype=float)
