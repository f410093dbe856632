/* The job as a C loop on FFTW. Arguments: file, FFT size, samples, wisdom file. Prints the seconds, then the power. */
#include <fcntl.h>
#include <fftw3.h>
#include <math.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

static double now(void) {
  struct timespec time;
  clock_gettime(CLOCK_MONOTONIC, &time);
  return time.tv_sec + time.tv_nsec / 1e9;
}

int main(int argc, char **argv) {
  if (argc != 5) return 2;
  const long n = atol(argv[2]), block = 65536;
  long left = atol(argv[3]), held = 0, frames = 0;
  float *restrict in = fftwf_alloc_real(2 * n), *restrict out = fftwf_alloc_real(2 * n);
  float *restrict window = fftwf_alloc_real(2 * n), *restrict power = calloc(n, sizeof(float));
  double *total = calloc(n, sizeof(double)), energy = 0;
  int16_t *restrict samples = malloc(4 * (block + n));
  fftwf_import_wisdom_from_filename(argv[4]);
  fftwf_plan plan = fftwf_plan_dft_1d(n, (fftwf_complex *)in, (fftwf_complex *)out, FFTW_FORWARD, FFTW_PATIENT | FFTW_DESTROY_INPUT);
  fftwf_export_wisdom_to_filename(argv[4]);
  for (long k = 0; k < n; k++) {
    window[2 * k] = window[2 * k + 1] = 0.5 - 0.5 * cos(2 * M_PI * k / n);
    energy += window[2 * k] * window[2 * k];
  }

  const double start = now();
  const int file = open(argv[1], O_RDONLY);
  for (long got; (got = read(file, samples + 2 * held, 4 * (left < block ? left : block)) / 4) > 0; left -= got) {
    long at = 0;
    for (held += got; at + n <= held; at += n / 2, frames++) {
      for (long k = 0; k < 2 * n; k++) in[k] = samples[2 * at + k] * window[k];
      fftwf_execute(plan);
      for (long k = 0; k < n; k++) power[k] += out[2 * k] * out[2 * k] + out[2 * k + 1] * out[2 * k + 1];
    }
    for (long k = 0; k < n; k++) total[k] += power[k], power[k] = 0;
    memmove(samples, samples + 2 * at, 4 * (held -= at));
  }
  printf("%.6f", now() - start);
  for (long k = 0; k < n; k++) printf(" %.9g", total[(k + n / 2) % n] / (frames * n * energy * 32768 * 32768));
}
