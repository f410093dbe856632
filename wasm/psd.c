/*
 * Welch power spectrum kernel, for WASM SIMD and for native SSE2, AVX2, AVX-512 and NEON. LANES is all that differs.
 *
 * A frame of n samples is read as n / LANES vectors, so each lane holds every LANES-th sample, and the lanes are
 * transformed side by side without shuffles. One transposition at the very end lets a last butterfly join them.
 * Conversion and window are part of the first pass, and power is summed in the last, so a frame never leaves the
 * first-level cache below n = 4096.
 *
 * Giving each lane a frame of its own is slower, as it keeps LANES times the data in the cache. The radix is 4 because V8
 * spills registers in any larger butterfly.
 *
 * The FFT runs in place and leaves its bins scrambled; `order` says where each belongs, and the caller
 * undoes that once a spectrum. Twiddles come before each butterfly, which makes them constant over a block.
 *
 * The caller owns all memory and supplies the window and the roots of unity, so this needs no C library.
 * n must be at least 4 LANES².
 */
#include "vectors.h"

/* Byte offsets of the arrays in a workspace, in units of the FFT size. The same as in src/dsp/compiled-kernel.ts. */
enum { TOTAL = 0, SLICE = 8, PEAK = 12, WINDOW = 16, ORDER = 20, ROOTS = 24, JOINS = 32, TWIDDLES = 36, DATA = 40, END = 48 };
#define AT(type, array) ((type *)(work + (size_t)(array) * n))

/* Samples that are finished together. */
enum { CHUNK = 1024 };

EXPORT uint32_t psd_workspace_bytes(uint32_t n) { return END * n; }

#ifndef __wasm__
/* The widest build that this CPU can run. */
EXPORT uint32_t psd_widest_lanes(void) {
#ifdef __x86_64__
  if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512bw") && __builtin_cpu_supports("avx512dq")) return 16;
  if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) return 8;
#endif
  return 4;
}
#endif

/* Whatever leaves a power of 4 for the passes between the first and the last. */
INLINE uint32_t first_radix(uint32_t n) { return n & 0x55555555u ? 4 : 8; }

/* The twiddles of the block of m vectors that starts at vector `at`. Each size of block has its own run of them. */
INLINE float *twiddles(uint8_t *work, uint32_t n, uint32_t m, uint32_t at) {
  return AT(float, TWIDDLES) + (m == LANES ? LANES : 4) * ((n / LANES + at) >> __builtin_ctz(m));
}

/* Lays out twiddles and bin numbers for such a block, which holds the bins `first` + k stride of each lane. */
static void plan(uint8_t *work, uint32_t n, uint32_t m, uint32_t at, uint32_t first) {
  const float *roots = AT(float, ROOTS);
  uint32_t stride = n / LANES / m, radix = m == LANES ? LANES : 4;
  for (uint32_t k = 0; k < radix; k++) {
    twiddles(work, n, m, at)[k] = roots[2 * (LANES * (k / 2 + 1) * first * (m / radix) % n) + k % 2];
  }
  if (m > LANES) {
    for (uint32_t k = 0; k < 4; k++) plan(work, n, m / 4, at + k * m / 4, first + k * stride);
    return;
  }
  for (uint32_t lane = 0, bin = first; lane < LANES; lane++, bin += stride) {
    for (uint32_t row = 0; row < LANES; row++) AT(uint32_t, ORDER)[(at + row) * LANES + lane] = bin + row * (n / LANES);
    for (uint32_t k = 0; k < LANES / 2; k++) {
      AT(vc, JOINS)[at / 2 + k].re[lane] = roots[2 * ((k + 1) * bin % n)];
      AT(vc, JOINS)[at / 2 + k].im[lane] = roots[2 * ((k + 1) * bin % n) + 1];
    }
  }
}

/* Call once, after filling ROOTS with exp(-2 pi i k / n). */
EXPORT void psd_init(uint8_t *work, uint32_t n) {
  uint32_t m = n / LANES / first_radix(n);
  for (uint32_t k = 0; k < first_radix(n); k++) plan(work, n, m, k * m, k);
}

/*
 * Multiplies input k of a butterfly by w^(k + 1 - radix / 2) instead of w^k, given w, w² and so on. That turns all of
 * its outputs by one phase, which power does not show, and needs only half as many twiddles in registers.
 */
INLINE vc twiddled(vc x, int k, int radix, const vc *powers) {
  int exponent = k + 1 - radix / 2;
  return exponent == 0 ? x : exponent > 0 ? mul(x, powers[exponent - 1]) : mul_conjugate(x, powers[-exponent - 1]);
}

INLINE void middle_pass(vc *x, uint32_t q, const float *twiddle) {
  vc w[2] = {root(twiddle), root(twiddle + 2)};
  for (vc *end = x + q; x < end; x++) {
    vc v[4];
    EACH(k, 4) v[k] = twiddled(x[k * q], k, 4, w);
    dft4(v, 1);
    EACH(k, 4) x[k * q] = v[k];
  }
}

/* Finishes each lane's transform, and turns lanes into rows. */
INLINE void turning_pass(vc *x, const float *twiddle) {
  vc v[LANES], w[LANES / 2];
  vf re[LANES], im[LANES];
  EACH(k, LANES / 2) w[k] = root(twiddle + 2 * k);
  EACH(k, LANES) v[k] = twiddled(x[k], k, LANES, w);
  dft(v, LANES);
  EACH(k, LANES) re[k] = v[k].re, im[k] = v[k].im;
  transpose(re);
  transpose(im);
  EACH(k, LANES) x[k] = (vc){re[k], im[k]};
}

/* Joins the rows and adds their power. */
INLINE void last_pass(const vc *x, const vc *joins, vf *power) {
  vc v[LANES];
  EACH(k, LANES) v[k] = twiddled(x[k], k, LANES, joins);
  dft(v, LANES);
  EACH(k, LANES) power[k] = plus_product(plus_product(power[k], v[k].re, v[k].re), v[k].im, v[k].im);
}

/*
 * All passes but the first: depth first down to a chunk that fits the cache, and within that one pass after another.
 * Fusing these loops is slower. It makes chains of dependent operations that are longer than the CPU can overlap.
 */
static void transform(uint8_t *work, uint32_t n) {
  const uint32_t top = n / LANES / first_radix(n), chunk = (n < CHUNK ? n : CHUNK) / LANES;
  vc *x = AT(vc, DATA);
  for (uint32_t from = 0, to = chunk; from < n / LANES; from = to, to += chunk) {
    for (uint32_t m = top; m > 4 * LANES; m /= 4) {
      for (uint32_t at = (from + m - 1) & -m; at < to; at += m) middle_pass(x + at, m / 4, twiddles(work, n, m, at));
    }
    if (top > LANES) {
      const float *w = twiddles(work, n, 4 * LANES, from);
      for (uint32_t at = from; at < to; at += 4 * LANES, w += 4) middle_pass(x + at, LANES, w);
    }
    const float *w = twiddles(work, n, LANES, from);
    for (uint32_t at = from; at < to; at += LANES, w += LANES) turning_pass(x + at, w);
    for (uint32_t at = from; at < to; at += LANES) last_pass(x + at, AT(vc, JOINS) + at / 2, AT(vf, SLICE) + at);
  }
}

/* Undoes, in the power, that `samples` leaves integers at the top of a lane. */
INLINE float power_scale(int format) { return format == CF32 ? 1 : format == CI16 ? 0x1p-32f : 0x1p-48f; }

/*
 * Each sample is converted twice, and checked for clipping in a pass of its own. Keeping the converted half of a frame,
 * or checking here, is no faster: the arithmetic is the limit, and not the loads.
 */
INLINE void first_pass(vc *x, const vf *window, const uint8_t *input, uint32_t q, int radix, int format) {
  uint32_t step = LANES * sample_bytes(format);
  for (vc *end = x + q; x < end; x++, window++, input += step) {
    vc v[8];
    pair pairs[4];
    EACH(k, radix / 2) {
      uint32_t a = k * q, b = a + radix / 2 * q;
      pairs[k] = weighted(samples(input + a * step, format), window[a], samples(input + b * step, format), window[b]);
    }
    EACH(k, radix / 4) join(v + k, radix / 4, pairs[k], pairs[k + radix / 4]);
    end_dft(v, radix);
    EACH(k, radix) x[k * q] = v[k];
  }
}

INLINE void start(uint8_t *work, uint32_t n, const uint8_t *input, int format) {
  if (first_radix(n) == 4) first_pass(AT(vc, DATA), AT(vf, WINDOW), input, n / LANES / 4, 4, format);
  else first_pass(AT(vc, DATA), AT(vf, WINDOW), input, n / LANES / 8, 8, format);
}

static __attribute__((noinline)) void start_frame(uint8_t *work, uint32_t n, const uint8_t *input, int format) {
  switch (format) {
  case CU8: start(work, n, input, CU8); break;
  case CI8: start(work, n, input, CI8); break;
  case CI16: start(work, n, input, CI16); break;
  default: start(work, n, input, CF32);
  }
}

/*
 * Transforms a few frames that overlap by half. SLICE gets their summed power, TOTAL adds it in double precision,
 * and with `hold` PEAK keeps its maximum. Single precision never sums more than one call's frames.
 */
EXPORT void psd_slice(uint8_t *work, uint32_t n, const uint8_t *input, int format, uint32_t frames, int hold) {
  vf *slice = AT(vf, SLICE), *peak = AT(vf, PEAK);
  for (uint32_t k = 0; k < n / LANES; k++) slice[k] = (vf){0};
  for (; frames--; input += n / 2 * sample_bytes(format)) {
    start_frame(work, n, input, format);
    transform(work, n);
  }
  for (uint32_t k = 0; k < n / LANES; k++) {
    vf sum = slice[k] *= power_scale(format);
    vi higher = (sum > peak[k]) & -hold;
    peak[k] = (vf)(((vi)sum & higher) | ((vi)peak[k] & ~higher));
  }
  double *restrict total = AT(double, TOTAL);
  const float *restrict power = AT(float, SLICE);
  for (uint32_t k = 0; k < n; k++) total[k] += power[k];
}

INLINE int reaches(const uint8_t *sample, int part, int format, float level) {
  float value = format == CU8    ? sample[part] - 127.5f
                : format == CI8  ? ((const int8_t *)sample)[part]
                : format == CI16 ? ((const int16_t *)sample)[part]
                                 : ((const float *)sample)[part];
  return __builtin_fabsf(value) >= level;
}

/* Compilers turn this loop into one minimum and one maximum a vector. */
#define FARTHEST_FROM(zero, type) ({ \
    type low = *(const type *)input, high = low; \
    for (uint32_t k = 0; k < values; k++) { \
      type value = ((const type *)input)[k]; \
      low = value < low ? value : low, high = value > high ? value : high; \
    } \
    high - (zero) > (zero) - low ? high - (zero) : (zero) - low; \
  })

/* Whether any value in a stretch reaches the level. Nearly none does, so the exact count is rarely needed. */
INLINE int any_reaches(const uint8_t *input, uint32_t values, int format, float level) {
  if (format == CU8) return FARTHEST_FROM(127.5f, uint8_t) >= level;
  if (format == CI8) return FARTHEST_FROM(0, int8_t) >= level;
  if (format == CI16) return FARTHEST_FROM(0, int16_t) >= level;
  int any = 0;
  for (uint32_t k = 0; k < values; k++) any |= __builtin_fabsf(((const float *)input)[k]) >= level;
  return any;
}

INLINE uint32_t count_reaching(const uint8_t *input, uint32_t samples, int format, float level) {
  enum { STRETCH = 1024 };
  uint32_t count = 0, size = sample_bytes(format);
  for (uint32_t at = 0; at < samples; at += STRETCH) {
    uint32_t length = samples - at < STRETCH ? samples - at : STRETCH;
    const uint8_t *sample = input + at * size;
    if (length == STRETCH && !any_reaches(sample, 2 * STRETCH, format, level)) continue;
    for (; length--; sample += size) count += reaches(sample, 0, format, level) | reaches(sample, 1, format, level);
  }
  return count;
}

/* Counts the samples whose I or Q has at least this magnitude. */
EXPORT uint32_t psd_count_reaching(const uint8_t *input, int format, uint32_t samples, float level) {
  switch (format) {
  case CU8: return count_reaching(input, samples, CU8, level);
  case CI8: return count_reaching(input, samples, CI8, level);
  case CI16: return count_reaching(input, samples, CI16, level);
  default: return count_reaching(input, samples, CF32, level);
  }
}
