"""The job on SciPy. Arguments: file, FFT size, samples. Prints the seconds, then the power."""
import sys
import time

import numpy
from scipy.signal import welch

path, size, samples = sys.argv[1], int(sys.argv[2]), int(sys.argv[3])
start = time.perf_counter()
iq = numpy.fromfile(path, "<i2", 2 * samples).astype(numpy.float32).view(numpy.complex64)
_, density = welch(iq, window="hann", nperseg=size, detrend=False, return_onesided=False)
print(time.perf_counter() - start, *numpy.fft.fftshift(density) / size / 32768**2)
