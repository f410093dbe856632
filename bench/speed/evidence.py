"""The sums of src/dsp/frames.ts and regrowth.ts in NumPy and SciPy. Prints the seconds of processor time, and two of the sums."""
import os
os.environ["OPENBLAS_NUM_THREADS"] = "1"  # one core, as for the kernel

import sys
import time

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, signal

path, rate, centre, low, high = sys.argv[1], *map(float, sys.argv[2:6])
raw = np.fromfile(path, np.int16)
SIZE, WIDE, CLUSTERS = round(rate * 32e-6), 960, 32
BIN = rate / SIZE


def spectra(samples, size):
    window = signal.get_window(('kaiser', 10), size)
    window = (window / np.sqrt(size * np.sum(window**2))).astype(np.float32)
    return fft.fftshift(fft.fft(sliding_window_view(samples, size)[:: size // 2] * window), axes=1)


def sums():
    y = (raw.astype(np.float32) / 2048).view(np.complex64)
    y = y[: len(y) // SIZE * SIZE] - y.mean()
    received = spectra(y, SIZE)
    power = received.real**2 + received.imag**2
    edges = lambda first, last, step: np.round((np.arange(first, last + 1, step) - centre) / BIN).astype(int) + SIZE // 2
    powers = np.add.reduceat(power, edges(low, high + 5e6, 250e3), axis=1)[:, :-1]

    hz = centre + fft.fftfreq(len(y), 1 / rate)
    inside = np.clip((np.minimum(hz - low, high - hz) - 130e3) / 200e3, 0, 1)
    used = np.flatnonzero(inside)
    shift, lengths = 2 * round(((low + high) / 2 - centre) / BIN / 2), len(y) // SIZE
    carrier = np.zeros(lengths * WIDE, np.complex64)
    carrier[np.round((hz[used] - centre) / BIN * lengths).astype(int) - shift * lengths] = fft.fft(y)[used] * np.sin(np.pi / 2 * inside[used]) ** 2
    x = fft.ifft(carrier) * np.float32(WIDE / SIZE)
    level = x.real**2 + x.imag**2
    strips = edges(high, high + 5e6, 250e3)
    wide = slice(strips[0] - SIZE // 2 - shift + WIDE // 2, strips[-1] - SIZE // 2 - shift + WIDE // 2)
    u3, u5, there = spectra(x * level, WIDE)[:, wide], spectra(x * level**2, WIDE)[:, wide], received[:, strips[0] : strips[-1]]
    by_strip = lambda a, b: np.add.reduceat(a * b.conj(), strips[:-1] - strips[0], axis=1)
    yy, y3, y5, u33, u55, u53 = (by_strip(*pair) for pair in [(there, there), (there, u3), (there, u5), (u3, u3), (u5, u5), (u5, u3)])
    surrogates = [by_strip(there[max(0, lag) :][: len(u3) - abs(lag)], u3[max(0, -lag) :][: len(u3) - abs(lag)]).sum(0) for lag in (-6, -3, 3, 6)]
    half = 0.05 * level.mean() * 250e3 / (high - low)
    cluster = (np.arange(len(yy)) / (2 * BIN) / 0.005 % 1 * CLUSTERS).astype(int)
    members = (cluster == np.arange(CLUSTERS)[:, None]).astype(np.float32)
    for weight in [half / (half + signal.convolve(yy.real, np.ones((3, 1)) / 3, 'same')), np.float32(1)]:
        results = [members @ (weight * y3), members @ (weight * y5), *((weight**2 * term).sum(0) for term in (u33, u55, u53)), (weight * u33).sum(0)]
    return powers[:, -20:].sum(1).mean(), abs(results[0].sum()) / len(yy)


times = []
for _ in range(7):
    start = time.process_time()
    result = sums()
    times.append(time.process_time() - start)
print(sorted(times)[3], *result)
